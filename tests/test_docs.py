"""The README and the docs: their code runs, and what they name and link to exists."""

import pkgutil
import re
import shlex
from pathlib import Path

import pytest
import typer

from stigmergy_baselines.cli import app

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
STUDIES = [*sorted(ROOT.glob("baselines/results/**/README.md")), ROOT / "benchmarks" / "README.md"]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PROGRAM = typer.main.get_command(app)
COMMANDS = PROGRAM.commands
PACKAGES = {"se": "stigmergy_env", "sb": "stigmergy_baselines", "theory": "stigmergy_env.theory"}


def blocks(page, *languages):
    found = FENCED.findall(page.read_text(encoding="utf-8"))
    return [code for language, code in found if language in languages]


def prose(page):
    return FENCED.sub("", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def quoted(page):
    return [" ".join(text.split()) for text in re.findall("`([^`]+)`", prose(page))]


def shell_lines(page):
    shell = "".join(blocks(page, "sh", "bash", "console")).replace("\\\n", " ")
    return [line.removeprefix("$ ") for line in shell.splitlines()]


def starts(pattern, texts):
    """The first group of each text that starts with the pattern."""
    return [match[1] for text in texts if (match := re.match(pattern, text))]


def python_in(page):
    return blocks(page, "python")


def commands_in(page):
    return starts("stigmergy (.*)", shell_lines(page))


def flags_in(page):
    """Those in the running text, each with its subcommand, or None if it stands alone."""
    found = []
    for text in quoted(page):
        if match := re.match(r"stigmergy ([a-z]+)|--[a-z]", text):
            found.append((match[1], re.findall(r"--[a-z][a-z-]*", text)))
    return found


def make_targets_in(page):
    return starts(r"make ([\w-]+)", quoted(page) + shell_lines(page))


def names_in(page):
    """Such as `se.simulate`. A name that ends in .py is a file."""
    return starts(r"((?:stigmergy_\w+|se|sb|theory)(?!\.(?:py|json)\b)(?:\.\w+)+)", quoted(page))


def source_files_in(page):
    return starts(r"((?:[\w-]+/)+\w+\.py)$", quoted(page))


def links_in(page):
    return re.findall(r"\]\((?!https?:)([^)]*)\)", prose(page))


def name_of(page):
    return f"{page.parent.name}-{page.name}" if page in STUDIES else page.name


def each_page_with(find):
    """A page where there is nothing to find gets no test, which would pass and prove nothing."""
    return pytest.mark.parametrize("page", [*filter(find, PAGES + STUDIES)], ids=name_of)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_more_than_its_links_is_checked_on_every_page(page):
    checked = (python_in, commands_in, flags_in, make_targets_in, names_in, source_files_in)
    assert any(find(page) for find in checked)


@each_page_with(lambda page: page.name != "tutorial.md" and python_in(page))
def test_the_python_runs(page, tmp_path, monkeypatch):
    """test_tutorial.py runs the tutorial, as a notebook."""
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "__main__"}
    for code in python_in(page):
        exec(compile(code, page.name, "exec"), namespace)


@each_page_with(commands_in)
def test_the_commands_take_their_flags(page):
    """Most of them are too long to run here, so their words are parsed and no more."""
    for line in commands_in(page):
        name, *words = shlex.split(line, comments=True)
        COMMANDS[name].make_context(name, words)


@each_page_with(flags_in)
def test_the_flags_in_the_text_exist(page):
    for name, flags in flags_in(page):
        commands = [PROGRAM, COMMANDS[name]] if name else [PROGRAM, *COMMANDS.values()]
        known = {flag for command in commands for each in command.params for flag in each.opts}
        assert set(flags) - known <= {"--help"}


@each_page_with(make_targets_in)
def test_the_make_targets_exist(page):
    targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text("utf-8"), re.MULTILINE)
    assert set(make_targets_in(page)) <= set(targets)


@each_page_with(names_in)
def test_the_names_exist(page):
    for name in names_in(page):
        package, _, rest = name.partition(".")
        pkgutil.resolve_name(f"{PACKAGES.get(package, package)}.{rest}")


@each_page_with(source_files_in)
def test_the_source_files_exist(page):
    homes = (
        ROOT,
        ROOT / "baselines",
        ROOT / "stigmergy_env",
        ROOT / "baselines/stigmergy_baselines",
    )
    for path in source_files_in(page):
        assert any((home / path).exists() for home in homes), path


@each_page_with(links_in)
def test_the_links_lead_somewhere(page):
    for link in links_in(page):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_index_lists_every_page():
    listed = {"index.md", *links_in(ROOT / "docs" / "index.md")}
    assert {page.name for page in PAGES[1:]} <= listed

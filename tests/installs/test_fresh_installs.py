"""Each way to install, into an empty environment and used outside the checkout."""

import json
import sys
import zipfile
from pathlib import Path

import pytest

from checkout_copy import CHECKOUT, copy_checkout, run
from real_files import INPUTS

ROOM = INPUTS / "room-32-32-4.map"


@pytest.fixture(scope="module")
def requirements(tmp_path_factory):
    """What follows `pip install` for each form."""
    built, editable, repository = (
        copy_checkout(tmp_path_factory.mktemp("source") / "clone") for _ in range(3)
    )
    run(sys.executable, "-m", "build", cwd=built)  # an sdist, and a wheel from it
    author = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for command in (("init",), ("add", "."), (*author, "commit", "--no-gpg-sign", "-m", "Copy")):
        run("git", *command, cwd=repository)
    return {
        "wheel": [*built.glob("dist/*.whl")],
        "sdist": [*built.glob("dist/*.tar.gz")],
        "editable": ["--editable", editable],
        "git": [f"git+{repository.as_uri()}"],
    }


@pytest.fixture(scope="module", params=["wheel", "sdist", "editable", "git"])
def scripts(request, requirements, tmp_path_factory):
    """The folder with the new environment's `python` and `stigmergy`."""
    home = tmp_path_factory.mktemp(request.param)
    run(sys.executable, "-m", "venv", "venv", cwd=home)
    folder = home / "venv" / "bin"
    run(folder / "pip", "install", "--no-compile", *requirements[request.param], cwd=home)
    return folder


def test_neither_torch_nor_the_checkout_is_in_reach(scripts, tmp_path):
    script = (
        "from importlib.util import find_spec; import stigmergy_baselines as b;"
        "assert not any(map(find_spec, ['torch', 'baselines', 'tests'])); print(b.__file__)"
    )
    found = run(scripts / "python", "-c", script, cwd=tmp_path).stdout
    assert not Path(found.strip()).is_relative_to(CHECKOUT)


def test_compare_runs_with_the_pretrained_weights(scripts, tmp_path):
    done = run(scripts / "stigmergy", "compare", "--runs", "2", "--json", "out.json", cwd=tmp_path)
    results = json.loads((tmp_path / "out.json").read_text())["results"]
    means = {(cell["policy"], cell["n_agents"]): cell["mean"] for cell in results}
    assert done.stderr == ""
    assert means["epsilon-greedy", "inf"] == pytest.approx(0.407058, abs=5e-7)
    assert means["pretrained", 200] > 10 * means["epsilon-greedy", 200]


@pytest.mark.skipif(not ROOM.exists(), reason="needs the MovingAI room map")
def test_compare_runs_on_a_real_map(scripts, tmp_path):
    line = ["compare", "--world", ROOM, "--nest", "15,13", "--food", "30,14", "--runs", "2"]
    assert "682 vertices" in run(scripts / "stigmergy", *line, cwd=tmp_path).stdout


@pytest.mark.parametrize(
    ("line", "extra"),
    [
        ("compare --policy ppo.zip", "train"),
        ("train --out run", "train"),
        ("benchmark --quick --policy random --out run --scheduler inproc://none", "cluster"),
    ],
)
def test_a_command_that_needs_an_extra_names_the_install_line(scripts, tmp_path, line, extra):
    with zipfile.ZipFile(tmp_path / "ppo.zip", "w") as model:
        model.writestr("_stable_baselines3_version", "2.6.0")
    (error,) = run(scripts / "stigmergy", *line.split(), cwd=tmp_path, code=2).stderr.splitlines()
    assert f'pip install ".[{extra}]"' in error


def test_the_sb3_module_names_the_install_line(scripts, tmp_path):
    done = run(scripts / "python", "-c", "import stigmergy_env.sb3", cwd=tmp_path, code=1)
    assert 'pip install ".[train]"' in done.stderr

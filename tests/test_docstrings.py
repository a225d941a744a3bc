"""`help()` is enough to use any public name: it names each argument, and its examples run."""

import doctest
import importlib
import inspect
import re

import pytest
from test_promises import PUBLIC_MODULES

import stigmergy_baselines as sb


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("stigmergy")


def public_things():
    """Each public function and class once, and the methods and properties that we wrote."""
    modules = map(importlib.import_module, PUBLIC_MODULES)
    things = [getattr(module, name) for module in modules for name in module.__all__]
    things = [thing for thing in (*things, sb.EfficiencyCallback) if callable(thing)]
    found = {thing.__qualname__: thing for thing in things if is_ours(thing)}
    bases = {base for kind in things if isinstance(kind, type) for base in kind.__mro__}
    for base in filter(is_ours, bases):
        for name, member in vars(base).items():
            member = getattr(member, "__func__", member)
            is_written = inspect.isfunction(member) or isinstance(member, property)
            if is_written and not name.startswith("_"):
                found[f"{base.__qualname__}.{name}"] = member
    return found


THINGS = public_things()
WITH_EXAMPLES = sorted(name for name, thing in THINGS.items() if ">>>" in (thing.__doc__ or ""))


def faults_of(thing):
    text = thing.__doc__
    if not text:
        yield "no docstring"
    elif not isinstance(thing, property) and is_ours(getattr(thing, "__init__", None) or thing):
        yield from missing_arguments(thing, text)
    elif inspect.isfunction(thing):
        yield from missing_arguments(thing, text)
        returns = inspect.signature(thing).return_annotation not in (None, "None")
        if returns and "Args:" in text and not re.search("Returns:|Yields:", text):
            yield "no Returns"


def missing_arguments(thing, text):
    for name, parameter in inspect.signature(thing).parameters.items():
        is_starred = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        if not (is_starred or name in ("self", "cls") or re.search(rf"\b{name}\b", text)):
            yield f"no word of {name}"


def test_every_public_name_describes_its_arguments_and_what_it_returns():
    assert len(THINGS) > 100
    faults = {name: list(faults_of(thing)) for name, thing in THINGS.items()}
    assert {name: found for name, found in faults.items() if found} == {}


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(THINGS[name]), {}, name, None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    assert outcome.attempted > 0
    assert outcome.failed == 0

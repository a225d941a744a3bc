"""policy.json: it finds its function again, and notices when that is no longer the same."""

import importlib
import json
import subprocess
import sys
from pathlib import Path

import pytest

import stigmergy_env as se
from stigmergy_baselines import load_policy
from stigmergy_baselines.policies.stored import as_bytes, as_stored

FIXTURE = Path(__file__).parents[1] / "fixtures" / "evolution-format-1" / "finished.json"
RULE = """
import enum, numba, numpy
import math

GAIN, KIND = 2.0, numpy.dtype("f8")

class Mode(enum.Enum):
    SOFT, HARD = 1, 5

MODE = Mode.SOFT

@numba.vectorize
def squash(x):
    return x * x

def boost(x):
    return math.exp(GAIN * squash(x) * MODE.value) * numpy.ones(1, KIND)[0]

def climb(ant, parameters, weights):
    for slot in range(len(ant.filled)):
        weights[slot] = ant.filled[slot] * boost(parameters[0] * ant.climbed[slot])
"""
STORING = """
import pathlib, stigmergy_env as se
from stigmergy_baselines.policies.stored import as_bytes, as_stored

if {}:
    policy = se.CompiledPolicy(climb, [3])
    pathlib.Path("policy.json").write_bytes(as_bytes(as_stored(policy, {{}})))
"""


@pytest.fixture
def write_rule(tmp_path, monkeypatch):
    """Stores a policy of the module `my_rule`, and gives a way to edit that module."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def write(text):
        (tmp_path / "my_rule.py").write_text(text)
        sys.modules.pop("my_rule", None)
        importlib.invalidate_caches()

    write(RULE)
    policy = se.CompiledPolicy(
        importlib.import_module("my_rule").climb, [0.1 + 0.2], deposit="none"
    )
    (tmp_path / "policy.json").write_bytes(as_bytes(as_stored(policy, {})))
    yield write
    sys.modules.pop("my_rule", None)


def test_format_1_opens():
    policy, stored = load_policy(FIXTURE), json.loads(FIXTURE.read_text())
    assert (policy.function.__name__, policy.marks, policy.deposit) == ("keen", False, "top-up")
    assert policy.parameters.tolist() == stored["parameters"]


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("import math", "# A comment.\n\nimport math"),
        ("weights):", 'weights) -> None:\n    """A docstring."""'),
        ("def boost", "UNUSED = 1\n\ndef boost"),
        ("def boost", "climbed = 'an attribute has this name too'\n\ndef boost"),
        (
            "[slot])\n",
            "[slot])\n\nimport stigmergy_env\nclimb = stigmergy_env.CompiledPolicy(climb)\n",
        ),
    ],
)
def test_an_edit_that_changes_nothing_is_no_change(write_rule, old, new):
    assert old in RULE
    write_rule(RULE.replace(old, new))
    policy = load_policy(".")
    assert (policy.parameters.tolist(), policy.deposit) == ([0.1 + 0.2], "none")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("ant.climbed", "ant.laid", "has changed"),
        ("math.exp", "math.cosh", "has changed"),
        ("2.0", "3.0", "has changed"),
        ("x * x", "x + x", "has changed"),
        ("= Mode.SOFT", "= Mode.HARD", "has changed"),
        ('"f8"', '"i8"', "has changed"),
        ("def climb", "def ascend", "cannot be imported"),
        ("import math", "import no_such_module", "cannot be imported"),
        ("import math", "raise SystemExit", "cannot be imported"),
    ],
)
def test_a_changed_or_lost_function_points_to_with_parameters(write_rule, old, new, cause):
    write_rule(RULE.replace(old, new))
    with pytest.raises(ValueError, match=f"my_rule:climb.*{cause}.*with_parameters"):
        load_policy(".")


@pytest.mark.usefixtures("write_rule")
def test_a_script_is_found_again_unless_importing_would_run_it():
    Path("my_rule.py").write_text(RULE + STORING.format('__name__ == "__main__"'))
    sys.modules.pop("my_rule")
    subprocess.run([sys.executable, "my_rule.py"], check=True)
    assert load_policy(".").parameters.tolist() == [3]

    Path("my_rule.py").write_text(RULE + STORING.format("True"))
    subprocess.run([sys.executable, "my_rule.py"], check=True)
    with pytest.raises(ValueError, match=r"__main__:climb.*with_parameters"):
        load_policy(".")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 2}, "upgrade"),
        ({"observation": 1}, "upgrade"),
        ({"format": "1"}, "valid 'format'"),
        ({"kind": "other"}, "not ours"),
        ({"marks": "yes"}, "valid 'marks'"),
        ({"parameters": [1, None]}, "damaged"),
        ({"deposit": "sticky"}, "damaged"),
        ({"function": "own_rules:<lambda>"}, "no name to import"),
    ],
)
def test_a_foreign_or_damaged_file_is_refused(tmp_path, change, message):
    (tmp_path / "policy.json").write_text(json.dumps(json.loads(FIXTURE.read_text()) | change))
    with pytest.raises(ValueError, match=message):
        load_policy(tmp_path)


@pytest.mark.parametrize("length", [0, 100])
def test_a_file_that_is_cut_short_is_refused(tmp_path, length):
    (tmp_path / "policy.json").write_bytes(FIXTURE.read_bytes()[:length])
    with pytest.raises(ValueError, match=r"cut short.*stigmergy evolve"):
        load_policy(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_it_opens_as_windows_editors_save_it(tmp_path, encoding):
    (tmp_path / "policy.json").write_text(FIXTURE.read_text(), encoding, newline="\r\n")
    assert load_policy(tmp_path).parameters.tolist() == load_policy(FIXTURE).parameters.tolist()

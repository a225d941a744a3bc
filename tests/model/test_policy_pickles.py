"""A CompiledPolicy that was pickled under one Python, under the same and under another."""

import pickle
import sys
from pathlib import Path

import pytest

import release_0_2
import stigmergy_baselines as sb
from stigmergy_baselines.evaluation.identity import identity

STORED = Path(__file__).parents[1] / "fixtures" / "compiled-policy-format-1"
THIS = f"{sys.version_info.major}.{sys.version_info.minor}"
OTHER = "3.14" if THIS == "3.11" else "3.11"
MAKERS = {"evolved": sb.evolved, "own-rule": release_0_2.own_rule}


def stored(name, python):
    return pickle.loads((STORED / f"{name}-{python}.pickle").read_bytes())


@pytest.mark.parametrize("python", ["3.11", "3.14"])
@pytest.mark.parametrize("name", MAKERS)
def test_it_is_the_same_policy_under_any_python(name, python):
    """The identity covers the bytecode, the constants, the parameters and the settings."""
    policy = stored(name, python)
    assert identity(policy) == identity(MAKERS[name]())
    assert identity(pickle.loads(pickle.dumps(policy))) == identity(policy)


def test_an_edit_leaves_the_copy_alone_and_is_refused_under_another_python(monkeypatch):
    before = release_0_2.own_rule()
    pickled = pickle.dumps(before)
    monkeypatch.setattr(release_0_2, "GAIN", 3.0)
    assert identity(pickle.loads(pickled)) == identity(before) != identity(release_0_2.own_rule())
    with pytest.raises(ValueError, match=f"Python {OTHER}.*Python {THIS}.*mend has changed"):
        stored("own-rule", OTHER)
    monkeypatch.delattr(release_0_2, "mend")
    with pytest.raises(ValueError, match=f"Python {OTHER}.*Python {THIS}.*cannot be imported"):
        stored("own-rule", OTHER)


def test_without_an_origin_as_in_release_0_2_only_a_shipped_rule_is_imported():
    def as_released(name):
        data = (STORED / f"{name}-{OTHER}.pickle").read_bytes()
        return pickle.loads(data.replace(b"_origin", b"_unread"))

    assert identity(as_released("evolved")) == identity(sb.evolved())
    with pytest.raises(ValueError, match=f"another Python.*Python {THIS}.*has no hash"):
        as_released("own-rule")

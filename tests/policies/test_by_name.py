"""From the text of --policy to a policy. test_sb3_adapter.py loads SB3's files."""

import sys
import zipfile

import pytest

import own_policies
from stigmergy_baselines import Contrast, EpsilonGreedy, RandomWalk, load_policy


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", sys.path.copy())


@pytest.mark.parametrize(
    ("spec", "policy"),
    [
        ("epsilon-greedy", EpsilonGreedy(0.5)),
        ("epsilon-greedy:0.3", EpsilonGreedy(0.3)),
        ("epsilon-greedy:epsilon=0", EpsilonGreedy(0.0)),
        ("contrast", Contrast(0.1)),
        ("contrast:1e-2", Contrast(0.01)),
        ("random", RandomWalk()),
        ("own_policies:blind", own_policies.blind),
        ("stigmergy_baselines.scripted:Contrast", Contrast()),
    ],
)
def test_names_and_callables(spec, policy):
    assert load_policy(spec) == policy


def test_a_class_with_memory_is_built():
    assert isinstance(load_policy("own_policies:Counting"), own_policies.Counting)


def test_a_module_in_the_current_folder_is_found(tmp_path):
    (tmp_path / "beside_me.py").write_text("class Box:\n    policy = abs\n")
    assert load_policy("beside_me:Box.policy") is abs


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("greedy", "'greedy' is no name and no file: give one of .*epsilon-greedy"),
        ("missing.zip", "no name and no file"),
        ("epsilon-greedy:", "after the colon give ε"),
        ("epsilon-greedy:0,3", "after the colon give ε"),
        ("epsilon-greedy:nan", "epsilon=nan is not allowed"),
        ("contrast:2", r"epsilon=2\.0 is not allowed"),
        ("random:1", "takes no settings"),
        ("no_such_module:policy", "No module named 'no_such_module'"),
        ("own_policies:absent", "has no attribute 'absent'"),
    ],
)
def test_bad_specs_name_their_remedy(spec, message):
    with pytest.raises(ValueError, match=message):
        load_policy(spec)


def test_what_cannot_be_called_is_no_policy():
    with pytest.raises(TypeError, match="is not a policy"):
        load_policy("math:pi")


def test_a_module_that_raises_is_named(tmp_path):
    (tmp_path / "broken_policy.py").write_text("1 / 0\n")
    with pytest.raises(ValueError, match=r"'broken_policy:act' failed to load \(ZeroDivisionError"):
        load_policy("broken_policy:act")


def test_foreign_files_are_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "photos.zip", "w") as archive:
        archive.writestr("data", "{}")
    (tmp_path / "empty.zip").touch()
    (tmp_path / "notes.txt").write_text("no model")
    for name in ("photos.zip", "empty.zip", "notes.txt"):
        with pytest.raises(ValueError, match=name):
            load_policy(name)

"""From the text of --policy to a policy. test_sb3_adapter.py loads SB3's files."""

import shutil
import sys
import zipfile
from pathlib import Path

import pytest

import own_policies
import stigmergy_env as se
from stigmergy_baselines import Contrast, EpsilonGreedy, Eraser, RandomWalk, evolved, load_policy
from stigmergy_baselines.evaluation.identity import identity
from stigmergy_baselines.jobs import open_results
from stigmergy_baselines.policies.stored import as_bytes, as_stored
from stigmergy_env.model.callback import callback_of
from stigmergy_env.model.policy import deposit_of

TRAINED = Path(__file__).parents[1] / "fixtures/training-format-1"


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
        ("eraser", Eraser(0.01, 0.0)),
        ("eraser:0.1", Eraser(0.1, 0.0)),
        ("eraser:0.1,margin=0.2@top-up", Eraser(0.1, 0.2, deposit="top-up")),
        ("random@none", RandomWalk(deposit="none")),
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
        ("eraser:0.1,0.2,0.3", "give ε or ε,margin"),
        ("eraser@topup", "after @ give one of .*top-up"),
        ("contrast:0.1@topup", "after @ give one of .*top-up"),
        ("own_policies:_shun", r"name a CompiledPolicy\(_shun, parameters\)"),
        ("evolved:none", "deposit='none'"),
        ("@top-up", "no name and no file"),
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


@pytest.mark.parametrize(
    "spec",
    ["pretrained", *(f"own_policies:{name}" for name in ("blind", "Counting", "Wide", "shun"))],
)
def test_any_policy_takes_a_deposit_and_runs_as_before(spec):
    plain, labelled = load_policy(spec), load_policy(f"{spec}@top-up")
    rules = se.Pheromones(deposit="top-up")
    expected = se.simulate("double-bridge", plain, 20, 60, seed=0, pheromones=rules)
    assert (se.simulate("double-bridge", labelled, 20, 60, seed=0).field == expected.field).all()
    assert deposit_of(load_policy(spec)) is None
    assert bool(callback_of(labelled)) == bool(callback_of(plain))
    assert isinstance(labelled, se.CompiledPolicy) == isinstance(plain, se.CompiledPolicy)
    assert len({identity(each) for each in (plain, labelled, load_policy(f"{spec}@none"))}) == 3


def test_another_deposit_than_a_policys_own_wins_with_a_warning():
    assert load_policy("own_policies:topping_up@top-up") == own_policies.topping_up
    with pytest.warns(UserWarning, match="made for the deposit 'top-up' and runs under 'none'"):
        assert load_policy("own_policies:topping_up@none").deposit == "none"


def test_a_model_wins_over_the_new_names_only(tmp_path):
    trained = identity(load_policy(TRAINED))
    for name in ("eraser", "contrast", "run@2", "run@top-up"):
        (tmp_path / name).mkdir()
        shutil.copy(TRAINED / "weights.npz", tmp_path / name)
    for name in ("eraser", "run@top-up"):
        with pytest.warns(UserWarning, match=f"the model at '{name}'"):
            assert identity(load_policy(name)) == trained
    assert identity(load_policy("run@2")) == trained
    assert load_policy("run@2@none").deposit == "none"
    assert load_policy("contrast") == Contrast()
    (tmp_path / "eraser/weights.npz").unlink()
    assert load_policy("eraser") == Eraser()


def test_the_evolved_policies_bring_their_deposits():
    for spec, deposit in (("evolved", "top-up"), ("evolved:saturated", "saturated")):
        assert identity(load_policy(spec)) == identity(evolved(deposit))
    with pytest.warns(UserWarning, match="made for the deposit 'top-up'"):
        moved = load_policy("evolved@saturated")
    assert (moved.deposit, list(moved.parameters)) == ("saturated", list(evolved().parameters))


def test_a_folder_named_evolved_never_gives_the_shipped_weights():
    with open_results("evolved", "evolution", {}) as folder:
        with pytest.raises(ValueError, match=r"'evolved' is a folder without .*policy\.json"):
            load_policy("evolved")
        folder.write("policy.json", as_bytes(as_stored(own_policies.shun_by_slot, {})))
    with pytest.warns(UserWarning, match="the model at 'evolved'"):
        found = [load_policy("evolved")]
    found += map(load_policy, ("./evolved", "evolved/policy.json", "./evolved@none"))
    assert [list(policy.parameters) for policy in found] == [[4, 2, 0.5]] * 4
    assert identity(load_policy("evolved:top-up")) == identity(evolved())


def test_a_users_module_keeps_a_name_that_is_now_ours(tmp_path, monkeypatch):
    (tmp_path / "eraser.py").write_text("policy = abs")
    monkeypatch.delitem(sys.modules, "eraser", raising=False)
    assert (load_policy("eraser:policy"), load_policy("eraser:0.5")) == (abs, Eraser(0.5))

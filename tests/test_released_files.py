"""What users stored with release 0.1.0 opens, goes on, and gives that release's numbers."""

import dataclasses
import json
import pickle
import pkgutil
import shutil
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose

import stigmergy_baselines as sb
import stigmergy_env as se
from released_objects import ENVIRONMENTS, VALUES, numbers, with_policy
from stigmergy_baselines.cli import main
from stigmergy_baselines.evaluation.identity import identity
from stigmergy_baselines.evaluation.new_fields import recorded_fields
from stored_folders import RELEASE, assert_went_on

IDENTITIES = json.loads((RELEASE / "identities.json").read_text())


def unpickled(name):
    if name.startswith("sb3"):
        pytest.importorskip("stable_baselines3")
    with zipfile.ZipFile(RELEASE / "pickles.zip") as pickles:
        return pickle.loads(pickles.read(name))


def assert_as_released(name, steps):
    with np.load(RELEASE / "answers.npz") as answers:
        # Observations are float32, and their logarithms may differ by a bit between machines.
        assert_allclose(numbers(steps), answers[name], rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize("name", ENVIRONMENTS)
def test_a_pickled_episode_goes_on_and_into_the_next(name):
    _, play = ENVIRONMENTS[name]
    assert_as_released(name, play(*unpickled(name)))
    assert_as_released(name, play(*pickle.loads(pickle.dumps(unpickled(name)))))


@pytest.mark.parametrize("name", VALUES)
def test_a_pickled_value_gives_the_same_numbers(name):
    _, play = VALUES[name]
    assert_as_released(name, play(unpickled(name)))


@pytest.mark.parametrize("name", [*ENVIRONMENTS, *VALUES])
def test_what_is_unpickled_has_every_attribute_of_a_new_one(name):
    old = unpickled(name)[0] if name in ENVIRONMENTS else unpickled(name)
    new = (ENVIRONMENTS | VALUES)[name][0]()
    public = [each for each in dir(new) if each[0] != "_" and has(new, each)]
    assert [each for each in public if not has(old, each)] == []


def has(thing, attribute):
    try:
        return hasattr(thing, attribute)
    except RuntimeError:  # it is there, and asks for a reset
        return True


@pytest.mark.parametrize("name", sorted(VALUES.keys() - {"runs", "world"}))
def test_hashes_are_the_same(name):
    make, _ = VALUES[name]
    assert identity(make()) == identity(unpickled(name)) == IDENTITIES[name]


def test_a_world_without_events_has_the_same_hash():
    """A world made anew would not do, as its hash depends on the version of scipy."""
    assert identity(unpickled("world").with_events()) == IDENTITIES["world"]


def test_a_saved_sb3_model_keeps_its_statistics_and_its_hash():
    for policy in (unpickled("sb3-policy"), sb.load_policy(RELEASE / "model.zip")):
        assert identity(policy) == IDENTITIES["sb3-policy"]
        assert_as_released("sb3-policy", with_policy(policy))


def test_a_half_finished_benchmark_goes_on(tmp_path):
    out = shutil.copytree(RELEASE / "benchmark", tmp_path / "benchmark")
    sb.benchmark(out, ["pretrained", "contrast:0.2"], quick=True, n_agents=20, workers=1)
    assert_went_on(out, "benchmark")
    assert len(list(out.glob("jobs/*.npz"))) == 2 * len(list(RELEASE.glob("benchmark/jobs/*")))


def test_compare_writes_the_same_json(tmp_path):
    flags = "--world double-bridge --agents 20 --steps 60 --runs 3 --evaporation 0.1"
    released = json.loads((RELEASE / "compare.json").read_text(), parse_float=roughly)
    for policy in dict.fromkeys(result["policy"] for result in released["results"]):
        flags += f" --policy {policy}"
    assert main(["compare", *flags.split(), "--json", str(tmp_path / "now.json")]) == 0
    now = json.loads((tmp_path / "now.json").read_text())
    assert_holds(now, released | {"stigmergy_env": now["stigmergy_env"]})


def roughly(text):
    return pytest.approx(float(text), rel=1e-6)


def assert_holds(now, released):
    """Objects may have gained keys."""
    if isinstance(released, dict):
        for key, value in released.items():
            assert_holds(now[key], value)
    elif isinstance(released, list):
        for pair in zip(now, released, strict=True):
            assert_holds(*pair)
    else:
        assert now == released


def test_a_new_field_counts_only_away_from_its_default():
    fields = [("novelty", float, 0.0)]
    later = dataclasses.make_dataclass("Pheromones", fields, bases=(se.Pheromones,), frozen=True)
    assert "novelty" in recorded_fields(later()), "a user's own field always counts"
    later.__module__ = se.Pheromones.__module__
    assert identity(later()) == IDENTITIES["default-pheromones"] != identity(later(novelty=0.5))
    assert recorded_fields(later()) == recorded_fields(se.Pheromones())
    assert recorded_fields(later(novelty=0.5))["novelty"] == 0.5


@pytest.mark.parametrize(
    "old",
    [
        "evaluation.running:benchmark",
        "learning.training:train",
        "learning.weights:pretrained",
        "loading:load_policy",
        "sb3_adapter:from_sb3",
        "sb3_adapter:save_sb3",
        "splits:suite_worlds",
        "splits:validation_worlds",
    ],
)
def test_a_public_function_is_found_where_a_pickle_of_it_looks(old):
    assert pkgutil.resolve_name(f"stigmergy_baselines.{old}") is getattr(sb, old.partition(":")[2])


def test_a_renamed_class_keeps_its_hash():
    renamed = type("Renamed", (), {"__module__": se.Family.__module__, "_hashed_as": "Family"})
    family = renamed()
    vars(family).update(vars(unpickled("family")))
    assert identity(family) == IDENTITIES["family"]

"""What users stored with a release opens, goes on, and gives that release's numbers."""

import dataclasses
import json
import pickle
import pkgutil
import shutil
import sys
import zipfile

import numpy as np
import pytest
from numpy.testing import assert_allclose

import release_0_2
import released_objects
import stigmergy_baselines as sb
import stigmergy_env as se
import users_dataclasses
from released_objects import numbers, with_policy
from stigmergy_baselines.cli import main
from stigmergy_baselines.evaluation.identity import identity, recorded_fields
from stored_folders import RELEASE, assert_went_on

pytestmark = pytest.mark.usefixtures("_one_worker_is_this_process")

FOLDERS = {"0.1": RELEASE, "0.2": RELEASE.with_name("release-0.2")}
OBJECTS = {"0.1": released_objects, "0.2": release_0_2}
ENVIRONMENTS = [(release, name) for release in OBJECTS for name in OBJECTS[release].ENVIRONMENTS]
VALUES = [(release, name) for release in OBJECTS for name in OBJECTS[release].VALUES]
OTHER_PYTHON = sys.version_info[:2] != (3, 11)
same_python = pytest.mark.skipif(OTHER_PYTHON, reason="the stored hashes cover 3.11's bytecode")


def unpickled(name, release="0.1"):
    if name.startswith("sb3"):
        pytest.importorskip("stable_baselines3")
    if name == "own-rule" and OTHER_PYTHON:
        pytest.skip("it holds 3.11's bytecode")
    with zipfile.ZipFile(FOLDERS[release] / "pickles.zip") as pickles:
        return pickle.loads(pickles.read(name))


def released_hash(name, release="0.1"):
    return json.loads((FOLDERS[release] / "identities.json").read_text())[name]


def assert_as_released(name, steps, release="0.1"):
    with np.load(FOLDERS[release] / "answers.npz") as answers:
        # Observations are float32, and their logarithms may differ by a bit between machines.
        assert_allclose(numbers(steps), answers[name], rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize(("release", "name"), ENVIRONMENTS)
def test_a_pickled_episode_goes_on_and_into_the_next(release, name):
    _, play = OBJECTS[release].ENVIRONMENTS[name]
    assert_as_released(name, play(*unpickled(name, release)), release)
    assert_as_released(name, play(*pickle.loads(pickle.dumps(unpickled(name, release)))), release)


@pytest.mark.parametrize(("release", "name"), VALUES)
def test_a_pickled_value_gives_the_same_numbers(release, name):
    _, play = OBJECTS[release].VALUES[name]
    assert_as_released(name, play(unpickled(name, release)), release)


@pytest.mark.parametrize(("release", "name"), ENVIRONMENTS + VALUES)
def test_what_is_unpickled_has_every_attribute_of_a_new_one(release, name):
    objects, old = OBJECTS[release], unpickled(name, release)
    old = old[0] if name in objects.ENVIRONMENTS else old
    new = (objects.ENVIRONMENTS | objects.VALUES)[name][0]()
    public = [each for each in dir(new) if each[0] != "_" and has(new, each)]
    assert [each for each in public if not has(old, each)] == []


def has(thing, attribute):
    try:
        return hasattr(thing, attribute)
    except RuntimeError:  # it is there, and asks for a reset
        return True


@pytest.mark.parametrize(("release", "name"), [each for each in VALUES if "runs" not in each[1]])
def test_hashes_are_the_same(release, name):
    if name in release_0_2.BYTECODE and OTHER_PYTHON:
        pytest.skip("the hash covers 3.11's bytecode")
    make, _ = OBJECTS[release].VALUES[name]
    assert identity(unpickled(name, release)) == released_hash(name, release)
    if not name.startswith("world"):  # the hash of a world made anew depends on scipy's version
        assert identity(make()) == released_hash(name, release)


def test_the_length_of_a_task_is_in_no_hash():
    world = se.scenario("double-bridge")
    changing = world.changing("moved", 300)
    assert identity(changing) == identity(world.with_events(*changing.events, name=changing.name))


def test_a_world_without_events_has_the_same_hash():
    """A world made anew would not do, as its hash depends on the version of scipy."""
    assert identity(unpickled("world").with_events()) == released_hash("world")


def test_a_saved_sb3_model_keeps_its_statistics_and_its_hash():
    for policy in (unpickled("sb3-policy"), sb.load_policy(RELEASE / "model.zip")):
        assert identity(policy) == released_hash("sb3-policy")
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
    assert identity(later()) == released_hash("default-pheromones") != identity(later(novelty=0.5))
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
    assert identity(family) == released_hash("family")


def assert_goes_on(name, resume, tmp_path, release="0.2"):
    out = shutil.copytree(FOLDERS[release] / name, tmp_path / name)
    resume(out)
    assert_went_on(out, name, FOLDERS[release])
    return out


@same_python
def test_a_half_finished_suite_2_goes_on(tmp_path):
    assert_goes_on("benchmark", release_0_2.benchmark, tmp_path)


@same_python
def test_a_benchmark_of_a_users_dataclass_goes_on(tmp_path):
    assert_goes_on("benchmark-own-dataclass", release_0_2.benchmark_own_dataclass, tmp_path)


@same_python
def test_so_does_one_of_release_0_1_whose_scripted_policies_had_a_field_less(tmp_path):
    assert_goes_on("benchmark-own-dataclasses", users_dataclasses.benchmark, tmp_path, "0.1")


def test_a_half_finished_evolution_goes_on(tmp_path):
    out = assert_goes_on("evolution", release_0_2.evolve, tmp_path)
    released = sb.load_policy(FOLDERS["0.2"] / "evolution-finished" / "policy.json")
    assert sb.load_policy(out).parameters == pytest.approx(released.parameters)

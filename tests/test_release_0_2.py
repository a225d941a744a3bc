"""What users stored with release 0.2.0 opens, goes on, and gives that release's numbers."""

import json
import pickle
import shutil
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import release_0_2
import stigmergy_baselines as sb
from release_0_2 import BYTECODE, ENVIRONMENTS, VALUES
from released_objects import numbers
from stigmergy_baselines.evaluation.identity import identity
from stored_folders import rows_in

RELEASE = Path(__file__).parent / "fixtures" / "release-0.2"
IDENTITIES = json.loads((RELEASE / "identities.json").read_text())
OTHER_PYTHON = sys.version_info[:2] != (3, 11)
same_python = pytest.mark.skipif(OTHER_PYTHON, reason="the stored hashes cover 3.11's bytecode")


def unpickled(name):
    if name.startswith("sb3"):
        pytest.importorskip("stable_baselines3")
    if name in BYTECODE and OTHER_PYTHON:
        pytest.skip("it holds 3.11's bytecode")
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


@pytest.mark.parametrize("name", [name for name in VALUES if not name.startswith("runs")])
def test_hashes_are_the_same(name):
    assert identity(unpickled(name)) == IDENTITIES[name]
    if not name.startswith("world"):  # the hash of a world made anew depends on scipy's version
        assert identity(VALUES[name][0]()) == IDENTITIES[name]


def assert_goes_on(name, resume, tmp_path):
    out = shutil.copytree(RELEASE / name, tmp_path / name)
    saved = {file: file.stat().st_mtime_ns for file in out.glob("*/*")}
    resume(out)
    assert saved == {file: file.stat().st_mtime_ns for file in saved}
    assert len([file for file in out.glob("*/[!.]*") if file.suffix]) <= 2 * len(saved)
    tables = list(RELEASE.glob(f"{name}-finished/*.csv"))
    assert tables
    for table in tables:
        for now, released in zip(rows_in(out / table.name), rows_in(table), strict=True):
            for column, value in released.items():
                expected = pytest.approx(value, rel=1e-4) if isinstance(value, float) else value
                assert now[column] == expected, (table.name, column)
    return out


@same_python
def test_a_half_finished_suite_2_goes_on(tmp_path):
    assert_goes_on("benchmark", release_0_2.benchmark, tmp_path)


@same_python
def test_a_benchmark_of_a_users_dataclass_goes_on(tmp_path):
    assert_goes_on("benchmark-own-dataclass", release_0_2.benchmark_own_dataclass, tmp_path)


def test_a_half_finished_evolution_goes_on(tmp_path):
    out = assert_goes_on("evolution", release_0_2.evolve, tmp_path)
    released = sb.load_policy(RELEASE / "evolution-finished" / "policy.json")
    assert sb.load_policy(out).parameters == pytest.approx(released.parameters)

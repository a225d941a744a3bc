"""Plain weights: today's format keeps opening, and anything else gets a clear error."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

from stigmergy_baselines import load_policy

FIXTURE = Path(__file__).parents[1] / "fixtures" / "training-format-1"
WEIGHTS = FIXTURE / "weights.npz"


@pytest.mark.parametrize("path", [FIXTURE, WEIGHTS, FIXTURE / "model.zip"])
def test_what_format_1_stored_gives_the_same_probabilities(path):
    with np.load(FIXTURE.with_name("training-format-1-answers.npz")) as pinned:
        answers = load_policy(path)(pinned["obs"])
        np.testing.assert_allclose(answers, pinned["probabilities"], atol=1e-5)


def test_the_weights_carry_their_training():
    training = load_policy(WEIGHTS).training
    assert training["settings"] == json.loads((FIXTURE / "settings.json").read_text())["settings"]


def rewritten(folder, header=(), **arrays):
    with np.load(WEIGHTS) as stored:
        content = dict(stored)
    content["header"] = json.dumps(json.loads(content["header"].item()) | dict(header))
    np.savez(folder / "changed.npz", **content | arrays)
    return folder / "changed.npz"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"header": {"format": 2}}, "format version 2.*upgrade"),
        ({"header": {"observation": 1}}, "observation version 1.*upgrade"),
        ({"header": {"kind": "other"}}, "not ours"),
        ({"second.bias": np.zeros(3)}, "'second.bias' as finite numbers of shape"),
        ({"second.bias": np.full(16, np.nan)}, "'second.bias' as finite numbers"),
        ({"second.bias": np.full(16, 1e300)}, "'second.bias' as finite numbers"),
        ({"second.bias": np.array([print] * 16)}, "not ours"),
        ({"padding": np.zeros(2 * 10**6)}, "far too large"),
    ],
)
def test_newer_or_foreign_weights_are_refused(tmp_path, change, message):
    with pytest.raises(ValueError, match=message):
        load_policy(rewritten(tmp_path, **change))


def test_other_arrays_are_refused(tmp_path):
    np.savez(tmp_path / "other.npz", x=np.zeros(3))
    with pytest.raises(ValueError, match=r"other\.npz.*not ours"):
        load_policy(tmp_path / "other.npz")


@pytest.mark.parametrize("share", [0, 0.01, 0.5, 0.999])
def test_truncated_weights_are_refused(tmp_path, share):
    data = WEIGHTS.read_bytes()
    (tmp_path / "cut.npz").write_bytes(data[: int(share * len(data))])
    with pytest.raises(ValueError, match="cut short"):
        load_policy(tmp_path / "cut.npz")


def test_damage_is_refused_or_harmless(tmp_path):
    obs = np.load(FIXTURE.with_name("training-format-1-answers.npz"))["obs"]
    expected, rng, refused = load_policy(WEIGHTS)(obs), np.random.default_rng(0), 0
    for _ in range(200):
        data = bytearray(WEIGHTS.read_bytes())
        data[rng.integers(len(data))] ^= 1 << rng.integers(8)
        (tmp_path / "damaged.npz").write_bytes(data)
        try:
            assert np.array_equal(load_policy(tmp_path / "damaged.npz")(obs), expected)
        except ValueError:
            refused += 1
    assert refused > 150


def test_the_content_and_not_the_name_tells_the_format(tmp_path):
    shutil.copy(WEIGHTS, tmp_path / "ants")
    assert load_policy(tmp_path / "ants").training == load_policy(WEIGHTS).training


def test_a_folder_without_weights_is_refused(tmp_path):
    with pytest.raises(ValueError, match=r"without weights\.npz"):
        load_policy(tmp_path)

"""Seeded episodes in drawn worlds are those of release 0.2.0."""

from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from drawn_episodes import CASES, play

RELEASED = Path(__file__).parents[1] / "fixtures" / "drawn_episodes.npz"


@pytest.mark.parametrize("name", CASES)
def test_a_seeded_episode_is_the_released_one(name):
    if name == "sb3":
        pytest.importorskip("stable_baselines3")
    with np.load(RELEASED) as released:
        for key, values in play(name).items():
            assert_allclose(values, released[key], rtol=1e-6, atol=1e-12, err_msg=key)

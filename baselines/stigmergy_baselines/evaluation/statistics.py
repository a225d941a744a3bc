"""Aggregates of scores in shape (worlds, runs), with intervals by the stratified bootstrap."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stigmergy_env.model.kernels import Floats

RESAMPLES = 2000


class Estimate(NamedTuple):
    """A value and its 95% interval."""

    value: float
    low: float
    high: float


def interquartile_mean(scores: Floats) -> Floats:
    """(..., worlds, runs) → (...): the mean without the lowest and the highest quarter."""
    ordered = np.sort(scores.reshape(*scores.shape[:-2], -1), axis=-1)
    count = ordered.shape[-1]
    middle: Floats = ordered[..., count // 4 : count - count // 4].mean(axis=-1)
    return middle


def probability_of_improvement(ours: Floats, theirs: Floats) -> Floats:
    """The chance that one of our runs beats one of theirs on a random world. A tie counts half."""
    signs = np.sign(ours[..., :, None] - theirs[..., None, :])
    chance: Floats = (signs.mean(axis=(-3, -2, -1)) + 1) / 2
    return chance


def estimate(statistic: Callable[..., Floats], *samples: Floats) -> Estimate:
    """The percentile interval from redrawing each world's runs. The worlds stay as they are."""
    rng = np.random.RandomState(np.random.PCG64(0))  # a stream that no numpy release changes
    redrawn = [
        np.take_along_axis(
            sample[None], rng.randint(sample.shape[1], size=(RESAMPLES, *sample.shape)), axis=-1
        )
        for sample in samples
    ]
    low, high = np.quantile(statistic(*redrawn), [0.025, 0.975])
    return Estimate(float(statistic(*samples)), float(low), float(high))


def censored_median(values: Floats) -> float:
    """The median with NaN, a run with no delivery, as the worst. Infinite if half are NaN."""
    return float(np.median(np.where(np.isnan(values), np.inf, values)))

"""Aggregates of scores and their 95% intervals, on one world or over many."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

from stigmergy_env.model.kernels import Floats

RESAMPLES = 10_000
_RESAMPLES_AT_A_TIME = 500  # which bounds the memory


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
    """The expanded percentile interval from redrawing each world's runs. The worlds stay.

    Redrawing n runs understates their spread by √((n−1)/n), and takes it as known. So each tail is
    Φ(−√(n/(n−1))·t₀.₉₇₅,ₙ₋₁) in place of 2.5%, which is 0.57% for 8 runs.
    """
    value = float(statistic(*samples))
    varying = [sample.shape[1] for sample in samples if np.ptp(sample, axis=1).any()]
    if not varying:
        return Estimate(value, value, value)
    n = min(varying)
    tail = ndtr(-np.sqrt(n / (n - 1)) * stdtrit(n - 1, 0.975))
    rng = np.random.RandomState(np.random.PCG64(0))  # a stream that no numpy release changes
    values = [
        statistic(*(_redrawn(sample, rng) for sample in samples))
        for _ in range(RESAMPLES // _RESAMPLES_AT_A_TIME)
    ]
    low, high = np.quantile(values, [tail, 1 - tail])
    return Estimate(value, float(low), float(high))


def _redrawn(sample: Floats, rng: np.random.RandomState) -> Floats:
    picks = rng.randint(sample.shape[1], size=(_RESAMPLES_AT_A_TIME, *sample.shape))
    return np.take_along_axis(sample[None], picks, axis=-1)


def censored_median(values: Floats) -> float:
    """The median with NaN, a run with no delivery, as the worst. Infinite if half are NaN."""
    return float(np.median(np.where(np.isnan(values), np.inf, values)))


def mean_interval(efficiencies: Floats) -> tuple[float, float] | None:
    """Student's t interval, widened on the side to which the runs are skewed, within [0, 1].

    Near its threshold a swarm either finds a trail or does not, and the t interval alone misses
    far more often than once in twenty. The correction is Hall's cubic transformation.

    None if there is one run or all are equal, which says nothing about the spread.
    """
    n = len(efficiencies)
    if np.ptp(efficiencies) == 0:
        return None
    mean, deviation = efficiencies.mean(), efficiencies.std(ddof=1)
    quantiles = stdtrit(n - 1, 0.975) * np.array([-1, 1])
    cubes = (((efficiencies - mean) / deviation) ** 3).sum()
    skew = cubes * np.sqrt(n) / ((n - 1) * (n - 2)) if n > 2 else 0.0  # skewness over √n
    # This solves t + skew·t²/3 + skew²·t³/27 + skew/6 = quantile, without dividing by the skew.
    shifted = quantiles - skew / 6
    root = np.cbrt(1 + skew * shifted)
    corrected = 3 * shifted / (1 + root + root**2)
    ends = np.clip(mean - deviation / np.sqrt(n) * np.append(quantiles, corrected), 0, 1)
    return float(ends.min()), float(ends.max())

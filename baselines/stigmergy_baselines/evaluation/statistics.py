"""Aggregates of scores and their 95% intervals, on one world or over many."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

from stigmergy_env.model.kernels import Floats

RESAMPLES = 10_000
_RESAMPLES_AT_A_TIME = 500  # which bounds the memory

ENOUGH_RUNS = 64  # for the interval of a swarm near its threshold
_WIDE = 0.25  # the standard deviation over the mean
_CLUMPED = 30  # the variance of the deliveries over that of a Poisson count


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
    """The chance that one of our runs beats one of theirs on a random world. A tie counts half.

    Both are (..., worlds, runs), and may differ in their runs. The result is (...).
    """
    lead = np.zeros(ours.shape)
    for run in range(theirs.shape[-1]):  # all pairs at once would not fit with many seeds
        lead += np.sign(ours - theirs[..., run, None])
    chance: Floats = (lead.mean(axis=(-2, -1)) / theirs.shape[-1] + 1) / 2
    return chance


def pooled(scores: Floats) -> Floats:
    """(seeds, worlds, runs) → (worlds, seeds·runs)."""
    return np.concatenate(list(scores), axis=-1)


def estimate(statistic: Callable[..., Floats], *samples: Floats) -> Estimate:
    """A statistic of efficiencies, with its 95% interval. The worlds count as fixed.

    Args:
        statistic: `interquartile_mean` or `probability_of_improvement`.
        samples: Its arguments, each (worlds, runs) for one policy, or (seeds, worlds, runs) for a
            method that was trained several times.
    """
    by_seed = [sample.reshape(-1, *sample.shape[-2:]) for sample in samples]
    value = float(statistic(*map(pooled, by_seed)))
    ends = _bootstrap_ends(statistic, by_seed) or [value]
    if any(len(sample) > 1 for sample in by_seed):
        ends += _ends_between_seeds(statistic, by_seed)
    return Estimate(value, min(ends), max(ends))


def _bootstrap_ends(statistic: Callable[..., Floats], samples: list[Floats]) -> list[float]:
    """The expanded percentile interval, or nothing if neither seeds nor runs differ.

    Redrawing n values understates their spread by √((n−1)/n), and takes it as known. So each tail
    is Φ(−√(n/(n−1))·t₀.₉₇₅,ₙ₋₁) in place of 2.5%, which is 0.57% for 8 runs.
    """
    counts = [s.shape[axis] for s in samples for axis in (0, 2) if np.ptp(s, axis=axis).any()]
    if not counts:
        return []
    n = min(counts)
    tail = ndtr(-np.sqrt(n / (n - 1)) * stdtrit(n - 1, 0.975))
    rng = np.random.RandomState(np.random.PCG64(0))  # a stream that no numpy release changes
    values = [
        statistic(*(_redrawn(sample, rng) for sample in samples))
        for _ in range(RESAMPLES // _RESAMPLES_AT_A_TIME)
    ]
    return [float(end) for end in np.quantile(values, [tail, 1 - tail])]


def _redrawn(sample: Floats, rng: np.random.RandomState) -> Floats:
    """(seeds, worlds, runs) → (resamples, worlds, seeds·runs).

    A seed is drawn for all worlds at once, as one trained policy plays them all. A run is drawn
    for all seeds at once, as they share its random numbers.
    """
    seeds, worlds, runs = sample.shape
    run = rng.randint(runs, size=(_RESAMPLES_AT_A_TIME, worlds, 1, runs))
    seed = rng.randint(seeds, size=(_RESAMPLES_AT_A_TIME, 1, seeds, 1)) if seeds > 1 else 0
    world = np.arange(worlds).reshape(-1, 1, 1)
    drawn: Floats = sample.take((seed * worlds + world) * runs + run)
    return drawn.reshape(_RESAMPLES_AT_A_TIME, worlds, -1)


def _ends_between_seeds(statistic: Callable[..., Floats], samples: list[Floats]) -> list[float]:
    """The statistic with all scores shifted as far as `mean_interval` of the seeds' IQMs allows.

    A bootstrap never draws a seed beyond the few that it has. Where all of five seeds beat a
    rival, however narrowly, it would call the improvement certain.
    """
    lowest, highest = [], []
    for sample in samples:
        by_seed = interquartile_mean(sample)
        mean = by_seed.mean()
        low, high = mean_interval(by_seed) or (mean, mean)
        lowest.append(np.clip(pooled(sample) - (mean - low), 0, 1))
        highest.append(np.clip(pooled(sample) + (high - mean), 0, 1))
    worst, best = (lowest[0], *highest[1:]), (highest[0], *lowest[1:])
    return [float(statistic(*worst)), float(statistic(*best))]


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


def needs_more_runs(deliveries: Floats, n_agents: float) -> bool:
    """Whether (runs,) deliveries per ant look like those of a swarm near its threshold.

    There a few runs find a trail and the rest do not. A small sample often holds none of those few,
    and its interval then misses the mean. But the runs that it does hold already differ widely, as
    trails start to form in some and fade again. The runs of a swarm that is far too small vary as
    widely, but only as any small count does.
    """
    if not 1 < len(deliveries) < ENOUGH_RUNS:
        return False
    mean, variance = float(deliveries.mean()), float(deliveries.var(ddof=1))
    return variance > (_WIDE * mean) ** 2 and variance > _CLUMPED * mean / n_agents

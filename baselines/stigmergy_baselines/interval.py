"""The 95% confidence interval of a mean efficiency over independent runs."""

import numpy as np
from scipy.special import stdtrit

from stigmergy_env.model.kernels import Floats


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

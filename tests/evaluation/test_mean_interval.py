import numpy as np
import pytest
from scipy import optimize, stats

from stigmergy_baselines.evaluation.statistics import mean_interval


def students(values):
    return tuple(stats.ttest_1samp(values, 0).confidence_interval())


@pytest.mark.parametrize("values", [[0.4, 0.41], [0.3, 0.4, 0.5], [0.2, 0.25, 0.35, 0.4]])
def test_symmetric_runs_get_students_interval(values):
    assert mean_interval(np.array(values)) == pytest.approx(students(values))


def test_skewed_runs_reach_further_to_their_long_side():
    values = np.array([0.30, 0.31, 0.30, 0.32, 0.33, 0.30, 0.38, 0.31, 0.34, 0.30])
    skew = stats.skew(values, bias=False) / np.sqrt(10)
    lowest_t = optimize.brentq(
        lambda t: t + skew * t**2 / 3 + skew**2 * t**3 / 27 + skew / 6 - stats.t.ppf(0.025, 9),
        -50,
        0,
    )
    low, high = students(values)[0], values.mean() - lowest_t * stats.sem(values)
    assert high > students(values)[1]
    assert mean_interval(values) == pytest.approx((low, high))
    assert mean_interval(1 - values) == pytest.approx((1 - high, 1 - low))


@pytest.mark.parametrize("law", [stats.beta(20, 20), stats.beta(0.7, 20), stats.beta(8, 0.8)])
def test_the_true_mean_is_covered(law):
    samples = law.rvs((3000, 16), random_state=0)
    low, high = np.array([mean_interval(sample) for sample in samples]).T
    assert 0.935 < np.mean((low <= law.mean()) & (law.mean() <= high)) < 0.98


def test_it_stays_within_what_an_efficiency_can_be():
    assert mean_interval(np.array([0.1, 0.9])) == (0, 1)


@pytest.mark.parametrize("values", [[0.3], [0.0, 0.0, 0.0], [0.1] * 7])
def test_runs_without_spread_give_none(values):
    assert mean_interval(np.array(values)) is None

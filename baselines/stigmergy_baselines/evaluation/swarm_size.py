"""ants_needed: the smallest swarm whose mean efficiency reaches a target."""

import math
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from stigmergy_baselines.evaluation.scoring import as_policy, require_round_trip
from stigmergy_baselines.evaluation.statistics import mean_interval
from stigmergy_baselines.policies.by_name import AnyPolicy
from stigmergy_baselines.policies.precautions import fresh, warn_of_slips
from stigmergy_env import MemoryPolicy, Pheromones, World, limits, simulate
from stigmergy_env.checks import real_number, whole_number
from stigmergy_env.model.kernels import Floats
from stigmergy_env.model.policy import pheromones_for
from stigmergy_env.model.slots import SlotOrder
from stigmergy_env.worlds.scenarios import as_world

# The sizes that are tried on the way up. Large swarms cost more and differ less.
_SIZES = (*(2**power for power in range(13)), *(10**power for power in (4, 5, 6, 9, 12)))
MOST_WITH_MEMORY = 10_000  # such a policy is called for every ant
_PRECISION = 1.1
_RUNS_FOR_A_LOOK, _FEWEST_RUNS, _RUNS_FOR_A_CHECK, _MOST_RUNS = 8, 32, 128, 512
_LARGE, _ERROR_IF_LARGE = 1000, 0.01  # a run of a large swarm takes 10 to 100 times as long

Sampler = Callable[[int, int, int], Floats]  # from ants, runs and a seed to (runs,) efficiencies


def ants_needed(
    world: World | str,
    policy: AnyPolicy | str | Path,
    efficiency: float = 0.8,
    steps: int = 2000,
    *,
    seed: int = 0,
    pheromones: Pheromones | None = None,
    noise: float | None = None,
    slots: SlotOrder | None = None,
    n_slots: int | None = None,
    threads: int | None = None,
) -> int | None:
    """The fewest ants whose mean efficiency reaches a target, to within about 10%.

    The search tries 1, 2, 4, … 4,096 ants, then 10⁴, 10⁵, 10⁶, 10⁹ and 10¹². It bisects below
    the first size that reaches the target, and gives the two sizes beside the answer 32 to 512 runs
    each. It assumes that the efficiency crosses the target at most once between two of the listed
    sizes. A larger swarm may fall below the target again.

    Where the efficiency hardly changes with the size, the answer is less precise, and the search
    can take minutes. Above 1,000 ants it settles for a standard error of 0.01. It warns if a swarm
    1.5 times as large or as small is not clearly on its own side of the target.

    Args:
        world: A World or a scenario's name. A world brings no noise, so give a task's `noise` too.
        policy: A policy, or anything that `load_policy` takes.
        efficiency: The target for the mean over runs, above 0 and at most 1.
        steps: The length of a run.
        seed: The same seed gives the same answer.
        pheromones, noise, slots, n_slots, threads: As for `simulate`.

    Returns:
        The number of ants, or None if no size up to 10¹² will do. For a policy with memory the
        search ends at 10,000 ants, and None comes with a warning.

    Example:
        >>> import stigmergy_baselines as sb
        >>> policy = sb.EpsilonGreedy(0.01, deposit="top-up")
        >>> 1 < sb.ants_needed("lattice", policy, efficiency=0.7, steps=1000) < 100
        True
    """
    world, policy = as_world(world), as_policy(policy)
    target = real_number("efficiency", efficiency, 0, 1, "(]")
    steps = whole_number("steps", steps, 1, limits.MAX_STEPS)
    seed = whole_number("seed", seed, 0)
    require_round_trip(world, steps)
    warn_of_slips("the policy", policy, world, n_slots, deposit_given=pheromones is not None)
    rules = pheromones_for(policy, pheromones, noise)

    def sample(n_agents: int, runs: int, seed: int) -> Floats:
        return simulate(
            world,
            fresh(policy),
            n_agents,
            steps,
            runs,
            seed,
            pheromones=rules,
            slots=slots,
            n_slots=n_slots,
            threads=threads,
        ).efficiency

    return fewest_ants(sample, target, seed, isinstance(policy, MemoryPolicy))


def fewest_ants(sample: Sampler, target: float, seed: int, has_memory: bool = False) -> int | None:
    """The search of `ants_needed`, over any source of runs."""
    sizes = [size for size in _SIZES if size <= MOST_WITH_MEMORY or not has_memory]
    search = _Search(sample, target, seed)
    found = search.run(sizes)
    if found and not search.is_sharp(found, sizes[-1]):
        warnings.warn(
            f"the efficiency stays close to {target:g} around {found:,} ants, so that answer may "
            "be off by a factor of 1.5 or more: give it as a rough figure, or take another target",
            stacklevel=3,
        )
    if found is None and has_memory:
        warnings.warn(
            f"the policy has memory, so the search for efficiency {target:g} ended at "
            f"{MOST_WITH_MEMORY:,} ants: try larger swarms with simulate",
            stacklevel=3,
        )
    return found


class _Search:
    """A bisection that takes a short look at each size, and makes sure of the last two only.

    If more runs overturn what a look has shown, the bisection goes on from there.
    """

    def __init__(self, sample: Sampler, target: float, seed: int) -> None:
        self._sample, self._target, self._seed = sample, target, seed
        self._runs: dict[int, Floats] = {}

    def run(self, sizes: Sequence[int]) -> int | None:
        while True:
            enough = min((n for n in self._runs if self._mean(n) >= self._target), default=None)
            if enough is None:
                if untried := [n for n in sizes if n not in self._runs]:
                    self._look_at(untried[0])
                elif unclear := [n for n in self._runs if not self._is_known(n)]:
                    self._double_runs(unclear[0])
                else:
                    return None
                continue
            too_few = max((n for n in self._runs if n < enough), default=0)
            pair = [n for n in (enough, too_few) if n]
            if enough > max(too_few + 1, too_few * _PRECISION):
                self._look_at(max(too_few + 1, round(math.sqrt(too_few * enough))))
            elif unsure := [n for n in pair if not self._is_certain(n)]:
                self._double_runs(min(unsure, key=lambda n: len(self._runs[n])))
            else:
                return self._crossing(too_few, enough) if too_few else enough

    def is_sharp(self, answer: int, most: int) -> bool:
        """Whether a swarm 1.5 times as small clearly fails, and one as much larger succeeds."""
        sides = {int(answer / 1.5): -1, min(int(answer * 1.5), most): 1}
        sides.pop(0, None)
        for size in sides:
            self._look_at(size, _FEWEST_RUNS, _RUNS_FOR_A_CHECK)
        return all(self._side(size) == side for size, side in sides.items())

    def _look_at(self, size: int, fewest: int = 2, most: int = _RUNS_FOR_A_LOOK) -> None:
        while len(self._runs.get(size, ())) < fewest:
            self._double_runs(size)
        while len(self._runs[size]) < most and not self._is_known(size):
            self._double_runs(size)

    def _double_runs(self, size: int) -> None:
        done = self._runs.get(size, np.empty(0))
        seed = np.random.SeedSequence([self._seed, size, len(done)]).generate_state(1).item()
        # The efficiency is NaN for a swarm so small that the stocks round to no whole load.
        more = np.nan_to_num(self._sample(size, max(len(done), 2), seed))
        self._runs[size] = np.append(done, more)

    def _mean(self, size: int) -> float:
        return float(self._runs[size].mean())

    def _error(self, size: int) -> float:
        return float(self._runs[size].std(ddof=1)) / math.sqrt(len(self._runs[size]))

    def _side(self, size: int) -> int:
        """1 if its interval reaches the target throughout, −1 if nowhere, and else 0."""
        low, high = mean_interval(self._runs[size]) or 2 * (self._mean(size),)
        return (low >= self._target) - (high < self._target)

    def _is_known(self, size: int) -> bool:
        """Whether its side is clear, or it has had all the runs that it is worth."""
        runs = len(self._runs[size])
        is_close = size > _LARGE and runs >= _FEWEST_RUNS and self._error(size) < _ERROR_IF_LARGE
        return self._side(size) != 0 or is_close or runs >= _MOST_RUNS

    def _is_certain(self, size: int) -> bool:
        """Whether its side is known, or its standard error is under what 4% more ants gain."""
        if len(self._runs[size]) < _FEWEST_RUNS:  # fewer can miss it that some runs find no trail
            return False
        sizes = sorted(self._runs)
        around = math.log(size) + np.array([-0.5, 0.5])
        below, above = np.interp(around, np.log(sizes), [self._mean(n) for n in sizes])
        return self._is_known(size) or bool(self._error(size) < 0.04 * (above - below))

    def _crossing(self, too_few: int, enough: int) -> int:
        means = self._mean(too_few), self._mean(enough)
        return max(too_few + 1, math.ceil(np.interp(self._target, means, [too_few, enough])))

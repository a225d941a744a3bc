"""The measurements behind `stigmergy compare`."""

import math
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

import stigmergy_env as se
from stigmergy_baselines.interval import mean_interval
from stigmergy_baselines.loading import AnyPolicy
from stigmergy_baselines.slot_order import HeedsSlotOrder, OrderBlind
from stigmergy_env.model.colonies import checked_n_slots
from stigmergy_env.model.kernels import Floats
from stigmergy_env.model.policy import MemoryPolicy, is_compiled

_SAME_SCORE = 1e-5  # a tenth of the table's last digit
_OUR_FOLDERS = (Path(se.__file__).parent, Path(__file__).parent)

_Progress = Callable[[float], None]


@dataclass(frozen=True)
class Settings:
    """What all cells of a comparison share. None leaves a slot setting to each policy."""

    world: se.World
    pheromones: se.Pheromones
    steps: int
    runs: int
    seed: int
    slots: str | None
    n_slots: int | None


@dataclass(frozen=True, eq=False)
class Score:
    """One policy at one size. `exact` marks a mean field that is the same under every shuffle."""

    policy: str
    n_agents: float
    slots: str
    n_slots: int
    efficiency: Floats  # (runs,)
    exact: bool

    @property
    def mean(self) -> float:
        return float(self.efficiency.mean())

    @property
    def interval(self) -> tuple[float, float] | None:
        return mean_interval(self.efficiency)


class _Started(Exception):
    """Ends a trial run once its first step has gone well."""


def score_all(
    policies: Mapping[str, AnyPolicy],
    sizes: Sequence[float],
    settings: Settings,
    progress: _Progress,
) -> list[Score]:
    """Each policy at each size, but for the mean field of a policy with memory, which has none."""
    cells = [
        _Cell(name, policies[name], n_agents, settings)
        for name, n_agents in product(policies, sizes)
        if not (math.isinf(n_agents) and isinstance(policies[name], MemoryPolicy))
    ]
    for cell in cells:  # so that no mistake waits behind the long work of another cell
        with _failures_named(cell.name):
            cell.try_one_step()

    def overall(finished: int, share: float) -> None:
        progress((finished + share) / len(cells))

    scores = []
    for finished, cell in enumerate(cells):
        with _failures_named(cell.name):
            scores.append(cell.score(partial(overall, finished)))
    return scores


class _Cell:
    def __init__(self, name: str, policy: AnyPolicy, n_agents: float, settings: Settings) -> None:
        self.name, self._policy, self._n_agents, self._settings = name, policy, n_agents, settings
        self._slots = settings.slots or str(getattr(policy, "slots", "shuffled"))
        self._n_slots = settings.n_slots or getattr(policy, "n_slots", None)
        self._surely_exact = math.isinf(n_agents) and is_compiled(policy)
        self._runs = 1 if self._surely_exact else settings.runs

    def try_one_step(self) -> None:
        def stop(_: float) -> None:
            raise _Started

        with suppress(_Started):
            self._simulate(self._policy, self._runs, stop, record=[1])

    def score(self, progress: _Progress) -> Score:
        efficiency = self._order_blind_mean_field(progress)
        exact = efficiency is not None or self._surely_exact
        if efficiency is None:
            efficiency = self._simulate(self._policy, self._runs, progress)
        n_slots = checked_n_slots(self._n_slots, self._settings.world.max_degree)
        return Score(self.name, self._n_agents, self._slots, n_slots, efficiency, exact)

    def _order_blind_mean_field(self, progress: _Progress) -> Floats | None:
        """The mean field as one run, if trials find that the shuffle does not matter to it."""
        policy = self._policy
        if self._surely_exact or math.isfinite(self._n_agents) or isinstance(policy, MemoryPolicy):
            return None
        watched = OrderBlind(policy) if self._slots == "shuffled" else policy
        try:
            # The second run shows a policy's own randomness, and rounding that decides ties.
            pair = self._simulate(watched, 2, progress)
        except HeedsSlotOrder:
            return None
        return pair[:1] if np.ptp(pair) < _SAME_SCORE else None

    def _simulate(self, policy: AnyPolicy, runs: int, progress: _Progress, **more: Any) -> Floats:
        settings = self._settings
        return se.simulate(
            settings.world,
            policy,
            self._n_agents,
            settings.steps,
            runs,
            settings.seed,
            pheromones=settings.pheromones,
            slots=self._slots,
            n_slots=self._n_slots,
            progress=progress,
            **more,
        ).efficiency


@contextmanager
def _failures_named(policy: str) -> Iterator[None]:
    """Put whatever goes wrong in one line, with the place in the user's code if it was there."""
    try:
        yield
    except Exception as error:  # the user's policy may raise anything
        theirs = [
            frame
            for frame in traceback.extract_tb(error.__traceback__)
            if frame.filename != contextmanager.__code__.co_filename
            and not any(Path(frame.filename).is_relative_to(ours) for ours in _OUR_FOLDERS)
        ]
        if not theirs:
            raise ValueError(f"policy {policy!r}: {error}") from error
        raise ValueError(
            f"policy {policy!r} raised {type(error).__name__} at {theirs[0].filename}, line "
            f"{theirs[0].lineno}: {error}"
        ) from error

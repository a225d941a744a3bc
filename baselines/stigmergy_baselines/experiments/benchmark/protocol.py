"""What the benchmark runs: the worlds, the swarm sizes, the steps and the seeds."""

import hashlib
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

from stigmergy_baselines.evaluation.new_fields import recorded_fields
from stigmergy_baselines.evaluation.round_trip import require_round_trip
from stigmergy_baselines.evaluation.splits import (
    fingerprint,
    suite_worlds,
    validation_worlds,
)
from stigmergy_env import Pheromones, World
from stigmergy_env.toolkit import limits, whole_number

HEADLINE_SIZE = 200


@dataclass(frozen=True)
class Protocol:
    """All that a score depends on, but the policy. A size of `math.inf` is the mean field."""

    worlds: tuple[World, ...]
    validation: tuple[World, ...]
    seed: int
    quick: bool = False
    sizes: tuple[float, ...] = (20, 50, HEADLINE_SIZE, 600, 2000, math.inf)
    steps: int = 2000
    runs: int = 8
    tuning_runs: int = 4

    def __post_init__(self) -> None:
        for world in self.worlds + self.validation:
            require_round_trip(world, self.steps)

    def seed_of(self, world: World, size: float) -> int:
        """What `simulate` gets, for any policy, and whatever else is being run."""
        key = f"{self.seed} {fingerprint(world)} {size}".encode()
        return int(hashlib.sha256(key).hexdigest()[:8], 16)

    def settings(self) -> dict[str, object]:
        return {
            "suite": 1,
            "quick": self.quick,
            "n_agents": [str(size) for size in self.sizes],
            "steps": self.steps,
            "runs": self.runs,
            "tuning_runs": self.tuning_runs,
            "seed": self.seed,
            "pheromones": recorded_fields(Pheromones()),
            "worlds": {world.name: fingerprint(world) for world in self.worlds},
            "validation_worlds": {world.name: fingerprint(world) for world in self.validation},
        }


def choose_protocol(quick: bool, n_agents: float | Iterable[float] | None, seed: int) -> Protocol:
    protocol = Protocol(suite_worlds(), validation_worlds(), whole_number("seed", seed, 0))
    if quick:
        protocol = replace(
            protocol,
            quick=True,
            worlds=_smallest(protocol.worlds),
            validation=_smallest(protocol.validation),
            sizes=(20, HEADLINE_SIZE, math.inf),
            steps=500,
            runs=3,
            tuning_runs=2,
        )
    return protocol if n_agents is None else replace(protocol, sizes=_checked_sizes(n_agents))


def _smallest(worlds: Iterable[World]) -> tuple[World, ...]:
    return tuple(world for world in worlds if world.name == "lattice" or "-16" in world.name)


def _checked_sizes(n_agents: float | Iterable[float]) -> tuple[float, ...]:
    given = (
        n_agents if isinstance(n_agents, Iterable) and not isinstance(n_agents, str) else [n_agents]
    )
    sizes = {
        math.inf if size == math.inf else whole_number("n_agents", size, 1, limits.MAX_ANTS)
        for size in given
    }
    if not sizes:
        raise ValueError(f"n_agents={n_agents!r} is empty: give a swarm size, or None for them all")
    return tuple(sorted(sizes))

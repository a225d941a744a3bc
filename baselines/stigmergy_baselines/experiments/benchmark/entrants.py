"""The policies that take part: their names, their tuning, and the checks before any work."""

import math
import pickle
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from stigmergy_baselines.evaluation.identity import identity
from stigmergy_baselines.experiments.benchmark.grids import Grid, grid_for, spelled_settings
from stigmergy_baselines.experiments.benchmark.protocol import PAPER_DEPOSIT, Heat, Protocol
from stigmergy_baselines.jobs.job import pickled
from stigmergy_baselines.policies.by_name import SHIPPED, AnyPolicy, load_policy
from stigmergy_baselines.policies.evolved.shipped import evolved
from stigmergy_env import MemoryPolicy, World, simulate
from stigmergy_env.model.gradient import ErasingPolicy, is_scripted, kernel_settings
from stigmergy_env.model.policy import pheromones_for, require_policy

Given = AnyPolicy | str | Path
Policies = Given | Iterable[Given] | Mapping[str, Given]


@dataclass(frozen=True)
class Entrant:
    """A row of the tables: one policy, or a scripted rule that is tuned over a grid."""

    name: str
    policy: AnyPolicy
    grid: Grid | None = None

    @property
    def deposit(self) -> str:
        return pheromones_for(self.policy).deposit

    def heats(self, protocol: Protocol) -> list[Heat]:
        """A policy with memory has no mean field."""
        remembers = isinstance(self.policy, MemoryPolicy)
        return [heat for heat in protocol.heats if not (remembers and math.isinf(heat.size))]

    def settings(self) -> list[object]:
        if self.grid is None:
            return [_description(self.policy)]
        climb = [{"then": dict(self.grid.fine)}] if self.grid.fine else []
        return [*map(_description, self.grid.starts()), *climb]


def entrants_of(policies: Policies | None, suite: int = 1) -> list[Entrant]:
    entrants: dict[str, Entrant] = {}
    for name, given in _named(_shipped(suite) if policies is None else policies):
        for entrant in _rows_for(name, given, suite):
            first = entrants.setdefault(entrant.name, entrant)
            if first is not entrant and first.settings() != entrant.settings():
                raise ValueError(
                    f"two policies are named {entrant.name!r}: give a dict from names to policies"
                )
    if not entrants:
        raise ValueError(f"policies={policies!r} is empty: give a policy, or None for the shipped")
    return list(entrants.values())


def require_fit(entrant: Entrant, protocol: Protocol) -> None:
    """Take a step on every world, so that an unfit policy is refused before a folder is made."""
    policy, sizes = entrant.policy, [heat.size for heat in entrant.heats(protocol)]
    if not sizes:
        raise ValueError(
            f"policy {entrant.name!r} has memory, and so no mean field: give a finite swarm size"
        )
    if is_scripted(policy):
        return
    packed = pickled(policy, f"policy {entrant.name!r}")
    # All tasks have the same graphs. One step would reach no event, and be warned of that.
    worlds = map(_without_events, protocol.worlds[protocol.tasks[0]])
    for world in sorted(worlds, key=lambda world: -world.max_degree):
        try:  # on a copy, as a call may change the policy
            simulate(world, pickle.loads(packed), max(sizes), steps=1, seed=0, threads=1)
        except Exception as error:  # the user's code may raise anything
            raise ValueError(
                f"policy {entrant.name!r} cannot run on {world.name} ({type(error).__name__}: "
                f"{error})"
            ) from error


def _shipped(suite: int) -> Policies:
    if suite == 1:
        return SHIPPED
    saturated = ("epsilon-greedy", "contrast", "eraser", "pretrained")
    top_up = ("epsilon-greedy@top-up", "eraser@top-up")
    return {  # "evolved" goes as an object, since a user's own folder would win over the name
        **{name: name for name in saturated},
        "evolved:saturated": evolved("saturated"),
        **{name: name for name in top_up},
        "evolved": evolved(),
        "random@none": "random@none",
    }


def _without_events(world: World) -> World:
    return World(world.graph, world.nest, world.food, name=world.name) if world.events else world


def _named(policies: Policies) -> list[tuple[str, Given]]:
    if isinstance(policies, Mapping):
        for name in policies:
            if not (isinstance(name, str) and name.strip() and name.isprintable()):
                raise ValueError(f"policies has the name {name!r}: give one line of text")
        return list(policies.items())
    single = isinstance(policies, str | MemoryPolicy) or callable(policies)
    if single or not isinstance(policies, Iterable):
        return [(_name_of(policies), policies)]  # type: ignore[list-item]
    return [(_name_of(given), given) for given in policies]


def _name_of(given: object) -> str:
    if isinstance(given, str | Path) or is_scripted(given):
        return str(given)
    return getattr(given, "__name__", type(given).__name__)


def _rows_for(name: str, given: Given, suite: int) -> Iterator[Entrant]:
    policy = load_policy(given) if isinstance(given, str | Path) else require_policy(given)
    # A user's saved model may have a rule's name, and is then not compiled.
    if isinstance(given, str) and is_scripted(policy) and (grid := grid_for(given, policy, suite)):
        yield Entrant(f"{name} (tuned)", policy, grid)
        if suite == 1 and given == "epsilon-greedy":
            yield Entrant(f"{name}:{policy.epsilon}", policy)  # the paper's
    else:
        yield Entrant(name, policy)


def _description(policy: AnyPolicy) -> str:
    """What tells it from every other policy, for the folder's settings."""
    deposit = pheromones_for(policy).deposit
    ending = "" if deposit == PAPER_DEPOSIT else f"@{deposit}"
    if not is_scripted(policy):
        return f"content:{identity(policy)}{ending}"
    rule = "contrast" if kernel_settings(policy)[1] else "epsilon-greedy"
    rule = "eraser" if isinstance(policy, ErasingPolicy) else rule
    return f"{rule}:{spelled_settings(policy)}{ending}"

"""The rows of a benchmark: their names, their training seeds, and the checks before any work."""

import math
import pickle
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from stigmergy_baselines.evaluation.identity import identity
from stigmergy_baselines.evaluation.scoring import as_policy
from stigmergy_baselines.experiments.benchmark.protocol import PAPER_DEPOSIT, Condition, Protocol
from stigmergy_baselines.experiments.benchmark.tuning import (
    SearchSpace,
    search_space_for,
    spelled_settings,
)
from stigmergy_baselines.jobs.job import pickled
from stigmergy_baselines.legacy.evolved import evolved
from stigmergy_baselines.policies.by_name import SHIPPED, AnyPolicy
from stigmergy_baselines.policies.precautions import warn_of_slips
from stigmergy_env import MemoryPolicy, World, simulate
from stigmergy_env.model.gradient import ErasingPolicy, is_scripted, kernel_settings
from stigmergy_env.model.policy import pheromones_for

Given = AnyPolicy | str | Path
Policies = Given | Iterable[Given] | Mapping[str, Given | Iterable[Given]]


@dataclass(frozen=True)
class Method:
    """A row of the tables.

    Attributes:
        policies: One for each training seed. They share a deposit.
        search_space: For a scripted rule that is tuned, the settings to choose among.
    """

    name: str
    policies: tuple[AnyPolicy, ...]
    search_space: SearchSpace | None = None

    @property
    def deposit(self) -> str:
        return pheromones_for(self.policies[0]).deposit

    @property
    def is_hand_designed(self) -> bool:
        """Whether it is a shipped `evolved`, whose name would suggest that it was learned."""
        shipped = map(_description, (evolved(), evolved("saturated")))
        return self.name.startswith("evolved") and any(self.settings() == [s] for s in shipped)

    def conditions(self, protocol: Protocol) -> list[Condition]:
        """A policy with memory has no mean field."""
        remembers = any(isinstance(policy, MemoryPolicy) for policy in self.policies)
        return [each for each in protocol.conditions if not (remembers and math.isinf(each.size))]

    def settings(self) -> list[object]:
        """What tells it from every other method, for the folder's settings."""
        if space := self.search_space:
            climb = [{"then": dict(space.fine)}] if space.fine else []
            return [*map(_description, space.starts()), *climb]
        if len(self.policies) == 1:
            return [_description(self.policies[0])]
        return [{"seeds": list(map(_description, self.policies))}]


def methods_of(policies: Policies | None, suite: int = 1) -> list[Method]:
    """The rows for `benchmark`'s argument `policies`."""
    methods: dict[str, Method] = {}
    for name, given in _named(_shipped(suite) if policies is None else policies):
        for method in _rows_for(name, given, suite):
            first = methods.setdefault(method.name, method)
            if first is not method and first.settings() != method.settings():
                raise ValueError(
                    f"two policies are named {method.name!r}: give a dict from names to policies, "
                    "with the training seeds of one method as a list under one name"
                )
    if not methods:
        raise ValueError(f"policies={policies!r} is empty: give a policy, or None for the shipped")
    return list(methods.values())


def require_fit(method: Method, protocol: Protocol) -> None:
    """Take a step on every world, so that an unfit policy is refused before a folder is made."""
    sizes = [condition.size for condition in method.conditions(protocol)]
    if not sizes:
        raise ValueError(
            f"policy {method.name!r} has memory, and so no mean field: give a finite swarm size"
        )
    # All tasks have the same graphs. One step would reach no event, and be warned of that.
    worlds = sorted(protocol.worlds[protocol.tasks[0]], key=lambda world: -world.max_degree)
    worlds = list(map(_without_events, worlds))
    for seed, policy in enumerate(method.policies):
        name = f"{f'seed {seed} of ' if len(method.policies) > 1 else ''}policy {method.name!r}"
        if not is_scripted(policy):
            _try_one_step(name, policy, worlds, max(sizes))
            warn_of_slips(name, policy, worlds[0])


def _try_one_step(name: str, policy: AnyPolicy, worlds: Iterable[World], size: float) -> None:
    packed, rules = pickled(policy, name), pheromones_for(policy)
    for world in worlds:
        try:  # on a copy, as a call may change the policy
            simulate(world, pickle.loads(packed), size, 1, seed=0, pheromones=rules, threads=1)
        except Exception as error:  # the user's code may raise anything
            raise ValueError(
                f"{name} cannot run on {world.name} ({type(error).__name__}: {error})"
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


def _named(policies: Policies) -> list[tuple[str, list[object]]]:
    """Each name, with what was given for each of its training seeds."""
    if not isinstance(policies, Mapping):
        return [(name_of(given), [given]) for given in listed(policies)]
    for name in policies:
        if not (isinstance(name, str) and name.strip() and name.isprintable()):
            raise ValueError(f"policies has the name {name!r}: give one line of text")
    return [(name, listed(given)) for name, given in policies.items()]


def listed(given: object) -> list[object]:
    """One policy or several, as a list."""
    is_single = isinstance(given, str | MemoryPolicy | Mapping) or callable(given)
    return list(given) if isinstance(given, Iterable) and not is_single else [given]


def name_of(given: object) -> str:
    if isinstance(given, str | Path) or is_scripted(given):
        return str(given)
    return getattr(given, "__name__", type(given).__name__)


def _rows_for(name: str, seeds: list[object], suite: int) -> Iterator[Method]:
    policies = tuple(map(as_policy, seeds))
    if len(policies) != 1:
        _check_seeds(name, policies)
        yield Method(name, policies)
        return
    (given,), (policy,) = seeds, policies
    # A user's saved model may have a rule's name, and is then not scripted.
    if (
        isinstance(given, str)
        and is_scripted(policy)
        and (space := search_space_for(given, policy, suite))
    ):
        yield Method(f"{name} (tuned)", policies, space)
        if suite == 1 and given == "epsilon-greedy":
            yield Method(f"{name}:{policy.epsilon}", policies)  # the paper's
    else:
        yield Method(name, policies)


def _check_seeds(name: str, policies: tuple[AnyPolicy, ...]) -> None:
    if not policies:
        raise ValueError(f"the list of seeds of {name!r} is empty: give a policy for each seed")
    if len(deposits := {pheromones_for(policy).deposit for policy in policies}) > 1:
        raise ValueError(
            f"the seeds of {name!r} have the deposits {' and '.join(sorted(deposits))}, whose "
            "scores cannot be pooled: give them one deposit, or each its own name"
        )
    if len(set(map(_description, policies))) < len(policies):
        warnings.warn(
            f"some seeds of {name!r} are the same policy, which makes its intervals too narrow: "
            "list each once. Functions that are made in a loop all see its last value",
            stacklevel=5,
        )


def _description(policy: AnyPolicy) -> str:
    deposit = pheromones_for(policy).deposit
    ending = "" if deposit == PAPER_DEPOSIT else f"@{deposit}"
    if not is_scripted(policy):
        return f"content:{identity(policy)}{ending}"
    rule = "contrast" if kernel_settings(policy)[1] else "epsilon-greedy"
    rule = "eraser" if isinstance(policy, ErasingPolicy) else rule
    return f"{rule}:{spelled_settings(policy)}{ending}"

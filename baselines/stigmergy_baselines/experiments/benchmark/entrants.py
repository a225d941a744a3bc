"""The policies that take part: their names, their tuning, and the checks before any work."""

import math
import pickle
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

from stigmergy_baselines.evaluation.identity import identity
from stigmergy_baselines.experiments.benchmark.protocol import Protocol
from stigmergy_baselines.jobs.job import pickled
from stigmergy_baselines.policies.by_name import SHIPPED, AnyPolicy, load_policy
from stigmergy_baselines.policies.scripted import Contrast, EpsilonGreedy
from stigmergy_env import MemoryPolicy, simulate
from stigmergy_env.toolkit import GradientPolicy, is_compiled, kernel_settings, require_policy

Given = AnyPolicy | str | Path
Policies = Given | Iterable[Given] | Mapping[str, Given]


_TENTHS = [tenths / 10 for tenths in range(1, 10)]
_CANDIDATES: dict[str, tuple[GradientPolicy, ...]] = {
    "epsilon-greedy": tuple(map(EpsilonGreedy, [0.01, *_TENTHS])),
    "contrast": tuple(map(Contrast, [0, 0.001, 0.01, 0.03, 0.05, *_TENTHS])),
}


@dataclass(frozen=True)
class Entrant:
    """A row of the tables: one policy, or the candidates among which each swarm size picks."""

    name: str
    candidates: tuple[AnyPolicy, ...]

    @property
    def tuned(self) -> bool:
        return len(self.candidates) > 1

    def sizes(self, protocol: Protocol) -> list[float]:
        """A policy with memory has no mean field."""
        remembers = isinstance(self.candidates[0], MemoryPolicy)
        return [size for size in protocol.sizes if not (remembers and math.isinf(size))]

    def settings(self) -> list[str]:
        return [_description(policy) for policy in self.candidates]


def entrants_of(policies: Policies | None) -> list[Entrant]:
    entrants: dict[str, Entrant] = {}
    for name, given in _named(SHIPPED if policies is None else policies):
        for entrant in _rows_for(name, given):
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
    policy, sizes = entrant.candidates[0], entrant.sizes(protocol)
    if not sizes:
        raise ValueError(
            f"policy {entrant.name!r} has memory, and so no mean field: give a finite swarm size"
        )
    if is_compiled(policy):
        return
    packed = pickled(policy, f"policy {entrant.name!r}")
    for world in sorted(protocol.worlds, key=lambda world: -world.max_degree):
        try:  # on a copy, as a call may change the policy
            simulate(world, pickle.loads(packed), sizes[-1], steps=1, seed=0, threads=1)
        except Exception as error:  # the user's code may raise anything
            raise ValueError(
                f"policy {entrant.name!r} cannot run on {world.name} ({type(error).__name__}: "
                f"{error})"
            ) from error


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
    if isinstance(given, str | Path) or is_compiled(given):
        return str(given)
    return getattr(given, "__name__", type(given).__name__)


def _rows_for(name: str, given: Given) -> Iterator[Entrant]:
    if isinstance(given, str) and given in _CANDIDATES:
        yield Entrant(f"{name} (tuned)", _CANDIDATES[given])
        if given == "epsilon-greedy":
            paper = EpsilonGreedy()
            yield Entrant(f"{name}:{paper.epsilon}", (paper,))
    elif isinstance(given, str | Path):
        yield Entrant(name, (load_policy(given),))
    else:
        yield Entrant(name, (require_policy(given),))


def _description(policy: AnyPolicy) -> str:
    if is_compiled(policy):
        epsilon, contrast = kernel_settings(policy)
        return f"{'contrast' if contrast else 'epsilon-greedy'}:{epsilon}"
    return f"content:{identity(policy)}"

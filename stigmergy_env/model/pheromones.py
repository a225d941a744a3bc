"""The settings of the two pheromone fields."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import wraps
from typing import Any, ParamSpec

from stigmergy_env.checks import one_of, real_number, warn
from stigmergy_env.model.kernels import DEPOSITS
from stigmergy_env.model.kernels.arrays import Deposit as Deposit
from stigmergy_env.model.kernels.field import FAINTEST_FIELD
from stigmergy_env.worlds.timeline import hops_to_farthest_food
from stigmergy_env.worlds.world import World, is_bipartite

LARGEST_AMOUNT = 1e20  # keeps every field finite in float32, which state() uses
LARGEST_NOISE = 10  # keeps every reading finite
_ROUNDING = 2.0**-53
_NEAR = 0.8  # of the distance at which the gradient drowns

_Arguments = ParamSpec("_Arguments")


@dataclass(frozen=True)
class Pheromones:
    """How the fields change at each step. The defaults are the paper's Table 1.

    With `lay` the share of the ants at (l, v) that lay, which is 0 if there are none::

        kept = w[l,v]·(1 − the share of the other layer's ants at v that erase)
        pull = r·[v is the layer's source] + λ·max w[l,neighbour]

        "saturated"      w[l,v] ← (1 − ρ)·kept + ρ·(1 + pull)·lay
        "proportional"   w[l,v] ← (1 − ρ)·kept + ρ·(1 + pull)·lay·(the share of all ants there)
        "top-up"         w[l,v] ← (1 − ρ)·(kept + lay·max(0, pull − kept))
        "none"           w[l,v] ← (1 − ρ)·kept

    Attributes:
        evaporation: ρ, in (0, 1).
        diffusion: λ, in [0, 1).
        bonus: r, at least 0.
        initial: Where both fields start, at least 0.
        deposit: One of the four rules above. The paper's is "saturated".
        noise: σ, in [0, 10]. Each value that an ant reads is multiplied by exp(σ·z), with z
            standard normal, new at each step and shared by the ants of a cell.

    Example:
        >>> import stigmergy_env as se
        >>> rules = se.Pheromones(deposit="top-up", noise=0.1)
        >>> se.Swarm("lattice", pheromones=rules).pheromones.evaporation
        0.005
    """

    evaporation: float = 0.005
    diffusion: float = 0.9
    bonus: float = 5.0
    initial: float = 0.0
    deposit: Deposit = "saturated"
    noise: float = 0.0

    def __post_init__(self) -> None:
        one_of("deposit", self.deposit, DEPOSITS)
        for name, high, ends in (
            ("evaporation", 1, "()"),
            ("diffusion", 1, "[)"),
            ("bonus", LARGEST_AMOUNT, "[]"),
            ("initial", LARGEST_AMOUNT, "[]"),
            ("noise", LARGEST_NOISE, "[]"),
        ):
            object.__setattr__(self, name, real_number(name, getattr(self, name), 0, high, ends))


PheromonesLike = Pheromones | Mapping[str, Any]


def as_pheromones(pheromones: PheromonesLike | None) -> Pheromones:
    """The given settings, which may be a mapping from a configuration file, or the defaults."""
    if pheromones is None:
        return Pheromones()
    if isinstance(pheromones, Pheromones):
        return pheromones
    if isinstance(pheromones, Mapping):
        names = [each.name for each in fields(Pheromones)]
        return Pheromones(
            **{one_of("a key of pheromones", key, names): pheromones[key] for key in pheromones}
        )
    raise TypeError(
        f"pheromones={pheromones!r} is not a Pheromones: give Pheromones(evaporation=..., ...)"
    )


def explains_noise(constructor: Callable[_Arguments, None]) -> Callable[_Arguments, None]:
    """For a constructor without `noise`, which `simulate` and the vector environments do take."""

    @wraps(constructor)
    def construct(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> None:
        if "noise" in kwargs:
            raise TypeError(
                f"noise={kwargs['noise']!r} is no argument of this environment: give "
                "pheromones=Pheromones(noise=...), or **settings_for(policy, noise=...)"
            )
        constructor(*args, **kwargs)

    return construct


def field_ceiling(pheromones: Pheromones) -> float:
    """A value that no field exceeds."""
    return max(pheromones.initial, (1 + pheromones.bonus) / (1 - pheromones.diffusion))


def has_gradient(pheromones: Pheromones) -> bool:
    """Whether ants read a limit field that slopes towards the goals, as the closed forms need."""
    return pheromones.deposit == "saturated" and pheromones.noise == 0 and _slopes(pheromones)


def gradient_reach(world: World, pheromones: Pheromones) -> float:
    """About how many hops from a goal float64 still tells the settled field's values apart."""
    return _reach(pheromones, is_bipartite(world))


def _reach(pheromones: Pheromones, bipartite: bool) -> float:
    if pheromones.deposit == "top-up":  # no constant term to drown in, so it ends by underflow
        log_decay = math.log(pheromones.diffusion) + math.log1p(-pheromones.evaporation)
        return max(0.0, (math.log(FAINTEST_FIELD) - math.log(pheromones.bonus)) / log_decay)
    # On a bipartite graph each vertex is occupied every other step, which halves λ.
    decay = pheromones.diffusion / (2 if bipartite else 1)
    log_first_drop = math.log(pheromones.bonus) + math.log((1 - decay) / (1 + decay))
    return max(0.0, (math.log(_ROUNDING) - log_first_drop) / math.log(max(decay, _ROUNDING)))


def warn_if_gradient_drowns(world: World, pheromones: Pheromones) -> None:
    """Warn when nest and food are nearly too far apart for the gradient to survive rounding."""
    if pheromones.deposit not in ("saturated", "top-up") or not _slopes(pheromones):
        return
    shortest_reach = min(_reach(pheromones, bipartite) for bipartite in (False, True))
    if len(world.nodes) < _NEAR * shortest_reach:  # spares most drawn worlds the searches below
        return
    reach, hops = gradient_reach(world, pheromones), hops_to_farthest_food(world)
    if hops and hops >= _NEAR * reach:
        needs_odd_cycles = pheromones.deposit == "saturated" and is_bipartite(world)
        remedy = "use a graph with odd cycles" if needs_odd_cycles else "raise diffusion"
        warn(
            f"nest and food are {hops} hops apart, and with diffusion="
            f"{pheromones.diffusion} and deposit={pheromones.deposit!r} the settled field is flat "
            f"in float64 beyond about {reach:.0f} hops: bring them closer, or {remedy}"
        )


def _slopes(pheromones: Pheromones) -> bool:
    return pheromones.bonus > 0 and pheromones.diffusion > 0

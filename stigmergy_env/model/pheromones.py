"""The settings of the two pheromone fields."""

import math
import warnings
from dataclasses import dataclass

from stigmergy_env.checks import one_of, real_number
from stigmergy_env.worlds.world import World, is_bipartite

_LARGEST_AMOUNT = 1e20  # keeps every field finite in float32, which state() uses
_ROUNDING = 2.0**-53
_NEAR = 0.8  # of the distance at which the gradient drowns


@dataclass(frozen=True)
class Pheromones:
    """How the fields change at each step. The defaults are the paper's Table 1.

        w[l,v] ← (1 − ρ)·w[l,v] + ρ·(1 + r·[v is nest or food] + λ·max w[l,neighbour])·occupied[l,v]

    Attributes:
        evaporation: ρ, in (0, 1).
        diffusion: λ, in [0, 1).
        bonus: r, at least 0.
        initial: Where both fields start, at least 0.
        deposit: `occupied` is 1 wherever there is an ant if "saturated", and the share of the ants
            that is there if "proportional".
    """

    evaporation: float = 0.005
    diffusion: float = 0.9
    bonus: float = 5.0
    initial: float = 0.0
    deposit: str = "saturated"

    def __post_init__(self) -> None:
        one_of("deposit", self.deposit, ("saturated", "proportional"))
        for name, high, ends in (
            ("evaporation", 1, "()"),
            ("diffusion", 1, "[)"),
            ("bonus", _LARGEST_AMOUNT, "[]"),
            ("initial", _LARGEST_AMOUNT, "[]"),
        ):
            object.__setattr__(self, name, real_number(name, getattr(self, name), 0, high, ends))


def as_pheromones(pheromones: Pheromones | None) -> Pheromones:
    """The given settings, or the defaults for None."""
    if pheromones is None:
        return Pheromones()
    if isinstance(pheromones, Pheromones):
        return pheromones
    raise TypeError(
        f"pheromones={pheromones!r} is not a Pheromones: give Pheromones(evaporation=..., ...)"
    )


def field_ceiling(pheromones: Pheromones) -> float:
    """A value that no field exceeds."""
    return max(pheromones.initial, (1 + pheromones.bonus) / (1 - pheromones.diffusion))


def has_gradient(pheromones: Pheromones) -> bool:
    """Whether the limit field slopes towards the goals, as the paper's results need."""
    return pheromones.deposit == "saturated" and pheromones.bonus > 0 and pheromones.diffusion > 0


def gradient_reach(world: World, pheromones: Pheromones) -> float:
    """About how many hops from a goal float64 still tells neighbouring values of w(∞) apart."""
    # On a bipartite graph each vertex is occupied every other step, which halves λ.
    decay = pheromones.diffusion / (2 if is_bipartite(world) else 1)
    log_first_drop = math.log(pheromones.bonus) + math.log((1 - decay) / (1 + decay))
    return max(0.0, (math.log(_ROUNDING) - log_first_drop) / math.log(max(decay, _ROUNDING)))


def warn_if_gradient_drowns(world: World, pheromones: Pheromones) -> None:
    """Warn when nest and food are nearly too far apart for the gradient to survive rounding."""
    if not has_gradient(pheromones):
        return
    reach = gradient_reach(world, pheromones)
    if world.distance >= _NEAR * reach:
        remedy = "use a graph with odd cycles" if is_bipartite(world) else "raise diffusion"
        warnings.warn(
            f"nest and food are {world.distance} hops apart, and with diffusion="
            f"{pheromones.diffusion} the settled field is flat in float64 beyond about {reach:.0f} "
            f"hops: bring them closer, or {remedy}",
            stacklevel=4,
        )

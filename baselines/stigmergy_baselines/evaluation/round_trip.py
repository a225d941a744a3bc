"""What every command that reports an efficiency agrees on."""

import math
from collections.abc import Iterable

from stigmergy_baselines.output.text import size_label
from stigmergy_env import World
from stigmergy_env.model.optimum import optimal_deliveries


def require_round_trip(world: World, steps: int, sizes: Iterable[float] = (math.inf,)) -> None:
    """Refuse a run in which no ant could deliver, since its efficiency would be NaN."""
    for size in sizes:
        if optimal_deliveries(world, steps, size) == 0:
            raise ValueError(_why_none(world, steps, size))


def _why_none(world: World, steps: int, size: float) -> str:
    if optimal_deliveries(world, steps, math.inf) > 0:
        return (
            f"the stocks of {world.name!r} round to no whole load for {size_label(size)}, so "
            "nothing can be delivered: give more ants, or larger stocks"
        )
    if steps < (round_trip := 2 * world.distance):
        return (
            f"steps={steps} is less than one round trip from nest to food, 2k = {round_trip}, so "
            f"nothing can be delivered: give at least {round_trip} steps"
        )
    return (
        f"the events of {world.name!r} close the way or take the food away, so that no round trip "
        f"fits in steps={steps} and nothing can be delivered: give more steps, or other events"
    )

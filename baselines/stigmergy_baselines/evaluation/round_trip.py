"""What every command that reports an efficiency agrees on."""

from stigmergy_env import World


def require_round_trip(world: World, steps: int) -> None:
    """Refuse a run too short for one delivery, whose efficiency would be NaN."""
    round_trip = 2 * world.distance
    if steps < round_trip:
        raise ValueError(
            f"steps={steps} is less than one round trip from nest to food, 2k = {round_trip}, so "
            f"nothing can be delivered: give at least {round_trip} steps"
        )

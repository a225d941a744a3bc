"""Slots: the places in which an ant sees its neighbours."""

from typing import Literal, get_args

from stigmergy_env import limits
from stigmergy_env.checks import whole_number

SlotOrder = Literal["shuffled", "fixed"]
SLOT_ORDERS: tuple[SlotOrder, ...] = get_args(SlotOrder)


def checked_n_slots(n_slots: int | None, max_degree: int) -> int:
    """The given number of slots, which must hold the highest degree, or that degree for None."""
    if n_slots is None:
        return max_degree
    n_slots = whole_number("n_slots", n_slots, 1, limits.MAX_DEGREE)
    if n_slots < max_degree:
        raise ValueError(
            f"n_slots={n_slots} cannot hold a vertex of degree {max_degree}: use n_slots of at "
            f"least {max_degree}, and a model trained with that many"
        )
    return n_slots

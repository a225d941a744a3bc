"""The master problem: share a swarm among walks, so that no finite stock is overdrawn.

    maximise   Σ ants[w]·deliveries[w]   over ants[w] ≥ 0,
    such that  Σ ants[w] = n,  and  Σ ants[w]·taken[w, s] ≤ loads[s] for each stock s.

This is the revised simplex method, in whole numbers. Its result is therefore the exact optimum,
rounded once, whichever walks led to it: what was asked before cannot change a bit of it.
SciPy's `linprog` works in floats, so with it a swarm that carries all home would not score just 1.
"""

from collections.abc import Sequence
from functools import cmp_to_key
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from stigmergy_env import limits

Prices = tuple[float, ...]  # of a load from each finite stock

_BYTES_OF_A_NUMBER = 48


class Column(NamedTuple):
    """What one walk brings home."""

    deliveries: int
    taken: list[int]  # loads from each finite stock


class MasterProblem:
    """It starts with idle ants and no stock, and improves with each walk that it accepts.

    All entries of the table are to be divided by the basis's determinant:

        row 0       the value           | what one more ant, then one more load of each stock, adds
        other rows  the ants on a walk, | the inverse of the basis
                    or the loads left   |
    """

    def __init__(self, n_ants: int) -> None:
        self._n_ants = n_ants
        self._table: NDArray[np.object_] = np.array([[0, 0], [n_ants, 1]], dtype=object)
        self._determinant = 1

    @property
    def n_stocks(self) -> int:
        return len(self._table) - 2

    @property
    def deliveries_per_ant(self) -> float:
        return float(self._table[0, 0] / (self._determinant * self._n_ants))

    @property
    def prices(self) -> Prices:
        """What one more load of each stock would add, at present."""
        return tuple(price / self._determinant for price in self._table[0, 2:])

    def add_stocks(self, loads: Sequence[int]) -> None:
        """Add stocks from which none of the walks so far takes anything."""
        old, size = len(self._table), len(self._table) + len(loads)
        limits.require_memory(
            3 * size**2 * _BYTES_OF_A_NUMBER,  # a pivot holds three tables
            f"the optimum of a world with {size - 2:,} finite stocks",
            "give fewer and larger stocks, or endless ones",
        )
        table = np.zeros((size, size), dtype=object)
        table[:old, :old] = self._table
        for row, load in enumerate(loads, start=old):
            table[row, 0], table[row, row] = load * self._determinant, self._determinant
        self._table = table

    def accept(self, walk: Column) -> bool:
        """Send ants on this walk if it pays at the present prices, and say whether it does."""
        used = np.array([0, 1, *walk.taken], dtype=object)
        entries = used.nonzero()[0]
        column = self._table[:, entries] @ used[entries]
        column[0] -= walk.deliveries * self._determinant
        if column[0] >= 0:
            return False
        self._pivot(column)
        # A price below 0 means that it pays to leave loads of that stock lying.
        while self.n_stocks and self._table[0, cheapest := 2 + self._table[0, 2:].argmin()] < 0:
            self._pivot(self._table[:, cheapest].copy())
        return True

    def _pivot(self, column: NDArray[np.object_]) -> None:
        table, row = self._table, self._leaving_row(column)
        leaving, pivot = table[row].copy(), column[row]
        # Bareiss's rule: these divisions leave no remainder. The first case is a shortcut.
        if pivot == self._determinant:
            changed = np.ix_(column.nonzero()[0], leaving.nonzero()[0])
            table[changed] -= column[changed[0]] * leaving[changed[1]] // pivot
        else:
            table[:] = (table * pivot - np.outer(column, leaving)) // self._determinant
        table[row], self._determinant = leaving, pivot

    def _leaving_row(self, column: NDArray[np.object_]) -> int:
        """The row that runs out first. Breaking ties by the later entries rules out cycles."""

        def compare(row: int, other: int) -> int:
            for mine, theirs in zip(self._table[row], self._table[other], strict=True):
                if difference := mine * column[other] - theirs * column[row]:
                    return int(difference)
            return 0

        rows = [row for row in range(1, len(column)) if column[row] > 0]
        return min(rows, key=cmp_to_key(compare))

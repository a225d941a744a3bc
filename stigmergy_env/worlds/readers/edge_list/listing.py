"""Listing: an edge list as it is handed from one step of the reader to the next."""

from collections.abc import Sequence
from typing import NamedTuple

from stigmergy_env.worlds.readers.tables.rows import Rows

Column = Sequence[str]
Pair = tuple[int, int]  # two columns, from 0


class Listing(NamedTuple):
    """Rows that may be edges, under their header."""

    header: list[str] | None
    ends: Pair  # the columns of the two vertices
    rows: Rows
    delimiter: str = ""
    notes: Sequence[str] = ()

    def noting(self, note: str) -> "Listing":
        return self._replace(notes=[*self.notes, note])

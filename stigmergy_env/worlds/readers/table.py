"""Rows and Table: lines of fields, stored so that millions of them are small and quick to scan."""

from array import array
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

Column = Sequence[str]
Pair = tuple[int, int]


class Row(NamedTuple):
    line: int
    fields: list[str]
    opening: str  # the line's first character, which tells "a" from a, and "#a" from #a


class Rows:
    """Many rows in two arrays. Equal fields share one string, and a selection copies no field."""

    def __init__(self, fields: NDArray[np.object_], index: NDArray[np.intc]) -> None:
        self._fields = fields  # of all rows, one after another
        self._index = index  # (n, 4): line, first field, width, code of the opening

    @classmethod
    def of(cls, rows: Iterable[Row]) -> Self:
        shared: dict[str, str] = {}
        fields: list[str] = []
        index = array("i")
        for line, own, opening in rows:
            index.extend((line, len(fields), len(own), ord(opening)))
            fields += map(shared.setdefault, own, own)
        return cls(np.array(fields, dtype=object), np.frombuffer(index, np.intc).reshape(-1, 4))

    def __len__(self) -> int:
        return len(self._index)

    def __getitem__(self, i: int) -> Row:
        line, start, width, opening = self._index[i].tolist()
        return Row(line, self._fields[start : start + width].tolist(), chr(opening))

    def __iter__(self) -> Iterator[Row]:
        return map(self.__getitem__, range(len(self)))

    def only(self, which: slice | NDArray[np.bool_]) -> Self:
        return type(self)(self._fields, self._index[which])

    @property
    def widths(self) -> NDArray[np.intc]:
        return self._index[:, 2]

    def open_with(self, character: str) -> NDArray[np.bool_]:
        return np.equal(self._index[:, 3], ord(character))

    def cells(self, column: int) -> NDArray[np.object_]:
        """One field of each row, with "" where a row is too short."""
        cells = self._fields.take(self._index[:, 1] + column, mode="clip")
        cells[self.widths <= column] = ""
        return cells

    def columns(self, count: int) -> list[list[str]]:
        return [self.cells(column).tolist() for column in range(count)]

    def fields(self, first: int = 0, stop: int | None = None) -> list[str]:
        """Row by row, the fields that lie in these columns."""
        counts = (self.widths.clip(max=stop) if stop else self.widths) - first
        counts = counts.clip(min=0)
        before = counts.cumsum() - counts
        places = np.repeat(self._index[:, 1] + first - before, counts) + np.arange(counts.sum())
        fields: list[str] = self._fields[places].tolist()
        return fields


class Table(NamedTuple):
    """Rows that may be edges, under their header."""

    header: list[str] | None
    ends: Pair  # the columns of the two vertices
    rows: Rows
    delimiter: str = ""
    notes: Sequence[str] = ()

    def noting(self, note: str) -> "Table":
        return self._replace(notes=[*self.notes, note])

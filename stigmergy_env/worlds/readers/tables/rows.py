"""Rows: lines of fields, stored so that millions of them are small and quick to scan."""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, count, islice
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

# Some rows, as their line numbers, their widths, their openings and all their fields in one list.
Batch = tuple[Sequence[int], Sequence[int], str, Sequence[str]]

_BATCH_ROWS = 500


class Row(NamedTuple):
    line: int
    fields: list[str]
    opening: str = " "  # a quote or # that starts the line, which tells "#a" from #a


def batches_of(rows: Iterable[Row]) -> Iterator[Batch]:
    rows = iter(rows)
    while some := list(islice(rows, _BATCH_ROWS)):
        lines, fields, openings = zip(*some, strict=True)
        yield lines, list(map(len, fields)), "".join(openings), list(chain(*fields))


class Rows:
    """Many rows in arrays. A field is stored as a code, so each spelling is stored once."""

    def __init__(
        self, spellings: NDArray[np.object_], codes: NDArray[np.intc], index: NDArray[np.intc]
    ) -> None:
        self.spellings = spellings  # by code; code 0 is ""
        self._codes = codes  # of the fields of all rows, one after another
        self._index = index  # (n, 4): line, place of the first field, width, opening

    @classmethod
    def of(cls, rows: Iterable[Row]) -> Self:
        return cls.of_batches(batches_of(rows))

    @classmethod
    def of_batches(cls, batches: Iterable[Batch]) -> Self:
        code_of = defaultdict(count(1).__next__, {"": 0})
        codes, index = array("i"), [np.empty((0, 4), dtype=np.intc)]
        for lines, widths, openings, fields in batches:
            starts = len(codes) + np.cumsum(widths) - widths
            parts = lines, starts, widths, np.frombuffer(openings.encode(), np.uint8)
            index.append(np.column_stack(parts).astype(np.intc))
            codes.extend(map(code_of.__getitem__, fields))
        spellings = np.fromiter(code_of, dtype=object)
        return cls(spellings, np.frombuffer(codes, np.intc), np.concatenate(index))

    def __len__(self) -> int:
        return len(self._index)

    def __getitem__(self, i: int) -> Row:
        line, start, width, opening = self._index[i].tolist()
        return Row(line, self.spellings[self._codes[start : start + width]].tolist(), chr(opening))

    def __iter__(self) -> Iterator[Row]:
        return map(self.__getitem__, range(len(self)))

    def only(self, which: slice | NDArray[np.bool_]) -> Self:
        return type(self)(self.spellings, self._codes, self._index[which])

    @property
    def widths(self) -> NDArray[np.intc]:
        return self._index[:, 2]

    def open_with(self, character: str) -> NDArray[np.bool_]:
        return np.equal(self._index[:, 3], ord(character))

    def codes(self, column: int) -> NDArray[np.intc]:
        """The code of one field in each row, and 0 where a row is too short."""
        codes = self._codes.take(self._index[:, 1] + column, mode="clip")
        return np.where(self.widths > column, codes, 0)

    def column(self, column: int) -> list[str]:
        """One field of each row, and "" where a row is too short."""
        fields: list[str] = self.spellings[self.codes(column)].tolist()
        return fields

    def columns(self, stop: int) -> list[list[str]]:
        return list(map(self.column, range(stop)))

    def counts(self, first: int = 0, stop: int | None = None) -> NDArray[np.intp]:
        """How often each spelling stands in the columns from `first` to before `stop`."""
        taken = ((self.widths.clip(max=stop) if stop else self.widths) - first).clip(min=0)
        before = taken.cumsum() - taken
        places = np.repeat(self._index[:, 1] + first - before, taken) + np.arange(taken.sum())
        return np.bincount(self._codes[places], minlength=len(self.spellings))

    def distinct(self, first: int = 0, stop: int | None = None) -> list[str]:
        """Each spelling that stands in those columns, once."""
        spellings: list[str] = self.spellings[self.counts(first, stop) > 0].tolist()
        return spellings

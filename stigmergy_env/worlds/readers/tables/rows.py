"""Rows: lines of fields, stored so that millions of them are small and quick to scan."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray


class Row(NamedTuple):
    line: int
    fields: list[str]
    opening: str = " "  # a quote or # that starts the line, which tells "#a" from #a


@dataclass(frozen=True)
class Rows:
    """Many rows in arrays. A field is stored as a code, so each spelling is stored once."""

    spellings: NDArray[np.object_]  # by code; code 0 is ""
    _codes: NDArray[np.intc]  # of the fields of all rows, one after another
    _index: NDArray[np.intc]  # (n, 4): line, place of the first field, width, opening

    @classmethod
    def of(cls, rows: Iterable[tuple[int, list[str], str]]) -> Self:
        code_of = defaultdict(count(1).__next__, {"": 0})
        codes, index = array("i"), array("i")
        for line, fields, opening in rows:
            index.fromlist([line, len(codes), len(fields), ord(opening)])
            codes.extend(map(code_of.__getitem__, fields))
        return cls(np.fromiter(code_of, object), np.array(codes), np.reshape(index, (-1, 4)))

    def __len__(self) -> int:
        return len(self._index)

    def __getitem__(self, i: int) -> Row:
        line, start, width, opening = self._index[i].tolist()
        return Row(line, self.spellings[self._codes[start : start + width]].tolist(), chr(opening))

    def __iter__(self) -> Iterator[Row]:
        return map(self.__getitem__, range(len(self)))

    def only(self, which: slice | NDArray[np.bool_]) -> Self:
        return replace(self, _index=self._index[which])

    @property
    def widths(self) -> NDArray[np.intc]:
        return self._index[:, 2]

    def open_with(self, character: str) -> NDArray[np.bool_]:
        return np.equal(self._index[:, 3], ord(character))

    def codes(self, columns: Iterable[int]) -> NDArray[np.intc]:
        """(rows, columns): the code of each field, and 0 where a row is too short."""
        places = np.fromiter(columns, np.intc)
        codes = self._codes.take(self._index[:, 1, None] + places, mode="clip")
        return np.where(self.widths[:, None] > places, codes, 0)

    def columns(self, columns: Iterable[int]) -> list[list[str]]:
        """The fields of each of these columns, and "" where a row is too short."""
        return list(self.spellings[self.codes(columns).T].tolist())

    def tally(self, first: int = 0, stop: int | None = None) -> Counter[str]:
        """How often each spelling stands in the columns from `first` to before `stop`."""
        taken = (self.widths.clip(0, stop) - first).clip(min=0)
        before = taken.cumsum() - taken
        places = np.repeat(self._index[:, 1] + first - before, taken) + np.arange(taken.sum())
        codes, counts = np.unique(self._codes[places], return_counts=True)
        return Counter(dict(zip(self.spellings[codes], counts.tolist(), strict=True)))

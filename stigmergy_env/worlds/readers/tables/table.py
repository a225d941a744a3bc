"""Table: a rectangle of values in which every field keeps its place, as in a grid or a matrix."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import islice, takewhile
from string import ascii_uppercase
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stigmergy_env.worlds.readers.attributes import as_number
from stigmergy_env.worlds.readers.grids.drawings import (
    count_size_lines,
    refuse_two_maps,
    uneven_row,
)
from stigmergy_env.worlds.readers.grids.floor import Grid, check_cells, value_name
from stigmergy_env.worlds.readers.tables.delimiters import delimiter_of
from stigmergy_env.worlds.readers.tables.rows import Row, Rows
from stigmergy_env.worlds.readers.tables.splitting import DOUBLE_QUOTES, SPACES, split_line
from stigmergy_env.worlds.readers.text import is_comment, lines_of

_SAMPLE = 1000  # rows that show a table's shape, unless it is wide enough to be a larger matrix
_MOST_ABOVE = 30
_NEVER_BY_CHANCE = 5  # so many cells of a map do not run 0, 1, 2, 3, 4
_MISSING = {"", "nan", "na", "null", "none"}
# A list of lists, or rows in any brackets that are too long to be edges or the names of vertices.
_NESTED = re.compile(
    r"\s*(\w+ *= *)?((np\.|numpy\.)?array\()?"
    r"(\[\s*\[[^\[\]{}]*\]|[\[({][\[({\s]*+(-?[\d.]++[\s,]*+){5,}+[\])}])"
)
_MATLAB = re.compile(r"\s*(\w+ *= *)?\[(?=.*?;)(-?[\d.]++[ ,]*+){3,}+[-\d.,;\s]*+(\]|\Z)")
_STRING = re.compile(r""""([^"\n]*)"|'([^'\n]*)'""")
_STRINGS = re.compile(rf"\s*\[(\s*(?:{_STRING.pattern})\s*,?)++\s*\]\s*")
_INNER_LIST = re.compile(r"\[([^\[\]]*)\]|[({]([-\d.,\s]*+)[)}]")
_ITEM = re.compile(r""""((?:[^"\\]|\\.)*)"|'([^']*)'|([^\s,]+)""")
_HASH_AS_CELL = re.compile(r"\s*([#%] *|#N/A|#[A-Z/0]+[!?])[,;\t]")  # or a spreadsheet's error


@dataclass(frozen=True)
class Table:
    """A table of values, with the labels that were taken off it.

    Attributes:
        codes: (height, width) indices into `values`.
        values: Each spelling in the file, or each number of an array.
        numbers: Each value as a float, or NaN.
        is_word: Whether each value is text, and so neither a number nor blank.
        lines: The file's line for each row.
        top, left: The labels of the columns and of the rows, once they are taken off.
        remark: The fields of a comment just above, where numpy.savetxt puts its header.
        fault: Why the rows are no rectangle, if they had to be padded to one.
    """

    codes: NDArray[np.intp]
    values: NDArray[Any]
    numbers: NDArray[np.float64]
    is_word: NDArray[np.bool_]
    lines: Sequence[int] = ()
    top: Sequence[str] = ()
    left: Sequence[str] = ()
    remark: Sequence[str] = ()
    fault: str = ""

    @property
    def entries(self) -> NDArray[np.float64]:
        """(height, width) numbers, with NaN for anything else."""
        return self.numbers[self.codes]

    @property
    def is_numeric(self) -> bool:
        return not self.is_word[self.codes].any()

    def spelling(self, codes: NDArray[np.intp]) -> list[str]:
        return list(map(str, self.values[codes].tolist()))

    def without_labels(self, *, top: bool, left: bool) -> "Table":
        """With the first row, the first column, or both taken for labels."""
        return replace(
            self,
            codes=self.codes[top:, left:],
            lines=self.lines[top:],
            top=self.spelling(self.codes[0, left:]) if top else (),
            left=self.spelling(self.codes[top:, 0]) if left else (),
        )

    def without_numbering(self, *, titles_too: bool = False) -> "Table":
        """Without the numbers that pandas or R put on the rows and columns of a grid."""
        if min(self.codes.shape) < 2 or not self.lines:
            return self
        both = self.without_labels(top=True, left=True)
        has_corner = np.isnan(self.entries[0, 0])
        if has_corner and count_up(both.left) and (count_up(both.top) or titles_too):
            return both
        top = self.without_labels(top=True, left=False)
        is_titled = self.is_word[self.codes[0]].all() and top.is_numeric
        if top._is_numbering(top.top) or (titles_too and is_titled and _are_distinct(top.top)):
            return top
        left = self.without_labels(top=False, left=True)
        return left if left._is_numbering(left.left) else self

    def as_grid(self, *, is_one_map: bool) -> Grid:
        if self.fault:
            raise ValueError(self.fault)
        if not is_one_map:
            refuse_two_maps(self.lines)
        index: dict[str, int] = {}
        merged = np.zeros(len(self.values), dtype=np.intp)
        used = np.unique(self.codes)
        for code in used[np.argsort(self.numbers[used], kind="stable")].tolist():
            merged[code] = index.setdefault(value_name(self.values[code]), len(index))
        if "..." in index:
            raise ValueError("'...' stands for cells that were not printed: save the whole array")
        notes = [
            f"its first {part}, {', '.join(labels)}, was taken for labels and not for cells"
            for part, labels, other in (
                ("row", self.top, self.left),
                ("column", self.left, self.top),
            )
            if 0 < len(labels) < _NEVER_BY_CHANCE and not other and labels[0].isdecimal()
        ]
        return Grid(merged[self.codes], list(index), lines=self.lines, notes=notes)

    def _is_numbering(self, labels: Sequence[str]) -> bool:
        """A short run such as 0, 1, 2 may be cells, unless no other cell gets so high."""
        if not count_up(labels) or len(labels) < 3:
            return False
        return len(labels) >= _NEVER_BY_CHANCE or labels[-1] not in self.values[self.codes]


def table_of_array(array: NDArray[Any]) -> Table:
    values, codes = np.unique(array, return_inverse=True)
    if array.dtype.kind in "US":
        return _of_spellings(codes.reshape(array.shape), list(map(value_name, values.tolist())))
    return Table(
        codes.reshape(array.shape), values, values.astype(float), np.zeros(len(values), bool)
    )


def is_nested(head: str) -> bool:
    """Whether the text is a list of rows, as JSON, Python, NumPy or MATLAB writes it."""
    return bool(_NESTED.match(head) or _MATLAB.match(head) or _STRINGS.fullmatch(head))


def table_of_text(text: str, *, whole: bool) -> Table | None:
    """The table in the text, or only enough to show its shape. None if it is far from a table."""
    rows, remark = (_nested_rows(text), []) if is_nested(text) else _delimited_rows(text)
    sample = list(islice(rows, _SAMPLE))
    width = max((len(row.fields) for row in sample), default=0)
    sample += rows if whole else islice(rows, max(0, width + _MOST_ABOVE - _SAMPLE))
    sample = _without_margins(_without_size(_without_titles(sample)))
    width = max((len(row.fields) for row in sample), default=0)
    if not 0 < width * len(sample) <= 3 * sum(len(row.fields) for row in sample):
        return None
    check_cells(len(sample), width)
    # R, and pandas on the screen, put no title over the row names.
    if len(sample[0].fields) == width - 1 > 1 and _are_distinct(sample[0].fields):
        sample[0].fields.insert(0, "")
    faults = (uneven_row(line, len(row), width) for line, row, _ in sample if len(row) < width)
    coded = Rows.of(sample)
    table = _of_spellings(coded.codes(range(width)).astype(np.intp), coded.spellings)
    return replace(table, lines=[row.line for row in sample], remark=remark, fault=next(faults, ""))


def _of_spellings(codes: NDArray[np.intp], spellings: Iterable[str]) -> Table:
    spellings = list(spellings)
    lowered = [spelling.lower() for spelling in spellings]
    numbers = np.array([as_number({"true": 1, "false": 0}.get(text, text)) for text in lowered])
    is_missing = np.array([text in _MISSING for text in lowered])
    return Table(codes, np.array(spellings, dtype=object), numbers, np.isnan(numbers) & ~is_missing)


def _nested_rows(text: str) -> Iterator[Row]:
    """Rows are numbered in place of lines, since a list may be broken into lines anywhere."""
    if _STRINGS.fullmatch(text):
        rows = (list("".join(string)) for string in _STRING.findall(text))
    else:
        lists: Iterator[str] = map("".join, _INNER_LIST.findall(text))
        if _MATLAB.match(text):
            lists = filter(str.strip, re.split(r"[;\n]", next(lists, "")))
        rows = (list(map("".join, _ITEM.findall(items))) for items in lists)
    return (Row(number, fields) for number, fields in enumerate(rows, start=1))


def _delimited_rows(text: str) -> tuple[Iterator[Row], list[str]]:
    """The rows, and the fields of the last comment above them."""

    def content() -> Iterator[tuple[int, str]]:
        for number, line in enumerate(lines_of(text), start=1):
            if line.strip(" ") and (not is_comment(line.lstrip()) or _HASH_AS_CELL.match(line)):
                yield number, line

    top = [row for row in islice(content(), _MOST_ABOVE) if row[1].strip()]
    if not top:
        return iter(()), []
    lines = [line for _, line in top]
    # Rows of digits have nothing between them.
    delimiter = "" if all(map(_are_digits, lines[len(lines) // 2 :])) else delimiter_of(lines)
    above = [line.strip(" #%/") for line in islice(lines_of(text), top[0][0] - 1)]
    rows = (Row(number, _split(line, delimiter)) for number, line in content())
    return rows, _split(above[-1], delimiter) if above else []


def _are_digits(line: str) -> bool:
    """Whether a line is a run of digits, but for a few marks such as S and G."""
    line = line.strip()
    return line.isdecimal() or (line.isalnum() and 2 * sum(map(str.isdecimal, line)) > len(line))


def _split(line: str, delimiter: str) -> list[str]:
    if not delimiter:
        return list(line.strip()) if _are_digits(line) else line.split()
    if '"' in line:
        with suppress(ValueError):
            return split_line(0, line, delimiter, DOUBLE_QUOTES)
    return [field.strip() for field in line.split(None if delimiter == SPACES else delimiter)]


def _without_titles(rows: list[Row]) -> list[Row]:
    """Drop lines of prose above the table."""
    width = len(rows[-1].fields) if rows else 0
    for i, (_, fields, _) in enumerate(rows[:_MOST_ABOVE]):
        filled = list(filter(None, fields))
        is_short = len(filled) == 1 < width or len(fields) < width - 1
        is_prose = is_short and any(re.search(r"[^\W\d]{3}", field) for field in filled)
        if not (is_prose or (i and not filled)):
            return rows[i:]
    return rows


def _without_size(rows: list[Row]) -> list[Row]:
    width = len(_without_last_blanks(rows[-1].fields)) if rows else 0
    short = list(takewhile(lambda row: len(row.fields) < width, rows[:_MOST_ABOVE]))
    # Above rows of digits, the size 12 was itself split into 1 and 2.
    lines = ([space.join(row.fields) for row in short] for space in (" ", ""))
    return rows[max(count_size_lines(own, len(rows), width) for own in lines) :]


def _without_margins(rows: list[Row]) -> list[Row]:
    """Drop the empty rows and columns round a table, unless blanks are among its values."""
    filled = [row for row in rows if any(row.fields)]
    if not filled:
        return []
    left = min(next(i for i, field in enumerate(row.fields) if field) for row in filled)
    trimmed = [Row(row.line, _without_last_blanks(row.fields[left:])) for row in filled]
    is_full = all(all(row.fields) for row in trimmed[1:])
    is_even = len({len(row.fields) for row in trimmed[1:]}) <= 1
    return trimmed if is_full and is_even else rows


def _without_last_blanks(fields: list[str]) -> list[str]:
    return fields[: len(fields) - len(list(takewhile("".__eq__, reversed(fields))))]


def _are_distinct(labels: Iterable[str]) -> bool:
    labels = list(labels)
    return len(set(labels)) == len(labels)


def count_up(labels: Sequence[str]) -> bool:
    """Whether labels run 0, 1, 2 or 1, 2, 3, perhaps after a word as in V1, V2, or A, B, C."""
    word = labels[0].rstrip("01")
    runs = ([f"{word}{i + start}" for i in range(len(labels))] for start in (0, 1))
    return list(labels) in (*runs, list(ascii_uppercase[: len(labels)]))

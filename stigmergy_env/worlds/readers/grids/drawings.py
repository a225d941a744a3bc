"""Maps drawn in text, with one character for each cell."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice, takewhile

import numpy as np

from stigmergy_env.worlds.readers.grids.floor import Grid
from stigmergy_env.worlds.readers.request import remedy_format
from stigmergy_env.worlds.readers.text import is_comment, lines_of, numbered_lines

Line = tuple[int, str]  # its number from 1, and its text

_WORD = re.compile(r"[^\W\dNF]{2,}")
_INK = re.compile(r"[-#.@%*+=|_Xx\u2500-\u25a1\u2b1b\u2b1c]")  # with box-drawing lines and blocks
# Anything by which a line could be an edge: a separator, or an arrow between two names.
_SEPARATOR = re.compile(r"[\s,;|→←↔]|\w(<?[-=]{1,2}>|<?--|<-)\w")
_SIZE_OR_CELL = re.compile(r"\d{1,9}(?:[\s,;x]+\d{1,9})?")
_MOST_SIZE_LINES = 4  # height, width, start and goal


def is_drawn(head: str) -> bool:
    """Whether most lines are mostly ink, or are equally long and have nothing to split them."""
    top = [line for _, line in islice(numbered_lines(head), 50)]
    # Among other lines, one of # alone says nothing: it may frame the comments of an edge list.
    telling = [line for line in top if line.strip("# ") and not is_remark(line)]
    if not telling:
        return any(" " in line and not line.strip("# ") for line in top)
    lengths = Counter(map(len, telling))

    def is_row(line: str) -> bool:
        if re.search(r"[,;\t]", line) or line.isdecimal():
            return False
        marks = len(line.replace(" ", ""))
        return (
            sum(map(line.count, "#.NF")) > 0.6 * marks
            or len(_INK.findall(line)) > 0.7 * marks
            or (lengths[len(line)] > 1 and not _SEPARATOR.search(line))
        )

    return 2 * sum(map(is_row, telling)) >= len(telling)


def is_remark(line: str) -> bool:
    return is_comment(line) and " " in line and bool(_WORD.search(line))


def read_drawing(text: str, *, is_one_map: bool = False) -> Grid:
    text = text.replace("\ufe0f", "")  # this invisible mark follows many emoji
    rows = _without_size(_without_prose(list(numbered_lines(text))))
    if not rows:
        raise ValueError("the grid has no cells: give at least one row and one column")
    lines = list(lines_of(text))
    as_typed = [(number, lines[number - 1]) for number, _ in rows]
    notes: list[str] = []
    if all(_is_spaced(row) for _, row in rows):
        _check_indents(as_typed)
        rows = [(number, row[::2]) for number, row in rows]
    elif any(" " in row for _, row in rows) or _are_padded(as_typed) or _lack_floor(rows):
        rows, notes = _with_spaces_as_cells(as_typed, lines)
    else:
        _check_indents(as_typed)
    if not is_one_map and not _has_ends_apart(rows):
        refuse_two_maps([number for number, _ in rows])
    return replace(grid_of_letters(rows, len(rows[0][1])), notes=notes)


def grid_of_letters(rows: Sequence[Line], width: int) -> Grid:
    for number, row in rows:
        if len(row) != width:
            raise ValueError(uneven_row(number, len(row), width))
    cells = "".join(row for _, row in rows)
    letters = sorted(set(cells))
    coded = cells.translate({ord(letter): code for code, letter in enumerate(letters)})
    codes = np.frombuffer(coded.encode("utf-32-le", "surrogatepass"), dtype="<u4")
    return Grid(codes.reshape(len(rows), width), letters, lines=[number for number, _ in rows])


def uneven_row(number: int, length: int, width: int) -> str:
    return (
        f"line {number}: this row has {length:,} cells and the map is {width:,} wide: make all "
        "rows equally long, and delete any line that is no row"
    )


def count_size_lines(short_lines: Iterable[str], n_lines: int, width: int) -> int:
    """How many lines at the top give the map's size, and perhaps then a start and a goal."""
    lines = list(takewhile(_SIZE_OR_CELL.fullmatch, islice(short_lines, _MOST_SIZE_LINES)))
    sides = set(map(int, re.findall(r"\d+", " ".join(lines))[:2]))
    return len(lines) if sides <= {n_lines - len(lines), width} else 0


def refuse_two_maps(lines: Sequence[int]) -> None:
    """Rows on these lines are two maps if a gap has at least two close rows on either side."""
    gaps = np.diff(lines)
    close = np.flatnonzero(gaps == gaps.min()) if len(gaps) else gaps
    for i in np.flatnonzero(np.diff(close) > 1)[:1]:
        raise ValueError(
            f"line {lines[close[i] + 2]}: a second map may start here, after a gap: put two maps "
            f"in two files, or if this is one map {remedy_format('grid')}"
        )


def _has_ends_apart(rows: Sequence[Line]) -> bool:
    """Whether the only nest and the only food are on either side of every gap, as in one map."""
    marked = [i for i, (_, row) in enumerate(rows) for _ in range(row.count("N") + row.count("F"))]
    gaps = [i for i in range(1, len(rows)) if rows[i][0] > rows[i - 1][0] + 1]
    return len(marked) == 2 and all(marked[0] < gap <= marked[1] for gap in gaps)


def _without_prose(lines: Sequence[Line]) -> list[Line]:
    """Drop a title above and comments anywhere. Their words use letters that the map does not."""
    wordless = [line for _, line in lines if not _WORD.search(line)]
    lengths = Counter(map(len, wordless or [line for _, line in reversed(lines)]))
    width = max(lengths, key=lengths.__getitem__, default=0)
    full = [set(line) for _, line in lines if len(line) == width]
    uses = Counter(letter for letters in full for letter in letters)
    common = {letter for letter, count in uses.items() if count > max(1, len(full) / 3)}

    def is_prose(line: str) -> bool:
        rare = max((len(set(word) - common) for word in _WORD.findall(line)), default=0)
        if len(line) != width:
            return rare > 0
        return rare > 2 and bool(wordless) and (" " in line or line.isalnum())

    first = next((i for i, (_, line) in enumerate(lines) if not is_prose(line)), 0)
    return [row for row in lines[first:] if not (is_comment(row[1]) and is_prose(row[1]))]


def _without_size(rows: list[Line]) -> list[Line]:
    last = rows[-1][1] if rows else ""
    width = len(last[::2] if _is_spaced(last) else last)
    short = takewhile(lambda row: len(row) != len(last), (row for _, row in rows))
    return rows[count_size_lines(short, len(rows), width) :]


def _is_spaced(row: str) -> bool:
    """Whether a space follows each cell, as in "# . . #"."""
    return set(row[1::2]) == {" "}


def _are_padded(rows: Sequence[Line]) -> bool:
    """Whether spaces at their ends make the rows equally long."""
    return len({len(row) for _, row in rows}) == 1 < len({len(row.strip()) for _, row in rows})


def _lack_floor(rows: Sequence[Line]) -> bool:
    return not any(row.strip("#") for _, row in rows)


def _with_spaces_as_cells(
    rows: Sequence[Line], lines: Sequence[str]
) -> tuple[list[Line], list[str]]:
    """The rows without the margins that all share, and a note if a margin may have been floor."""
    left = min(len(row) - len(row.lstrip()) for _, row in rows)
    right = max(len(row.rstrip()) for _, row in rows)
    left = 0 if left == 1 else left  # nobody indents by one space, so that is a column of floor
    # A line of spaces is a row of floor if it is as long as a row, and has no gap beside it.
    numbers = {number for number, _ in rows}
    blank = {n for n, line in enumerate(lines, 1) if line.isspace() and len(line) == right}
    for step in (1, -1):
        for number in sorted(blank)[::step]:
            numbers |= {number} if number - step in numbers else set()
    cut = [(number, lines[number - 1][left:right]) for number in sorted(numbers)]
    is_open = (left and any(row.startswith(" ") for _, row in cut)) or (
        all(len(row) > right for _, row in rows) and any(row.endswith(" ") for _, row in cut)
    )
    note = (
        "the spaces round the map were taken for a margin, not for cells: if they are floor, draw "
        "the floor with dots"
    )
    return cut, [note] if is_open else []


def _check_indents(rows: Sequence[Line]) -> None:
    """A drawing may be indented, but rows that are shifted against each other mean another map."""
    indents = [len(row) - len(row.lstrip()) for _, row in rows]
    for (number, _), indent in zip(rows, indents, strict=True):
        if indent != indents[0]:
            raise ValueError(
                f"line {number}: this row is indented unlike the first: line the rows up, and "
                "fill the gaps with #"
            )

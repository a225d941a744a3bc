"""Edges written as "a -> b", "a -- b" or "a - b", turned into plain rows."""

import re
from collections.abc import Iterator, Sequence
from itertools import groupby, islice, pairwise

from stigmergy_env.worlds.readers.tables.columns import are_words, overlap
from stigmergy_env.worlds.readers.tables.rows import Row, Rows
from stigmergy_env.worlds.readers.tables.splitting import SPACES
from stigmergy_env.worlds.readers.text import quoted

_TIGHT = re.compile(r"(<?[-=]{1,2}>|<?--|<-|[→←↔])")  # these need no space round them
_ARROW = re.compile(rf"{_TIGHT.pattern}|[-–—]")
_BULLET = re.compile(r"[-*•]|\d+[.)]")
_SAMPLE = 500


def without_arrows(rows: Rows, delimiter: str) -> Rows:
    """A row for each arrow, if most rows have one. "a -- b -- c" is two edges."""
    sample = list(islice(rows, _SAMPLE))
    if 2 * sum(len(_sides(row, delimiter)) > 1 for row in sample) <= len(sample):
        return rows
    return Rows.of(_edges(rows, delimiter))


def _edges(rows: Rows, delimiter: str) -> Iterator[Row]:
    sides = [_sides(row, delimiter) for row in rows]
    if delimiter == SPACES:
        if any(len(parts) > 1 and len(parts[0]) > 1 for parts in sides):  # names with spaces
            sides = [[[" ".join(words)] for words in parts] for parts in sides]
        _check_heads([(row, parts) for row, parts in zip(rows, sides, strict=True) if parts[1:]])
    for row, parts in zip(rows, sides, strict=True):
        if len(parts) < 2:
            yield row
        for before, after in pairwise(parts):
            yield row._replace(fields=[before[-1], after[0].rstrip(";:"), *after[1:]])


def _check_heads(linked: Sequence[tuple[Row, list[list[str]]]]) -> None:
    """In "New York -> Boston 5" nothing marks where the second name ends."""
    tails, heads = ([parts[i][0] for _, parts in linked] for i in (0, -1))
    if not overlap(tails, heads) and all(re.search("[ ,]", head) for head in heads):
        row = linked[0][0]
        raise ValueError(
            f"line {row.line}: {quoted(' '.join(row.fields))} may end in a name, or in a name and "
            "a value: write it as 'a,b,value'"
        )


def _sides(row: Row, delimiter: str) -> list[list[str]]:
    """The runs of fields between a row's arrows."""
    fields = row.fields
    if delimiter == SPACES and len(fields) > 3 and _BULLET.fullmatch(fields[0]):
        fields = fields[1:]
    if not any(map(_TIGHT.search, fields[1:2])):
        fields = [*filter(None, map(str.strip, _TIGHT.split(fields[0]))), *fields[1:]]
    at = next((i for i, field in enumerate(fields) if _ARROW.fullmatch(field)), 0)
    # A dash after the second field is an arrow in "New York - Boston", but a missing value in
    # "1 2 - 7". Only names that are words have spaces in them.
    is_spaced = delimiter == SPACES and 1 < at < len(fields) - 1
    if at != 1 and not (is_spaced and are_words([fields[0]]) and are_words([fields[at + 1]])):
        return [row.fields]
    runs = groupby(fields, key=lambda field: bool(_ARROW.fullmatch(field)))
    return [list(run) for is_arrow, run in runs if not is_arrow]

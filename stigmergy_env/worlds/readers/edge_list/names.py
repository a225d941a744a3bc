"""From the spellings in an edge list to its vertices."""

import re
import unicodedata
from collections.abc import Collection
from decimal import Decimal

import numpy as np

from stigmergy_env.worlds.readers.tables.columns import Pair
from stigmergy_env.worlds.readers.tables.rows import Row, Rows
from stigmergy_env.worlds.readers.text import quoted

_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,30})((?!\.000$)\.0+|(\.[0-9]{1,30})?[eE]\+?[0-9]{1,2})?")
_LOST = re.compile(r"(?i:nan|n/?a|<na>|null|none|-?inf|#n/a|#[\w/]+[!?])|\d\.\d{1,5}E\+1\d")
_TRAILING_COMMENT = re.compile(r"(?<=\S)\s+#")


def refuse_lost_numbers(rows: Rows, ends: Pair) -> None:
    """Among numbers, NaN or a rounded id would join vertices that have nothing in common."""
    lost = set(filter(_LOST.fullmatch, rows.spellings))
    if lost and lost & (names := _names(rows, ends)) and _are_numbered(names - lost):
        row, end = np.argwhere(np.isin(rows.spellings, [*lost])[rows.codes(ends)])[0]
        raise ValueError(
            f"line {rows[row].line}: {rows[row].fields[ends[end]]!r} is a missing or rounded "
            "number, not a vertex: restore the number or delete the line"
        )


def without_comments(rows: Rows, ends: Pair) -> Rows:
    """Tell a # that starts a comment from one that is part of a name."""
    if not any("#" in field for field in rows.spellings):
        return rows
    names, first_column = _names(rows, ends), rows.tally(0, 1)

    def cut(row: Row) -> Row:
        """Cut "b # a remark" to "b", but keep names such as "Gate #2"."""
        for column, field in enumerate(row.fields[max(ends) :], start=max(ends)):
            if mark := _TRAILING_COMMENT.search(field):
                before, spaced = field[: mark.start()], field[mark.end() :][:1] in ("", " ")
                is_vertex = _NUMBER.fullmatch(before) or (spaced and before in names)
                if column > max(ends) or (is_vertex and field not in first_column):
                    return row._replace(fields=[*row.fields[:column], before])
        return row

    return _without_commented_rows(Rows.of(map(cut, rows)), ends)


def _without_commented_rows(rows: Rows, ends: Pair) -> Rows:
    """Tell a comment such as "#a,b" from an edge whose first name starts with #."""
    kept = ~rows.open_with("#")
    names, (tails, heads) = _names(rows.only(kept), ends), rows.columns(ends)
    if names and all(map(_NUMBER.fullmatch, names)):
        return rows.only(kept)
    hashes_are_names = any(name.startswith("#") for name in (*names, *heads))
    for i in np.flatnonzero(~kept & (rows.widths > max(ends))).tolist():
        if hashes_are_names:
            kept[i] = tails[i][1:] not in names or tails[i] in names
        elif heads[i] in names and tails[i].lstrip("#") not in names:
            raise ValueError(
                f"line {rows[i].line}: {rows[i].fields[0]!r} may be a name or the start of a "
                "comment: put a name in quotes, or a space after the # of a comment"
            )
    return rows.only(kept)


def vertices_of(spellings: list[str]) -> tuple[list[str], list[int]]:
    """The vertices, and each spelling's index in them. NumPy writes 7 as 7.0 or 7.000e+00."""
    numbered = _are_numbered(spellings)

    def unified(name: str) -> str:
        if numbered and _NUMBER.fullmatch(name) and (number := Decimal(name)) == int(number):
            return str(int(number))
        return " ".join(name.split())

    index: dict[str, int] = {}
    indices = [index.setdefault(n if n.isdigit() else unified(n), len(index)) for n in spellings]
    return list(index), indices


def notes_on_twins(names: Collection[str]) -> list[str]:
    """Names such as Bonn and bonn are more often a slip of the hand than two vertices."""
    first: dict[str, str] = {}
    for name in [] if all(map(str.isdigit, names)) else names:
        folded = unicodedata.normalize("NFKC", name).casefold().replace("’", "'").rstrip(".")
        if (twin := first.setdefault(folded, name)) != name:
            return [f"{quoted(twin)} and {quoted(name)} are spelled apart, and so are two vertices"]
    return []


def _names(rows: Rows, ends: Pair) -> set[str]:
    return set().union(*rows.columns(ends)) - {""}


def _are_numbered(names: Collection[str]) -> bool:
    return 2 * len(list(filter(_NUMBER.fullmatch, names))) > len(names)

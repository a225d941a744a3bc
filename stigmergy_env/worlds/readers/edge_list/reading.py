"""Edge lists: plain or CSV, with or without a header."""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from decimal import Decimal
from math import isnan

import numpy as np

from stigmergy_env.worlds.layout import Layout
from stigmergy_env.worlds.readers.attributes import as_number, is_weight, weighs
from stigmergy_env.worlds.readers.edge_list.arrows import without_arrows
from stigmergy_env.worlds.readers.edge_list.delimiters import delimiter_of
from stigmergy_env.worlds.readers.edge_list.header import Table, split_header
from stigmergy_env.worlds.readers.edge_list.headerless import settled
from stigmergy_env.worlds.readers.edge_list.lookalikes import refuse_matrix
from stigmergy_env.worlds.readers.edge_list.table import SPACES, Row, rows_of, without_brackets
from stigmergy_env.worlds.readers.text import is_comment, quoted
from stigmergy_env.worlds.source import WEIGHTS_NOTE, Source, numbers_if_whole
from stigmergy_env.worlds.world import check_size

_NUMBER = re.compile(r"-?(0|[1-9][0-9]{0,30})((?!\.000$)\.0+|(\.[0-9]{1,30})?[eE]\+?[0-9]{1,2})?")
_LOST = re.compile(r"(?i:nan|n/?a|<na>|null|none|-?inf|#n/a|#[\w/]+[!?])|\d\.\d{1,5}E\+1\d")
_ENTRY = re.compile(r"""["'](\w+)["']: ([\w.(]*?[\d.]+)""")
_REMARK_MARKS = re.compile(r"""^[\s#%/]*((?i:columns|fields|format): *)?|["']""")
_TOTAL = re.compile(r"(?i)((grand )?totals?|sum):?")
_TRAILING_COMMENT = re.compile(r"(?<=\S)\s+#")


def read_edge_list(text: str) -> Source:
    check_size(edges=text.count("\n"))
    lines = without_brackets(text.split("\n"))
    delimiter = delimiter_of(lines)
    rows = list(rows_of(lines, delimiter))
    refuse_matrix(rows)
    table = split_header(without_arrows(rows, delimiter), _remarks_above(lines, rows, delimiter))
    table = _without_total(table)
    if table.header is None:
        table = settled(table, delimiter, text.lstrip().partition("\n")[0])
    _check_numbers(table)
    if "#" in text:
        table = table._replace(rows=_without_trailing_comments(table))
        table = table._replace(rows=_without_commented_rows(table))
    _check_rows(table, lines, delimiter)

    ends = [row.fields[column] for row in table.rows for column in table.ends]
    names = _unified(dict.fromkeys(ends))
    index = {name: i for i, name in enumerate(dict.fromkeys(names.values()))}
    edges = np.array([index[names[end]] for end in ends], dtype=np.int64).reshape(-1, 2)
    notes = [*table.notes, *_notes_on_columns(table), *_notes_on_names(index)]
    return Source(Layout(numbers_if_whole(list(index)), edges, None), notes=notes)


def _remarks_above(lines: Sequence[str], rows: Sequence[Row], delimiter: str) -> list[Row]:
    above = lines[: rows[0].line - 1] if rows else []
    remarks = [_REMARK_MARKS.sub("", line) if is_comment(line.strip()) else "" for line in above]
    return list(rows_of(remarks, delimiter))


def _without_total(table: Table) -> Table:
    """A spreadsheet may end with a row of sums."""
    if len(table.rows) < 2 or not _TOTAL.fullmatch(word := table.rows[-1].fields[0]):
        return table
    *rest, last = table.rows
    sums = filter(None, last.fields[1:])
    if any(word in row.fields for row in rest) or not all(map(_is_value, sums)):
        return table
    note = f"line {last.line} was taken for a row of totals and skipped"
    return table._replace(rows=rest, notes=[*table.notes, note])


def _ends_of(row: Row, table: Table) -> list[str]:
    return [row.fields[column] for column in table.ends if column < len(row.fields)]


def _without_trailing_comments(table: Table) -> list[Row]:
    """Cut "b # a remark" to "b", but keep names such as "Gate #2"."""
    names = Counter(name for row in table.rows for name in _ends_of(row, table))
    first_column = {row.fields[0] for row in table.rows}
    last_end = max(table.ends)

    def cut(row: Row) -> Row:
        for column, field in enumerate(row.fields[last_end:], start=last_end):
            if "#" in field and (mark := _TRAILING_COMMENT.search(field)):
                before, spaced = field[: mark.start()], field[mark.end() :][:1] in ("", " ")
                is_vertex = _NUMBER.fullmatch(before) or (spaced and before in names)
                if column > last_end or (is_vertex and field not in first_column):
                    return row._replace(fields=[*row.fields[:column], before])
        return row

    return list(map(cut, table.rows))


def _without_commented_rows(table: Table) -> list[Row]:
    """Tell a comment such as "#a,b" from an edge whose first name starts with #."""
    plain = [row for row in table.rows if not row.hashed]
    names = {name for row in plain for name in _ends_of(row, table)}
    later = (field for row in table.rows for field in _ends_of(row, table)[1:])
    hashes_are_names = any(name.startswith("#") for name in (*names, *later))
    numbered = bool(names) and all(map(_NUMBER.fullmatch, names))

    def is_edge(row: Row) -> bool:
        ends = _ends_of(row, table)
        if len(ends) < 2 or numbered:
            return False
        if hashes_are_names:
            return ends[0][1:] not in names or ends[0] in names
        if ends[1] in names and ends[0].lstrip("#") not in names:
            raise ValueError(
                f"line {row.line}: {row.fields[0]!r} may be a name or the start of a comment: put "
                "a name in quotes, or a space after the # of a comment"
            )
        return False

    return [row for row in table.rows if not row.hashed or is_edge(row)]


def _check_rows(table: Table, lines: Sequence[str], delimiter: str) -> None:
    """A row of an unusual length may have a name split in two, which would give a wrong edge."""
    widths = Counter(len(row.fields) for row in table.rows)
    usual = len(table.header) if table.header else max(2, min(widths, default=2))
    for row in table.rows:
        ends = _ends_of(row, table)
        extra = row.fields[usual:]
        if len(ends) < 2 or not all(ends):
            fault = "does not name two vertices: an edge list has one edge on each line"
        elif "\n" in ends[0] + ends[1]:
            fault = "opens a quote that runs on to another line: close it"
        elif extra and (table.header or len(extra) > 1 or not _is_value(extra[0])):
            separator = "a space" if delimiter == SPACES else repr(delimiter)
            fault = (
                f"has {len(row.fields)} fields where {usual} are expected: give one edge on each "
                f"line, and put quotes round a name with {separator} in it"
            )
        else:
            continue
        raise ValueError(f"line {row.line}: {quoted(lines[row.line - 1].strip())} {fault}")


def _is_value(field: str) -> bool:
    return field.startswith("{") or not isnan(as_number(field))


def _are_numbered(names: Collection[str]) -> bool:
    return 2 * sum(bool(_NUMBER.fullmatch(name)) for name in names) > len(names)


def _check_numbers(table: Table) -> None:
    """Among numbers, NaN or a rounded id would join vertices that have nothing in common."""
    names = {name for row in table.rows for name in _ends_of(row, table)}
    lost = set(filter(_LOST.fullmatch, names))
    if lost and _are_numbered(names - lost):
        for row in table.rows:
            for name in lost.intersection(_ends_of(row, table)):
                raise ValueError(
                    f"line {row.line}: {name!r} is a missing or rounded number, not a vertex: "
                    "restore the number or delete the line"
                )


def _unified(names: Collection[str]) -> dict[str, str]:
    """One spelling for each vertex: NumPy and pandas write 7 as 7.0 or 7.000000e+00."""
    spellings = {name: " ".join(name.split()) for name in names}
    if _are_numbered(names):
        for name in filter(_NUMBER.fullmatch, names):
            if (number := Decimal(name)) == int(number):
                spellings[name] = str(int(number))
    return spellings


def _notes_on_names(names: Iterable[str]) -> list[str]:
    """Such twins are more often a slip of the hand than two vertices."""
    first: dict[str, str] = {}
    for name in names:
        twin = first.setdefault(
            unicodedata.normalize("NFKC", name).casefold().replace("’", "'").rstrip("."), name
        )
        if twin != name:
            return [f"{quoted(twin)} and {quoted(name)} are spelled apart, and so are two vertices"]
    return []


def _notes_on_columns(table: Table) -> list[str]:
    if table.header:
        columns = [i for i, title in enumerate(table.header) if is_weight(title)]
        values = (field for row in table.rows for i in columns for field in row.fields[i : i + 1])
        return [WEIGHTS_NOTE] if any(map(weighs, values)) else []
    extras = dict.fromkeys(
        field for row in table.rows for field in row.fields[max(table.ends) + 1 :]
    )
    if table.ends == (0, 1) and not all(map(_is_value, extras)):
        return ["it has no header, so its first two columns were taken as the ends of each edge"]
    entries = (entry for field in extras for entry in _ENTRY.findall(field))
    weights = (value.rpartition("(")[2] for key, value in entries if is_weight(key))
    return [WEIGHTS_NOTE] if any(map(weighs, (*extras, *weights))) else []

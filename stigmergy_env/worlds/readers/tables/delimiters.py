"""Which character splits the lines of a table: an edge list, a matrix or a grid."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice

from stigmergy_env.worlds.readers.tables.columns import are_whole, overlap
from stigmergy_env.worlds.readers.tables.splitting import QUOTED, SPACES
from stigmergy_env.worlds.readers.tables.titles import named_pairs, twin_pairs

_DELIMITERS = "\t;|,"  # of equals the first wins, as a comma may be a decimal comma
_SAMPLE = 500
# Quotes, brackets and trailing comments may hold any character without being split by it.
_NOT_SPLIT = re.compile(
    rf"(?<!\w)(?:{QUOTED.pattern})|\([^()]*+\)|\s\{{.*|^[^\s,;]++(\s++[^\s,;]++)+?\s++#\s.*"
)
# Cells as in "0,0 0,1", and weights with a decimal comma.
_COMMAS_IN_NUMBERS = re.compile(r"(-?\d+,-?\d+( +|$)){2}.*|[^, ]++ ++[^, ]++( ++\d+(,\d+)?)++")


def delimiter_of(lines: Iterable[str]) -> str:
    """The likeliest of tab, semicolon, bar and comma that splits most lines, or else SPACES.

    The lines are a table's rows, without comments.
    """
    rows = (line.strip(" ")[:1000] for line in lines if line.strip())
    content = list(islice(rows, _SAMPLE))
    if not content:
        return SPACES
    top = min(3, (len(content) - 1) // 2)  # the first lines may be a title, with any punctuation
    for delimiter in _DELIMITERS:
        if _leaves_blank_cells(content[top:], delimiter):
            return delimiter
    sample = [_NOT_SPLIT.sub("_", line.strip()) for line in content[top:]]
    are_in_numbers = all(map(_COMMAS_IN_NUMBERS.fullmatch, sample))
    delimiters = _DELIMITERS.replace(",", "") if are_in_numbers else _DELIMITERS
    splits = {}
    for delimiter in delimiters:
        # A tab beside a comma is only padding.
        between = re.compile(rf"[^\s,;]\ *{re.escape(delimiter)}+\s*[^\s,;]")
        count = sum(bool(between.search(line)) for line in sample)
        if 2 * count >= len(sample):
            splits[delimiter] = count
    # Spaces are inside many names, so they compete only under a header or between numbers.
    is_titled = any((0, 1) in named_pairs(line.split()) for line in content[:1])
    words = [word for line in sample for word in line.split(SPACES)[:2]]
    if not splits or is_titled or are_whole(words):
        splits[SPACES] = 0
    return max(splits, key=lambda mark: (*_signs(content, top, mark), splits[mark]))


def _leaves_blank_cells(lines: Sequence[str], delimiter: str) -> bool:
    """Whether it splits every line, with blanks in changing places, as in a sparse grid."""
    filled = {tuple(bool(field.strip()) for field in line.split(delimiter)) for line in lines}
    return min(map(len, filled)) > 2 and len({row for row in filled if not all(row)}) > 1


def _signs(lines: Sequence[str], top: int, delimiter: str) -> tuple[bool, bool]:
    """Two signs of the true delimiter: it gives a header, and two columns that share names."""
    rows = [[field.strip() for field in line.split(delimiter)] for line in lines]
    widths = {len(row) for row in rows[top:]}
    has_header = any(
        len(row) in widths and (named_pairs(row) or twin_pairs(row)) and not _joins_fields(row)
        for row in rows[: top + 1]
    )
    tails, heads = ([row[i] for row in rows if len(row) > 1] for i in (0, 1))
    return has_header, overlap(tails, heads) > 0


def _joins_fields(titles: Sequence[str]) -> bool:
    """Whether a title holds a delimiter or a number, as if the line were split wrongly."""
    return any(re.search(r"[\t;|,\d]", title.rstrip("12")) for title in titles)

"""Which character splits the lines of an edge list."""

import re
from collections.abc import Sequence

from stigmergy_env.worlds.readers.edge_list.columns import are_whole, overlap
from stigmergy_env.worlds.readers.edge_list.table import COMMENT, QUOTED, SPACES
from stigmergy_env.worlds.readers.edge_list.titles import named_pairs, twin_pairs

_NOT_SPLIT = re.compile(
    rf"(?<!\w)(?:{QUOTED})|\([^()]*+\)|\s\{{.*|^[^\s,;]++(\s++[^\s,;]++)+?\s++#\s.*"
)
# Cells as in "0,0 0,1", and weights with a decimal comma.
_COMMAS_IN_NUMBERS = re.compile(r"(-?\d+,-?\d+( +|$)){2}.*|[^, ]++ ++[^, ]++( ++\d+(,\d+)?)++")


def delimiter_of(lines: Sequence[str]) -> str:
    """The likeliest of tab, semicolon, bar and comma that splits most lines, or else SPACES."""
    content = [line for line in lines[:500] if line.strip() and not COMMENT.match(line)]
    content = [line.strip()[:1000] for line in content or lines[-500:]]
    top = min(3, (len(content) - 1) // 2)  # a title may hold any of them
    sample = [_NOT_SPLIT.sub("_", line) for line in content[top:]]
    delimiters = "\t;|" if all(map(_COMMAS_IN_NUMBERS.fullmatch, sample)) else "\t;|,"
    splits = {}
    for delimiter in delimiters:
        # A tab beside a comma is only padding.
        between = re.compile(rf"[^\s,;]\ *{re.escape(delimiter)}+\s*[^\s,;]")
        count = sum(bool(between.search(line)) for line in sample)
        if 2 * count >= len(sample) > 0:
            splits[delimiter] = count
    # Spaces are inside many names, so they compete only under a header or between numbers.
    is_titled = any((0, 1) in named_pairs(line.split()) for line in content[:1])
    words = [word for line in sample for word in line.split(SPACES)[:2]]
    if not splits or is_titled or are_whole(words):
        splits[SPACES] = 0
    return max(splits, key=lambda mark: (*_signs(content, top, mark), splits[mark]))


def _signs(lines: Sequence[str], top: int, delimiter: str) -> tuple[bool, bool]:
    """Whether it gives a header, and columns that share names. Others may be inside a field."""
    rows = [[field.strip() for field in line.split(delimiter)] for line in lines]
    widths = {len(row) for row in rows[top:]}
    has_header = any(
        len(row) in widths and (named_pairs(row) or twin_pairs(row)) and not _joins_fields(row)
        for row in rows[: top + 1]
    )
    tails, heads = ([row[i] for row in rows if len(row) > 1] for i in (0, 1))
    return has_header, overlap(tails, heads) > 0


def _joins_fields(titles: Sequence[str]) -> bool:
    return any(re.search(r"[\t;|,\d]", title.rstrip("12")) for title in titles)

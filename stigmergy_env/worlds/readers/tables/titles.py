"""Which of a header's titles stand over the ends of the edges."""

import re
from collections.abc import Sequence
from itertools import pairwise, product

from stigmergy_env.worlds.readers.attributes import as_number, is_weight
from stigmergy_env.worlds.readers.tables.columns import (
    Column,
    Pair,
    are_distinct,
    are_whole,
    are_words,
    overlap,
    trial_graph,
)
from stigmergy_env.worlds.readers.text import quoted

# These could as well be the names of two vertices.
DOUBTFUL_ENDS = (
    ("u", "v"),
    ("node1", "node2"),
    ("init", "term"),
    ("tail", "head"),
    ("parent", "child"),
    ("start", "end"),
)
_PLAIN_ENDS = tuple(
    product(("source", "src", "origin"), ("target", "tgt", "trg", "destination", "dest", "dst"))
)
_SPANS = (("from", "to"), ("start", "end"))  # these could as well be the times of an edge
_ENDS = (*_PLAIN_ENDS, ("from", "to"), ("fnode_", "tnode_"), ("fnode", "tnode"), *DOUBTFUL_ENDS)
_VERTEX = re.compile(r"node|vertex|station|stop")
_FILLER = re.compile(rf"[\W_]|{_VERTEX.pattern}|name|id$")
_NOT_AN_END = re.compile(r"|unnamed0|index|(edge|link)s?|key|type|label|relation(ship)?|date|time")
_NOT_A_TWIN = re.compile(r"[xyzt]|lat(itude)?|lo?ng?|longitude|time|date|year")
_MOMENT = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}\b.*|\d\d?:\d\d\b.*")


def named_pairs(titles: Sequence[str]) -> list[Pair]:
    """The columns under source and target, from and to, or the like."""
    pairs: dict[tuple[str, str], Pair] = {}
    for spelling in ([title.lower() for title in titles], list(map(_stem, titles))):
        for first, second in _ENDS:
            if first in spelling and second in spelling:
                pairs.setdefault((first, second), (spelling.index(first), spelling.index(second)))
    return list(pairs.values())


def twin_pairs(titles: Sequence[str]) -> list[Pair]:
    """The columns under titles such as city1 and city2."""
    stems = list(map(_stem, titles))
    return [
        (i, stems.index(stem[:-1] + second))
        for i, stem in enumerate(stems[:100])
        for first, second in ("ab", "12", "ij")
        if stem.endswith(first) and stem[:-1] + second in stems
        if not _NOT_A_TWIN.fullmatch(stem[:-1])
    ]


def titled_ends(titles: Sequence[str], columns: Sequence[Column]) -> tuple[Pair, bool]:
    """The columns of the two ends, and whether the titles leave no doubt of them."""
    named = named_pairs(titles)
    if len(titles) == 2:
        return next(iter(named), (0, 1)), True
    spans = [pair for pair in named if _spelled(titles, pair) in _SPANS]
    if firm := [pair for pair in named if pair not in spans]:
        plain = [pair for pair in firm if _spelled(titles, pair) in _PLAIN_ENDS]
        return min(plain or firm), len(named) == 1
    dated = [i for pair in spans for i in pair if _are_moments(columns[i])]
    free = [i for i, title in enumerate(titles) if i not in dated and may_be_an_end(title)]
    if undated := [pair for pair in spans if pair[0] not in dated]:
        return _span_or_rival(titles, columns, undated, free)
    if len(free) < 2 and spans:
        return spans[0], False
    ends = _guessed_ends(titles, columns, free)
    return ends, ends == (0, 1) and all(map(is_weight, titles[2:]))


def _stem(title: str) -> str:
    return _FILLER.sub("", title.lower())


def _spelled(titles: Sequence[str], pair: Pair) -> tuple[str, ...]:
    return tuple(titles[i].lower() for i in pair)


def may_be_an_end(title: str) -> bool:
    if _VERTEX.fullmatch(title.lower()):
        return True
    return not _NOT_AN_END.fullmatch(_stem(title)) and not is_weight(title)


def _are_moments(column: Column) -> bool:
    return any(column) and all(map(_MOMENT.fullmatch, filter(None, column)))


def _are_measured(column: Column) -> bool:
    return any(as_number(field) % 1 > 0 for field in set(column))


def _span_or_rival(
    titles: Sequence[str], columns: Sequence[Column], spans: Sequence[Pair], free: Sequence[int]
) -> tuple[Pair, bool]:
    """Columns titled from and to hold the ends, unless they are times and a rival pair does."""
    span = min(spans)
    starts, stops = (columns[i] for i in span)
    is_interval = all(
        as_number(start) <= as_number(stop or "inf")
        for start, stop in zip(starts, stops, strict=True)
    )
    others = [i for i in free if i < min(span)] if is_interval else []
    twins = twin_pairs(titles)
    if twins and twins[0] < span and _VERTEX.search(titles[twins[0][0]].lower()):
        return twins[0], False
    rivals = [*twins, *sorted(spans)[1:], *pairwise(others)]
    rivals = [(i, j) for i, j in rivals if _is_rival(columns[i], columns[j], starts, stops)]
    if not rivals:
        return span, len(spans) == 1 and len(others) < 2 and all(pair > span for pair in twins)
    tail = rivals[0][0]
    names_vertices = are_words(columns[tail]) or _VERTEX.search(titles[tail].lower())
    if rivals[0] < span or (is_interval and names_vertices):
        return rivals[0], False
    if is_interval and rivals[0] not in spans:
        one, other = (" and ".join(quoted(titles[i]) for i in pair) for pair in (span, rivals[0]))
        raise ValueError(
            f"the ends of an edge may be {one}, or {other}: call the right two source and target"
        )
    return span, False


def _is_rival(tails: Column, heads: Column, starts: Column, stops: Column) -> bool:
    """Whether two columns make a graph of their own, unlike name1 and name2 beside two ids."""
    if not overlap(tails, heads) or _are_measured(tails) or _are_measured(heads):
        return False
    keys = [*starts, *stops]
    describes = len(set(zip(keys, (*tails, *heads), strict=True))) == len(set(keys))
    return not (describes and overlap(starts, stops)) and (
        10 * trial_graph(tails, heads).loops <= len(tails)
    )


def _guessed_ends(titles: Sequence[str], columns: Sequence[Column], free: Sequence[int]) -> Pair:
    """Under unknown titles: the two columns that are left, or a pair such as city1 and city2."""
    for left in (free, [i for i in free if are_words(columns[i][:1])]):
        if len(left) == 2:
            return left[0], left[1]
    twins = twin_pairs(titles)
    for first, second in twins[:1] or [(0, 1)]:
        is_index = are_whole(columns[first]) and are_distinct(columns[first])
        if overlap(columns[first], columns[second]) and (twins or not is_index):
            return first, second
    raise ValueError(
        f"cannot tell which columns of {quoted(', '.join(titles))} hold the ends of an edge: "
        "call them source and target"
    )

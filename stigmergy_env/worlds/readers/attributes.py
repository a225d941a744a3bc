"""What a world takes from the attributes of a parsed graph: labels, positions and weights."""

import math
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph

from stigmergy_env.worlds.graphs import Edges, simple_adjacency
from stigmergy_env.worlds.layout import Layout
from stigmergy_env.worlds.source import WEIGHTS_NOTE, Source, numbers_if_whole, spelled

_LABELS = ("label", "name")
_POINTS = ("pos", "position", "coordinates", "coords")
_AXES = (("x", "y"), ("longitude", "latitude"), ("lon", "lat"), ("lng", "lat"), ("long", "lat"))
_GROUPS = ("graphics", "center", "viz")  # where GML and GEXF keep a position
_USED = {*_LABELS, *_POINTS, *_GROUPS, *(axis for pair in _AXES for axis in pair)}
_WEIGHT = re.compile(r"weight|length|distance|cost|travel_?time|^(dist|len|value|w|km)$")
_SMOOTHING_ROUNDS = 20


def is_weight(attribute: str) -> bool:
    return bool(_WEIGHT.search(attribute.lower()))


def is_used(attribute: str) -> bool:
    """Whether an attribute matters here. Readers drop the rest, which then cannot fail a parser."""
    return attribute.lower() in _USED or is_weight(attribute)


def as_number(value: object) -> float:
    """A number or its text as a float, and anything else as NaN."""
    try:
        return float(str(value).replace(",", "."))
    except ValueError:
        return math.nan


def weighs(value: object) -> bool:
    """Whether a weight would make an edge differ from one step."""
    number = as_number(value)
    return number != 1 and not math.isnan(number)


def weight_notes(weights: Iterable[object]) -> list[str]:
    """What to tell of an edge list's weights. A matrix written pair by pair has 0 for no edge."""
    weights = list(filter(weighs, weights))
    if 0 in map(as_number, weights):
        return [
            "weight 0 may mean no edge, but weights are not used and each line became an edge: "
            "delete the lines that are none"
        ]
    return [WEIGHTS_NOTE] if weights else []


def source_of(graph: nx.Graph, *, y_down: bool = False) -> Source:
    """The vertices go by their labels if each has its own, and otherwise by their ids."""
    index = {vertex: i for i, vertex in enumerate(graph)}
    edges = np.array([(index[u], index[v]) for u, v in graph.edges()], dtype=np.int64)
    edges = edges.reshape(-1, 2)
    vertices = [_lowered(data) for _, data in graph.nodes(data=True)]
    labels = [_labels(data) for data in vertices]
    ids = numbers_if_whole(list(graph))
    names: Sequence[Hashable] = [" ".join(own[0].split()) for own in labels if own]
    names = numbers_if_whole(names) if len(set(names)) == len(ids) else ids
    points = np.array([_position(data) for data in vertices]).reshape(-1, 2)
    weighted = any(
        is_weight(key) and weighs(value)
        for *_, data in graph.edges(data=True)
        for key, value in data.items()
    )
    return Source(
        Layout(names, edges, _completed(points * (1, -1 if y_down else 1), edges)),
        ids=ids,
        aliases=[(i, label) for i, own in enumerate(labels) for label in own],
        notes=[WEIGHTS_NOTE] if weighted else [],
    )


def _lowered(data: Mapping[str, Any]) -> dict[str, Any]:
    return {key.lower(): value for key, value in data.items()}


def _labels(data: Mapping[str, Any]) -> list[str]:
    values = [data.get(key) for key in _LABELS]
    texts = [
        value.strip() if isinstance(value, str) else spelled(value)
        for value in values
        if isinstance(value, str | int | float)
    ]
    # A box in a diagram often has its name on the first line, and remarks below.
    return [text for text in texts if text] + [
        text.partition("\n")[0] for text in texts if "\n" in text
    ]


def _position(data: Mapping[str, Any], depth: int = 2) -> tuple[float, float]:
    """A vertex's (x, y), or NaNs."""
    candidates: list[Any] = [(data[x], data[y]) for x, y in _AXES if x in data and y in data]
    for value in (data[key] for key in _POINTS + _GROUPS if key in data):
        if isinstance(value, str):
            candidates.append(value.strip("()[]! ").replace(",", " ").split())
        elif isinstance(value, dict) and depth:
            candidates.append(_position(_lowered(value), depth - 1))
        elif isinstance(value, list):
            candidates.append(value)
    for x, y, *_ in (map(as_number, point) for point in candidates if len(point) >= 2):
        if math.isfinite(x) and math.isfinite(y):
            return x, y
    return math.nan, math.nan


def _completed(points: NDArray[np.float64], edges: Edges) -> NDArray[np.float64] | None:
    """Put the few vertices that lack a position among their neighbours; None if most lack one."""
    missing = np.isnan(points[:, 0])
    if 2 * missing.sum() >= len(points) or (points[~missing] == points[~missing][0]).all():
        return None
    if missing.any():
        adjacency = simple_adjacency(len(points), edges)
        *_, nearest = csgraph.dijkstra(
            adjacency, indices=np.flatnonzero(~missing), min_only=True, return_predecessors=True
        )
        placed = np.flatnonzero(missing & (nearest >= 0))
        points[placed] = points[nearest[placed]]
        neighbours = adjacency[placed]
        for _ in range(_SMOOTHING_ROUNDS):
            points[placed] = neighbours @ points / np.diff(neighbours.indptr)[:, None]
    return points

"""Node-link JSON, as networkx, d3 and their kin write it."""

import json
import re
from collections.abc import Hashable, Sequence
from typing import Any

import networkx as nx

from stigmergy_env import limits
from stigmergy_env.worlds.readers.attributes import is_used, source_of
from stigmergy_env.worlds.readers.foreign import refuse_geojson
from stigmergy_env.worlds.readers.text import quoted
from stigmergy_env.worlds.source import Source, spelled

_START = re.compile(r"""\s*(\{\s*(["'}/]|\w+\s*:|$)|\[\s*[\[{\]])""")
_ID_KEYS = ("id", "key", "name", "label")
_END_KEYS = (("source", "target"), ("from", "to"), ("src", "dst"))
_MEMORY_PER_OBJECT = 1100  # a link as terse as [1,2] still becomes an edge in networkx


def is_json(head: str) -> bool:
    return bool(_START.match(head))


def read_node_link(text: str) -> Source:
    n_objects = text.count("{") + text.count("[")
    limits.require_memory(_MEMORY_PER_OBJECT * n_objects, "reading it", "use a part of the graph")
    try:
        nodes, links = _lists(json.loads(text, parse_int=_whole))
        ends = [_key(end) for i, link in enumerate(links) for end in _ends(i, link)]
        nodes = nodes or [{"id": end} for end in dict.fromkeys(ends)]
        ids, positions = _resolved(nodes, ends)
    except json.JSONDecodeError as error:
        raise ValueError(
            f"line {error.lineno}: the JSON is broken in column {error.colno} ({error.msg}): "
            "mend it or export it again"
        ) from None
    except RecursionError:
        raise ValueError("the JSON is nested too deeply to be a graph") from None
    standard = {
        "nodes": [_used(node) | {"id": own} for node, own in zip(nodes, ids, strict=True)],
        "edges": [
            _used(link) | {"source": ids[u], "target": ids[v]}
            for link, u, v in zip(links, positions[::2], positions[1::2], strict=True)
        ],
    }
    return source_of(nx.node_link_graph(standard, edges="edges"))


def _whole(digits: str) -> int | str:
    """Python refuses to convert thousands of digits, which serve as well as text."""
    return int(digits) if len(digits) < 100 else digits


def _lists(document: Any) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """The nodes and the links, each as a flat object."""
    top = _flat({"links": document} if isinstance(document, list) else document)
    keys = [key for key in ("links", "edges") if isinstance(top.get(key), list)]
    for wrapper in ("graph", "elements"):
        if not keys and isinstance(top.get(wrapper), dict):
            return _lists(top[wrapper])
    if not keys:
        refuse_geojson(top.get("type"))
        raise ValueError(
            "the JSON has no list called 'links' or 'edges': save the graph in node-link form, "
            "as networkx.node_link_data does, or give the rows of a map in it to grid_world"
        )
    links = top[keys[0]] or top[keys[-1]]
    if top[keys[-1]] and top[keys[-1]] != links:
        raise ValueError("the JSON has both 'links' and 'edges', and they differ: remove one")
    nodes = top.get("nodes", top.get("vertices"))
    if isinstance(nodes, dict):
        nodes = [_flat(node) | {"id": own} for own, node in nodes.items()]
    return (
        [_flat(node) if isinstance(node, dict) else {"id": node} for node in _as_list(nodes)],
        [
            _flat(link) or dict(zip(("source", "target", "weight"), _as_list(link), strict=False))
            for link in links
        ],
    )


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else []


def _flat(item: Any) -> dict[str, Any]:
    """An object with lower-case keys, and with the attributes that some programs nest."""
    if not isinstance(item, dict):
        return {}
    parts = [item.get("attributes"), item.get("data"), item]
    return {
        key.strip().lower(): value
        for part in parts
        if isinstance(part, dict)
        for key, value in part.items()
    }


def _used(item: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in item.items() if is_used(key)}


def _ends(i: int, link: dict[str, Any]) -> tuple[Any, Any]:
    for source, target in _END_KEYS:
        if link.get(source) is not None and link.get(target) is not None:
            return link[source], link[target]
    raise ValueError(
        f"link {i} (from 0), {quoted(json.dumps(link))}, lacks a 'source' or a 'target': give both"
    )


def _key(value: Any) -> Hashable:
    """An id in hashable form. After a layout, d3 leaves the whole node in a link's end."""
    if isinstance(value, dict):
        return _key(next((value[key] for key in ("id", "index", "name") if key in value), None))
    if isinstance(value, float):
        return int(value) if value.is_integer() else str(value)
    return tuple(map(_key, value)) if isinstance(value, list) else value


def _resolved(
    nodes: Sequence[dict[str, Any]], ends: Sequence[Hashable]
) -> tuple[Sequence[Hashable], list[int]]:
    """Each node's id, and for each end of a link the position of its node."""
    columns = {key: [_key(node.get(key)) for node in nodes] for key in _ID_KEYS}
    columns = {key: column for key, column in columns.items() if None not in column}
    ids = columns.get("id", columns.get("key", []))
    if len(set(ids)) < len(ids):
        first = {own: i for i, own in enumerate(ids)}
        repeated = next(own for i, own in enumerate(ids) if first[own] != i)
        raise ValueError(f"two nodes have the id {repeated!r}: give each its own")
    if ids and (exact := _positions(ids, ends)) is not None:
        return ids, exact

    # In d3's form the ends are positions in the list. Other programs write 7 for the id "7".
    counted = _positions(range(len(nodes)), ends)
    texts = list(map(spelled, ends))
    by_text = {key: _positions(list(map(spelled, columns[key])), texts) for key in columns}
    if counted is not None:
        if ids and by_text.get("id", by_text.get("key")) not in (None, counted):
            raise ValueError(
                "the links hold numbers that fit both the nodes' ids and their positions in the "
                "list, with different results: write the links' ends exactly as the ids are written"
            )
        return ids or range(len(nodes)), counted
    for key, positions in by_text.items():
        if positions is not None:
            return ids or columns[key], positions
    known = set(map(spelled, next(iter(columns.values()), range(len(nodes)))))
    stray = next((i for i, text in enumerate(texts) if text not in known), 0)
    raise ValueError(
        f"link {stray // 2} (from 0) ends at {ends[stray]!r}, which is not the id of exactly one "
        "node: add that node or correct the link"
    )


def _positions(names: Sequence[Hashable], ends: Sequence[Hashable]) -> list[int] | None:
    index = {name: i for i, name in enumerate(names)}
    if len(index) == len(names) and all(end in index for end in ends):
        return [index[end] for end in ends]
    return None

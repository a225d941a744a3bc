"""GML, cut down to what a world needs in the strict form that networkx reads."""

import html
import re

import networkx as nx

from stigmergy_env.worlds.readers.attributes import is_used, source_of
from stigmergy_env.worlds.source import Source, numbers_if_whole

_START = re.compile(r'(?:\A|[\n"])[ \t]*(?:\w+ +[\d.]+ +)?graph\s*+\[', re.IGNORECASE)
_PAIR = re.compile(
    r"""\#[^\n]*+                                  # a comment, or
    | (?P<key>[^\s\[\]"]++) \s*+                   # a key with
      (?P<value> \[                                # a list,
      | "(?:\\"(?![ \t]*+[\n\]])|[^"])*+"?         # a string,
      | [^\s\[\]"]++ )?                            # or a bare word,
    | "                                            # or a stray quote""",
    re.VERBOSE,
)
_LISTS = ("graph", "node", "edge")
_IDS = ("id", "source", "target")
_ENTITY = re.compile(r"&#?\w{1,10};")


def is_gml(head: str) -> bool:
    return bool(_START.search(head))


def read_gml(text: str) -> Source:
    try:
        graph = nx.parse_gml(_PAIR.sub(_mended, text), label=None)
    except nx.NetworkXError as error:
        cause = re.sub(r"(?s)(.{0,80}).* at \((\d+), \d+\)$", r"line \2: \1", str(error))
        cause = re.sub(r"cannot tokenize.*", "a key lacks its value, or a quote its partner", cause)
        raise ValueError(f"{cause}: mend the GML or export it again") from None
    except (AttributeError, TypeError, RecursionError):
        raise ValueError(
            "the GML is not a graph of nodes with one id each, and edges with one source and one "
            "target: mend it or export it again"
        ) from None
    return source_of(graph, y_down='"yFiles"' in text[:200])


def _mended(pair: re.Match[str]) -> str:
    """One key and value, on as many lines as before, so that errors name the right line."""
    key, value = (pair["key"] or "").lower(), pair["value"]
    newlines = "\n" * pair[0].count("\n")
    wanted = key in _LISTS + _IDS or (is_used(key) and re.fullmatch(r"[a-z][a-z0-9_]*", key))
    if value is None:
        return "" if pair[0].startswith("#") else "?" + newlines  # ? stops networkx at this line
    if value == "[":
        # Only a multigraph may repeat an edge.
        opening = "graph [ multigraph 1" if key == "graph" else f"{key if wanted else 'other'} ["
        return f" {opening} {newlines}"
    if not wanted:
        return newlines
    if value.startswith('"'):
        value = value[1:-1].replace('\\"', '"')
        value = _ENTITY.sub(lambda entity: html.unescape(entity[0]), value)
    if key in _IDS and isinstance(number := numbers_if_whole([value.strip()])[0], int):
        return f" {key} {number} {newlines}"
    escaped = re.sub(r'[^ -~]|["&]', lambda letter: f"&#{ord(letter[0])};", value)
    return f' {key} "{escaped}" {newlines}'

"""Formats that are named and not read. Many would pass for edge lists, and give a wrong graph."""

import re
from itertools import islice

from stigmergy_env.worlds.readers.text import HEAD, is_comment, lines_of

_TO_WORLD = "read it with another library and give its graph to World"

_GRAPHS = {
    "a Pajek file": r"(?i)^\*vertices\s+\d",
    "a Graphviz file, in DOT": r'(?i)^[ \t]*(strict\s+)?(di)?graph( +[\w.]+| *"[^"\n]*")?\s*+\{'
    r"(?!['\"]\w+['\"]:|\})",  # but not networkx's edge: graph b {'weight': 1}
    "a DIMACS file": r"^p[ \t]+[a-zA-Z]+[ \t]+\d+[ \t]+\d+[ \t]*$|^p aux sp co \d",
    "a GDF file": r"(?i)\Anodedef>",
    "a TNTP file": r"^<(NUMBER OF (ZONES|NODES|LINKS)|END OF METADATA)>|\A(?i:node\s+x\s+y)\s+;",
    "a TSPLIB file": r"^[ \t]*((NODE_COORD|EDGE_WEIGHT|EDGE_DATA|TOUR)_SECTION[ \t:]*$"
    r"|EDGE_WEIGHT_TYPE *:)",
    "a UCINET file": r"(?i)\A\s*dl[\s,]+(n[rcm]? *=|n +\d+\s+(format|labels|data)|format *=)",
    "a bipartite list that numbers each side from 1": r"\A% *bip\b",
    "a networkx adjacency list": r"\A#.*\n# GMT .*\n#",
}
# What each is, its sign, and the way in.
_TEXTS = [
    *((kind, sign, _TO_WORLD) for kind, sign in _GRAPHS.items()),
    (
        "the YAML of a ROS map",
        r"\A(?=(?s:.*?)^resolution *: )(?s:.*?)^image *: *(?P<image>\S.*)",
        "load the image that it names, {image}",
    ),
    (
        "YAML that holds one or several maps, as POGEMA's does",
        r"^\S.{0,200}: +(!!?\w+ +)?\|[-+\d]*[ \t]*\n",
        "read it with a YAML library and give one map to grid_world",
    ),
    ("a Git LFS pointer, not the file itself", r"\Aversion \S+git-lfs", "run git lfs pull"),
]
_BINARIES = [
    ("a JPEG image", rb"\xff\xd8\xff", "save the map as PNG"),
    ("a GIF image", rb"GIF8[79]a", "save the map as PNG"),
    ("a BMP image", rb"(?s)BM.{4}\0{4}", "save the map as PNG"),
    ("a TIFF image", rb"II\*\0|MM\0\*", "save the map as PNG"),
    (
        "a zip archive, as .xlsx and .npz files are, and not a text file",
        rb"PK\x03\x04",
        "unpack it, save the sheet as CSV, or give the array to grid_world",
    ),
]
_GEOJSON_TYPES = ("FeatureCollection", "Feature", "LineString", "MultiLineString", "Polygon")


def refuse_foreign_bytes(data: bytes) -> None:
    for kind, sign, way_in in _BINARIES:
        if re.match(sign, data):
            raise ValueError(f"this is {kind}: {way_in}")


def refuse_foreign_text(text: str, suffix: str) -> None:
    for kind, sign, way_in in _TEXTS:
        if found := re.search(sign, text[:HEAD], re.MULTILINE):
            details = {key: repr(value.strip()) for key, value in found.groupdict().items()}
            raise ValueError(f"this is {kind}: {way_in.format(**details)}")
    if _is_metis(text):
        raise ValueError(f"this is an adjacency list, as METIS writes it: {_TO_WORLD}")
    if suffix in (".yaml", ".yml") and re.search(r"^\S+:\s", text[:HEAD], re.MULTILINE):
        raise ValueError(
            "this is YAML: read it with a YAML library, and give a map in it to grid_world or a "
            "graph to World"
        )
    if suffix in (".adjlist", ".tgf"):
        raise ValueError(f"a {suffix} file is not an edge list: {_TO_WORLD}")


def refuse_geojson(json_type: object) -> None:
    if json_type in _GEOJSON_TYPES:
        raise ValueError(
            "this is GeoJSON, which holds shapes and has no list called 'links' or 'edges': build "
            "a graph from its lines and give that to World"
        )


def _is_metis(text: str) -> bool:
    """Whether "vertices edges [flags]" is followed by a row of neighbours for each vertex."""
    rows = (line.split() for line in lines_of(text.lstrip()) if not is_comment(line))
    first = next(rows, [])
    if not re.fullmatch(r"\d{1,9} \d{1,9}( [01]{1,3}( \d)?)?", " ".join(first), re.ASCII):
        return False
    vertices, edges, flags, n_weights = [*map(int, first), 0, 0][:4]
    has_sizes, has_vertex_weights, has_edge_weights = map(int, f"{flags:03}")
    per_vertex = has_sizes + has_vertex_weights * max(n_weights, 1)
    # Each edge stands in the rows of both its ends.
    expected = vertices * per_vertex + 2 * edges * (1 + has_edge_weights)
    widths = list(map(len, islice(rows, vertices)))
    may_be_edges = set(widths) - {0} in ({2}, {len(first)}, set())
    return not may_be_edges and sum(widths) == expected and not any(rows)

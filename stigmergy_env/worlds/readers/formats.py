"""Tell a file's format by its content, and read it."""

import re
from pathlib import Path

from stigmergy_env.worlds.readers import gml, grids, node_link, xml_graphs
from stigmergy_env.worlds.readers.edge_list.reading import read_edge_list
from stigmergy_env.worlds.source import Source

HEAD = 100_000  # characters that a format must show itself in

# These would pass for edge lists, and give a wrong graph.
_FOREIGN = {
    "a Pajek file": r"(?i)^\*vertices\s+\d",
    "a Graphviz file": r'^[ \t]*(strict )?(di)?graph( +\w+| +"[^"\n]*")?\s*+\{',
    "a DIMACS file": r"^p +[a-z]+ +\d+ +\d+ *$",
    "a GDF file": r"(?i)\Anodedef>",
    "a TNTP file": r"\A<NUMBER OF ZONES>",
    "a UCINET file": r"(?i)\Adl\s+n *=",
    "a bipartite list that numbers each side from 1": r"\A% *bip\b",
    "a networkx adjacency list": r"\A#.*\n# GMT .*\n#",
    "a Git LFS pointer, not the file itself": r"\Aversion \S+git-lfs",
}
_READABLE = "GraphML, GML, GEXF, node-link JSON, an edge list, a MovingAI map or a drawn map"


def read_source(text: str, path: Path, moves: int) -> Source:
    head = text[:HEAD]
    if xml_graphs.is_xml(head):
        return xml_graphs.read_xml(text)
    if node_link.is_json(head):
        return node_link.read_node_link(text)
    if grids.is_movingai(head):
        return grids.read_movingai(text, moves)
    if grids.is_drawn(head):
        return grids.read_drawn(text, moves)
    for kind, sign in _FOREIGN.items():
        if re.search(sign, head, re.MULTILINE):
            raise ValueError(f"this is {kind}: give {_READABLE}")
    if gml.is_gml(head):
        return gml.read_gml(text)
    if path.suffix.lower() in (".adjlist", ".tgf"):
        raise ValueError(f"a {path.suffix} file is not an edge list: give {_READABLE}")
    try:
        return read_edge_list(text)
    except ValueError as error:
        if path.suffix.lower() in (".graphml", ".gexf", ".gml", ".json", ".map", ".scen"):
            raise ValueError(
                f"it does not start as a {path.suffix} file does, and is no edge list: {error}"
            ) from None
        raise

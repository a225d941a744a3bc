"""GraphML and GEXF. Each is cut down to what a world needs, in the form that networkx reads."""

import io
import re
from collections.abc import Iterable
from typing import NoReturn
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement
from xml.parsers import expat

import networkx as nx

from stigmergy_env.worlds.readers.attributes import as_number, is_used, source_of
from stigmergy_env.worlds.source import Source

_START = re.compile(r"\s*<(\?xml|!--|!doctype|(\w+:)?(graphml|gexf|html|osm|svg)\b)", re.IGNORECASE)
_GRAPHML = "http://graphml.graphdrawing.org/xmlns"
_GEXF = "http://www.gexf.net/1.2draft"
_REQUIRED = {"node": ("id",), "edge": ("source", "target")}


def is_xml(head: str) -> bool:
    return bool(_START.match(head))


def read_xml(text: str) -> Source:
    root = _parse(text)
    if root.tag not in ("graphml", "gexf"):
        raise ValueError(f"this XML file holds <{root.tag}>: export the graph as GraphML or GEXF")
    graphs = root.findall("graph")
    if len(graphs) != 1:
        raise ValueError(f"the file holds {len(graphs)} graphs: save exactly one in it")
    return _read_graphml(root, *graphs) if root.tag == "graphml" else _read_gexf(*graphs)


def _parse(text: str) -> Element:
    """The document without its namespaces, which programs spell in many ways or leave out."""
    body = text.lstrip()
    skipped = text.count("\n", 0, len(text) - len(body))
    builder, parser = ElementTree.TreeBuilder(), expat.ParserCreate()

    def refuse(cause: str) -> NoReturn:
        raise ValueError(f"line {parser.CurrentLineNumber + skipped}: {cause}") from None

    def start(tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if tag == "hyperedge":
            refuse("a hyperedge has no place in a world: replace it by edges")
        builder.start(tag, attributes)
        for required in _REQUIRED.get(tag, ()):
            if required not in attributes:
                refuse(f"this <{tag}> has no {required}: give it one")
            attributes[required] = attributes[required].strip()

    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda tag: builder.end(tag.rpartition(":")[2])
    parser.CharacterDataHandler = builder.data
    parser.EntityDeclHandler = lambda name, *_: refuse(
        f"the XML entity {name!r} is declared, and entities are never expanded: write its text out"
    )
    try:
        parser.Parse(body, True)
    except expat.ExpatError as error:
        refuse(f"the XML is broken ({expat.ErrorString(error.code)}): mend it or export it again")
    return builder.close()


def _read_graphml(root: Element, graph: Element) -> Source:
    names = {
        (key.get("for", "all"), key.get("id")): key.get("attr.name") for key in root.iter("key")
    }
    plain = Element("graph")
    used: set[str] = set()
    for item in _items(graph):
        values = _yed_values(item) if item.tag == "node" else {}
        for data in item.findall("data"):
            key = data.get("key", "")
            name = names.get((item.tag, key)) or names.get(("all", key)) or key
            if is_used(name) and data.text and data.text.strip():
                values[name] = data.text
        copy = _copy(item, plain)
        for name, value in values.items():
            SubElement(copy, "data", key=name).text = value
        used.update(values)
    document = Element("graphml", xmlns=_GRAPHML)
    for name in used:
        SubElement(document, "key", {"id": name, "attr.name": name, "attr.type": "string"})
    document.append(plain)
    parsed = nx.parse_graphml(ElementTree.tostring(document), force_multigraph=True)
    return source_of(parsed, y_down=graph.find("node/data//Geometry") is not None)


def _yed_values(node: Element) -> dict[str, str]:
    """The label and centre of a box of any of yEd's shapes; networkx knows only some."""
    values: dict[str, str] = {}
    for label in node.iterfind("data//NodeLabel"):
        if label.text and label.text.strip():
            values.setdefault("label", label.text)
    if (box := node.find("data//Geometry")) is not None:
        for axis, side in (("x", "width"), ("y", "height")):
            values[axis] = str(as_number(box.get(axis)) + as_number(box.get(side, 0)) / 2)
    return values


def _read_gexf(graph: Element) -> Source:
    titles = {
        (group.get("class"), attribute.get("id")): attribute.get("title")
        for group in graph.findall("attributes")
        for attribute in group
    }
    document = Element("gexf", xmlns=_GEXF)
    plain = SubElement(document, "graph")
    lists = {kind: SubElement(plain, f"{kind}s") for kind in _REQUIRED}
    used: dict[str, set[str]] = {kind: set() for kind in _REQUIRED}
    for item in _items(graph):
        values = {}
        for entry in item.iterfind("attvalues/attvalue"):
            key = entry.get("for") or entry.get("id", "")
            values[titles.get((item.tag, key)) or key] = entry.get("value", "")
        for part in (*item.findall("position"), item):
            values.update(part.attrib)
        copy = _copy(item, lists[item.tag])
        if item.tag == "node" and "label" in values:
            copy.set("label", values.pop("label"))
        entries = SubElement(copy, "attvalues")
        for name in filter(is_used, values):
            # A prefix keeps clear of the id "weight", which networkx insists is a number.
            SubElement(entries, "attvalue", {"for": f"_{name}", "value": values[name]})
            used[item.tag].add(name)
    for kind, names in used.items():
        group = SubElement(plain, "attributes", {"class": kind})
        for name in names:
            SubElement(group, "attribute", id=f"_{name}", title=name, type="string")
    return source_of(nx.read_gexf(io.BytesIO(ElementTree.tostring(document))))


def _items(graph: Element) -> Iterable[Element]:
    """All nodes and then all edges, also those nested in groups."""
    seen = set()
    for node in graph.iter("node"):
        if node.get("id") in seen:
            raise ValueError(f"two nodes have the id {node.get('id')!r}: give each its own")
        seen.add(node.get("id"))
        yield node
    yield from graph.iter("edge")


def _copy(item: Element, parent: Element) -> Element:
    return SubElement(parent, item.tag, {key: item.attrib[key] for key in _REQUIRED[item.tag]})

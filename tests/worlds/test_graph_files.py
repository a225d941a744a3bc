import json

import networkx as nx
import numpy as np
import pytest

import stigmergy_env as se
from world_files import edges_of, load, path_through

GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="k" for="node" attr.name="label" attr.type="string"/>
<graph edgedefault="directed">
<node id="n0"><data key="k">Köln</data></node>
<node id="n1"><data key="k">A &amp; B</data></node>
<node id="n2"><data key="k">Ulm</data></node>
<edge source="n0" target="n1"/><edge source="n2" target="n1"/>
</graph></graphml>"""
GEXF = """<gexf xmlns="http://www.gexf.net/1.2draft"><graph defaultedgetype="undirected">
<nodes><node id="0" label="Köln"/><node id="1" label="A &amp; B"/><node id="2" label="Ulm"/></nodes>
<edges><edge source="0" target="1"/><edge source="1" target="2"/></edges>
</graph></gexf>"""
GML = """graph [
node [ id 0 label "K&#246;ln" ]
node [ id 1 label "A &amp; B" ]
node [ id 2 label "Ulm" ]
edge [ source 0 target 1 ]
edge [ source 1 target 2 ]
]"""
NAMES = ["Köln", "A & B", "Ulm"]


def node_link(nodes, pairs, key="links", ends=("source", "target")):
    return json.dumps({"nodes": nodes, key: [dict(zip(ends, p, strict=True)) for p in pairs]})


def named(*ids):
    return [{"id": own, "name": name} for own, name in zip(ids, NAMES, strict=True)]


BY_NAME, BY_POSITION = [NAMES[:2], NAMES[1:]], [(0, 1), (1, 2)]
TWINS = [
    GRAPHML,
    "\n\n" + GRAPHML.replace(' xmlns="http://graphml.graphdrawing.org/xmlns"', ""),
    GRAPHML.replace("/xmlns", "/xmlns/graphml"),
    GRAPHML.replace("UTF-8", "UTF-16").encode("utf-16"),
    GRAPHML.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    GRAPHML.replace("UTF-8", "ISO-8859-1"),
    GRAPHML.replace('"string"', '"int"').replace("<edge ", '<edge directed="false" '),
    GRAPHML.replace("</node>", '<data key="undeclared">1</data><port name="p"/></node>'),
    GRAPHML.replace("<graphml", '<!DOCTYPE graphml SYSTEM "graphml.dtd">\n<graphml'),
    GRAPHML.replace("B</data></node>", "B</data><graph>").replace(
        "Ulm</data></node>", "Ulm</data></node></graph></node>"
    ),
    *(
        GEXF.replace("www.gexf.net/1.2draft", namespace)
        for namespace in ("www.gexf.net/1.1draft", "gexf.net/1.3", "www.gephi.org/gexf")
    ),
    GEXF.replace("<edge ", '<edge type="directed" start="2020-01-01" weight="1.0" '),
    GML,
    'Creator "someone" Version 1\n# graph [\n' + GML.replace(" [", "\n["),
    GML.replace("&#246;", "ö").replace("&amp;", "&").replace("graph [", "graph [ multigraph 0"),
    GML.replace("&#246;", "&ouml;").replace('"Ulm"', 'Ulm note "two\nlines ]" x-y 1e-3 z -Inf'),
    GML.replace("edge [", "edge [ source 0 target 1 key 0 ] edge [ key 0"),
    GML.replace("source 1", 'source "1"').replace("id 2", 'id 2 note "a \\"b\\" c"'),
    node_link([{"id": name} for name in NAMES], BY_NAME),
    node_link([{"id": name} for name in NAMES], BY_NAME, key="edges"),
    node_link([{"id": name} for name in NAMES], BY_POSITION),
    node_link([{"name": name} for name in NAMES], BY_POSITION),
    node_link([{"name": name} for name in NAMES], BY_NAME),
    node_link(NAMES, BY_NAME, ends=("from", "to")),
    node_link(named(2, 0, 1), [(2, 0), (0, 1)]),
    node_link(named(10, 20, 30), BY_POSITION),
    node_link(named("1", "2", "3"), [(1, 2), (2, 3)]),
    node_link(named([0, 0], [0, 1], [1, 1]), [([0, 0], [0, 1]), ([0, 1], [1, 1])]),
    node_link(named("a", "b", "c"), [({"id": "a"}, {"id": "b"}), ({"id": "b"}, {"id": "c"})]),
    json.dumps(nx.cytoscape_data(nx.path_graph(NAMES))),
    json.dumps(BY_NAME),
]


@pytest.mark.parametrize("content", TWINS, ids=range(len(TWINS)))
def test_every_form_gives_the_same_world_under_any_extension(tmp_path, content):
    world = load(tmp_path, content, "Köln", "Ulm", name="misleading.map")
    assert edges_of(world) == path_through(*NAMES)


def write_json(graph, path):
    path.write_text(json.dumps(nx.node_link_data(graph, edges="edges")))


@pytest.mark.parametrize("write", [nx.write_graphml, nx.write_gml, nx.write_gexf, write_json])
def test_what_networkx_writes_comes_back_with_positions_and_one_note(tmp_path, write):
    graph = nx.les_miserables_graph()
    points = np.random.default_rng(0).normal(size=(len(graph), 2)) * [1e-7, 100]
    for vertex, (x, y) in zip(graph, points.tolist(), strict=True):
        viz = {"viz": {"position": {"x": x, "y": y, "z": 0}}}
        graph.add_node(vertex, **(viz if write is nx.write_gexf else {"x": x, "y": y}))
    write(graph, tmp_path / "saved")
    with pytest.warns(UserWarning, match="weights are ignored") as caught:
        world = se.load_world(tmp_path / "saved", "Napoleon", "Javert")
    assert len(caught) == 1
    assert (world.nodes, edges_of(world)) == (tuple(graph), edges_of(graph))
    np.testing.assert_array_equal(world.coordinates, points)


def test_yed_labels_and_box_centres(tmp_path):
    boxes = [("ShapeNode", "Start"), ("UMLClassNode", "Login\nSHARED:x"), ("GenericNode", "End")]
    nodes = "".join(
        f'<node id="n{i}"><data key="d"><y:{shape}>'
        f'<y:Geometry x="0" y="{10 * i}" width="4" height="2"/>'
        f"<y:NodeLabel>{label}<y:LabelModel/></y:NodeLabel></y:{shape}></data></node>"
        for i, (shape, label) in enumerate([boxes[0], boxes[2], boxes[1]])
    )
    edges = '<edge source="n0" target="n1"/><edge source="n1" target="n2"/>'
    world = load(tmp_path, f"<graphml><graph>{nodes}{edges}</graph></graphml>", "n0", "Login")
    assert world.nodes == ("Start", "End", "Login SHARED:x")
    assert world.coordinates.tolist() == [[2, -1], [2, -11], [2, -21]]


def test_a_vertex_without_a_position_is_drawn_among_its_neighbours(tmp_path):
    text = GML.replace("id 0", "id 0 Longitude 2 Latitude 50").replace(
        "id 2", "id 2 graphics [ x 4.0 y 40 ]"
    )
    assert load(tmp_path, text, 0, 2).coordinates.tolist() == [[2, 50], [3, 45], [4, 40]]
    assert load(tmp_path, GML.replace("id 0", "id 0 x 1 y 1"), 0, 2).coordinates is None


@pytest.mark.parametrize("text", [GML.replace("A &amp; B", "Ulm"), GML.replace('label "Ulm"', "")])
def test_ids_stand_in_for_repeated_or_missing_labels(tmp_path, text):
    world = load(tmp_path, text, "Köln", "2")
    assert (world.nodes, world.nest, world.food) == ((0, 1, 2), 0, 2)


@pytest.mark.parametrize("nest", [0, "0", 0.0, np.int64(0), " Köln ", "id:0", "label:Köln"])
def test_ways_to_name_a_vertex(tmp_path, nest):
    assert load(tmp_path, GML, nest, "Ulm").nest == "Köln"


@pytest.mark.parametrize(
    ("text", "food", "message"),
    [
        (GML, "ulm", "food='ulm' is not a vertex: the nearest names are 'Ulm'"),
        (GML, 7, "food=7 is not a vertex: the nearest names are '2', '1'"),
        (GML, "Paris", "give an id or a label, such as 'Köln'"),
        (GML, None, "marks no food: .* such as nest 'Ulm' and food 'Köln'"),
        (GML, 1, "are adjacent"),
        (GML.replace("A &amp; B", "Ulm"), "Ulm", r"matches 2 .* id:1 \(label 'Ulm'\), id:2 \("),
        (GML.replace("Ulm", "1"), 1, r"food=1 matches 2 .* id:1 .*id:2 \(label '1'\)"),
    ],
)
def test_unknown_and_ambiguous_names(tmp_path, text, food, message):
    with pytest.raises(ValueError, match=message):
        load(tmp_path, text, "Köln", food)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GRAPHML.replace("</graph>", ""), "line 9: the XML is broken"),
        ("\n" + GRAPHML.replace(' target="n1"', ""), "line 9: this <edge> has no target"),
        (GRAPHML.replace("</graph>", "<hyperedge/></graph>"), "line 9: a hyperedge"),
        (GRAPHML.replace("</graph>", "</graph><graph/>"), "holds 2 graphs"),
        (GEXF.replace('id="1"', 'id="0"'), "two nodes have the id '0'"),
        ('<?xml version="1.0"?><osm/>', "holds <osm>"),
        (GML.replace("target 2", "target 9"), "undefined target 9"),
        (GML.replace("id 1", "id 0"), "id 0 is duplicated"),
        (GML.replace("id 1", "id 1 id 5"), "with one id each"),
        (GML.replace('label "Ulm"', "label"), "line 4: a key lacks its value"),
        (GML.replace("node [ id 1", '"\n\nnode [ id 1'), "line 3: .* a quote its partner"),
        (GML[:-1], "expected ']'"),
        ("graph [" + "a [" * 5000, "mend"),
        ('{"nodes": [],\n"links": [}', "line 2: the JSON is broken"),
        ("[" * 100_000, "nested too deeply"),
        ('{"type": "FeatureCollection"}', "no list called 'links' or 'edges'"),
        (node_link(NAMES, [("Köln", "Bonn")]), "link 0 .* ends at 'Bonn'"),
        (node_link(NAMES, [(0, 1), (1, -1)]), "link . .* ends at"),
        (node_link(NAMES, [(0, None)]), "lacks a 'source' or a 'target'"),
        (node_link(named(1, 1, 2), BY_POSITION), "two nodes have the id 1"),
        (node_link(named("2", "0", "1"), BY_POSITION), "fit both the nodes' ids and their pos"),
    ],
    ids=lambda value: value[:30],
)
def test_broken_files_name_the_cause(tmp_path, text, message):
    with pytest.raises(ValueError, match=rf"world\.txt: .*{message}"):
        load(tmp_path, text, "Köln", "Ulm")


@pytest.mark.parametrize("value", ['"Ulm"', 'SYSTEM "name.txt"'])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_entities_are_never_expanded(tmp_path, value, encoding):
    (tmp_path / "name.txt").write_text("Ulm")
    text = f"<!DOCTYPE gexf [<!ENTITY e {value}>]>" + GEXF.replace("Ulm", "&e;")
    with pytest.raises(ValueError, match="line 1: the XML entity 'e' is declared"):
        load(tmp_path, text.encode(encoding), 0, 2)

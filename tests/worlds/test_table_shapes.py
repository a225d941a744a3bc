"""Matrices, and the tables and formats that must not pass for edge lists."""

import json

import networkx as nx
import numpy as np
import pytest
from test_grids_as_saved import CODES, WALLS, saved, table

from stigmergy_env import limits
from world_files import edges_of, load

GRAPH = nx.Graph([(0, 1), (0, 2), (1, 2), (1, 3), (2, 4), (3, 4), (3, 5), (4, 6), (5, 6), (6, 7)])
PLAIN = nx.to_numpy_array(GRAPH, range(8), dtype=int)
WEIGHTED = PLAIN * np.add.outer(range(8), range(8))
NUMBERS, LETTERS, IDS = list(range(8)), list("ABCDEFGH"), [11, 5, 7, 20, 3, 9, 8, 40]
CITIES = [f"St. {letter}, NY" for letter in LETTERS]


def labelled(matrix, names, corner="", separator=",", top=True):
    rows = np.column_stack([np.array(names, dtype=object), matrix.astype(object)])
    return table(rows, separator, top=[corner, *names] if top else None)


def pairs(row="{} {}", graph=GRAPH):
    return "".join(row.format(u + 1, v + 1) + "\n" for u, v in graph.edges)


MATRICES = [
    (table(PLAIN), NUMBERS),
    (table(PLAIN, ""), NUMBERS),
    (table(np.triu(PLAIN), " "), NUMBERS),
    (table(PLAIN + np.eye(8, dtype=int)), NUMBERS),
    (table(PLAIN.astype(bool)), NUMBERS),
    (table(PLAIN).replace("0", ""), NUMBERS),
    (saved(np.savetxt, PLAIN), NUMBERS),
    (saved(np.savetxt, PLAIN, fmt="%d", delimiter=",", header=",".join(LETTERS)), LETTERS),
    (saved(np.save, PLAIN), NUMBERS),
    (json.dumps(PLAIN.tolist()), NUMBERS),
    ("8\n" + table(PLAIN, " "), NUMBERS),
    ("".join(table(PLAIN[y : y + 1, : y + 1]) for y in range(8)), NUMBERS),
    (table(np.where(np.eye(8), "x", PLAIN.astype(str))), NUMBERS),
    (table(PLAIN, top=NUMBERS), NUMBERS),
    (labelled(PLAIN, list("stuvwxyz")), list("stuvwxyz")),
    (labelled(PLAIN, list(map(float, IDS))), IDS),
    (table(PLAIN, top=LETTERS), LETTERS),
    (table(PLAIN, top=IDS), IDS),
    (labelled(PLAIN, NUMBERS), NUMBERS),
    (labelled(PLAIN, IDS), IDS),
    (labelled(PLAIN, IDS, corner=0), IDS),
    (labelled(PLAIN, LETTERS, "city", ";"), LETTERS),
    (labelled(PLAIN, LETTERS, separator=" "), LETTERS),
    (labelled(PLAIN, LETTERS, separator="\t"), LETTERS),
    (labelled(PLAIN, LETTERS, top=False), LETTERS),
    (labelled(PLAIN, LETTERS).replace("0", ""), LETTERS),
    (labelled(PLAIN, [f'"{city}"' for city in CITIES]), CITIES),
    (table(np.c_[LETTERS, PLAIN[:, ::-1]], top=["", *LETTERS[::-1]]), LETTERS),
    (table(np.c_[1:9, PLAIN], top=['""', *(f'"V{i}"' for i in range(1, 9))]), list(range(1, 9))),
]


@pytest.mark.parametrize(("content", "names"), MATRICES, ids=range(len(MATRICES)))
def test_matrices_keep_their_labels(tmp_path, content, names):
    world = load(tmp_path, content, names[0], names[-1])
    assert world.nodes == tuple(names)
    assert edges_of(world) == edges_of(nx.relabel_nodes(GRAPH, dict(enumerate(names))))


@pytest.mark.parametrize(
    "content",
    [
        table(WEIGHTED),
        table(WEIGHTED, top=NUMBERS),
        labelled(WEIGHTED, NUMBERS),
        labelled(WEIGHTED, NUMBERS, corner=0),
        table(WEIGHTED / 4, ";").replace(".", ","),
        table(np.where(PLAIN, WEIGHTED, np.inf)),
        table(np.diag(PLAIN.sum(axis=0)) - PLAIN),
        table(np.where(PLAIN, WEIGHTED.astype(str), "-")),
        table(np.triu(WEIGHTED)),
        table((PLAIN + np.eye(8)) / (PLAIN.sum(axis=1, keepdims=True) + 1)),
    ],
    ids=range(10),
)
def test_weighted_matrices(tmp_path, content):
    with pytest.warns(UserWarning, match="weights are ignored"):
        assert edges_of(load(tmp_path, content, 0, 7)) == edges_of(GRAPH)


def test_a_reward_matrix_is_warned_of(tmp_path):
    with pytest.warns(UserWarning, match="world") as caught:
        load(tmp_path, table(np.where(PLAIN, 0, -1)), 0, 1)
    assert any("negative entries became edges" in str(warning.message) for warning in caught)


def test_yaml_is_named_by_its_suffix(tmp_path):
    with pytest.raises(ValueError, match=r"this is YAML.*grid_world"):
        load(tmp_path, "map:\n  dimensions: [3, 3]\n", 1, 3, name="world.yaml")


def test_a_matrix_longer_than_the_sample_that_shows_its_shape(tmp_path):
    ring = nx.cycle_graph(1040)
    text = table(nx.to_numpy_array(ring, dtype=int), "")
    assert edges_of(load(tmp_path, text, 0, 2)) == edges_of(ring)


def test_a_square_maze_read_as_a_matrix_is_warned_of(tmp_path):
    with pytest.warns(UserWarning, match="not symmetric: if it is a grid"):
        load(tmp_path, "1,1,0,0\n0,0,1,0\n0,1,1,1\n0,0,0,0\n", 0, 2)


@pytest.mark.filterwarnings("ignore:.*weight")
def test_a_wide_edge_list_may_name_its_vertices_like_cells(tmp_path):
    text = pairs('"0,{}","0,{}",5,0.25,3,7')
    expected = nx.relabel_nodes(GRAPH, lambda v: f"0,{v + 1}")
    assert edges_of(load(tmp_path, text, "0,1", "0,8")) == edges_of(expected)


@pytest.mark.filterwarnings("ignore:.*(weight|no header)")
@pytest.mark.parametrize("rest", ["1 1 1", "0 1 0 0 1", "0.5 2.5 1.5", "1600000000 3 4", ". 3"])
def test_wide_edge_lists_stay_edge_lists(tmp_path, rest):
    world = load(tmp_path, pairs("{} {} " + rest), 1, 8)
    assert edges_of(world) == edges_of(nx.relabel_nodes(GRAPH, lambda v: v + 1))


@pytest.mark.filterwarnings("ignore:.*weight")
def test_format_settles_two_readings(tmp_path):
    square = "1 2 0 0 3\n2 3 1 0 0\n3 4 0 2 0\n4 0 1 0 1\n0 0 0 1 1\n"
    with pytest.raises(
        ValueError, match=r"a grid or an adjacency matrix, or an edge list.*format="
    ):
        load(tmp_path, square, 1, 3)
    assert load(tmp_path, square, 1, 0, format="edges").distance == 4
    assert load(tmp_path, square, 1, 4, format="matrix").distance == 2
    assert load(tmp_path, "4 3\n0 1\n1 2\n2 3\n", 0, 4, format="edges").distance == 4
    assert load(tmp_path, "x,y\n0,1\n1,2\n", 0, 2, format="edges").distance == 2
    with pytest.raises(ValueError, match="no square table of numbers"):
        load(tmp_path, pairs(), 1, 8, format="matrix")
    with pytest.raises(ValueError, match="format='csv' is unknown: choose from 'grid'"):
        load(tmp_path, pairs(), 1, 8, format="csv")


@pytest.mark.parametrize(
    ("titles", "row", "loop"),
    [("x,y", "{},{}", ""), ("row,col,c2", "{},{},7", ""), ("x,y", "{}00,{}00", "100,100\n")],
)
def test_a_sound_graph_may_be_titled_like_coordinates(tmp_path, titles, row, loop):
    scale = 100 if loop else 1
    text, ends = f"{titles}\n{pairs(row)}{loop}", (scale, 8 * scale)
    expected = edges_of(nx.relabel_nodes(GRAPH, lambda v: (v + 1) * scale))
    with pytest.warns(UserWarning, match="ends") as caught:
        assert edges_of(load(tmp_path, text, *ends)) == expected
    assert any("if they are coordinates" in str(warning.message) for warning in caught)
    with pytest.raises(ValueError, match="are coordinates, not the ends"):
        load(tmp_path, text, (0, 0), (2, 2))


def test_columns_lined_up_with_tabs_are_no_grid_of_blanks(tmp_path):
    ring = nx.cycle_graph(9)
    text = "".join(str(u) + "\t" * (3 - u % 2) + f"{v}\n" for u, v in ring.edges)
    assert edges_of(load(tmp_path, text, 0, 4)) == edges_of(ring)


STEPS = [(*u, *v) for u, v in nx.grid_2d_graph(3, 4).edges]
MTX = "%%MatrixMarket matrix coordinate pattern general\n"
METIS = "".join(" ".join(str(v + 1) for v in GRAPH[u]) + "\n" for u in range(8))
REFUSED = [
    (table(CODES), "is not a cell: give x,y"),
    (table(CODES[:, :3]), "is not a cell"),
    (table(np.random.default_rng(0).integers(16, size=(10, 10))), "may be a grid"),
    (table(np.random.default_rng(0).integers(1, 10, size=(30, 12))), "may be a grid"),
    (table(np.random.default_rng(0).random((30, 12))), "may be a grid"),
    (table(CODES, top=["", *range(8)], index=True), "is not a cell: give x,y"),
    (table(np.array(STEPS)), "takes two columns"),
    (table(np.array(STEPS), top=["row1", "col1", "row2", "col2"]), "takes two columns"),
    (table(np.array(STEPS), top=["from_x", "from_y", "to_x", "to_y"]), "takes two columns"),
    (table(np.argwhere(WALLS == 0), top=["x", "y"]), "'x' and 'y' are coordinates"),
    (table(np.argwhere(WALLS == 0), top=["row", "col"]), "'row' and 'col' are coordinates"),
    (table(np.argwhere(WALLS == 0), top=["id", "X", "Y"], index=True), "are coordinates"),
    (table(np.argwhere(np.ones((60, 40))), top=["row", "col"]), "are coordinates"),
    ("lat,lon\n50.7,7.1\n50.9,6.9\n51.4,7.0\n", "'lat' and 'lon' are coordinates"),
    (table(PLAIN[:-1]), "7 rows and 8 columns is a grid; an adjacency matrix needs"),
    (saved(np.savetxt, np.argwhere(WALLS == 0), header="x y"), "are coordinates"),
    ("8 10\n" + pairs() + "1 8\n", "line 1: '8 10' may be an edge, or the numbers of vertices"),
    ("8 10\n" + pairs() + "1 8\n2 7\n3 6\n4 8\n", "line 1: '8 10' may be an edge"),
    ("8 10 1\n" + pairs(), "line 1: '8 10 1' may be an edge"),
    ("8 10\n1 8\n" + pairs("{} {} 5"), "line 1: '8 10' may be an edge"),
    (MTX + "8 8 11\n" + pairs(), "line 2: .* promises 11 entries, and the file has fewer, 10"),
    (MTX + "8 9 10\n" + pairs(), "8 × 9: give a square"),
    (MTX.replace("coordinate", "array") + "2 2\n1\n0\n0\n1\n", "dense array.*World"),
    ("% a graph\n8 10\n" + METIS, "METIS.*World"),
    ("8 10 001\n" + METIS.replace(" ", " 5 ").replace("\n", " 5\n"), "METIS.*World"),
    ("4 6\n2 3 4\n1 3 4\n1 2 4\n1 2 3\n", "METIS.*World"),
    ("Node\tX\tY\t;\n1\t5\t3\t;\n", "TNTP.*World"),
    (table(np.array(GRAPH.edges).T), "edge_index.*transpose"),
    (table(np.where(PLAIN, WEIGHTED, 9999)), "write 0 for no edge"),
    (labelled(PLAIN, LETTERS).replace("1", "yes"), "'yes' in row 1 of this matrix is no number"),
    (labelled(PLAIN, LETTERS) + "Total" + ",2" * 8, "no column for the row 'Total'"),
    ("NAME: a\nTYPE: TSP\nNODE_COORD_SECTION\n1 0 0\n2 3 4\nEOF\n", "TSPLIB.*World"),
    ("*Network a\n*Vertices 8\n*Edges\n" + pairs(), "Pajek.*World"),
    ("// roads\nstrict graph {\n" + pairs("{} -- {};") + "}", "DOT.*World"),
    ("c roads\np sp 8 10\n" + pairs("a {} {} 1"), "DIMACS.*World"),
    ("DL N=8\nFORMAT = EDGELIST1\nDATA:\n" + pairs(), "UCINET.*World"),
    ("<NUMBER OF NODES> 8\n<END OF METADATA>\n" + pairs("\t{}\t{}\t;"), "TNTP.*World"),
    ('{"type": "FeatureCollection", "features": []}', "GeoJSON.*World"),
    ("resolution: 0.05\nimage: lab.pgm\n", "ROS map: load the image that it names, 'lab.pgm'"),
    ("yard: |-\n  ..#\n  ...\n", "POGEMA.*grid_world"),
    ('{"maze": [[0, 1], [0, 0]]}', "grid_world"),
]


@pytest.mark.parametrize(("content", "message"), REFUSED, ids=range(len(REFUSED)))
def test_what_is_no_edge_list_is_named(tmp_path, content, message):
    with pytest.raises(ValueError, match=rf"world\.txt: .*({message})"):
        load(tmp_path, content, 1, 3)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("1 1 2\n1 2 3\n2 2 4\n2 3 5\n3 4 5\n", "if column 1 is a time"),
        ("source,target,weight\n1,2,1\n2,5,1\n3,5,0\n", "weight 0 may mean no edge"),
        ("1,1,4\n1,2,7\n2,2,6\n2,3,5\n", "if they are a grid's rows"),
        ("[[1, 1], [1, 2], [2, 2], [2, 3]]", "if they are cells"),
        ("1 2 1\n2 5 1\n2 3 0.0\n", "weight 0 may mean no edge"),
        (table(np.argwhere(WALLS < 2)[:-3]).replace("1,3\n", "").replace("3,1\n", ""), "cells"),
    ],
)
def test_a_doubtful_edge_list_is_warned_of(tmp_path, text, note):
    with pytest.warns(UserWarning, match="world") as caught:
        load(tmp_path, text, 1, 3)
    assert any(note in str(warning.message) for warning in caught)


@pytest.mark.filterwarnings("ignore:.*weight")
@pytest.mark.parametrize("top", ["", "# from\tto\n", "source\ttarget\n"])
@pytest.mark.parametrize("weight", ["", "\t2.5"])
@pytest.mark.parametrize("edge", ["1\t2", "3\t5", "7\t8"])
def test_one_line_typed_with_a_space(tmp_path, top, weight, edge):
    header = top.replace("\n", "\tweight\n") if weight else top
    text = header + pairs("{}\t{}" + weight).replace(edge, edge.replace("\t", " "))
    expected = nx.relabel_nodes(GRAPH, lambda v: v + 1)
    assert edges_of(load(tmp_path, text, 1, 8)) == edges_of(expected)


@pytest.mark.parametrize("delimiter", " ,\t")
def test_a_long_list_keeps_its_order_and_its_line_numbers(tmp_path, delimiter):
    graph = nx.gnm_random_graph(2000, 12_000, seed=0)
    lines = [f"{u}{delimiter}{v}" for u, v in graph.edges]
    lines[700:700], lines[5000:5000] = ["# more"], [""]
    expected = nx.parse_edgelist(lines, delimiter=delimiter, nodetype=int)
    world = load(tmp_path, "\n".join(lines), *next(nx.non_edges(graph)))
    assert (world.nodes, edges_of(world)) == (tuple(expected), edges_of(graph))
    lines[11_900] = "7"
    with pytest.raises(ValueError, match="line 11901: '7' does not name two vertices"):
        load(tmp_path, "\n".join(lines), 0, 1)


def test_too_many_vertices_are_refused_before_the_end_of_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_VERTICES", 1000)
    text = "".join(f"{2 * i} {2 * i + 1}\n" for i in range(20_000))
    with pytest.raises(ValueError, match=r"by line \d{3} .* the limit is 1,000"):
        load(tmp_path, text, 0, 1)
    # Row ids are no vertices.
    text = "id,source,target\n" + "".join(f"{i},{i % 9},{i % 9 + 1}\n" for i in range(20_000))
    assert load(tmp_path, text, 0, 9).distance == 9


@pytest.mark.parametrize(
    ("text", "bytes_a_byte"), [(pairs(), 54), (json.dumps(list(GRAPH.edges), separators=",:"), 89)]
)
def test_the_memory_guard_allows_for_what_parsers_take(tmp_path, monkeypatch, text, bytes_a_byte):
    monkeypatch.setattr(limits, "machine_memory", lambda: bytes_a_byte * len(text))
    with pytest.raises(ValueError, match="reading it would need"):
        load(tmp_path, text, 1, 7)

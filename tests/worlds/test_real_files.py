import math

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse import csgraph

import stigmergy_env as se
from real_files import INPUTS, needs_real_files
from stigmergy_env.worlds.world import edge_list

pytestmark = [
    needs_real_files,
    pytest.mark.filterwarnings("ignore:.*(weights are ignored|cannot be reached)"),
]


@pytest.mark.parametrize(
    ("file", "nest", "food", "counts"),
    [
        ("room-32-32-4.map", "15,13", "30,14", (682, 1476, 21)),
        ("random-32-32-10.map", (18, 1), (29, 29), (922, 2907, 29)),
        ("warehouse-10-20-10-2-1.map", (82, 22), (108, 28), (5699, 14538, 32)),
        ("Berlin_1_256.map", (212, 232), (195, 225), (46880, 175992, 17)),
        ("osmnx_network.graphml", "41542771", 3640364793, (84, 96, 19)),
        ("yed_Login.graphml", "Start", "v_LoginPrompted", (4, 4, 2)),
        ("zoo_Cogentco.gml", "Timisoara", "Mexico City", (197, 243, 24)),
        ("germany50.json", "Aachen", "Passau", (50, 88, 8)),
        ("gephi_lesmis.gexf", "Myriel", "Jondrette", (77, 254, 4)),
    ],
)
def test_vertices_edges_and_hops(file, nest, food, counts):
    world = se.load_world(INPUTS / file, nest, food)
    assert (len(world.nodes), len(edge_list(world)), world.distance) == counts
    assert world.coordinates.shape == (counts[0], 2)


@pytest.mark.parametrize(
    "file",
    [
        "room-32-32-4-even-1.scen",
        "random-32-32-10-even-1.scen",
        "warehouse-10-20-10-2-1-even-1.scen",
        "Berlin_1_256.map.scen",
    ],
)
def test_every_scen_length_is_reproduced(file):
    rows = [line.split() for line in (INPUTS / file).read_text().splitlines()[1:]]
    world = se.load_world(INPUTS / file, row=1)
    assert (*world.nest, *world.food) == tuple(map(int, rows[1][4:8]))
    index, (u, v) = {cell: i for i, cell in enumerate(world.nodes)}, edge_list(world).T
    steps = np.linalg.norm(world.coordinates[u] - world.coordinates[v], axis=1)
    graph = sparse.csr_array((steps, (u.astype("i"), v.astype("i"))), shape=(len(index),) * 2)
    assert len(rows) == 40
    for *_, x, y, goal_x, goal_y, length in rows:
        lengths = csgraph.dijkstra(graph, directed=False, indices=index[int(x), int(y)])
        assert math.isclose(lengths[index[int(goal_x), int(goal_y)]], float(length), abs_tol=1e-6)


def expected_rows():
    table = INPUTS / "small" / "expected.tsv"
    lines = table.read_text().splitlines()[1:] if table.exists() else []
    return [line.split("\t") for line in lines]


# For each doubtful file, what its error or warning must say.
CAUSES = {
    "grid_with_codes.csv": "4 values.*walls=|is not a cell",
    "counts_then_start_goal.txt": "line 1.*numbers of vertices and edges",
    "cut_short.mtx": "promises 10 entries, and the file has fewer",
    "cell_pairs.csv": "takes two columns",
    "list_of_cells.csv": "are coordinates",
    "step_a_b.txt": "column 1 is a time",
    "two_maps.txt": "a second map",
    "zero_means_no_edge.csv": "weight 0 may mean no edge",
    "floor.yaml": "ROS map.*floor.pgm",
    "named_maps.yaml": "several maps.*grid_world",
    "neighbour_lists.graph": "adjacency list.*World",
    "cities.tsp": "TSPLIB.*World",
    "roads.tntp": "TNTP.*World",
    "counts_and_a_third_number.txt": "line 1.*numbers of vertices and edges",
    "matrix_two_header_rows.csv": "adjacency matrix.*line 2",
    "matrix_one_label_differs.csv": "row 'Mills'.*column 'Mill'",
    "line_direction_ends.csv": "columns 3 and 4.*source and target",
    "segments_with_street_names.txt": "takes two columns",
}


@pytest.mark.parametrize(("file", "nest", "food", "walls", "expected"), expected_rows())
def test_small_files_of_each_kind(file, nest, food, walls, expected):
    def load():
        return se.load_world(
            INPUTS / "small" / file, nest or None, food or None, walls=walls or None
        )

    if expected.startswith("warned"):
        with pytest.warns(UserWarning, match=CAUSES[file]):
            load()
    elif "refused" in expected:
        with pytest.raises(ValueError, match=CAUSES[file]):
            load()
    else:
        world = load()
        assert f"{len(world.nodes)} {len(edge_list(world))} {world.distance}" == expected

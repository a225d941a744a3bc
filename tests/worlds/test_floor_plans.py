"""`World.wall`, and images with several pixels to a cell."""

import networkx as nx
import numpy as np
import pytest
from PIL import Image

import stigmergy_env as se
from stigmergy_env import limits
from world_files import edges_of

ROOM = se.grid_world(["N.#..", ".....", "..#.F"])


@pytest.mark.filterwarnings("ignore:.*cannot be reached")
@pytest.mark.parametrize("moves", [4, 8])
@pytest.mark.parametrize("seed", range(8))
def test_a_wall_takes_the_edges_that_drawing_it_would(seed, moves):
    rng = np.random.default_rng(seed)
    before, added = rng.random((2, 7, 11)) < 0.15
    before[3] = added[3] = False  # a way from nest to food
    world, drawn = (
        se.grid_world(cells, (0, 3), (10, 3), walls=1, moves=moves)
        for cells in (before, before | added)
    )
    edges = world.wall(np.argwhere(added)[:, ::-1])
    assert len(set(map(frozenset, edges))) == len(edges)
    left = nx.restricted_view(world.graph, [], edges)
    assert edges_of(left.subgraph(nx.node_connected_component(left, world.nest))) == edges_of(drawn)


def test_no_ant_passes_a_diagonal_wall():
    world = se.grid_world(np.zeros((5, 5)), (0, 0), (4, 4))
    shut = world.with_events(se.Close(0, world.wall((i, 4 - i) for i in range(5))))
    assert se.theory.optimal_deliveries(shut, 100) == 0


@pytest.mark.parametrize(
    "world",
    [
        se.scenario("lattice"),
        se.scenario("double-bridge"),
        se.family("obstacles", size=8).sample(1),
        se.World(nx.strong_product(nx.path_graph(4), nx.path_graph(4)), (0, 0), (3, 3)),
    ],
    ids=["lattice", "bridge", "triangles", "no coordinates"],
)
def test_on_any_other_graph_it_is_the_edges_of_the_vertices(world):
    assert world.max_degree < 8 or world.coordinates is None
    vertices = world.nodes[4:7]
    assert {*map(frozenset, world.wall(vertices))} == {*map(frozenset, world.graph.edges(vertices))}


def test_a_cell_that_is_a_wall_already_takes_nothing():
    assert ROOM.wall([(2, 0)]) == ROOM.wall([]) == []
    assert ROOM.wall([(2, 0), (2, 1), (2, 2)]) == [((1, 1), (2, 1)), ((2, 1), (3, 1))]


@pytest.mark.parametrize(
    ("world", "cells", "message"),
    [
        (ROOM, (2, 1), r"give \[\(2, 1\)\]"),
        (ROOM, [2, 1], "2 is not a cell.*even for one"),
        (ROOM, [(2.5, 1)], "is not a cell"),
        (ROOM, [(20, 1)], "outside the map.*x=4 and y=2"),
        (se.scenario("double-bridge"), "fork", r"give \['fork'\]"),
        (se.scenario("double-bridge"), ["frok"], "'frok' is not a vertex"),
    ],
)
def test_bad_cells(world, cells, message):
    with pytest.raises(ValueError, match=message):
        world.wall(cells)


def plan(folder, *, inverted=False, colours=2):
    """95 × 60 pixels: two rooms, and between them a line one pixel thick with a door."""
    pixels = np.full((60, 95), 255, dtype=np.uint8)
    pixels[:, 47] = 0
    pixels[18:33, 47] = 255
    pixels[0, 0] = 250 if colours > 2 else 255
    Image.fromarray(255 - pixels if inverted else pixels).save(folder / "plan.png")
    return folder / "plan.png"


@pytest.mark.parametrize(
    ("drawn", "options"), [({}, {}), ({"colours": 3}, {}), ({"inverted": True}, {"walls": 255})]
)
def test_a_cell_with_any_wall_in_it_is_a_wall(tmp_path, drawn, options):
    world = se.load_world(plan(tmp_path, **drawn), (0, 0), "9,5", cell_size=10, **options)
    rows = ["....#....."] * 2 + [".........."] + ["....#....."] * 3
    assert edges_of(world) == edges_of(se.grid_world(rows, (0, 0), (9, 5)))


@pytest.mark.parametrize(
    ("nest", "food", "size", "message"),
    [
        ((0, 0), (4, 2), 20, "not connected.*try a smaller size"),
        ((4, 0), (9, 5), 10, "nest=4,0 is on a wall.*smaller size"),
        ((0, 0), (90, 50), 10, "outside the map.*10 × 6 cells.*in place of pixels"),
        ((0, 0), (1, 1), 100, "every cell is a wall.*smaller size"),
        ((0, 0), (1, 1), 0, "cell_size=0 is not allowed"),
        ((0, 0), (1, 1), 2.5, "cell_size=2.5 is not allowed"),
    ],
)
def test_a_size_that_does_not_fit(tmp_path, nest, food, size, message):
    with pytest.raises(ValueError, match=message):
        se.load_world(plan(tmp_path), nest, food, cell_size=size)


def test_the_size_is_for_images_and_helps_with_large_ones(tmp_path, monkeypatch):
    (tmp_path / "map.txt").write_text("N..F\n....\n")
    with pytest.raises(ValueError, match=r"cell_size=2.*for PNG and PGM"):
        se.load_world(tmp_path / "map.txt", cell_size=2)
    monkeypatch.setattr(limits, "MAX_VERTICES", 1000)
    with pytest.raises(ValueError, match=r"limit is 1,000.*cell_size="):
        se.load_world(plan(tmp_path), (0, 0), (9, 5))

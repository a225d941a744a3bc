"""What a frame shows, read back from its pixels."""

import math
from functools import cache

import networkx as nx
import numpy as np
import pytest
from scipy.spatial.distance import pdist, squareform

import stigmergy_env as se
from real_files import INPUTS
from stigmergy_baselines import EpsilonGreedy
from stigmergy_env.drawing import ink
from stigmergy_env.drawing.backdrop import backdrop_of, positions_of
from stigmergy_env.drawing.painter import Painter

# Machado, Oliveira and Fernandes (2009), at full severity, on linear RGB.
COLOUR_BLINDNESS = {
    "protanopia": [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    "deuteranopia": [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    "tritanopia": [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}


def placed(graph, positions, nest, food):
    nx.set_node_attributes(graph, positions, "pos")
    return se.World(graph, nest, food)


def blank(world):
    """No field, and all ants at the nest."""
    field, density = np.zeros((2, 2, len(world.nodes)))
    density[0, world.nodes.index(world.nest)] = 1
    return field, density


def scene(world, field, density):
    return np.array(Painter(world).scene(field, density)).astype(int)


@cache
def points_of(world):
    return backdrop_of(world).points


def point(world, label):
    """Row and column."""
    return tuple(points_of(world)[world.nodes.index(label)][::-1])


def count(pixels, colour):
    return np.count_nonzero((pixels == colour).all(axis=-1))


def test_colour_follows_the_difference_of_the_fields():
    world = se.scenario("lattice")
    field, density = blank(world)
    amounts = {(5, 3): (4, 0), (7, 3): (3, 2), (9, 3): (7, 7), (11, 3): (0, 4), (13, 3): (5, 1)}
    for label, both in amounts.items():
        field[:, world.nodes.index(label)] = both
    pixels = scene(world, field, density)
    blueness = [pixels[point(world, label)] @ (-1, 0, 1) for label in amounts]
    assert blueness[0] == blueness[4] > blueness[1] > 50 > abs(blueness[2])
    assert blueness[3] < -50


def test_a_markers_area_follows_the_ants_and_its_colour_their_load():
    world = se.scenario("lattice")
    field, density = blank(world)
    shares = {(0, (5, 3)): 0.01, (0, (9, 3)): 0.04, (1, (13, 3)): 0.04}
    for (layer, label), share in shares.items():
        density[layer, world.nodes.index(label)] = share
    pixels = scene(world, field, density)
    few, many, carriers = (
        pixels[y - 11 : y + 11, x - 11 : x + 11] for y, x in (point(world, v) for _, v in shares)
    )
    assert (many[..., 0] < 128).sum() / (few[..., 0] < 128).sum() == pytest.approx(4, rel=0.15)
    assert count(carriers, ink.CARRIER.fill) > 50
    assert count(many, ink.CARRIER.fill) == 0


def test_equally_many_searchers_and_carriers_on_one_vertex_both_show():
    world = se.scenario("lattice")
    field, density = blank(world)
    density[:, world.nodes.index((9, 3))] = 0.03
    y, x = point(world, (9, 3))
    pixels = scene(world, field, density)[y - 15 : y + 15, x - 15 : x + 15]
    assert count(pixels, ink.BLACK) > 50
    assert count(pixels, ink.CARRIER.fill) > 50


def test_nest_and_food_are_triangles_that_point_opposite_ways():
    world = se.scenario("lattice")
    red = (scene(world, *blank(world)) == ink.NEST.outline).all(axis=-1)
    (nest_row, _), (food_row, _) = point(world, world.nest), point(world, world.food)
    assert food_row < nest_row  # y points up
    for row, base_is_below in ((nest_row, True), (food_row, False)):
        widest = red[row - 20 : row + 20].sum(axis=1).argmax()
        assert (widest > 20) == base_is_below


def test_a_map_is_drawn_cell_for_cell(tmp_path):
    floor = np.random.default_rng(0).random((40, 256)) < 0.85
    floor[0], floor[-1], floor[:, 0], floor[:, -1] = True, True, True, True
    rows = ["".join(row) for row in np.where(floor, ".", "@")]
    path = tmp_path / "wide.map"
    path.write_text("\n".join(["type octile", "height 40", "width 256", "map", *rows]))
    with pytest.warns(UserWarning, match="dropped"):
        world = se.load_world(path, nest=(0, 0), food=(5, 0))
    reachable = np.zeros_like(floor)
    reachable[tuple(np.array(world.nodes).T[::-1])] = True
    opaque = np.array(backdrop_of(world).cover)[..., 3] > 0
    rows, columns = np.nonzero(~opaque)
    drawn = ~opaque[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
    assert np.array_equal(drawn, np.kron(reachable, np.ones((4, 4), dtype=bool)))


def test_the_obstacle_is_a_wall():
    lattice, obstacle = se.scenario("lattice"), se.scenario("obstacle")
    pixels = scene(obstacle, *blank(obstacle))
    walls = {label for label in lattice.nodes if count(pixels[point(lattice, label)], ink.WALL)}
    assert walls == set(lattice.nodes) - set(obstacle.nodes)


def test_a_missing_edge_between_adjacent_cells_shows():
    graph = nx.grid_2d_graph(9, 9)
    graph.remove_edge((4, 4), (5, 4))
    world = placed(graph, {label: label for label in graph}, (0, 0), (8, 8))
    pixels = scene(world, *blank(world))

    def darkest_between(u, v):
        y, x = np.add(point(world, u), point(world, v)) // 2
        return pixels[y - 2 : y + 3, x - 2 : x + 3].min()

    assert darkest_between((4, 4), (5, 4)) == 255
    assert darkest_between((3, 4), (4, 4)) < 200


@pytest.mark.parametrize("side", [7, 40])
def test_a_layout_unfolds_a_grid_that_has_no_coordinates(side):
    world = se.World(nx.grid_2d_graph(side, side), (0, 0), (3, 3))
    positions = positions_of(world)
    assert np.corrcoef(pdist(positions), pdist(world.nodes))[0, 1] > 0.97
    assert np.array_equal(positions, positions_of(world))


@pytest.mark.parametrize(
    "world",
    [
        se.World(nx.path_graph(3), 0, 2),
        se.World(nx.star_graph(12), 1, 2),
        placed(nx.cycle_graph(7), (0, 0), 0, 3),
        placed(nx.path_graph(5), {i: (0, 1e-9 * i) for i in range(5)}, 0, 4),
        placed(nx.path_graph(5), {i: (5e6 + i**2, 4e6) for i in range(5)}, 0, 4),
        se.family("streets", size=8).sample(0),
        se.family("maze", size=9).sample(0),
    ],
    ids=["tiny", "twins", "all at 0", "upright line", "far line", "streets", "maze"],
)
def test_every_vertex_has_a_place_of_its_own(world):
    backdrop = backdrop_of(world)
    x, y = backdrop.points.T
    assert squareform(pdist(backdrop.points))[np.triu_indices(len(x), 1)].min() > 3
    assert np.array_equal(backdrop.owner[y, x], np.arange(len(x)))
    assert not np.array(backdrop.cover)[y, x, 3].any()
    assert [side % 2 for side in Painter(world).size] == [0, 0]


def test_names_are_plain_text():
    def frame(name):
        world = se.World(nx.path_graph([name, "b", "c"]), name, "c", name=name)
        return np.array(Painter(world).frame(*blank(world), 0, 0))

    ink_of = {name: np.count_nonzero(frame(name) < 99) for name in ("x", "$x$", r"$\nosuch{$")}
    assert list(ink_of.values()) == sorted(set(ink_of.values()))
    assert np.array_equal(frame("a\nb\0c"), frame("a b c"))
    assert np.array_equal(frame("Ж" * 500), frame("Ж" * 5000))


def test_the_header_changes_with_step_and_deliveries():
    world = se.scenario("double-bridge")
    painter, state = Painter(world), blank(world)
    frames = {painter.frame(*state, *pair).tobytes() for pair in [(0, 0), (1, 0), (0, 1), (0, 1.0)]}
    assert len(frames) == 4


@pytest.mark.parametrize("kind", COLOUR_BLINDNESS)
def test_colour_blind_readers_can_tell_the_inks_apart(kind):
    inks = [*ink.SHADES[[0, len(ink.SHADES) // 2, -1]], ink.SEARCHER.fill, ink.WALL]
    seen = ((np.array(inks) / 255) ** 2.2 @ np.transpose(COLOUR_BLINDNESS[kind])).clip(0, 1)
    assert pdist(seen ** (1 / 2.2)).min() > 0.4


@pytest.mark.skipif(not INPUTS.is_dir(), reason="needs the real maps")
@pytest.mark.filterwarnings("ignore:.*(dropped|length)")
@pytest.mark.parametrize(
    ("name", "nest", "food", "has_walls"),
    [
        ("Berlin_1_256.map", (212, 232), (195, 225), True),
        ("osmnx_network.graphml", 41542771, 3640364793, False),
    ],
)
def test_real_worlds(name, nest, food, has_walls):
    world = se.load_world(INPUTS / name, nest, food)
    run = se.simulate(world, EpsilonGreedy(), math.inf, steps=60)
    pixels = scene(world, run.field[0], run.density[0])
    assert (count(pixels, ink.WALL) > pixels[..., 0].size / 10) == has_walls
    assert count(pixels, ink.NEST.outline) > 20

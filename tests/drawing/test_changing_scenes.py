"""Closed edges, piles and top-up fields, read back from a picture's pixels."""

import math
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

import stigmergy_env as se
from stigmergy_baselines import EpsilonGreedy
from stigmergy_env.drawing import ink, painter
from stigmergy_env.drawing.backdrop import backdrop_of
from stigmergy_env.drawing.painter import Painter

TOP_UP = se.Pheromones(deposit="top-up")


def open_floor(moves):
    return se.grid_world(["." * 9] * 9, (0, 0), (8, 8), moves=moves)


class Canvas:
    """Pictures of one world with no field and all ants at the nest."""

    def __init__(self, world):
        self.world, self.painter = world, Painter(world)
        self.points = dict(zip(world.nodes, backdrop_of(world).points, strict=True))

    def at(self, step, stock=None):
        field, density = np.zeros((2, 2, len(self.world.nodes)))
        density[0, self.world.nodes.index(self.world.nest)] = 1
        loads = stock and np.array([stock.get(label, 0) for label in self.world.nodes], float)
        return np.array(self.painter.scene(field, density, step, loads))

    def barred_at(self, step):
        """The edges whose middle is red, but for those under the red nest and food."""
        is_red = (self.at(step) == ink.CLOSED).all(axis=-1)
        ends = {self.world.nest, self.world.food}
        middles = {
            frozenset(edge): sum(self.points[vertex] for vertex in edge) // 2
            for edge in self.world.graph.edges
            if not ends & set(edge)
        }
        return {
            edge for edge, (x, y) in middles.items() if is_red[y - 1 : y + 1, x - 1 : x + 1].any()
        }

    def marked(self, pixels, marker):
        """The vertices, other than the nest, that have the marker's colour just above them."""
        has_ink = np.abs(pixels.astype(int) - marker.outline).max(axis=-1) < 10
        return {
            label
            for label, (x, y) in self.points.items()
            if label != self.world.nest and has_ink[y - 9 : y - 4, x - 8 : x + 8].sum() > 12
        }


@pytest.mark.parametrize(
    ("make", "first", "second"),
    [
        (lambda: se.scenario("double-bridge"), ("short-1", "short-2"), ("long-2", "long-1")),
        (lambda: se.scenario("lattice"), ((9, 3), (10, 3)), ((5, 16), (5, 17))),
        (lambda: open_floor(moves=4), ((4, 4), (5, 4)), ((1, 6), (1, 7))),
        (lambda: se.World(nx.cycle_graph(9), 0, 4), (1, 2), (7, 6)),
    ],
    ids=["graph", "hexagons", "squares", "no coordinates"],
)
def test_just_the_edges_that_are_closed_at_a_step_are_barred(make, first, second):
    world = make().with_events(se.Close(5, [first]), se.Close(7, [second]), se.Open(9, [first]))
    canvas = Canvas(world)
    # Going back in time is what a reset does.
    expected = {4: [], 5: [first], 8: [first, second], 9: [second], 6: [first], 0: []}
    for step, edges in expected.items():
        assert canvas.barred_at(step) == set(map(frozenset, edges)), step


def test_a_closed_diagonal_bars_no_side():
    world = open_floor(moves=8)
    canvas = Canvas(world.with_events(se.Close(0, [((4, 4), (5, 5))])))
    # The two diagonals of a square have one middle.
    assert canvas.barred_at(0) == {frozenset([(4, 4), (5, 5)]), frozenset([(4, 5), (5, 4)])}


def test_a_wall_has_gaps_where_ants_can_still_pass_diagonally():
    world = open_floor(moves=8)
    sides = [((4, y), (5, y)) for y in (3, 4)]
    diagonals = [((4, 3), (5, 4)), ((4, 4), (5, 3))]
    events = se.Close(0, sides), se.Close(1, diagonals[:1]), se.Close(2, diagonals[1:])
    canvas = Canvas(world.with_events(*events, se.Open(3, diagonals[:1])))
    (left, top), (right, bottom) = canvas.points[4, 3], canvas.points[5, 4]
    for step, is_solid in enumerate([False, False, True, False]):
        assert (canvas.at(step)[top:bottom, (left + right) // 2] == ink.CLOSED).all() == is_solid


def test_each_source_shows_with_its_loads_until_an_event_takes_it_away(monkeypatch):
    events = se.Food(0, "long-2", 3), se.Food(5, "long-4", 1), se.Food(5, "food", 0)
    canvas = Canvas(se.scenario("double-bridge").with_events(*events))
    written = []
    monkeypatch.setattr(painter, "_write_loads", lambda _, *tag, **side: written.append(tag[:3]))

    before = canvas.at(4, {"food": math.inf, "long-2": 17})
    assert canvas.marked(before, ink.FOOD) == {"food", "long-2"}
    assert written == [(17, *canvas.points["long-2"])]

    written.clear()
    after = canvas.at(5, {"long-4": 10})
    assert canvas.marked(after, ink.FOOD) == {"long-4"}
    assert canvas.marked(after, ink.EMPTY_PILE) == {"long-2"}
    assert written == [(0, *canvas.points["long-2"]), (10, *canvas.points["long-4"])]


def test_one_load_more_or_less_shows_also_at_the_pictures_edge():
    canvas = Canvas(se.scenario("double-bridge").with_events(se.Food(0, "food", 5)))
    amounts = [math.inf, 0, 1e-4, 0.25, 0.26, 1, 2, 123_456, 123_457, 4e9]
    assert len({canvas.at(0, {"food": loads}).tobytes() for loads in amounts}) == len(amounts)


@pytest.mark.parametrize("diffusion", [0.9, 0.3])
def test_a_top_up_trail_is_shaded_along_its_whole_length(diffusion):
    world, rules = (
        se.World(nx.path_graph(121), 0, 120),
        se.Pheromones(0.005, diffusion, 5, 0, "top-up"),
    )
    # Each hop keeps λ(1 − ρ) of the last, so with λ = 0.3 the field spans 60 orders of magnitude.
    from_nest = 25 * (diffusion * 0.995) ** np.arange(121)
    depths = ink.shades_of(np.array([from_nest, from_nest[::-1]]), rules, world.distance) - 20.0
    assert np.array_equal(depths, -depths[::-1])
    assert depths[0] == 20
    assert all(near >= far >= 8 for near, far in pairwise(depths[:60]))
    assert len(set(depths[:60])) > 10


@pytest.mark.parametrize("diffusion", [0, 0.9])
def test_any_trace_of_a_top_up_field_differs_from_none(diffusion):
    field = np.array([[1e20, 5e-324, 0, 0], [0, 0, 0, 5e-324]])
    rules = se.Pheromones(diffusion=diffusion, deposit="top-up")
    assert np.sign(ink.shades_of(field, rules, 2) - 20.0).tolist() == [1, 1, 0, -1]
    assert ink.shades_of(0 * field, rules, 2).tolist() == [20] * 4


def test_the_middle_of_a_real_top_up_trail_is_not_pale():
    world = se.grid_world(["." * 81], (0, 0), (80, 0), moves=4)
    run = se.simulate(world, EpsilonGreedy(0.1), math.inf, 600, pheromones=TOP_UP)
    x, y = backdrop_of(world).points[[world.nodes.index((x, 0)) for x in (35, 45)]].T
    no_ants = np.eye(1, 2 * 81).reshape(2, 81)
    blue, orange = np.array(Painter(world, TOP_UP).scene(run.field[0], no_ants))[y, x] @ (-1, 0, 1)
    assert blue > 60 > -60 > orange

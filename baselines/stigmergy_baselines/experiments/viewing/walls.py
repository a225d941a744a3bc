"""From strokes of the mouse on a picture to the edges that they close and open."""

import math

import numpy as np
from numpy.typing import NDArray

from stigmergy_env import World
from stigmergy_env.drawing.backdrop import SQUARES, Backdrop
from stigmergy_env.worlds.events import Edge
from stigmergy_env.worlds.world import edge_list

Points = NDArray[np.complex128]  # pixels as x + iy

_ERASER_RADIUS = 12  # pixels
# Vertices lie on whole pixels. A stroke through one could slip between the edges that meet there.
_OFF_CENTRE = complex(math.sqrt(2), math.sqrt(3)) / 1000


class Walls:
    """The walls that a user has drawn: cells on a square grid, and elsewhere crossed edges.

    A stroke is a list of pixels as x + iy, with straight lines between them.
    """

    def __init__(self, world: World, backdrop: Backdrop) -> None:
        self._world, self._on_grid = world, backdrop.tiling is SQUARES
        self._points: Points = backdrop.points @ np.array([1, 1j])
        self._radius = max(backdrop.radius + 0.5, 1)  # centres are rounded to whole pixels
        self._edges = edge_list(world)
        self.drawn: frozenset[int] = frozenset()  # vertex indices on a grid, else rows of _edges

    def vertex_at(self, point: complex) -> int:
        """The index of the nearest vertex."""
        return int(np.abs(self._points - point).argmin())

    def under_pen(self, stroke: list[complex]) -> frozenset[int]:
        """The cells or edges that the stroke makes walls."""
        if not self._on_grid:
            return _indices(self._crossed(stroke))
        distances = _distances(self._points, stroke)
        # A click in the corner of a cell lies beyond the radius, and still means that cell.
        reach = np.clip(distances.min(), self._radius, math.sqrt(2) * self._radius)
        return _indices(distances <= reach)

    def under_eraser(self, stroke: list[complex]) -> frozenset[int]:
        """The drawn cells or edges that the stroke takes away."""
        bars = self._points if self._on_grid else self._points[self._edges].mean(axis=1)
        near = _indices(_distances(bars, stroke) <= _ERASER_RADIUS)
        return self.drawn & (near | self.under_pen(stroke))

    def edges_of(self, walls: frozenset[int]) -> list[Edge]:
        """The edges that these cells or edges close, by their labels."""
        labels = self._world.nodes
        if self._on_grid:
            return self._world.wall([labels[cell] for cell in sorted(walls)]) if walls else []
        return [(labels[u], labels[v]) for u, v in self._edges[sorted(walls)].tolist()]

    def _crossed(self, stroke: list[complex]) -> NDArray[np.bool_]:
        tails, heads = self._points[self._edges].T
        crossed = np.zeros(len(tails), dtype=bool)
        for start, end in _segments(stroke):
            start, end = start + _OFF_CENTRE, end + _OFF_CENTRE
            parts_the_ends = _is_left(start, end, tails) != _is_left(start, end, heads)
            reaches_across = _is_left(tails, heads, start) != _is_left(tails, heads, end)
            crossed |= parts_the_ends & reaches_across
        return crossed


def _segments(stroke: list[complex]) -> list[tuple[complex, complex]]:
    """A click gives one segment of no length."""
    return list(zip(stroke, stroke[1:] or stroke, strict=False))


def _is_left(
    start: complex | Points, end: complex | Points, point: complex | Points
) -> NDArray[np.bool_]:
    return np.asarray(np.imag(np.conj(end - start) * (point - start)) > 0)


def _distances(points: Points, stroke: list[complex]) -> NDArray[np.float64]:
    """From each point to the nearest point of the stroke."""
    distances = np.full(len(points), np.inf)
    for start, end in _segments(stroke):
        along = ((points - start) / (end - start)).real.clip(0, 1) if end != start else 0
        distances = np.minimum(distances, np.abs(points - start - along * (end - start)))
    return distances


def _indices(mask: NDArray[np.bool_]) -> frozenset[int]:
    return frozenset(np.flatnonzero(mask).tolist())

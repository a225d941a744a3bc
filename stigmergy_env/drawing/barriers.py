"""Closed edges, drawn as bars across them."""

from bisect import bisect_right

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw

from stigmergy_env.drawing import ink
from stigmergy_env.drawing.backdrop import Backdrop
from stigmergy_env.model.kernels import Floats
from stigmergy_env.worlds.timeline import changes_of, open_edges_at
from stigmergy_env.worlds.world import World, adjacency_of

Points = NDArray[np.complex128]  # pixels as x + iy, so that times i is a quarter turn

_GATE = 14  # pixels: the length of a bar across a line
_THINNEST, _THICKEST = 3, 5


class Barriers:
    """Draws the edges that are closed at a step. It keeps the picture until they change."""

    def __init__(self, world: World, backdrop: Backdrop) -> None:
        self._world, self._backdrop = world, backdrop
        self._steps = [
            each.step for each in changes_of(world) if each.closed.size + each.opened.size
        ]
        self._n_past, self._layer = 0, Image.new("RGBA", backdrop.cover.size)

    def draw(self, image: Image.Image, step: int) -> None:
        """Draw the barriers of that step on a scene."""
        if n_past := bisect_right(self._steps, step):
            if n_past != self._n_past:
                self._n_past, self._layer = n_past, self._layer_at(step)
            image.paste(self._layer, mask=self._layer)

    def _layer_at(self, step: int) -> Image.Image:
        tails, heads = adjacency_of(self._world).nonzero()
        once = tails < heads
        is_closed = ~open_edges_at(self._world, step)[once]
        points = self._backdrop.points @ np.array([1, 1j])
        starts, ends = points[tails[once]], points[heads[once]]

        width, height = self._backdrop.cover.size
        doubled = Image.new("RGBA", (2 * width, 2 * height))  # reducing it smooths the lines
        tiling, radius = self._backdrop.tiling, self._backdrop.radius
        if tiling is None:
            starts, ends = starts[is_closed], ends[is_closed]
            # The edge turns red too, since where lines cross a bar alone could mean either.
            _strokes(doubled, *_between_rims(starts, ends, radius), ink.CLOSED, 2)
            bars = _across(starts, ends, _GATE)
        else:
            bars = _between_tiles(starts, ends, is_closed, radius / tiling.radius, tiling.side)
        thickness = min(max(radius / 2, _THINNEST), _THICKEST)
        _strokes(doubled, *bars, ink.WHITE, thickness + 2)
        _strokes(doubled, *bars, ink.CLOSED, thickness)
        return doubled.reduce(2)


def _across(starts: Points, ends: Points, length: float | Floats) -> tuple[Points, Points]:
    """Both ends of a bar across the middle of each edge."""
    middles, along = (starts + ends) / 2, ends - starts
    half = 1j * along / np.abs(along).clip(min=1) * length / 2
    return middles - half, middles + half


def _between_tiles(
    starts: Points, ends: Points, is_closed: NDArray[np.bool_], spacing: float, side: float
) -> tuple[Points, Points]:
    """A bar on the side that a closed edge's tiles share, or a dot if they share only a corner.

    Bars join up into a wall, which has a gap wherever an open diagonal leads through it.
    """

    def snapped(points: Points) -> Points:  # to half tiles, since vertices lie on whole pixels
        halves: Points = np.round(2 * (points - starts[0]) / spacing)
        return halves

    middles, is_diagonal = (starts + ends) / 2, np.abs(ends - starts) > 1.2 * spacing
    passable = is_diagonal & ~is_closed
    gaps = _walled_corners(
        snapped(middles[passable]), snapped(ends[passable]), snapped(middles[is_closed])
    )
    shown = is_closed & ~np.isin(snapped(middles), gaps)  # a dot would fill the gap
    lengths = np.where(is_diagonal[shown], 0, side * spacing)
    first, second = (
        np.where(np.isin(snapped(tips), gaps), (tips + middles[shown]) / 2, tips)
        for tips in _across(starts[shown], ends[shown], lengths)
    )
    return first, second


def _walled_corners(corners: Points, ends: Points, bars: Points) -> Points:
    """The middles of those diagonals that have a bar in each of the two ways round them."""
    dx, dy = (ends - corners).real, 1j * (ends - corners).imag
    one_way = np.isin(corners - dy, bars) | np.isin(corners + dx, bars)
    other_way = np.isin(corners - dx, bars) | np.isin(corners + dy, bars)
    return corners[one_way & other_way]


def _between_rims(starts: Points, ends: Points, radius: float) -> tuple[Points, Points]:
    along = ends - starts
    inset = along * ((radius + 1) / np.abs(along).clip(min=1)).clip(max=0.5)
    return starts + inset, ends - inset


def _strokes(
    doubled: Image.Image, starts: Points, ends: Points, colour: ink.Colour, thickness: float
) -> None:
    """Lines with round ends, on an image of twice the size."""
    draw, half = ImageDraw.Draw(doubled), int(thickness)
    for start, end in zip((2 * starts).tolist(), (2 * ends).tolist(), strict=True):
        tips = [(start.real, start.imag), (end.real, end.imag)]
        draw.line(tips, colour, 2 * half + 1)  # Pillow centres only lines of an odd width
        for x, y in tips:
            draw.ellipse([x - half, y - half, x + half, y + half], colour)

"""Closed edges, drawn as bars across them."""

from bisect import bisect_right

import numpy as np
from PIL import Image, ImageDraw

from stigmergy_env.drawing import ink
from stigmergy_env.drawing.backdrop import Backdrop
from stigmergy_env.model.kernels import Floats
from stigmergy_env.worlds.timeline import changes_of, open_edges_at
from stigmergy_env.worlds.world import World, adjacency_of

_GATE = 7  # pixels that a bar reaches to each side of a line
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
        if n_past := bisect_right(self._steps, step):
            if n_past != self._n_past:
                self._n_past, self._layer = n_past, self._layer_at(step)
            image.paste(self._layer, mask=self._layer)

    def _layer_at(self, step: int) -> Image.Image:
        tails, heads = adjacency_of(self._world).nonzero()
        closed = ~open_edges_at(self._world, step) & (tails < heads)
        points = self._backdrop.points.astype(np.float64)
        starts, ends = points[tails[closed]], points[heads[closed]]
        middles, along = (starts + ends) / 2, ends - starts
        lengths = np.hypot(*along.T)
        across = along[:, ::-1] * (1, -1) / lengths.clip(min=1)[:, None]
        reach = across * self._reach(lengths)[:, None]

        width, height = self._backdrop.cover.size
        doubled = Image.new("RGBA", (2 * width, 2 * height))  # reducing it smooths the lines
        if self._backdrop.tiling is None:  # where lines cross, a bar alone could mean either
            _strokes(doubled, *self._between_rims(starts, ends, lengths), ink.CLOSED, 2)
        thickness = min(max(self._backdrop.radius / 2, _THINNEST), _THICKEST)
        _strokes(doubled, middles - reach, middles + reach, ink.WHITE, thickness + 2)
        _strokes(doubled, middles - reach, middles + reach, ink.CLOSED, thickness)
        return doubled.reduce(2)

    def _reach(self, lengths: Floats) -> Floats:
        """Half of each bar. Between tiles it is their common side, so that the bars join up."""
        tiling, radius = self._backdrop.tiling, self._backdrop.radius
        if tiling is None:
            return np.full(len(lengths), _GATE, dtype=np.float64)
        spacing = radius / tiling.radius
        is_diagonal = lengths > 1.2 * spacing  # its tiles share only a corner, so it gets a dot
        return np.where(is_diagonal, 0, spacing * tiling.side / 2)

    def _between_rims(self, starts: Floats, ends: Floats, lengths: Floats) -> tuple[Floats, Floats]:
        share = (self._backdrop.radius + 1) / lengths.clip(min=1)
        inset = (ends - starts) * share.clip(max=0.5)[:, None]
        return starts + inset, ends - inset


def _strokes(
    doubled: Image.Image, starts: Floats, ends: Floats, colour: ink.Colour, thickness: float
) -> None:
    """Lines with round ends, on an image of twice the size."""
    draw = ImageDraw.Draw(doubled)
    for start, end in zip((2 * starts).tolist(), (2 * ends).tolist(), strict=True):
        draw.line([*start, *end], colour, round(2 * thickness))
        for x, y in (start, end):
            draw.ellipse(
                [x - thickness, y - thickness, x + thickness - 1, y + thickness - 1], colour
            )

"""Painter: frames of one world."""

import numpy as np
from PIL import Image, ImageDraw

from stigmergy_env.drawing import ink
from stigmergy_env.drawing.backdrop import SMALLEST_SIDE, backdrop_of
from stigmergy_env.model.kernels import Floats
from stigmergy_env.worlds.world import World, ends_of

_HEADER, _FOOTER, _INDENT = 28, 48, 10  # pixels
_HEADER_SIZE, _KEY_SIZE = 14, 12
_FAINTEST, _SMALLEST = 0.25, 1.5  # radii: a marker under the first is left out


class Painter:
    """Draws any state of one world, on a backdrop that it works out once."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._backdrop = backdrop_of(world)
        self._full_radius = min(max(0.6 * self._backdrop.radius, 4.0), 10.0)
        width, height = self._backdrop.cover.size
        self._blank = Image.new("RGB", (width, _HEADER + height + _FOOTER), ink.WHITE)
        self.size = self._blank.size  # of a frame
        self._draw_key(top=_HEADER + height)

    def scene(self, field: Floats, density: Floats) -> Image.Image:
        """The world alone, from a (2, V) field and density."""
        backdrop = self._backdrop
        image = Image.fromarray(ink.shades_of(field)[backdrop.owner])
        image.putpalette(ink.SHADES.tobytes())
        image = image.convert("RGB")
        image.paste(backdrop.cover, mask=backdrop.cover)
        self._draw_ants(image, density)
        for marker, vertex in zip((ink.NEST, ink.FOOD), ends_of(self._world), strict=True):
            radius = max(2.4 * self._full_radius, 13)
            ink.stamp(image, marker, radius, *backdrop.points[vertex].tolist())
        return image

    def frame(
        self, field: Floats, density: Floats, step: int, deliveries: float, title: str | None = None
    ) -> Image.Image:
        """The scene with a header and a key. `deliveries` is a count if an int, else per ant."""
        frame = self._blank.copy()
        frame.paste(self.scene(field, density), (0, _HEADER))
        draw, font, middle = ImageDraw.Draw(frame), ink.font(_HEADER_SIZE), _HEADER / 2
        score = f"{deliveries:,}" if isinstance(deliveries, int) else f"{deliveries:,.2f} per ant"
        status = f"step {step:,}   delivered {score}"
        draw.text((frame.width - _INDENT, middle), status, ink.BLACK, font, "rm")
        room = frame.width - font.getlength(status) - 4 * _INDENT
        title = ink.plain_text(title or self._world.name, _HEADER_SIZE, room)
        draw.text((_INDENT, middle), title, ink.BLACK, font, "lm")
        return frame

    def _draw_ants(self, image: Image.Image, density: Floats) -> None:
        """A marker's area follows its share of the ants, up to a limit."""
        # A full marker holds what each hop of a perfect trail would, unless no vertex has as much.
        full = min(1 / (2 * self._world.distance), density.max())
        radii = self._full_radius * np.sqrt(density / full).clip(max=2)
        shown = radii >= _FAINTEST
        layers, vertices = np.nonzero(shown)
        radii = np.rint(4 * radii[layers, vertices].clip(min=_SMALLEST)) / 4  # few, to be cached
        # Searchers keep left and carriers right where both are, and the smaller go on top.
        points = self._backdrop.points[vertices]
        aside = np.ceil(0.6 * radii).astype(np.int64) * shown.all(axis=0)[vertices]
        points[:, 0] += np.where(layers, aside, -aside)
        order = np.argsort(-radii, kind="stable")
        marks = layers[order], radii[order], points[order]
        for carrying, radius, (x, y) in zip(*(part.tolist() for part in marks), strict=True):
            if carrying:  # a diamond reaches further than a disc of its area
                ink.stamp(image, ink.CARRIER, 1.25 * radius + 0.5, x, y)
            else:
                ink.stamp(image, ink.SEARCHER, radius, x, y)

    def _draw_key(self, top: int) -> None:
        image, world, font = self._blank, self._world, ink.font(_KEY_SIZE)
        draw, upper, lower = ImageDraw.Draw(image), top + 14, top + 35
        half = SMALLEST_SIDE // 2 + _INDENT
        for marker, radius, x, y, text in (
            (ink.SEARCHER, 5, 0, upper, "searching"),
            (ink.CARRIER, 7, 100, upper, "carrying"),
            (ink.NEST, 9, 0, lower, f"nest: {world.nest}"),
            (ink.FOOD, 9, half, lower, f"food: {world.food}"),
        ):
            ink.stamp(image, marker, radius, x + 2 * _INDENT, y)
            text = ink.plain_text(text, _KEY_SIZE, half - 3 * _INDENT)
            draw.text((x + 3.3 * _INDENT, y), text, ink.BLACK, font, "lm")
        left = half + 8 * _INDENT
        image.paste(
            Image.fromarray(ink.SHADES[None, ::-1].repeat(12, 0).repeat(2, 1)), (left, upper - 6)
        )
        draw.text((left - 5, upper), "nest scent", ink.BLACK, font, "rm")
        draw.text((left + 2 * len(ink.SHADES) + 5, upper), "food scent", ink.BLACK, font, "lm")

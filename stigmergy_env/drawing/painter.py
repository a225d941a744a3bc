"""Painter: frames of one world."""

import math
from functools import cached_property
from itertools import takewhile

import numpy as np
from PIL import Image, ImageDraw

from stigmergy_env.drawing import ink
from stigmergy_env.drawing.backdrop import SMALLEST_SIDE, Backdrop, backdrop_of
from stigmergy_env.drawing.barriers import Barriers
from stigmergy_env.model.kernels import Floats
from stigmergy_env.model.pheromones import Pheromones, as_pheromones
from stigmergy_env.worlds.events import Close, Food
from stigmergy_env.worlds.timeline import changes_of
from stigmergy_env.worlds.world import World, ends_of

_HEADER, _FOOTER, _KEY_ROW, _INDENT = 28, 48, 22, 10  # pixels
_HEADER_SIZE, _KEY_SIZE = 14, 12
_FAINTEST, _SMALLEST = 0.25, 1.5  # radii: a marker under the first is left out


class Painter:
    """Draws any state of one world, on a backdrop that it works out once.

    Args:
        world: The world, whose events tell where barriers and food are at each step.
        pheromones: Their deposit decides how a field is shaded.
        backdrop: That of another painter of the same graph, which saves working it out again.
    """

    def __init__(
        self, world: World, pheromones: Pheromones | None = None, backdrop: Backdrop | None = None
    ) -> None:
        self._world, self._pheromones = world, as_pheromones(pheromones)
        self.backdrop = backdrop or backdrop_of(world)
        self._barriers = Barriers(world, self.backdrop)
        self._closes = any(isinstance(event, Close) for event in world.events)
        self._full_radius = min(max(0.6 * self.backdrop.radius, 4.0), 10.0)
        width, height = self.backdrop.cover.size
        self._key_height = _FOOTER + _KEY_ROW * self._closes
        self.size = (width, _HEADER + height + self._key_height)  # of a frame

    def scene(
        self, field: Floats, density: Floats, step: int = 0, stock: Floats | None = None
    ) -> Image.Image:
        """The world alone, from a (2, V) field and density, with the edges closed at that step.

        `stock` is (V,), the loads left. Without it, the sources are drawn as if endless.
        """
        backdrop = self.backdrop
        shades = ink.shades_of(field, self._pheromones, self._world.distance)
        image = Image.fromarray(shades[backdrop.owner])
        image.putpalette(ink.SHADES.tobytes())
        image = image.convert("RGB")
        image.paste(backdrop.cover, mask=backdrop.cover)
        self._draw_ants(image, density)
        self._barriers.draw(image, step)
        self._draw_goals(image, step, stock)
        return image

    def frame(
        self,
        field: Floats,
        density: Floats,
        step: int,
        deliveries: float,
        title: str | None = None,
        stock: Floats | None = None,
        remark: str = "",
    ) -> Image.Image:
        """The scene with a header and a key. `deliveries` is a count if an int, else per ant.

        A long title is cut short, and the remark that follows it never is.
        """
        status = f"step {step:,}   delivered {deliveries_text(deliveries)}"
        return self._framed(self.scene(field, density, step, stock), title, remark, status)

    def empty_frame(self) -> Image.Image:
        """The world as a run finds it, with no ants and no field."""
        size, n_events = len(self._world.nodes), len(self._world.events)
        events = f", {n_events:,} event{'s' * (n_events > 1)}" if n_events else ""
        field, density = np.zeros((2, 2, size))
        return self._framed(self.scene(field, density), None, "", f"{size:,} vertices{events}")

    @cached_property
    def key(self) -> Image.Image:
        """The legend that stands under each scene."""
        image = Image.new("RGB", (SMALLEST_SIDE + 4 * _INDENT, self._key_height), ink.WHITE)
        world, draw, font = self._world, ImageDraw.Draw(image), ink.font(_KEY_SIZE)
        upper, lower = 14, 35  # the middles of the rows
        half = SMALLEST_SIDE // 2 + _INDENT
        for marker, radius, x, y, text in (
            (ink.SEARCHER, 5, 0, upper, "searching"),
            (ink.CARRIER, 7, 100, upper, "carrying"),
            (ink.NEST, 9, 0, lower, f"nest: {world.nest}"),
            (ink.FOOD, 9, half, lower, _food_key(world)),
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
        if self._closes:
            y = lower + _KEY_ROW
            draw.rounded_rectangle((2 * _INDENT - 8, y - 2, 2 * _INDENT + 8, y + 2), 2, ink.CLOSED)
            draw.text((3.3 * _INDENT, y), "closed: no ant can cross", ink.BLACK, font, "lm")
        return image

    def _framed(
        self, scene: Image.Image, title: str | None, remark: str, status: str
    ) -> Image.Image:
        frame = Image.new("RGB", self.size, ink.WHITE)
        frame.paste(scene, (0, _HEADER))
        frame.paste(self.key, (0, _HEADER + scene.height))
        draw, font, middle = ImageDraw.Draw(frame), ink.font(_HEADER_SIZE), _HEADER / 2
        draw.text((frame.width - _INDENT, middle), status, ink.BLACK, font, "rm")
        room = frame.width - font.getlength(status + remark) - 4 * _INDENT
        title = ink.plain_text(title or self._world.name, _HEADER_SIZE, room) + remark
        draw.text((_INDENT, middle), title, ink.BLACK, font, "lm")
        return frame

    def _draw_goals(self, image: Image.Image, step: int, stock: Floats | None) -> None:
        """The nest and each source. A pile has its loads beside it, and turns grey when empty."""
        nest, _ = ends_of(self._world)
        points, radius = self.backdrop.points, max(2.4 * self._full_radius, 13)
        sources = sources_at(self._world, step)
        left = {vertex: math.inf if stock is None else stock[vertex] for vertex in sources}
        ink.stamp(image, ink.NEST, radius, *points[nest].tolist())
        for vertex, loads in left.items():
            ink.stamp(image, _marker_for(loads), radius, *points[vertex].tolist())
        for vertex, loads in left.items():  # after all markers, so that none covers a number
            if loads < math.inf:
                x, y = points[vertex].tolist()
                # On the side away from the nest, the tag leaves the trail in view.
                _write_loads(image, loads, x, y, radius, on_the_left=x < points[nest, 0])

    def _draw_ants(self, image: Image.Image, density: Floats) -> None:
        """A marker's area follows its share of the ants, up to a limit."""
        if not density.any():
            return
        # A full marker holds what each hop of a perfect trail would, unless no vertex has as much.
        full = min(1 / (2 * self._world.distance), density.max())
        radii = self._full_radius * np.sqrt(density / full).clip(max=2)
        shown = radii >= _FAINTEST
        layers, vertices = np.nonzero(shown)
        radii = np.rint(4 * radii[layers, vertices].clip(min=_SMALLEST)) / 4  # few, to be cached
        # Searchers keep left and carriers right where both are, and the smaller go on top.
        points = self.backdrop.points[vertices]
        aside = np.ceil(0.6 * radii).astype(np.int64) * shown.all(axis=0)[vertices]
        points[:, 0] += np.where(layers, aside, -aside)
        order = np.argsort(-radii, kind="stable")
        marks = layers[order], radii[order], points[order]
        for carrying, radius, (x, y) in zip(*(part.tolist() for part in marks), strict=True):
            if carrying:  # a diamond reaches further than a disc of its area
                ink.stamp(image, ink.CARRIER, 1.25 * radius + 0.5, x, y)
            else:
                ink.stamp(image, ink.SEARCHER, radius, x, y)


def deliveries_text(deliveries: float) -> str:
    """A count if it is an int, and otherwise the mean field's deliveries per ant."""
    return f"{deliveries:,}" if isinstance(deliveries, int) else f"{deliveries:,.2f} per ant"


def _food_key(world: World) -> str:
    stocks = [event.stock for event in world.events if isinstance(event, Food)]
    if any(0 < stock < math.inf for stock in stocks):
        return "food, with the loads left"
    return "food" if stocks else f"food: {world.food}"


def sources_at(world: World, step: int) -> list[int]:
    """The vertices that were given food by that step, unless an event has taken it away."""
    _, food = ends_of(world)
    given = {food: math.inf}
    for change in takewhile(lambda change: change.step <= step, changes_of(world)):
        given.update(change.food)
    return [vertex for vertex, stock in given.items() if stock > 0]


def _marker_for(loads: float) -> ink.Marker:
    return ink.FOOD if loads > 0 else ink.EMPTY_PILE


def _write_loads(
    image: Image.Image, loads: float, x: int, y: int, gap: float, on_the_left: bool
) -> None:
    """Write on a white tag beside a point. It changes sides where it would leave the picture."""
    is_plain = loads < 1e6 and (loads >= 100 or loads == int(loads))
    text = f"{loads:,.0f}" if is_plain else f"{loads:.3g}"
    draw, font = ImageDraw.Draw(image), ink.font(_KEY_SIZE)
    width = font.getlength(text) + 8
    if x + gap + width >= image.width or (on_the_left and x - gap - width >= 0):
        left = x - gap - width
    else:
        left = x + gap
    box = (left, y - 9, left + width, y + 8)
    draw.rounded_rectangle(box, 3, ink.WHITE, _marker_for(loads).outline)
    draw.text((left + 4, y), text, ink.BLACK, font, "lm")

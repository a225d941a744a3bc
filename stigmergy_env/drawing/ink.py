"""The colours, markers and lettering that all pictures share.

Blue against orange survives the common kinds of colour blindness, and everything else is told
apart by shape and lightness alone.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from matplotlib import font_manager
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont

from stigmergy_env.model.kernels import Floats
from stigmergy_env.model.pheromones import Pheromones

Colour = tuple[int, int, int]

BLACK, WHITE, GREY, WALL = (0, 0, 0), (255, 255, 255), (150, 150, 150), (84, 84, 90)
_FOOD_SIDE, _NEUTRAL, _NEST_SIDE = (235, 130, 20), (246, 246, 243), (40, 125, 205)
_SHADES_A_SIDE = 20  # few enough that a GIF's palette holds them all
_FAINTEST_DEPTH = 0.1  # so that any trace of a top-up field differs from none
_STEEPEST_HOP = 1e-9  # keeps the logarithm finite without diffusion
_SMOOTHING = 4  # Pillow draws jagged shapes, so markers are drawn larger and reduced

SHADES: NDArray[np.uint8] = np.concatenate(
    [
        np.linspace(_FOOD_SIDE, _NEUTRAL, _SHADES_A_SIDE, endpoint=False),
        np.linspace(_NEUTRAL, _NEST_SIDE, _SHADES_A_SIDE + 1),
    ]
).astype(np.uint8)
"""(shades, 3): from where field[1] is the stronger, through level, to where field[0] is."""


class Marker(NamedTuple):
    """The shape and colours of an ant, the nest or the food."""

    corners: int  # of a regular polygon, with one corner up unless it is turned
    turn: float  # degrees
    fill: Colour | None
    outline: Colour


SEARCHER = Marker(32, 0, BLACK, BLACK)
CARRIER = Marker(4, 45, (255, 240, 90), BLACK)
NEST = Marker(3, 0, None, (200, 0, 30))
FOOD = NEST._replace(turn=180)
EMPTY_PILE = FOOD._replace(outline=GREY)
CLOSED: Colour = NEST.outline


def contrast_of(field: Floats) -> tuple[Floats, float]:
    """field[0] − field[1], and the size of it that gets the deepest shade."""
    contrast = field[0] - field[1]
    # Nest and food get the bonus, and on their scale all else would be pale.
    third, *_, first = np.sort(np.partition(np.abs(contrast), -3)[-3:]).tolist()
    return contrast, third or first or 1.0


def stretched(values: Floats) -> Floats:
    """The signed square root, so that a faint trail shows beside a strong one."""
    roots: Floats = np.sign(values) * np.sqrt(np.abs(values))
    return roots


def shades_of(field: Floats, pheromones: Pheromones, distance: int) -> NDArray[np.uint8]:
    """(V,): each vertex's index into SHADES, where nest and food are `distance` hops apart."""
    if pheromones.deposit == "top-up":
        depths = _depths_by_hops(field, pheromones, distance)
    else:
        contrast, peak = contrast_of(field)
        depths = stretched(contrast / peak).clip(-1, 1)
    shades: Floats = np.rint(_SHADES_A_SIDE * (1 + depths))
    return shades.astype(np.uint8)


def _depths_by_hops(field: Floats, pheromones: Pheromones, distance: int) -> Floats:
    """(V,) in [−1, 1]: the stronger field, by how many hops of decay it lies below the peak.

    A top-up field shrinks by a fixed factor with each hop, so its logarithm counts hops. Measured
    in the world's own distance, a long trail then looks as a short one does.
    """
    stronger = field.max(axis=0)
    laid, depths = stronger > 0, np.zeros(len(stronger))
    if laid.any():
        kept_by_a_hop = max(pheromones.diffusion * (1 - pheromones.evaporation), _STEEPEST_HOP)
        hops = (np.log(stronger[laid]) - np.log(stronger.max())) / np.log(kept_by_a_hop)
        depths[laid] = np.maximum(1 / (1 + hops / distance) ** 2, _FAINTEST_DEPTH)
    depths *= np.sign(field[0] - field[1])
    return depths


@cache
def sprite(marker: Marker, radius: float) -> Image.Image:
    """The marker in the middle of a transparent square with an even side."""
    half = int(radius) + 3
    image = Image.new("RGBA", (2 * half * _SMOOTHING,) * 2)
    draw = ImageDraw.Draw(image)

    def shape(grown_by: float, colour: Colour | None) -> None:
        # A side moves by less than a corner does.
        reach = radius + grown_by / np.cos(np.pi / marker.corners)
        circle = (half * _SMOOTHING, half * _SMOOTHING, reach * _SMOOTHING)
        draw.regular_polygon(circle, marker.corners, marker.turn, fill=colour or (0, 0, 0, 0))

    if marker.fill is None:  # hollow, so that the ants show, and rimmed, so that it shows on them
        for grown_by, colour in ((1, WHITE), (0, marker.outline), (-2, WHITE), (-2.7, None)):
            shape(grown_by, colour)
    else:
        shape(0, marker.outline)
        shape(-min(1, radius / 4), marker.fill)
    return image.reduce(_SMOOTHING)


def stamp(image: Image.Image, marker: Marker, radius: float, x: int, y: int) -> None:
    """Draw a marker centred on a pixel's top left corner."""
    picture = sprite(marker, radius)
    image.paste(picture, (x - picture.width // 2, y - picture.height // 2), picture)


@cache
def font(size: int) -> ImageFont.FreeTypeFont:
    """The one typeface, at a size in pixels."""
    # Pillow's own font has no Greek, Cyrillic or accents; matplotlib brings one that does.
    return ImageFont.truetype(str(font_manager.findfont("DejaVu Sans")), size)


def plain_text(label: object, size: int, room: float) -> str:
    """Any label as one line that fits in so many pixels. No character in it is markup."""
    text = "".join(letter if letter.isprintable() else " " for letter in str(label)[:200])
    while len(text) > 1 and font(size).getlength(text) > room:
        text = text[:-2] + "…"
    return text

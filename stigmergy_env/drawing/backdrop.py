"""The part of a picture that never changes: where the vertices lie, the walls and the edges."""

import math
from typing import NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageDraw
from scipy.spatial import KDTree

from stigmergy_env.drawing import ink
from stigmergy_env.model.kernels import Floats
from stigmergy_env.worlds.world import World, adjacency_of, edge_list, ends_of, hops_from

SMALLEST_SIDE, _LARGEST_SIDE = 440, 1024  # pixels that the longer side of the world may take
_PIXELS_A_SPACING = 12  # wished for between neighbouring vertices
_MARGIN = 20
_SLACK = 1e-3  # of the spacing, for coordinates that a file has rounded
_MOST_EDGES = 100_000  # more than this only fill the picture with grey
_MOST_NAMES, _NAME_SIZE, _NAME_ROOM = 60, 11, 110
_MOST_PIVOTS = 40
_HOPS_SEARCHED = 40_000_000  # edges visited by all the searches together: a few seconds
_MOST_REFINED = 300  # vertices; each round of Kamada–Kawai is quadratic
_JITTER = 0.1  # hops


class Tiling(NamedTuple):
    """The shape of a lattice's tiles."""

    norm: float  # the p-norm in which a tile is a ball
    radius: float  # in spacings
    side: float  # that two tiles share, in spacings


class Backdrop(NamedTuple):
    """What all pictures of one graph share, whatever its events."""

    points: NDArray[np.int64]  # (V, 2) each vertex's column and row
    owner: NDArray[np.intp]  # (height, width) the vertex whose colour each pixel takes
    cover: Image.Image  # RGBA, over those colours: opaque wherever there is no vertex
    radius: float  # of a vertex, in pixels
    tiling: Tiling | None  # None for discs joined by lines


SQUARES, _HEXAGONS = Tiling(math.inf, 0.5, 1), Tiling(2, 0.6, 1 / math.sqrt(3))


def backdrop_of(world: World) -> Backdrop:
    """A lattice becomes tiles between dark walls, and any other graph discs joined by lines."""
    positions, edges = positions_of(world) * (1, -1), edge_list(world)
    positions -= positions.min(axis=0)
    positions /= positions.max()
    tree = KDTree(positions, balanced_tree=False)
    gaps = tree.query(positions[:: 1 + len(positions) // 10_000], k=2)[0][:, 1]
    spacing = float(np.median(gaps[gaps > 0])) if gaps.any() else 1.0
    tiling = _tiling_of(tree, positions[edges[:, 0]] - positions[edges[:, 1]], spacing)

    scale = min(max(_PIXELS_A_SPACING / spacing, SMALLEST_SIDE), _LARGEST_SIDE)
    if tiling is SQUARES and scale * spacing >= 1:  # tiles of whole pixels are all alike
        scale = math.floor(scale * spacing + _SLACK) / spacing
    radius = scale * spacing * tiling.radius if tiling else min(max(scale * spacing / 3, 2.5), 10)
    extent = positions.max(axis=0) * scale
    size = np.maximum(extent + 2 * max(_MARGIN, radius), (SMALLEST_SIDE + 2 * _MARGIN, 0))
    width, height = (2 * np.ceil(size / 2 - _SLACK).astype(int)).tolist()  # video wants them even
    corner = np.floor(((width, height) - extent) / 2 + _SLACK) + (radius % 1 if tiling else 0)
    points = positions * scale + corner

    pixels = np.dstack(np.meshgrid(np.arange(width), np.arange(height))) + 0.5
    reach, owner = tree.query(
        (pixels - corner) / scale,
        p=tiling.norm if tiling else 2,
        distance_upper_bound=(radius + 2) / scale,
    )
    outside = reach * scale - max(radius, 0.5)  # pixels from the nearest vertex's rim
    if tiling:
        cover = Image.new("RGB", (width, height), ink.WALL)
    else:
        cover = _lines(points, edges, width, height)
        cover.paste(ink.WALL if radius >= 4 else ink.GREY, mask=_mask(1.3 - outside))
        if len(points) <= _MOST_NAMES:
            _write_names(cover, world, points, radius)
    cover.putalpha(_mask(outside + 0.5))
    return Backdrop(np.rint(points).astype(np.int64), owner % len(points), cover, radius, tiling)


def positions_of(world: World) -> Floats:
    """(V, 2) with y pointing up: the world's coordinates, or else a layout by hop distances."""
    given = world.coordinates
    # Some editors save every vertex at the origin until a layout has been run.
    if given is not None and np.ptp(given, axis=0).any():
        return given
    # Twins, such as the leaves of one vertex, would otherwise hide each other.
    points = _pivot_scaling(world) + np.random.default_rng(0).normal(
        scale=_JITTER, size=(len(world.nodes), 2)
    )
    if len(points) <= _MOST_REFINED:
        graph = nx.from_scipy_sparse_array(adjacency_of(world))
        refined = nx.kamada_kawai_layout(graph, pos=dict(enumerate(points)), weight=None)
        points = np.array([refined[vertex] for vertex in range(len(points))])
    return points


def _pivot_scaling(world: World) -> Floats:
    """Pivot MDS: classical scaling of the hops to a few far-flung vertices, in linear time."""
    n_pivots = min(
        len(world.nodes), _MOST_PIVOTS, max(4, _HOPS_SEARCHED // adjacency_of(world).nnz)
    )
    hops = [hops_from(world, ends_of(world)[0])]
    to_nearest = hops[0]
    while len(hops) < n_pivots:
        hops.append(hops_from(world, int(to_nearest.argmax())))
        to_nearest = np.minimum(to_nearest, hops[-1])
    squares = np.square(hops, dtype=np.float64).T
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    variances, axes = np.linalg.eigh(squares.T @ squares)
    # The projections grow as the square of the graph's extent along each axis.
    points = squares @ axes[:, :-3:-1] / np.maximum(variances[:-3:-1], 1) ** 0.25
    in_hops: Floats = points * (np.max(hops) / np.ptp(points[:, 0]))
    return in_hops


def _tiling_of(tree: KDTree, steps: Floats, spacing: float) -> Tiling | None:
    """The tiles' shape, if vertices would touch just where an edge or a diagonal joins them."""
    lengths = np.hypot(*steps.T) / spacing
    short = np.abs(lengths - 1) < _SLACK
    if not (short | (np.abs(lengths - math.sqrt(2)) < _SLACK)).all():
        return None
    touching = (tree.count_neighbors(tree, spacing * (1 + _SLACK)) - tree.n) // 2
    if touching != short.sum():
        return None
    if (np.abs(steps[short]).min(axis=1) < _SLACK * spacing).all():
        return SQUARES
    return _HEXAGONS if short.all() else None


def _mask(coverage: Floats) -> Image.Image:
    return Image.fromarray(np.rint(255 * coverage.clip(0, 1)).astype(np.uint8))


def _lines(points: Floats, edges: NDArray[np.int64], width: int, height: int) -> Image.Image:
    doubled = Image.new("RGB", (2 * width, 2 * height), ink.WHITE)  # reducing it smooths the lines
    draw, thickness = ImageDraw.Draw(doubled), 3 if len(edges) < 1000 else 1
    shown = edges[:: 1 + len(edges) // _MOST_EDGES]
    for line in (2 * points[shown]).reshape(-1, 4).tolist():
        draw.line(line, ink.GREY, thickness)
    return doubled.reduce(2)


def _write_names(image: Image.Image, world: World, points: Floats, radius: float) -> None:
    """Write each name under or over its vertex, wherever it covers no vertex and no other name."""
    draw, font = ImageDraw.Draw(image), ink.font(_NAME_SIZE)
    taken = np.hstack([points - radius, points + radius])  # boxes: left, top, right, bottom
    for label, (x, y) in zip(world.nodes, points.tolist(), strict=True):
        name = ink.plain_text(label, _NAME_SIZE, _NAME_ROOM)
        length = font.getlength(name) + 4
        left = min(max(x - length / 2, 0), image.width - length)
        for top in (y + radius + 2, y - radius - _NAME_SIZE - 4):
            box = np.array([left, top, left + length, top + _NAME_SIZE + 2])
            inside = top >= 0 and box[3] <= image.height
            if inside and ((taken[:, :2] >= box[2:]) | (taken[:, 2:] <= box[:2])).any(axis=1).all():
                draw.text(
                    (left + 2, top), name, ink.BLACK, font, stroke_width=1, stroke_fill=ink.WHITE
                )
                taken = np.vstack([taken, box])
                break

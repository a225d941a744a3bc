"""PNG and PGM images."""

import io
import re
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stigmergy_env.worlds.readers.grids.floor import Grid, check_cells

_PNG = b"\x89PNG"
_NETPBM = re.compile(rb"P[1-6]((\s++|#[^\r\n]*+)++\d++){2}\s")  # PBM, PGM and PPM


def is_image(data: bytes) -> bool:
    return data.startswith(_PNG) or bool(_NETPBM.match(data))


def read_image(data: bytes) -> Grid:
    # Imported here, as most programs read no image. Image.open is avoided because it applies a
    # size limit of its own, with a message that names no remedy.
    from PIL.PngImagePlugin import PngImageFile
    from PIL.PpmImagePlugin import PpmImageFile

    with _reporting_damage():
        image = (PngImageFile if data.startswith(_PNG) else PpmImageFile)(io.BytesIO(data))
    check_cells(image.height, image.width)
    with _reporting_damage():
        # Pillow would clip 16-bit grey to 255 on the way to RGBA.
        pixels = np.asarray(image if image.mode.startswith("I") else image.convert("RGBA"))
    return _of_deep_greys(pixels) if pixels.ndim == 2 else _of_colours(pixels)


@contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        yield
    except (OSError, SyntaxError, ValueError, EOFError, IndexError, struct.error, zlib.error):
        raise ValueError("the image is damaged or cut short: copy or save it again") from None


def _of_deep_greys(pixels: NDArray[Any]) -> Grid:
    greys, codes = np.unique(pixels, return_inverse=True)
    return Grid(codes.reshape(pixels.shape), list(map(str, greys)), greys / 257)


def _of_colours(pixels: NDArray[np.uint8]) -> Grid:
    """From (height, width, 4) RGBA. What is transparent counts as if it lay on white paper."""
    packed = np.where(pixels[..., 3] == 0, 0, pixels.view(">u4")[..., 0])
    distinct, codes = np.unique(packed, return_inverse=True)
    colours = distinct.astype(">u4").view(np.uint8).reshape(-1, 4)
    opacity = colours[:, 3] / 255
    brightness = colours[:, :3].mean(axis=1) * opacity + 255 * (1 - opacity)
    return Grid(codes.reshape(packed.shape), list(map(_colour_name, colours.tolist())), brightness)


def _colour_name(colour: list[int]) -> str:
    red, green, blue, alpha = colour
    if alpha < 255:
        return f"#{bytes(colour).hex()}"
    return str(red) if red == green == blue else f"#{bytes(colour[:3]).hex()}"

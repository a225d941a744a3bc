"""The `render_mode` of an environment."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stigmergy_env.checks import one_of, warn
from stigmergy_env.model.kernels import Floats
from stigmergy_env.model.pheromones import Pheromones
from stigmergy_env.worlds.world import World

if TYPE_CHECKING:
    from PIL.Image import Image

    from stigmergy_env.drawing.painter import Painter
    from stigmergy_env.drawing.window import Window

RENDER_METADATA: dict[str, Any] = {"render_modes": ["human", "rgb_array"], "render_fps": 20}
RenderMode = Literal["human", "rgb_array"]
Frame = NDArray[np.uint8]

_COMMON_SIZE = (480, 560)  # about that of a family's frames


class Scene(NamedTuple):
    """One environment at one moment."""

    world: World
    pheromones: Pheromones
    field: Floats  # (2, V)
    density: Floats  # (2, V)
    step: int
    deliveries: float  # a count if it is an int, and otherwise per ant
    stock: Floats  # (V,) in the same unit


class Screen:
    """Returns frames or shows them. It loads nothing for drawing before the first one.

    `world` is None where worlds are drawn. Frames then get one size, which a video needs.
    """

    def __init__(self, world: World | None, render_mode: str | None) -> None:
        if render_mode is not None:
            one_of("render_mode", render_mode, RENDER_METADATA["render_modes"])
        self._world, self.mode = world, render_mode
        self._painters: dict[World, Painter] = {}

    def show(self, scenes: Sequence[Scene]) -> list[Frame] | None:
        """Return a frame for each scene, or put the first in the window."""
        if self.mode == "rgb_array":
            return [np.array(image) for image in self._images(scenes)]
        if self.mode is None:
            warn(
                "render() draws nothing with render_mode=None: make the environment with "
                "render_mode='rgb_array' or 'human'"
            )
        elif self._window and self._window.is_open:
            self._window.show(*self._images(scenes[:1]))
        return None

    def close(self) -> None:
        if window := vars(self).pop("_window", None):
            window.close()

    def __reduce__(self) -> tuple[type["Screen"], tuple[World | None, str | None]]:
        return Screen, (self._world, self.mode)  # a copy opens its own window

    def _images(self, scenes: Sequence[Scene]) -> list["Image"]:
        from PIL import ImageOps

        from stigmergy_env.drawing.painter import Painter

        rules = {scene.world: scene.pheromones for scene in scenes}
        self._painters = {
            world: self._painters.get(world) or Painter(world, pheromones)
            for world, pheromones in rules.items()
        }
        images = [
            self._painters[scene.world].frame(
                scene.field, scene.density, scene.step, scene.deliveries, stock=scene.stock
            )
            for scene in scenes
        ]
        if self._world is None:
            return [ImageOps.pad(image, _COMMON_SIZE, color="white") for image in images]
        return images

    @cached_property
    def _window(self) -> "Window | None":
        from stigmergy_env.drawing.window import NoDisplayError, Window

        try:
            return Window(RENDER_METADATA["render_fps"])
        except NoDisplayError as error:
            # No error, since the API checkers of both libraries try every mode, also on servers.
            warn(f"render_mode='human' shows nothing, as {error}: use render_mode='rgb_array'")
            return None

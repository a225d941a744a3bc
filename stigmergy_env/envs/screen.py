"""The `render_mode` of an environment."""

import warnings
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from stigmergy_env.checks import one_of
from stigmergy_env.model.kernels import Floats
from stigmergy_env.worlds.world import World

if TYPE_CHECKING:
    from stigmergy_env.drawing.painter import Painter
    from stigmergy_env.drawing.window import Window

RENDER_METADATA: dict[str, Any] = {"render_modes": ["human", "rgb_array"], "render_fps": 20}


class Screen:
    """Returns frames or shows them. It loads nothing for drawing before the first one."""

    def __init__(self, world: World, render_mode: str | None) -> None:
        if render_mode is not None:
            one_of("render_mode", render_mode, RENDER_METADATA["render_modes"])
        self._world, self._mode = world, render_mode

    def render(
        self, field: Floats, density: Floats, step: int, deliveries: float
    ) -> NDArray[np.uint8] | None:
        """`deliveries` is a count if it is an int, and otherwise per ant."""
        if self._mode == "rgb_array":
            return np.array(self._painter.frame(field, density, step, deliveries))
        if self._mode is None:
            warnings.warn(
                "render() draws nothing with render_mode=None: make the environment with "
                "render_mode='rgb_array' or 'human'",
                stacklevel=3,
            )
        elif self._window and self._window.is_open:
            self._window.show(self._painter.frame(field, density, step, deliveries))
        return None

    def close(self) -> None:
        if window := vars(self).pop("_window", None):
            window.close()

    def __reduce__(self) -> tuple[type["Screen"], tuple[World, str | None]]:
        return Screen, (self._world, self._mode)  # a copy opens its own window

    @cached_property
    def _painter(self) -> "Painter":
        from stigmergy_env.drawing.painter import Painter

        return Painter(self._world)

    @cached_property
    def _window(self) -> "Window | None":
        from stigmergy_env.drawing.window import NoDisplayError, Window

        try:
            return Window(RENDER_METADATA["render_fps"])
        except NoDisplayError as error:
            # No error, since the API checkers of both libraries try every mode, also on servers.
            warnings.warn(
                f"render_mode='human' shows nothing, as {error}: use render_mode='rgb_array'",
                stacklevel=5,
            )
            return None

"""The `render_mode` of an environment."""

import numpy as np
from numpy.typing import NDArray

from stigmergy_env.model.kernels import Floats
from stigmergy_env.worlds.world import World

RENDER_METADATA = {"render_modes": [], "render_fps": 20}


class Screen:
    def __init__(self, world: World, render_mode: str | None) -> None:
        if render_mode is not None:
            raise ValueError(f"render_mode={render_mode!r} is unknown: give None")

    def render(
        self, field: Floats, density: Floats, step: int, deliveries: float
    ) -> NDArray[np.uint8] | None:
        return None

    def close(self) -> None:
        pass

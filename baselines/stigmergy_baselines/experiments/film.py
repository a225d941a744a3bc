"""Runs of several policies side by side, as frames for a window or a GIF."""

import io
import math
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from PIL import Image

from stigmergy_baselines.policies.by_name import AnyPolicy
from stigmergy_baselines.policies.precautions import failures_named
from stigmergy_env import Pheromones, World, simulate
from stigmergy_env.toolkit import Painter, ink, limits

FPS = 10
_LAST_FRAME_MS = 2000
_GAP = 8  # pixels between panels
_MOST_IN_A_ROW = 3
_TONES = 16  # between two inks, for the soft edges of letters and markers


class Film:
    """One run of each titled policy, all from one seed, drawn at the given times."""

    def __init__(
        self,
        world: World,
        policies: Sequence[tuple[str, AnyPolicy]],
        n_agents: float,
        times: Sequence[int],
        seed: int,
        pheromones: Pheromones,
        progress: Callable[[float], None],
    ) -> None:
        self._painter, self._times = Painter(world), times
        self._columns = math.ceil(len(policies) / math.ceil(len(policies) / _MOST_IN_A_ROW))
        rows, (width, height) = math.ceil(len(policies) / self._columns), self._painter.size
        self._pitch = (width + _GAP, height + _GAP)
        self._size = (self._columns * self._pitch[0] - _GAP, rows * self._pitch[1] - _GAP)
        limits.require_memory(
            len(times) * (48 * len(world.nodes) * len(policies) + 3 * math.prod(self._size)),
            f"{len(times):,} frames",
            "raise --every or lower --steps",
        )
        self._panels = []
        for done, (title, policy) in enumerate(policies):
            with failures_named(title):
                run = simulate(
                    world,
                    policy,
                    n_agents,
                    times[-1],
                    seed=seed,
                    pheromones=pheromones,
                    record=times,
                    progress=lambda share, done=done: progress((done + share) / len(policies)),  # type: ignore[misc]
                )
            assert run.recording is not None
            per_ant = np.concatenate([[0], run.deliveries[0].cumsum()])[run.recording.times]
            delivered = per_ant if math.isinf(n_agents) else np.rint(per_ant * n_agents).astype(int)
            self._panels.append((title, run.recording, delivered.tolist()))

    def __iter__(self) -> Iterator[Image.Image]:
        for index, step in enumerate(self._times):
            frame = Image.new("RGB", self._size, ink.WHITE)
            for place, (title, recording, delivered) in enumerate(self._panels):
                state = recording.field[index], recording.density[index]
                panel = self._painter.frame(*state, step, delivered[index], title)
                row, column = divmod(place, self._columns)
                frame.paste(panel, (column * self._pitch[0], row * self._pitch[1]))
            yield frame


def as_gif(frames: Iterable[Image.Image]) -> bytes:
    """A looping GIF that rests on its last frame."""
    # With one palette for all frames nothing flickers, and only the pixels that change are stored.
    palette = _palette()
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    durations = [1000 // FPS] * len(rest) + [_LAST_FRAME_MS]
    file = io.BytesIO()
    first.save(file, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
    return file.getvalue()


def _palette() -> Image.Image:
    blends = [
        (ink.BLACK, ink.WHITE),
        (ink.WALL, ink.WHITE),
        (ink.NEST.outline, ink.WHITE),
        (ink.BLACK, ink.CARRIER.fill),
        (ink.BLACK, ink.SHADES[0]),
        (ink.BLACK, ink.SHADES[-1]),
    ]
    tones = [np.linspace(np.array(start), np.array(end), _TONES) for start, end in blends]
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.concatenate([ink.SHADES, *tones]).astype(np.uint8).tobytes())
    return palette

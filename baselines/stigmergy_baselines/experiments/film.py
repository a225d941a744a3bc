"""Runs of several policies side by side, as frames for a window or a GIF."""

import io
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from PIL import Image

from stigmergy_baselines.policies.by_name import AnyPolicy
from stigmergy_baselines.policies.precautions import failures_named
from stigmergy_env import Pheromones, Recording, World, limits, simulate
from stigmergy_env.drawing import ink
from stigmergy_env.drawing.painter import Painter
from stigmergy_env.model.kernels import DEPOSITS

FPS = 10
_LAST_FRAME_MS = 2000
_GAP = 8  # pixels between panels
_MOST_IN_A_ROW = 3
_TONES = 16  # between two inks, for the soft edges of letters and markers


class _Panel(NamedTuple):
    painter: Painter
    title: str
    remark: str
    recording: Recording
    delivered: list[float]  # by each recorded time

    def frame(self, index: int) -> Image.Image:
        run = self.recording
        state = run.field[index], run.density[index], int(run.times[index]), self.delivered[index]
        stock = None if run.stock is None else run.stock[index]
        return self.painter.frame(*state, self.title, stock, self.remark)


class Film:
    """One run of each titled policy under its pheromones, all from one seed, at the given times."""

    def __init__(
        self,
        world: World,
        policies: Sequence[tuple[str, AnyPolicy, Pheromones]],
        n_agents: float,
        times: Sequence[int],
        seed: int,
        progress: Callable[[float], None],
    ) -> None:
        painters = {rules: Painter(world, rules) for rules in {rules for *_, rules in policies}}
        self._times, (width, height) = times, painters[policies[0][2]].size
        self._columns = math.ceil(len(policies) / math.ceil(len(policies) / _MOST_IN_A_ROW))
        rows = math.ceil(len(policies) / self._columns)
        self._pitch = (width + _GAP, height + _GAP)
        self._size = (self._columns * self._pitch[0] - _GAP, rows * self._pitch[1] - _GAP)
        limits.require_memory(
            len(times) * (56 * len(world.nodes) * len(policies) + 3 * math.prod(self._size)),
            f"{len(times):,} frames",
            "raise --every or lower --steps",
        )
        is_the_papers = all(rules.deposit == Pheromones().deposit for rules in painters)
        self._panels = []
        for done, (title, policy, pheromones) in enumerate(policies):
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
            remark = _remark(pheromones, with_deposit=not is_the_papers)
            self._panels.append(
                _Panel(
                    painters[pheromones],
                    _without_deposit(title),
                    remark,
                    run.recording,
                    delivered.tolist(),
                )
            )

    def __iter__(self) -> Iterator[Image.Image]:
        for index in range(len(self._times)):
            frame = Image.new("RGB", self._size, ink.WHITE)
            for place, panel in enumerate(self._panels):
                row, column = divmod(place, self._columns)
                frame.paste(panel.frame(index), (column * self._pitch[0], row * self._pitch[1]))
            yield frame


def _without_deposit(title: str) -> str:
    """The remark names the deposit that was used, which need not be the one after the @."""
    name, _, deposit = title.rpartition("@")
    return name if name and deposit in DEPOSITS else title


def _remark(pheromones: Pheromones, with_deposit: bool) -> str:
    parts = [pheromones.deposit] if with_deposit else []
    if pheromones.noise:
        parts.append(f"σ {pheromones.noise:g}")
    return f" ({', '.join(parts)})" if parts else ""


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

"""Replay: recorded runs of several policies side by side, as frames, a GIF or a web page."""

import html
import io
import math
import os
from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import Image

from stigmergy_baselines.experiments.viewing import pages
from stigmergy_baselines.output.atomic import require_writable, write_atomically
from stigmergy_baselines.policies.by_name import AnyPolicy
from stigmergy_baselines.policies.precautions import failures_named, fresh
from stigmergy_env import Close, Food, Open, Pheromones, Recording, World, limits, simulate
from stigmergy_env.checks import checked_progress
from stigmergy_env.drawing import ink
from stigmergy_env.drawing.backdrop import backdrop_of
from stigmergy_env.drawing.painter import Painter, deliveries_text
from stigmergy_env.worlds.events import Event

FPS = 10
_LAST_FRAME_MS = 2000
_GAP = 8  # pixels between panels
_MOST_IN_A_ROW = 3
_TONES = 16  # between two inks, for the soft edges of letters and markers
_MOST_EVENTS_TOLD = 4  # of one step
_CONTROLS_HEIGHT = 330  # pixels that the page needs besides its scenes

_Progress = Callable[[float], None]


class _Panel(NamedTuple):
    painter: Painter
    title: str
    remark: str
    recording: Recording
    delivered: list[float]  # by each recorded time

    def scene(self, index: int) -> Image.Image:
        run = self.recording
        stock = None if run.stock is None else run.stock[index]
        step = int(run.times[index])
        return self.painter.scene(run.field[index], run.density[index], step, stock)

    def frame(self, index: int) -> Image.Image:
        run = self.recording
        state = run.field[index], run.density[index], int(run.times[index]), self.delivered[index]
        stock = None if run.stock is None else run.stock[index]
        return self.painter.frame(*state, self.title, stock, self.remark)


class Replay:
    """One run of each policy, all from one seed. `watch` makes it, and a notebook plays it."""

    def __init__(
        self,
        world: World,
        policies: Sequence[tuple[str, AnyPolicy, Pheromones]],
        n_agents: float,
        times: Sequence[int],
        seed: int,
        progress: _Progress,
    ) -> None:
        self._world, self._n_agents, self._times, self._seed = world, n_agents, times, seed
        backdrop = backdrop_of(world)
        bytes_a_panel = 56 * len(world.nodes) + 3 * math.prod(backdrop.cover.size)
        limits.require_memory(
            len(times) * len(policies) * bytes_a_panel,
            f"{len(times):,} frames",
            "ask for fewer steps, or for more steps between frames",
        )
        titles = pages.titles([(name, pheromones) for name, _, pheromones in policies])
        self._panels = []
        for done, (name, policy, pheromones) in enumerate(policies):
            with failures_named(name):
                run = simulate(
                    world,
                    fresh(policy),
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
            painter = Painter(world, pheromones, backdrop)
            self._panels.append(_Panel(painter, *titles[done], run.recording, delivered.tolist()))

    def save(self, path: str | os.PathLike[str], *, progress: _Progress | None = None) -> None:
        """Write the replay to one file, which replaces any that is there.

        Args:
            path: A name that ends in .html gives a page with the player, which needs no network
                and no server. One that ends in .gif gives a looping picture.
            progress: Called now and then with the share of the frames that are drawn.

        Raises:
            ValueError: The name has another ending, or the file cannot be written.
        """
        path, progress = checked_path("path", path), checked_progress(progress)
        is_gif = path.suffix.lower() == ".gif"
        write_atomically(path, self._gif(progress) if is_gif else self._page(progress).encode())

    def frames(self) -> Iterator[Image.Image]:
        """Draw the frames one by one, each an RGB image with all policies side by side."""
        count, (width, height) = len(self._panels), self._panels[0].painter.size
        columns = math.ceil(count / math.ceil(count / _MOST_IN_A_ROW))
        size = (
            columns * (width + _GAP) - _GAP,
            math.ceil(count / columns) * (height + _GAP) - _GAP,
        )
        for index in range(len(self._times)):
            frame = Image.new("RGB", size, ink.WHITE)
            for place, panel in enumerate(self._panels):
                row, column = divmod(place, columns)
                frame.paste(panel.frame(index), (column * (width + _GAP), row * (height + _GAP)))
            yield frame

    def __repr__(self) -> str:
        names = ", ".join(repr(panel.title) for panel in self._panels)
        return f"<Replay of {names} in {self._world.name!r}: {self._times[-1]:,} steps>"

    def _repr_html_(self) -> str:
        # In a frame of its own, the page shares no style and no name with the notebook.
        document = html.escape(self._page(lambda _: None))
        height = self._panels[0].painter.backdrop.cover.height + _CONTROLS_HEIGHT
        return (
            f'<iframe title="Replay" width="100%" height="{height}" style="border: 0" '
            f'srcdoc="{document}"></iframe>'
        )

    def _page(self, progress: _Progress) -> str:
        palette, scenes = _palette(), []
        for index in range(len(self._times)):
            progress(index / len(self._times))
            drawn = (_quantized(panel.scene(index), palette) for panel in self._panels)
            scenes.append([pages.png_text(scene) for scene in drawn])
        is_mean_field = math.isinf(self._n_agents)
        swarm = (
            "mean field" if is_mean_field else f"{self._n_agents:,} ant{'s' * (self._n_agents > 1)}"
        )
        panels = [
            {
                "title": panel.title + panel.remark,
                "delivered": panel.delivered,
                "deliveredText": [deliveries_text(amount) for amount in panel.delivered],
            }
            for panel in self._panels
        ]
        data = {
            "title": f"{self._world.name}, {swarm}, seed {self._seed}",
            "fps": FPS,
            "times": list(self._times),
            "events": _described_events(self._world, self._times[-1]),
            "panels": panels,
            "scenes": scenes,
            "key": pages.png_text(self._panels[0].painter.key),
        }
        return pages.page("replay", data)

    def _gif(self, progress: _Progress) -> bytes:
        """It loops, and rests on its last frame."""
        # With one palette for all frames nothing flickers, and only changed pixels are stored.
        palette, frames = _palette(), []
        for done, frame in enumerate(self.frames()):
            progress(done / len(self._times))
            frames.append(_quantized(frame, palette))
        first, *rest = frames
        durations = [1000 // FPS] * len(rest) + [_LAST_FRAME_MS]
        file = io.BytesIO()
        first.save(file, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
        return file.getvalue()


def checked_path(name: str, path: str | os.PathLike[str]) -> Path:
    """The path, if a replay can be saved there. `name` is what the error calls it."""
    path = Path(path).expanduser()
    if path.suffix.lower() not in (".html", ".htm", ".gif"):
        raise ValueError(
            f"{name} {str(path)!r} is neither a page nor a GIF: give a name that ends in .html "
            "or .gif"
        )
    require_writable(name, path)
    return path


def _described_events(world: World, last_step: int) -> list[dict[str, object]]:
    """One entry for each step of the run that has events."""
    described = []
    for step, events in groupby(world.events, key=lambda event: event.step):
        if step <= last_step:
            told = [_in_words(event) for event in events]
            if len(told) > _MOST_EVENTS_TOLD:
                told[_MOST_EVENTS_TOLD - 1 :] = [f"{len(told) - _MOST_EVENTS_TOLD + 1:,} more"]
            described.append({"step": step, "text": ", ".join(told)})
    return described


def _in_words(event: Event) -> str:
    if isinstance(event, Food):
        return f"food {'appears at' if event.stock else 'leaves'} {event.vertex}"
    if isinstance(event, Close | Open):
        count, verb = len(event.edges), "close" if isinstance(event, Close) else "open"
        return f"an edge {verb}s" if count == 1 else f"{count:,} edges {verb}"
    return "the pheromone is wiped"


def _quantized(image: Image.Image, palette: Image.Image) -> Image.Image:
    return image.quantize(palette=palette, dither=Image.Dither.NONE)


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

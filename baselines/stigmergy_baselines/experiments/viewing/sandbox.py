"""The sandbox: live swarms, the changes that a user makes to their world, and what the page shows.

Everything that comes from the page is checked here. A request that is refused raises ValueError,
and changes nothing.
"""

import math
import reprlib
import time
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from stigmergy_baselines.experiments.viewing import pages
from stigmergy_baselines.experiments.viewing.walls import Walls
from stigmergy_baselines.policies.by_name import AnyPolicy
from stigmergy_baselines.policies.precautions import failures_named, fresh
from stigmergy_env import Close, Food, Open, Pheromones, Wipe, World
from stigmergy_env.checks import one_of, whole_number
from stigmergy_env.drawing.painter import Painter, deliveries_text, sources_at
from stigmergy_env.model.simulate import Simulation
from stigmergy_env.worlds.events import Edge, EdgeEvent, Event
from stigmergy_env.worlds.numbering import Numbering
from stigmergy_env.worlds.timeline import open_edges_at
from stigmergy_env.worlds.world import adjacency_of

_NOISES = (0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5)
_SWARM_SIZES = (1, 5, 20, 50, 200, 1000, 10**4, 10**6, 10**9, math.inf)
_SAMPLE_STEPS = 10  # between two points of the plot
_RATE_STEPS, _PLOT_STEPS = 100, 1500  # that a point counts deliveries over, and that the plot shows
_MOST_SECONDS = 0.015  # of stepping for one frame, so that the mouse never waits long
_FARTHEST_PIXEL = 100_000  # a stroke may leave the picture


class OfferedWorld(NamedTuple):
    """A world, and the lines of Python that give it the name `world`."""

    world: World
    code: str


@dataclass(frozen=True)
class Offer:
    """All that the page may choose from, and what it starts with: the first of each."""

    worlds: Mapping[str, OfferedWorld]
    specs: list[str]  # of policies, as --policy takes them
    load: Callable[[str], tuple[AnyPolicy, Pheromones]]
    n_policies: int  # 1 or 2, at the start
    n_agents: float
    noise: float
    seed: int


class Sandbox:
    """Answers the page's requests, one at a time."""

    def __init__(self, offer: Offer) -> None:
        self._offer = offer
        self._sizes = {_size_text(n): n for n in sorted({*_SWARM_SIZES, offer.n_agents})}
        self._noises = {f"{noise:g}": noise for noise in sorted({*_NOISES, offer.noise})}
        self._restart(
            {
                "world": next(iter(offer.worlds)),
                "policy": offer.specs[0],
                "rival": offer.specs[1] if offer.n_policies > 1 else "",
                "agents": _size_text(offer.n_agents),
                "noise": f"{offer.noise:g}",
            }
        )

    def choices(self) -> dict[str, list[str]]:
        """What each setting may be. A rival of "" is none."""
        return {
            "world": list(self._offer.worlds),
            "policy": self._offer.specs,
            "rival": ["", *self._offer.specs],
            "agents": list(self._sizes),
            "noise": list(self._noises),
        }

    def act(self, action: str, request: Any) -> dict[str, Any]:
        """Do what the page asks, and return the answer, which is ready for JSON."""
        if not isinstance(request, dict):
            raise ValueError(f"the request is {reprlib.repr(request)}: send a JSON object")
        run = self._run
        match action:
            case "advance":
                run.advance(whole_number("steps", request.get("steps"), 0))
                return run.view() | {"settings": self._settings}
            case "script":
                return {"script": run.script()}
            case "restart":
                self._restart(request)
            case "draw":
                run.draw(_points_in(request))
            case "erase":
                run.erase(_points_in(request))
            case "food":
                run.move_food(_points_in(request)[-1])
            case "wipe":
                run.wipe()
            case _:
                raise ValueError(f"{action!r} is no action of the sandbox: use its page")
        return {}

    def _restart(self, request: Mapping[str, object]) -> None:
        settings = {
            name: one_of(name, request.get(name), allowed)
            for name, allowed in self.choices().items()
        }
        noise, policies = self._noises[settings["noise"]], []
        for spec in filter(None, (settings["policy"], settings["rival"])):
            policy, pheromones = self._offer.load(spec)
            policies.append((spec, policy, replace(pheromones, noise=noise)))
        world, n_agents = self._offer.worlds[settings["world"]], self._sizes[settings["agents"]]
        self._run = _LiveRun(world, policies, n_agents, self._offer.seed)
        self._settings = settings


class _Swarm:
    """One policy's side of a run."""

    def __init__(
        self,
        world: World,
        spec: str,
        policy: AnyPolicy,
        pheromones: Pheromones,
        n_agents: float,
        seed: int,
    ) -> None:
        self.spec, self.pheromones, self._n_agents = spec, pheromones, n_agents
        self.delivered: float = 0.0 if math.isinf(n_agents) else 0
        with failures_named(spec):
            trial, self.simulation = (
                Simulation(world, fresh(policy), n_agents, seed=seed, pheromones=pheromones)
                for _ in range(2)
            )
            # This refuses a policy that does not fit, and compiles what the first wall will need.
            trial.advance(1)
            trial.add_event(Wipe(1))
            trial.advance(1)

    def advance(self, steps: int) -> None:
        with failures_named(self.spec):
            per_ant = float(self.simulation.advance(steps).sum())
        self.delivered += per_ant if math.isinf(self._n_agents) else round(per_ant * self._n_agents)


class _LiveRun:
    """One or two swarms from one seed, which keep in step and get the same events."""

    def __init__(
        self,
        offered: OfferedWorld,
        policies: list[tuple[str, AnyPolicy, Pheromones]],
        n_agents: float,
        seed: int,
    ) -> None:
        self._start, self._world_code = offered
        self._n_agents, self._seed = n_agents, seed
        self._swarms = [_Swarm(self._start, *policy, n_agents, seed) for policy in policies]
        self._time, self._failure = 0, ""
        self._added: list[Event] = []
        # Each swarm's deliveries so far, at the plot's last points. Before the start they are 0.
        self._samples = deque(
            [[0.0] * len(policies)] * (_RATE_STEPS // _SAMPLE_STEPS + 1),
            maxlen=(_PLOT_STEPS + _RATE_STEPS) // _SAMPLE_STEPS + 1,
        )
        self._backdrop = Painter(self._start).backdrop
        self._walls = Walls(self._start, self._backdrop)
        self._numbering = Numbering(self._start.nodes, adjacency_of(self._start))
        self._painters: dict[str, Painter] = {}  # by deposit, until the next event

    @property
    def _world(self) -> World:
        """With the user's events."""
        return self._swarms[0].simulation.world

    def advance(self, steps: int) -> None:
        """Take that many steps, or as many as there is time for. A policy's error ends the run."""
        end, deadline = self._time + steps, time.monotonic() + _MOST_SECONDS
        while self._time < end and not self._failure:
            count = min(end - self._time, _SAMPLE_STEPS - self._time % _SAMPLE_STEPS)
            try:
                for swarm in self._swarms:
                    swarm.advance(count)
            except ValueError as error:
                self._failure = f"{error}. Reset the run, or choose another policy."
                return
            self._time += count
            if self._time % _SAMPLE_STEPS == 0:
                self._samples.append([swarm.delivered for swarm in self._swarms])
            if time.monotonic() > deadline:
                return

    def draw(self, stroke: list[complex]) -> None:
        """Close the open edges that the stroke makes walls."""
        touched = self._walls.under_pen(stroke)
        if edges := self._open_in(self._world, self._walls.edges_of(touched)):
            self._add(Close(self._time, edges))
        self._walls.drawn |= touched

    def erase(self, stroke: list[complex]) -> None:
        """Open the erased walls' edges, unless another wall or the world itself closes them."""
        walls, erased = self._walls, self._walls.under_eraser(stroke)
        kept = set(map(frozenset, walls.edges_of(walls.drawn - erased)))
        freed = [edge for edge in walls.edges_of(erased) if frozenset(edge) not in kept]
        if edges := self._open_in(self._start, freed):
            self._add(Open(self._time, edges))
        walls.drawn -= erased

    def move_food(self, point: complex) -> None:
        """Put endless food at the nearest vertex, and take all other food away."""
        labels, place = self._start.nodes, self._walls.vertex_at(point)
        others = [vertex for vertex in sources_at(self._world, self._time) if vertex != place]
        self._add(Food(self._time, labels[place]))  # first, as only this one can be refused
        for vertex in others:
            self._add(Food(self._time, labels[vertex], 0))

    def wipe(self) -> None:
        """Set both fields to 0."""
        self._add(Wipe(self._time))

    def view(self) -> dict[str, Any]:
        """All that the page shows of the run."""
        titles = pages.titles([(swarm.spec, swarm.pheromones) for swarm in self._swarms])
        panels = [
            {
                "title": "".join(title),
                "delivered": deliveries_text(swarm.delivered),
                "scene": self._scene(swarm),
            }
            for title, swarm in zip(titles, self._swarms, strict=True)
        ]
        return {
            "step": self._time,
            "failure": self._failure,
            "panels": panels,
            "key": pages.jpeg_text(self._painter(self._swarms[0]).key),
            "plot": self._plot(),
        }

    def script(self) -> str:
        """Python that repeats the run so far, and prints each policy's deliveries."""
        lines = ["import stigmergy_baselines as sb", "import stigmergy_env as se", ""]
        lines.append(self._world_code)
        if self._added:
            events = (f"    {_event_code(event)}," for event in self._added)
            lines += ["world = world.with_events(", *events, ")"]
        # simulate wants at least one step, and warns of an event that it does not reach.
        steps = max(self._time, 1, *(event.step + 1 for event in self._world.events))
        is_mean_field = math.isinf(self._n_agents)
        size = 'float("inf")' if is_mean_field else self._n_agents
        per_ant = f"runs.deliveries[0, :{self._time}].sum()"
        lines += [
            "policies = [",
            *(f"    ({s.spec!r}, {_pheromones_code(s.pheromones)})," for s in self._swarms),
            "]",
            "for name, pheromones in policies:",
            "    policy = sb.load_policy(name)",
            f"    runs = se.simulate(world, policy, {size}, steps={steps}, seed={self._seed}, "
            "pheromones=pheromones)",
            f'    print(name, "delivered", {per_ant}, "per ant")'
            if is_mean_field
            else f'    print(name, "delivered", round({size} * {per_ant}))',
        ]
        return "\n".join(lines) + "\n"

    def _add(self, event: Event) -> None:
        if self._failure:
            raise ValueError(self._failure)
        try:
            for swarm in self._swarms:  # they share a world, so the first refuses or none does
                swarm.simulation.add_event(event)
        except ValueError as error:
            # The user made the event with the mouse, and would not know it by its code.
            raise ValueError(str(error).removeprefix(f"{event!r}: ")) from error
        self._added.append(event)
        self._painters.clear()

    def _open_in(self, world: World, edges: list[Edge]) -> list[Edge]:
        """Those of the edges that this world's events leave open now."""
        numbers = self._numbering.directed_edges(edges)[::2]  # one way of each is enough
        is_open = open_edges_at(world, self._time)[numbers]
        return [edge for edge, keep in zip(edges, is_open, strict=True) if keep]

    def _painter(self, swarm: _Swarm) -> Painter:
        deposit = swarm.pheromones.deposit
        if deposit not in self._painters:
            self._painters[deposit] = Painter(self._world, swarm.pheromones, self._backdrop)
        return self._painters[deposit]

    def _scene(self, swarm: _Swarm) -> str:
        now = swarm.simulation
        scene = self._painter(swarm).scene(
            now.field()[0], now.density()[0], now.time, now.stock()[0]
        )
        return pages.jpeg_text(scene)

    def _plot(self) -> dict[str, Any]:
        so_far, lag = np.array(self._samples, dtype=float), _RATE_STEPS // _SAMPLE_STEPS
        rates = so_far[lag:] - so_far[:-lag]
        latest = self._time - self._time % _SAMPLE_STEPS
        first = max(0, latest - _PLOT_STEPS)
        per_ant = " per ant" if math.isinf(self._n_agents) else ""
        return {
            "title": f"Deliveries{per_ant} in the last {_RATE_STEPS} steps",
            "times": list(range(first, latest + 1, _SAMPLE_STEPS)),
            "lines": rates.T.tolist(),
            "events": sorted({e.step for e in self._world.events if first <= e.step <= self._time}),
            "first": first,
            "last": first + _PLOT_STEPS,
        }


def _size_text(n_agents: float) -> str:
    return "mean field" if math.isinf(n_agents) else f"{n_agents:,}"


def _points_in(request: Mapping[str, object]) -> list[complex]:
    match request.get("points"):
        case [_, *_] as points:
            return [_as_point(point) for point in points]
        case other:
            raise ValueError(f"points={reprlib.repr(other)} is no stroke: give a list of [x, y]")


def _as_point(point: object) -> complex:
    match point:
        case [x, y]:
            reach = -_FARTHEST_PIXEL, _FARTHEST_PIXEL
            return complex(whole_number("x", x, *reach), whole_number("y", y, *reach))
        case _:
            raise ValueError(f"{reprlib.repr(point)} is no pixel: give [x, y]")


def _event_code(event: Event) -> str:
    arguments: list[object] = [event.step]
    if isinstance(event, EdgeEvent):
        arguments.append(list(event.edges))
    elif isinstance(event, Food):
        arguments += [event.vertex] if event.stock else [event.vertex, 0]
    return f"se.{type(event).__name__}({', '.join(map(repr, arguments))})"


def _pheromones_code(pheromones: Pheromones) -> str:
    changed = (
        f"{field.name}={value!r}"
        for field in fields(pheromones)
        if (value := getattr(pheromones, field.name)) != field.default
    )
    return f"se.Pheromones({', '.join(changed)})"

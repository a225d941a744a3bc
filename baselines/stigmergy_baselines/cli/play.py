"""`stigmergy play`: a page on which swarms run live, in a world that the mouse changes."""

import errno
import threading
import webbrowser
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from rich.console import Console
from typer import Option

from stigmergy_baselines.cli import options
from stigmergy_baselines.cli.options import PAPER
from stigmergy_baselines.experiments.viewing.watching import CHANGING_STEPS
from stigmergy_baselines.policies.by_name import AnyPolicy
from stigmergy_env import Pheromones, World
from stigmergy_env.checks import whole_number
from stigmergy_env.worlds.families import FAMILIES
from stigmergy_env.worlds.scenarios import SCENARIOS

if TYPE_CHECKING:
    from stigmergy_baselines.experiments.viewing.sandbox import Sandbox

_DEFAULT_POLICIES = ("learned", "epsilon-greedy:0.01@top-up")
_OTHER_POLICIES = ("eraser@top-up", "epsilon-greedy", "contrast", "eraser", "random")
_DEFAULT_PORT, _HIGHEST_PORT = 8765, 65535


def play(
    world_name: options.WorldName = "lattice",
    nest: options.Nest = None,
    food: options.Food = None,
    moves: options.Moves = 8,
    row: options.Row = None,
    walls: options.Walls = None,
    format: options.Format = None,
    cell_size: options.CellSize = 1,
    task: options.Task = None,
    specs: options.Policies = None,
    agents: Annotated[str, Option(metavar="N|inf", help="Ants, or the mean field.")] = "200",
    steps: Annotated[
        int, Option(help="The steps over which --task lays its events.")
    ] = CHANGING_STEPS,
    seed: options.Seed = 0,
    port: Annotated[int, Option(help="The port to listen on; 0 takes a free one.")] = _DEFAULT_PORT,
    no_browser: Annotated[
        bool, Option("--no-browser", help="Only print the page's address.")
    ] = False,
    evaporation: options.Evaporation = PAPER.evaporation,
    diffusion: options.Diffusion = PAPER.diffusion,
    bonus: options.Bonus = PAPER.bonus,
    initial: options.Initial = PAPER.initial,
    deposit: options.Deposit = None,
    noise: options.Noise = PAPER.noise,
) -> None:
    """Open a sandbox in the browser: draw walls, move the food, and see the trails mend."""
    from stigmergy_baselines.experiments.viewing.sandbox import Offer, OfferedWorld, Sandbox

    n_agents, seed = options.swarm_size(agents), whole_number("--seed", seed, 0)
    port = whole_number("--port", port, 0, _HIGHEST_PORT)
    reading: dict[str, Any] = {
        "moves": moves,
        "row": row,
        "walls": walls,
        "format": format,
        "cell_size": cell_size,
    }
    world = options.world_from(world_name, nest, food, **reading, task=task, steps=steps, seed=seed)
    code = _world_code(world_name, world, nest, food, reading)
    if task is not None:
        # The task's events alone, since a world that has a task expects a run of just its length.
        code += f"\nworld = world.with_events(*world.changing({task!r}, {steps}, {seed}).events)"
    worlds = {world.name: OfferedWorld(world, code)}
    for name in (*SCENARIOS, *FAMILIES):
        other = options.world_from(name)
        worlds.setdefault(other.name, OfferedWorld(other, _world_code(name, other, None, None, {})))

    @cache
    def load(spec: str) -> tuple[AnyPolicy, Pheromones]:
        return options.policies_from(
            [spec],
            evaporation=evaporation,
            diffusion=diffusion,
            bonus=bonus,
            initial=initial,
            deposit=deposit,
            noise=noise,
        )[spec]

    given = list(dict.fromkeys(specs or _DEFAULT_POLICIES))
    for spec in given:  # so that a mistake in any of them shows now
        load(spec)
    offered = list(dict.fromkeys([*given, *_DEFAULT_POLICIES, *_OTHER_POLICIES]))
    offer = Offer(worlds, offered, load, min(len(given), 2), n_agents, noise, seed)
    with Console(stderr=True).status("Starting. The first start compiles the model."):
        sandbox = Sandbox(offer)
    _serve(sandbox, port, open_browser=not no_browser)


def _serve(sandbox: "Sandbox", port: int, open_browser: bool) -> None:
    from stigmergy_baselines.experiments.viewing.server import Server

    try:
        server = Server(sandbox, port)
    except OSError as error:
        fault = "is in use" if error.errno == errno.EADDRINUSE else f"is closed ({error.strerror})"
        raise OSError(f"port {port} {fault}: give another --port, or 0 for a free one") from None
    with server, suppress(KeyboardInterrupt):
        print(f"The sandbox is at {server.url} until you press Ctrl-C.", flush=True)
        if open_browser:
            # Some browsers return only once they are closed.
            threading.Thread(target=webbrowser.open, args=[server.url], daemon=True).start()
        server.serve_forever()


def _world_code(
    name: str, world: World, nest: str | None, food: str | None, reading: dict[str, Any]
) -> str:
    """Python that makes the world of these flags, before any task, from public names alone."""
    kind, _, seed = name.partition(":")
    if name in SCENARIOS:
        code = f"world = se.scenario({name!r})"
    elif kind in FAMILIES:
        code = f"world = se.family({kind!r}).sample({int(seed or 0)})"
    else:
        defaults = {"moves": 8, "cell_size": 1}
        given = {"nest": nest, "food": food, **reading}
        arguments = [f"{k}={v!r}" for k, v in given.items() if v != defaults.get(k)]
        path = str(Path(name).expanduser().absolute())
        return f"world = se.load_world({', '.join([repr(path), *arguments])})"
    if nest is not None or food is not None:
        ends = f"{world.nest!r}, {world.food!r}"
        code += f"\nworld = se.World(world.graph, {ends}).with_events(*world.events)"
    return code

"""What the optimum of a changing world costs, and what events add to a step."""

import math
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
from scaling import open_floor
from timing import seconds

import stigmergy_env as se
from stigmergy_baselines import EpsilonGreedy
from stigmergy_env.theory import optimal_deliveries

STEPS, ANTS = 3000, 200
HEADER = ("3,000 steps", "measured")


def optimum(world: se.World, at_every_step: bool = False) -> None:
    unknown = world.with_events()  # a copy, of which nothing has been worked out yet
    for steps in range(1 if at_every_step else STEPS, STEPS + 1):
        optimal_deliveries(unknown, steps, ANTS)


def run(world: se.World, n_agents: float = ANTS, runs: int = 10) -> None:
    se.simulate(world, EpsilonGreedy(0.5), n_agents, STEPS, runs, seed=0, threads=1)


def step_swarm(world: se.World) -> None:
    swarm = se.Swarm(world, ANTS, threads=1)
    swarm.reset(0)
    for actions in np.random.default_rng(0).integers(swarm.n_slots, size=(STEPS, 1, ANTS)):
        swarm.step(actions)


def with_a_door(world: se.World, n_events: int) -> se.World:
    """One edge of the nest closes and opens in turn."""
    edges, kinds = list(world.graph.edges(world.nest))[:1], (se.Close, se.Open)
    return world.with_events(*(kinds[i % 2](i * STEPS // n_events, edges) for i in range(n_events)))


def with_returning_food(world: se.World, n_stocks: int) -> se.World:
    """Each stock is small enough to be carried home."""
    steps = range(0, STEPS, STEPS // n_stocks)
    return world.with_events(*(se.Food(step, world.food, 40 / n_stocks) for step in steps))


def rows() -> Iterator[tuple[str, str]]:
    """The rows of a table under HEADER."""
    plain, large = se.family("geometric", size=32).sample(0), open_floor(200)
    piles = plain.changing("piles", STEPS)
    small, big = (f"{len(world.nodes):,} vertices" for world in (plain, large))
    timed: dict[str, Callable[[], None]] = {
        f"{small}, `storm`": partial(optimum, plain.changing("storm", STEPS)),
        f"{small}, an edge that changes at every step": partial(optimum, with_a_door(plain, STEPS)),
        f"{small}, `piles`": partial(optimum, piles),
        f"{small}, `piles`, asked at every step": partial(optimum, piles, at_every_step=True),
        f"{small}, `piles` and 300 changes of an edge": partial(optimum, with_a_door(piles, 300)),
        f"{small}, food that returns 30 times": partial(optimum, with_returning_food(plain, 30)),
        f"{big}, `storm`": partial(optimum, large.changing("storm", STEPS)),
        f"{big}, `piles`": partial(optimum, large.changing("piles", STEPS)),
    }
    for name, work in timed.items():
        yield f"the optimum on {name}", f"{seconds(work, repeats=2):.2g} s"
    mean_field = seconds(partial(run, large, math.inf, 1), repeats=1)
    yield f"one mean-field run on {big}", f"{mean_field:.2g} s"

    lattice = se.scenario("lattice")
    for name, play in (("`simulate`", run), ("`Swarm.step`", step_swarm)):
        for task in ("blocked", "moved", "piles", "storm"):
            # They take turns, since a shared machine's speed comes and goes.
            pair = partial(play, lattice.changing(task, STEPS)), partial(play, lattice)
            turns = [[seconds(work, 1, warm_up=not turn) for work in pair] for turn in range(5)]
            ratio = np.median([changing / static for changing, static in turns])
            yield f"{name} on `lattice`, `{task}` over no events", f"{ratio:.2f}×"

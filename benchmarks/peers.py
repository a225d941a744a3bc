"""Time the peers and print their agent-steps a second as JSON. Runs in the peers' environment."""

import json
from collections.abc import Callable
from importlib.metadata import version

import jax
import jaxmarl
import numpy as np
from magent2.environments import gather_v5
from thants.envs import ThantsMono
from thants.generators.colonies.mono import BasicColonyGenerator
from timing import seconds


def magent2_gather(steps: int = 100) -> float:
    """Through PettingZoo, with actions made beforehand. Agents only walk, so that none dies."""
    env = gather_v5.parallel_env(max_cycles=10**6)
    env.reset(seed=0)
    agents, walks = list(env.agents), 13
    slots = np.random.default_rng(0).integers(walks, size=(steps, len(agents)))
    plans = [dict(zip(agents, row, strict=True)) for row in slots.tolist()]

    def work() -> None:
        for actions in plans:
            env.step(actions)

    elapsed = seconds(work)
    if len(env.agents) != len(agents):
        raise RuntimeError("MAgent2's agents died, so its steps were counted wrongly")
    return steps * len(agents) / elapsed


def scanned_seconds(step: Callable, start: object, inputs: object) -> float:
    """The time of one compiled scan, which keeps every step's observations and rewards."""
    roll_out = jax.jit(lambda given: jax.lax.scan(step, start, given))
    return seconds(lambda: jax.block_until_ready(roll_out(inputs)), repeats=3)


def jaxmarl_mpe(n_envs: int = 4096, steps: int = 50) -> float:
    """simple_spread, under vmap."""
    env = jaxmarl.make("MPE_simple_spread_v3")
    key = jax.random.PRNGKey(0)
    _, start = jax.vmap(env.reset)(jax.random.split(key, n_envs))
    keys = jax.random.split(key, (steps, n_envs))
    actions = {agent: jax.random.randint(key, (steps, n_envs), 0, 5) for agent in env.agents}

    def step(state: object, given: tuple[jax.Array, dict[str, jax.Array]]) -> tuple[object, object]:
        obs, state, rewards, _, _ = jax.vmap(env.step)(given[0], state, given[1])
        return state, (obs, rewards)

    return steps * n_envs * len(env.agents) / scanned_seconds(step, start, (keys, actions))


def thants_mono(side: int, n_ants: int, n_envs: int, steps: int = 50) -> float:
    """One colony with two signals and random actions, under vmap."""
    env = ThantsMono((side, side), BasicColonyGenerator(n_ants, 2, (5, 5)))
    key = jax.random.PRNGKey(0)
    start, _ = jax.vmap(env.reset)(jax.random.split(key, n_envs))
    actions = jax.random.randint(key, (steps, n_envs, n_ants), 0, env.action_spec.maximum + 1)

    def step(state: object, given: jax.Array) -> tuple[object, object]:
        state, outcome = jax.vmap(env.step)(state, given)
        return state, (outcome.observation, outcome.reward)

    return steps * n_envs * n_ants / scanned_seconds(step, start, actions)


if __name__ == "__main__":
    speeds = {
        "magent2": magent2_gather(),
        "jaxmarl": jaxmarl_mpe(),
        # Its default world and one of about the lattice's size, whichever suits it better.
        "thants": max(thants_mono(side, 200, 64) for side in (50, 22)),
        "thants 256 × 4": thants_mono(12, 4, 256),
        "thants 32 × 32": thants_mono(12, 32, 32),
    }
    versions = {name: version(name) for name in ("magent2", "jaxmarl", "thants", "jax")}
    print(json.dumps(speeds | {"versions": versions}))

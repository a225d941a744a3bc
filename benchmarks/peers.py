"""Time the peers and print their agent-steps a second as JSON. Runs in the peers' environment."""

import json
from importlib.metadata import version

import jax
import jaxmarl
import numpy as np
from magent2.environments import gather_v5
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


def jaxmarl_mpe(n_envs: int = 4096, steps: int = 50) -> float:
    """simple_spread with observations and rewards, under vmap and inside one compiled scan."""
    env = jaxmarl.make("MPE_simple_spread_v3")
    key = jax.random.PRNGKey(0)
    _, start = jax.vmap(env.reset)(jax.random.split(key, n_envs))
    keys = jax.random.split(key, (steps, n_envs))
    actions = {agent: jax.random.randint(key, (steps, n_envs), 0, 5) for agent in env.agents}

    def step(state: object, given: tuple[jax.Array, dict[str, jax.Array]]) -> tuple[object, object]:
        obs, state, rewards, _, _ = jax.vmap(env.step)(given[0], state, given[1])
        return state, (obs, rewards)

    roll_out = jax.jit(lambda *given: jax.lax.scan(step, start, given))
    elapsed = seconds(lambda: jax.block_until_ready(roll_out(keys, actions)))
    return steps * n_envs * len(env.agents) / elapsed


if __name__ == "__main__":
    versions = {name: version(name) for name in ("magent2", "jaxmarl", "jax")}
    print(json.dumps({"magent2": magent2_gather(), "jaxmarl": jaxmarl_mpe(), "versions": versions}))

"""Two yardsticks: the least that PettingZoo's API costs, and the model in plain NumPy."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

import stigmergy_env as se


class DoNothingEnv:
    """Reads no action and builds PettingZoo's five dicts, with masks, from constant arrays."""

    def __init__(self, n_agents: int, obs_size: int, n_slots: int) -> None:
        self.agents = [f"ant_{i}" for i in range(n_agents)]
        self._obs = np.zeros((n_agents, obs_size), dtype=np.float32)
        self._rewards = np.zeros(n_agents)
        self._masks = np.ones((n_agents, n_slots), dtype=np.int8)

    def reset(self, seed: int) -> None:
        """There is no state."""

    def step(self, actions: Mapping[str, int]) -> tuple[dict[str, Any], ...]:
        agents = self.agents
        return (
            dict(zip(agents, self._obs, strict=False)),
            dict(zip(agents, self._rewards.tolist(), strict=False)),
            dict.fromkeys(agents, False),
            dict.fromkeys(agents, False),
            {a: {"action_mask": mask} for a, mask in zip(agents, self._masks, strict=False)},
        )


def numpy_epsilon_greedy(
    world: se.World, epsilon: float, n_agents: int, steps: int, runs: int, seed: int
) -> NDArray[np.float64]:
    """The efficiency of each run, from whole-array operations over runs and ants."""
    rules, rng, size = se.Pheromones(), np.random.default_rng(seed), len(world.nodes)
    index = {label: i for i, label in enumerate(world.nodes)}
    nest, food = index[world.nest], index[world.food]
    neighbours = np.full((size, world.max_degree), size)  # one more vertex stands for "empty"
    for label, around in world.graph.adjacency():
        neighbours[index[label], : len(around)] = [index[other] for other in around]
    base = np.ones(size)
    base[[nest, food]] += rules.bonus

    field = np.zeros((runs, 2, size + 1))
    field[..., size] = -1
    vertex, layer = np.full((runs, n_agents), nest), np.zeros((runs, n_agents), dtype=int)
    run, deliveries = np.arange(runs)[:, None], np.zeros(runs)
    for _ in range(steps):
        options = neighbours[vertex]
        climbed = field[run[..., None], 1 - layer[..., None], options]
        explores = rng.random((runs, n_agents, 1)) < epsilon
        allowed = np.where(explores, options < size, climbed == climbed.max(-1, keepdims=True))
        slot = (allowed * rng.random(allowed.shape)).argmax(-1)

        occupied = np.zeros((runs, 2, size))
        occupied[run, layer, vertex] = 1
        deposit = (base + rules.diffusion * field[..., neighbours].max(-1)) * occupied
        field[..., :size] += rules.evaporation * (deposit - field[..., :size])

        vertex = neighbours[vertex, slot]
        deliveries += ((vertex == nest) & (layer == 1)).sum(axis=1)
        layer = np.where(vertex == food, 1, np.where(vertex == nest, 0, layer))
    return deliveries / (n_agents * (steps // (2 * world.distance)))

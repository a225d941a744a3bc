"""Random four-connected grids. They are bipartite, which few worlds of the five families are."""

from dataclasses import dataclass

import networkx as nx
import numpy as np

from stigmergy_env import Family, World


@dataclass(frozen=True)
class Grids(Family):
    """Rectangles with scattered walls, `size` cells long and from a strip to a square in width."""

    name: str = "obstacles"
    size: int = 20
    distance: tuple[int, int] = (8, 24)

    def sample(self, seed: int) -> World:
        rng = np.random.RandomState(np.random.SeedSequence(seed).generate_state(4))
        while True:
            grid = nx.grid_2d_graph(self.size, rng.randint(4, self.size + 1))
            walls = max(0.0, rng.uniform(-0.1, 0.25))
            grid.remove_nodes_from([cell for cell in grid if rng.random_sample() < walls])
            nest = list(grid)[rng.randint(len(grid))]
            hops = nx.single_source_shortest_path_length(grid, nest)
            low, high = self.distance
            if places := [cell for cell in grid if low <= hops.get(cell, 0) <= high]:
                grid.remove_nodes_from([cell for cell in grid if cell not in hops])
                return World(grid, nest, places[rng.randint(len(places))], name=f"grid:{seed}")

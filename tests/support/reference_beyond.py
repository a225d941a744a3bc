"""Deposits, marks and events as dense matrices, from their definitions. It shares no code."""

import math

import numpy as np

import stigmergy_env as se


class Beyond:
    """One run's graph and food, and the rules that act on (2, V) arrays."""

    def __init__(self, world, rules, n_agents=math.inf):
        self.world, self.rules, self.n_agents = world, rules, n_agents
        self.index = {label: i for i, label in enumerate(world.nodes)}
        self.nest = self.index[world.nest]
        self.open = np.zeros((len(self.index),) * 2, dtype=bool)
        self._set_edges(world.graph.edges, True)
        self.stock = np.zeros(len(self.index))
        self.stock[self.index[world.food]] = math.inf

    @property
    def A(self):
        return self.open | np.diag(~self.open.any(axis=1))

    def happen(self, step, w):
        """Apply the events of a step, and return the field as they leave it."""
        for event in self.world.events:
            if event.step != step:
                continue
            if isinstance(event, se.Wipe):
                w = np.zeros_like(w)
            elif isinstance(event, se.Food):
                n, stock, vertex = self.n_agents, event.stock, self.index[event.vertex]
                self.stock[vertex] = stock if n == math.inf else np.floor(stock * n + 0.5)
            else:
                self._set_edges(event.edges, isinstance(event, se.Open))
        return w

    def next_w(self, w, y, marks):
        """`marks` is (3, 2, V): the shares of each cell's ants that lay, skip and erase."""
        rho, rules = self.rules.evaporation, self.rules
        lay, _, erase = marks * (y > 0)
        kept = w * (1 - erase[::-1])
        source = np.stack([np.arange(len(self.stock)) == self.nest, self.stock > 0])
        pull = rules.bonus * source + rules.diffusion * (self.A * w[:, None, :]).max(axis=2)
        return {
            "saturated": (1 - rho) * kept + rho * (1 + pull) * lay,
            "proportional": (1 - rho) * kept + rho * (1 + pull) * lay * y,
            "top-up": (1 - rho) * (kept + lay * np.maximum(0, pull - kept)),
            "none": (1 - rho) * kept,
        }[rules.deposit]

    def land(self, arriving):
        """From the mass that reaches each vertex in each layer: y, and the mass delivered."""
        y, delivered = arriving.copy(), arriving[1, self.nest]
        taken = np.minimum(arriving[0], self.stock)
        self.stock -= taken
        y += [-taken, taken]
        y[:, self.nest] += [delivered, -delivered]
        return y, delivered

    def hops(self):
        """(2, V) to each layer's nearest goal, by powers of the adjacency matrix."""
        near = np.stack([self.stock > 0, np.arange(len(self.stock)) == self.nest])
        hops = np.full(near.shape, math.inf)
        for distance in range(len(self.stock)):
            hops[near] = np.minimum(hops[near], distance)
            near = near @ self.A
        return hops

    def gains(self):
        """(2, V, V): d before − d after for a move from row to column; 0 if either is infinite."""
        hops = self.hops()
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(hops[:, :, None] - hops[:, None, :], nan=0, posinf=0, neginf=0)

    def _set_edges(self, edges, is_open):
        for u, v in edges:
            ends = [self.index[u], self.index[v]]
            self.open[ends, ends[::-1]] = is_open


def with_marks(policy, chances):
    """The same moves, and marks with these chances whatever an ant senses."""

    def marking(obs):
        return np.concatenate([policy(obs) * chance for chance in chances], axis=-1)

    marking.deposit = None
    return marking


def changing_bridge():
    """A small world with every kind of event."""
    cut = [("short-1", "short-2")]
    return se.scenario("double-bridge").with_events(
        se.Food(0, "long-3", 0.5),
        se.Close(20, cut),
        se.Wipe(40),
        se.Open(60, cut),
        se.Food(70, "food", 0),
        se.Food(70, "long-2", 0.25),
    )

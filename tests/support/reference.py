"""The paper's equations as dense matrices, in its own symbols. Shares no code with the package.

Vectors have 2V entries: the searchers' copy of the graph, then the carriers'. Matrices are column
stochastic, so P[j, i] is the probability of the move from i to j.
"""

import networkx as nx
import numpy as np
from scipy.linalg import block_diag


class Paper:
    """Systems 1 and 2 of arXiv:2103.07714 on one world, under one set of pheromone settings."""

    def __init__(self, world, rules):
        nodes = list(world.nodes)
        self.size = len(nodes)
        self.nest, self.food = nodes.index(world.nest), nodes.index(world.food)
        self.A = nx.to_numpy_array(world.graph, nodelist=nodes, weight=None)
        self.I = np.eye(self.size)
        self.S, self.T = np.diag(self.I[self.nest]), np.diag(self.I[self.food])
        self.rules = rules

    def start(self):
        """y(0) and w(0)."""
        y = np.zeros(2 * self.size)
        y[self.nest] = 1.0
        return y, np.full(2 * self.size, float(self.rules.initial))

    def gradient(self, w):
        """P∇(w) on one copy of the graph: an even split over the heaviest neighbours."""
        W = self.A * w
        heaviest = (self.A > 0) & (W.max(axis=1, keepdims=True) == W)
        return (heaviest / heaviest.sum(axis=1, keepdims=True)).T

    def greedy(self, w, epsilon):
        """ε (D(A)⁻¹ A)ᵀ + (1 − ε) P∇(w) on one copy of the graph."""
        walk = (self.A / self.A.sum(axis=1, keepdims=True)).T
        return epsilon * walk + (1 - epsilon) * self.gradient(w)

    def joined(self, searching, carrying):
        """The two copies' matrices as one, in which reaching the goal changes the copy."""
        return np.block(
            [
                [(self.I - self.T) @ searching, self.S @ carrying],
                [self.T @ searching, (self.I - self.S) @ carrying],
            ]
        )

    def P(self, w, epsilon):
        """P(t, ε): each copy climbs the other's weights."""
        w1, w2 = np.split(w, 2)
        return self.joined(self.greedy(w2, epsilon), self.greedy(w1, epsilon))

    def R(self, w):
        """The diagonal of I + Γ(r) + λ V(W)."""
        w1, w2 = np.split(w, 2)
        W = block_diag(self.A * w1, self.A * w2)
        gamma = self.rules.bonus * np.tile(np.diag(self.S + self.T), 2)
        return 1 + gamma + self.rules.diffusion * W.max(axis=1)

    def next_w(self, w, q):
        """w(t + 1) from w(t) and the ants' shares q(t)."""
        rho = self.rules.evaporation
        occupied = np.sign(q) if self.rules.deposit == "saturated" else q
        return (1 - rho) * w + rho * self.R(w) * occupied

    def delivered(self, P, y):
        """The flow from the carriers' copy into the nest."""
        return P[self.nest, self.size :] @ y[self.size :]

    def mean_field(self, epsilon, steps):
        """Yield y(t), w(t) and the flow that arrived with them, for t = 1 … steps."""
        y, w = self.start()
        for _ in range(steps):
            P = self.P(w, epsilon)
            y, w, flow = P @ y, self.next_w(w, y), self.delivered(P, y)
            yield y, w, flow

    def reachable(self):
        """Which of the 2V cells an ant can ever stand on."""
        moves = nx.DiGraph(self.P(np.zeros(2 * self.size), 1.0).T)
        return np.isin(np.arange(2 * self.size), [self.nest, *nx.descendants(moves, self.nest)])

    def fixed_point(self):
        """w(∞), by iterating w = R(w) on the cells that are occupied in the end."""
        occupied, w = self.reachable(), np.zeros(2 * self.size)
        while not np.array_equal(w, following := self.R(w) * occupied):
            w = following
        return w

    def stationary(self, P):
        """The probability vector on the reachable cells with P y = y."""
        cells = self.reachable()
        n = cells.sum()
        equations = np.vstack([P[np.ix_(cells, cells)] - np.eye(n), np.ones(n)])
        y = np.zeros(2 * self.size)
        y[cells] = np.linalg.lstsq(equations, np.eye(n + 1)[n])[0]
        return y

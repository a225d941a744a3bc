"""The best walk of one ant that knows the future, when each load of a finite stock has a price.

Within an epoch, an ant can always lose two steps by going to a neighbour and back. So all that
matters is the shortest even and the shortest odd walk between two places, and only the nest and
the sources are followed step by step. The other vertices are visited once an epoch, for the ants
that are under way when it ends.

The ant may pass a source or the nest by. Where real ants cannot, that gains it nothing: one that
picks up a free load, or delivers, can walk on just as it would have.
"""

import numpy as np
from numpy.typing import NDArray

from stigmergy_env.model.optimum import kernels
from stigmergy_env.model.optimum.epochs import Epoch, Epochs
from stigmergy_env.model.optimum.master import Column, Prices


class Search:
    """A forward pass at fixed prices, which can be taken further. `kernels` explains its terms.

    It has a price for each finite stock that appears before its last step.

    Picks are kept for one epoch. An ant's earlier ones are summed in a row of `_tallies`, and its
    chain of picks ends in −1 − that row.
    """

    def __init__(self, epochs: Epochs, prices: Prices) -> None:
        self.step, self.prices, self._epochs = 0, prices, epochs
        self._prices = np.array(prices, dtype=np.float64)
        self._tallies = np.zeros((1, len(prices)), dtype=np.int64)
        self._best_value, self._best_last = 0.0, -1  # of the ants that have come home
        self._value, self._last = _no_ants(2, epochs.size)
        self._value[0, epochs.nest] = 0
        self._begin(epochs.after(None))

    def extend(self, steps: int) -> Column:
        """Take the pass up to that many steps, and return the walk of the highest value."""
        while self.step < steps:
            if self.step == self._epoch.end:
                self._finish_epoch()
                self._begin(self._epochs.after(self._epoch))
            self._pass_gates(min(steps, self._epoch.end))
        if not self.prices:
            return Column(round(self._best_value), [])
        taken = self._taken(self._best_last)
        return Column(round(self._best_value + float(self._prices @ taken)), taken.tolist())

    def _begin(self, epoch: Epoch) -> None:
        self._epoch = epoch
        self._picks = np.empty((np.count_nonzero(epoch.stocks >= 0), 2), dtype=np.int32)
        self._n_picks = 0
        self._gate_value, self._gate_last = gates = _no_ants(*epoch.stocks.shape)
        kernels.walk_to_gates(self._value, self._last, epoch.hops, *gates)

    def _pass_gates(self, steps: int) -> None:
        epoch, value, last = self._epoch, self._gate_value, self._gate_last
        first, final = self.step + 1 - epoch.start, steps - epoch.start
        rules = epoch.from_nest, epoch.stocks, self._prices
        self._n_picks = kernels.pass_gates(
            first, final, *rules, value, last, self._picks, self._n_picks
        )
        home = first + value[0, first : final + 1].argmax()
        if value[0, home] > self._best_value:
            self._best_value, self._best_last = float(value[0, home]), int(last[0, home])
        self.step = steps

    def _finish_epoch(self) -> None:
        epoch = self._epoch
        length, graph = epoch.end - epoch.start, epoch.graph
        for layer in (0, 1):
            value, last = _no_ants(*self._value.shape)
            value[0], last[0] = self._value[layer], self._last[layer]
            kernels.wander(graph.indptr, graph.indices, length, value, last, value > -np.inf)
            self._value[layer], self._last[layer] = value[length % 2], last[length % 2]
        kernels.walk_from_gates(
            self._gate_value, self._gate_last, epoch.hops, self._value, self._last
        )
        if self._n_picks:
            lasts, rows = np.unique(np.append(self._last, self._best_last), return_inverse=True)
            self._tallies = np.array([self._taken(last) for last in lasts.tolist()])
            self._last[:], self._best_last = -1 - rows[:-1].reshape(2, -1), -1 - int(rows[-1])

    def _taken(self, last: int) -> NDArray[np.int64]:
        taken = np.zeros(len(self._prices), dtype=np.int64)
        row = -1 - kernels.count_picks(self._picks, last, taken)
        taken += self._tallies[row]
        return taken


def _no_ants(*shape: int) -> tuple[kernels.Floats, kernels.Ints]:
    value, last = np.empty(shape), np.empty(shape, dtype=np.int32)
    value.fill(-np.inf)
    last.fill(-1)
    return value, last

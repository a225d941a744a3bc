"""The network of `policies/neighbour_network.py` as a torch module, with an optional GRU.

Inside, the ants run along the last axis. The other axes hold 3 to 16 numbers, and torch is several
times slower along an axis that short.
"""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import Tensor

from stigmergy_baselines.policies.neighbour_network import (
    ANT_INPUTS,
    UNITS,
    WEIGHT_SHAPES,
    NetworkPolicy,
    policy_from_weights,
    weights_of,
)
from stigmergy_baselines.policies.pytorch.files import MAX_MEMORY, StoredNetwork, write_network
from stigmergy_env.checks import whole_number
from stigmergy_env.model.kernels.arrays import SLOT_PARTS
from stigmergy_env.model.observation import slots_in
from stigmergy_env.model.pheromones import Deposit

# The logit of an empty slot. With −inf, 0·log 0 would make entropies and gradients NaN.
MASKED = -1e9

# Adam moves all parameters at one pace, and the outputs need a faster one. So their weights are
# the parameters times this. A power of two converts without rounding.
_OUTPUT_GAIN = 4.0
_HIDDEN_LAYERS = ("ant", "neighbour")
_FIRST_SPREAD = 0.3  # the standard deviation of the hidden layer's first weights
_FIRST_MARK_LOGIT = math.log(0.01 / 0.98)  # of skip and erase: ants must lay to get a trail at all


class TensorObservation(NamedTuple):
    """The parts of `stigmergy_env.Observation`, as tensors."""

    filled: Tensor
    climbed: Tensor
    laid: Tensor
    best: Tensor
    carrying: Tensor
    climbed_level: Tensor
    climbed_spread: Tensor
    climbed_here: Tensor
    laid_level: Tensor
    laid_spread: Tensor
    laid_here: Tensor
    climbed_share: Tensor


def split_observation(obs: Tensor) -> TensorObservation:
    """Name the parts of observations, as `stigmergy_env.split_observation` does for arrays.

    Args:
        obs: A tensor of shape (..., obs_size), for any `n_slots`.

    Returns:
        A named tuple of views into `obs`, which keep its gradients and its device. `filled`,
        `climbed`, `laid` and `best` have the shape (..., n_slots), and the others (...).

    Example:
        >>> import torch
        >>> from stigmergy_baselines import nn
        >>> nn.split_observation(torch.zeros(5, 32)).filled.shape
        torch.Size([5, 6])
    """
    width = slots_in(tuple(_checked_tensor(obs).shape))
    per_slot = (obs[..., part * width : (part + 1) * width] for part in range(SLOT_PARTS))
    single = (obs[..., entry] for entry in range(SLOT_PARTS * width, obs.shape[-1]))
    return TensorObservation(*per_slot, *single)


class NeighbourNetwork(torch.nn.Module):
    """The network of `learned()`. All neighbours share its weights, so it fits any `n_slots`.

    It chooses a move and a mark, so train it with `marks=True`. A new one walks at random, and
    lays in 98% of its steps. Its first weights come from torch's generator.

    Args:
        memory: The size of each ant's state in a GRU, or 0 for none. The GRU reads what the ant
            senses of its own vertex, and its state is a further input to the moves and marks.

    Example:
        >>> import torch
        >>> import stigmergy_env as se
        >>> from stigmergy_baselines import nn
        >>> obs, _ = se.SwarmVectorEnv("lattice", n_agents=4, n_envs=2, marks=True).reset(seed=0)
        >>> nn.NeighbourNetwork()(torch.from_numpy(obs)).shape
        torch.Size([8, 18])
        >>> net = nn.NeighbourNetwork(memory=5)
        >>> logits, state = net(torch.from_numpy(obs), net.initial_state(8))
        >>> state.shape
        torch.Size([8, 5])
    """

    def __init__(self, memory: int = 0) -> None:
        super().__init__()
        self.memory = whole_number("memory", memory, 0, MAX_MEMORY)
        self.layers = torch.nn.ParameterDict()
        for name, (inputs, outputs) in WEIGHT_SHAPES.items():
            rows = inputs + self.memory if name in ("ant", "mark_ant") else inputs
            is_hidden = name in _HIDDEN_LAYERS
            first = torch.randn(rows, outputs) if is_hidden else torch.zeros(rows, outputs)
            self.layers[name] = torch.nn.Parameter(_FIRST_SPREAD * first)
        self.layers["mark_ant"].data[ANT_INPUTS - 1] = _FIRST_MARK_LOGIT / _OUTPUT_GAIN
        self.gru = torch.nn.GRU(ANT_INPUTS, self.memory) if self.memory else None

    def initial_state(self, n: int) -> Tensor:
        """The state of `n` ants at the start of an episode: zeros of shape (n, memory)."""
        zeros: Tensor = self.layers["ant"].new_zeros(n, self.memory)
        return zeros

    def forward(self, obs: Tensor, state: Tensor | None = None) -> Any:
        """The logits of the actions, where action = mark·n_slots + slot.

        Args:
            obs: (..., obs_size). With memory, (ants, obs_size) for one step, or (steps, ants,
                obs_size) for several in a row.
            state: (ants, memory), from `initial_state` or the last call. Only memory needs it.

        Returns:
            Log probabilities of shape (..., 3·n_slots), about −10⁹ for an empty slot. If `state`
            is given, a pair of those and the next state.
        """
        moves, marks, next_state = self.moves_and_marks(obs, state)
        logits = (marks.unsqueeze(-1) + moves.unsqueeze(-2)).flatten(-2)
        return logits if state is None else (logits, next_state)

    def moves_and_marks(
        self, obs: Tensor, state: Tensor | None = None
    ) -> tuple[Tensor, Tensor, Tensor | None]:
        """`forward` as two independent choices, so that each can have its own entropy bonus.

        Args:
            obs: As for `forward`.
            state: As for `forward`.

        Returns:
            The log probabilities of the slots, (..., n_slots); those of lay, skip and erase,
            (..., 3); and the next state.
        """
        filled, ant, neighbour = _inputs(_checked_tensor(obs).to(self.layers["ant"].dtype))
        if self.gru is not None:
            remembered, state = self._remember(ant, obs, state)
            ant = torch.cat([ant, remembered])
        w = {name: layer.T.contiguous() for name, layer in self._weights().items()}
        by_slot = neighbour.flatten(1)
        from_neighbour = (w["neighbour"] @ by_slot).view(UNITS, *filled.shape)
        hidden = (from_neighbour + (w["ant"] @ ant).unsqueeze(1)).relu_().flatten(1)
        outputs = torch.cat([w["move_hidden"], w["mark_hidden"]]) @ hidden  # one pass for both
        to_marks = outputs[1:].view(2, *filled.shape)

        moves = (outputs[:1] + w["move_neighbour"] @ by_slot).view_as(filled)
        moves = (moves + MASKED * (1 - filled)).log_softmax(0)
        marks = (to_marks * filled).sum(1) / filled.sum(0).clamp(min=1) + w["mark_ant"] @ ant
        marks = torch.nn.functional.pad(marks, (0, 0, 1, 0)).log_softmax(0)  # lay's logit is 0
        batch = obs.shape[:-1]
        return moves.T.view(*batch, len(moves)), marks.T.view(*batch, len(marks)), state

    def to_policy(self, deposit: Deposit = "top-up") -> NetworkPolicy:
        """Copy the weights into the compiled form, which is far faster and needs no torch.

        Args:
            deposit: The deposit that it was trained under.

        Returns:
            A `CompiledPolicy` with the same probabilities, for any `n_slots`.
        """
        if self.memory:
            raise ValueError(
                f"a network with memory={self.memory} has no compiled form: make a policy of it "
                "with from_torch(network, envs), or save it"
            )
        return policy_from_weights(self._arrays(), deposit)

    @classmethod
    def from_policy(cls, policy: NetworkPolicy) -> Self:
        """The inverse of `to_policy`, to go on training a network or to look into it.

        Args:
            policy: From `learned`, `network`, `to_policy` or `load_policy`, without memory.

        Returns:
            A module with the same probabilities.

        Example:
            >>> import stigmergy_baselines as sb
            >>> from stigmergy_baselines import nn
            >>> sum(w.numel() for w in nn.NeighbourNetwork.from_policy(sb.learned()).parameters())
            472
        """
        return cls._from_arrays(weights_of(policy), memory=0)

    def save(self, path: str | Path, deposit: Deposit = "top-up") -> None:
        """Write the weights for `--policy` and `load_policy`, atomically and without pickle.

        Args:
            path: The file to write or replace, such as "ants.npz". Its folder is made.
            deposit: The deposit that it was trained under.
        """
        write_network(Path(path).expanduser(), StoredNetwork(self._arrays(), self.memory, deposit))

    def _weights(self) -> dict[str, Tensor]:
        """By the names of WEIGHT_SHAPES, and at the scale of the compiled form."""
        return {name: layer * _gain(name) for name, layer in self.layers.items()}

    def _arrays(self) -> dict[str, Any]:
        tensors = self._weights() | (self.gru.state_dict(prefix="gru.") if self.gru else {})
        return {name: tensor.detach().cpu().float().numpy() for name, tensor in tensors.items()}

    @classmethod
    def _from_arrays(cls, arrays: Mapping[str, ArrayLike], memory: int) -> Self:
        with torch.random.fork_rng(devices=[]):  # loading must not shift the user's random numbers
            network = cls(memory)
        tensors = {name: torch.tensor(np.asarray(array)) for name, array in arrays.items()}
        layers = {f"layers.{name}": tensors.pop(name) / _gain(name) for name in WEIGHT_SHAPES}
        network.load_state_dict(layers | tensors)
        return network

    def _remember(self, ant: Tensor, obs: Tensor, state: Tensor | None) -> tuple[Tensor, Tensor]:
        """The GRU's state after each observation, as (memory, rows), and after the last step."""
        assert self.gru is not None
        if state is None or obs.ndim not in (2, 3) or state.shape != (obs.shape[-2], self.memory):
            raise ValueError(
                "a network with memory takes obs of shape (ants, obs_size) or (steps, ants, "
                f"obs_size) and a state of shape (ants, {self.memory}), but got {tuple(obs.shape)} "
                f"and {None if state is None else tuple(state.shape)}: start from initial_state"
            )
        steps = ant.T.reshape(-1, len(state), ANT_INPUTS)
        states, last = self.gru(steps, state.unsqueeze(0).contiguous())
        return states.flatten(0, 1).T, last[0]


def _gain(layer: str) -> float:
    return 1.0 if layer in _HIDDEN_LAYERS else _OUTPUT_GAIN


def _checked_tensor(obs: object) -> Tensor:
    if not isinstance(obs, Tensor):
        raise TypeError(f"obs is a {type(obs).__name__}, not a tensor: give torch.as_tensor(obs)")
    return obs


def _inputs(obs: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """`filled` (n_slots, ants), the ant's inputs (16, ants), its neighbours' (8, n_slots, ants)."""
    width = slots_in(tuple(obs.shape))
    rows = obs.reshape(-1, obs.shape[-1]).T.contiguous()
    per_slot, single = rows[: SLOT_PARTS * width], rows[SLOT_PARTS * width :]
    per_slot = torch.unflatten(per_slot, 0, (SLOT_PARTS, width))
    # Both fields at once, along a first axis: the climbed one, then the laid one.
    filled, scaled, best = per_slot[0], per_slot[1:3], per_slot[3:]
    carrying, share = single[:1], single[7:]
    level, spread, here = torch.unflatten(single[1:7], 0, (2, 3)).unbind(1)

    is_blank = _is_zero(level + 1 + spread + here.abs())
    is_peak = _is_zero(here.clamp(max=0)) - is_blank
    root = spread.clamp(min=1e-30).sqrt().sqrt()  # at 0 its gradient would be infinite
    fields = [is_blank, _centred(spread), 2 * _squashed(here), is_peak, here, _centred(root)]
    climbed, laid = torch.stack(fields, dim=1)
    sparseness = 2 / filled.sum(0, keepdim=True).clamp(min=1)
    ant = [climbed, _centred(share), _centred(carrying), laid, sparseness, torch.ones_like(share)]

    gap = spread.unsqueeze(1) * (1 - scaled)
    readings = torch.stack([_centred(scaled), 1 - 3 * _squashed(gap), gap.floor()], dim=1)
    neighbour = [readings.flatten(0, 1), best, _is_zero(scaled[1:])]
    return filled, torch.cat(ant), torch.cat(neighbour)


def _is_zero(values: Tensor) -> Tensor:
    """As floats. Torch is slow to make and to convert booleans."""
    return 1 - values.sign().abs()


def _centred(share: Tensor) -> Tensor:
    return 2 * share - 1


def _squashed(difference: Tensor) -> Tensor:
    return difference / (0.2 + difference.abs())

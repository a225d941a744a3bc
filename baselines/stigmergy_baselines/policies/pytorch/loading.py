"""A saved `NeighbourNetwork` as a policy. Only one with memory loads torch."""

from pathlib import Path

from stigmergy_baselines.policies.neighbour_network import policy_from_weights
from stigmergy_baselines.policies.pytorch.files import read_network
from stigmergy_env import MemoryPolicy, Policy, extras


def load_network(path: Path) -> Policy | MemoryPolicy:
    arrays, memory, deposit = read_network(path)
    if not memory:
        return policy_from_weights(arrays, deposit)
    extras.require("stable_baselines3", f"policy {str(path)!r}, which has memory,")
    from stigmergy_baselines.policies.pytorch.adapter import TorchMemoryPolicy
    from stigmergy_baselines.policies.pytorch.network import NeighbourNetwork

    network = NeighbourNetwork._from_arrays(arrays, memory).eval()
    return TorchMemoryPolicy(network, deposit, slots="shuffled", n_slots=None, marks=True)

"""The network of `learned()` in torch, and any torch module as a policy.

This is the one public module that imports torch. It needs the `train` extra.
"""

from stigmergy_env import extras as _extras

_extras.require("stable_baselines3", "stigmergy_baselines.nn")

from stigmergy_baselines.policies.pytorch.adapter import from_torch  # noqa: E402
from stigmergy_baselines.policies.pytorch.network import (  # noqa: E402
    NeighbourNetwork,
    split_observation,
)
from stigmergy_baselines.policies.pytorch.sb3_policy import NeighbourPolicy  # noqa: E402

__all__ = ["NeighbourNetwork", "NeighbourPolicy", "from_torch", "split_observation"]

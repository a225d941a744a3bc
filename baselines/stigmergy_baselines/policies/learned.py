"""The trained networks that ship with the package."""

from pathlib import Path
from typing import Literal, get_args

from stigmergy_baselines.policies.stored import load_stored
from stigmergy_env import CompiledPolicy
from stigmergy_env.checks import one_of

Variant = Literal["top-up", "saturated", "ppo"]


def learned(variant: Variant = "top-up") -> CompiledPolicy:
    """`network()` after training: one set of weights for every world, task, noise and swarm size.

    It was trained from random weights. It chooses its marks, brings its deposit along, and needs
    no torch.

    Args:
        variant: "top-up" and "saturated" were evolved on the efficiency, under those deposits.
            "ppo" was trained by PPO on each ant's deliveries, under top-up.

    Returns:
        A policy from observations (..., obs_size) to float64 weights (..., 3·n_slots).

    Example:
        >>> import stigmergy_baselines as sb
        >>> import stigmergy_env as se
        >>> runs = se.simulate("lattice", sb.learned(), n_agents=50, steps=1000, seed=0)
        >>> bool(runs.efficiency[0] > 0.8)
        True
    """
    one_of("variant", variant, get_args(Variant))
    return load_stored(Path(__file__).with_name(f"learned-{variant}.json"))

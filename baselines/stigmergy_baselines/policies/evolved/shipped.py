"""The evolved policies that ship with the package."""

from pathlib import Path

from stigmergy_baselines.policies.evolved.rule import forage
from stigmergy_baselines.policies.evolved.stored import read_stored
from stigmergy_env import CompiledPolicy
from stigmergy_env.checks import one_of


def evolved(deposit: str = "top-up") -> CompiledPolicy:
    """The evolved policy, with marks: one set of weights for every world, task and swarm size.

    Args:
        deposit: The one that it was evolved under and brings along: "top-up", or the paper's
            "saturated".
    """
    one_of("deposit", deposit, ("top-up", "saturated"))
    stored = read_stored(Path(__file__).with_name(f"{deposit}.json"))
    return CompiledPolicy(forage, stored["parameters"], marks=True, deposit=deposit)

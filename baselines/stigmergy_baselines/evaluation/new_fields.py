"""A field that a class gains is left out of hashes and settings while it has its default.

So a folder from a release that did not know the field still matches, and goes on.
"""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from stigmergy_baselines.jobs.content import hashed_name
from stigmergy_baselines.jobs.origins import OWN_PACKAGES

# The first release recorded these even at their defaults. Nothing is ever added here.
_ALWAYS_RECORDED = {
    "Pheromones": "evaporation diffusion bonus initial deposit",
    "EpsilonGreedy": "epsilon",
    "Contrast": "epsilon",
    "RandomWalk": "epsilon",
    "TrainingSettings": "seed rounds rollouts world_sizes ants episode_steps mean_field_share "
    "swarms scouts own_trail_cost rollout_steps minibatch learning_rate discount gae_lambda "
    "entropy validation_steps",
    "Plan": "steps batches table_runs placement_runs error_runs error_sizes epsilons evaporations "
    "diffusions episode policies small_sizes large_sizes scripted_runs learned_runs",
}


def recorded_fields(settings: Any) -> dict[str, Any]:
    """`dataclasses.asdict`, for what is written to a folder's settings or a results file."""
    return without_new_defaults(type(settings), asdict(settings))


def without_new_defaults(kind: type, attributes: Mapping[str, Any]) -> dict[str, Any]:
    """The attributes of an instance of `kind` that tell it from others."""
    return {
        name: value for name, value in attributes.items() if not _is_new_default(kind, name, value)
    }


def _is_new_default(kind: type, name: str, value: object) -> bool:
    owner = next((base for base in kind.__mro__ if name in vars(base)), object)
    if owner.__module__.partition(".")[0] not in OWN_PACKAGES:
        return False
    if name in _ALWAYS_RECORDED.get(hashed_name(owner), "").split():
        return False
    default = vars(owner)[name]
    return type(value) is type(default) and value == default

"""What tells one policy or one set of settings from another, so that results are never mixed.

A field that one of our classes gains is left out of hashes and settings while it has its default.
So a folder from a release that did not know the field still matches, and goes on.
"""

import copy
import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

from stigmergy_baselines.jobs.content import Content, hashed_name
from stigmergy_baselines.jobs.origins import OWN_PACKAGES, installed_file, package_of
from stigmergy_env.model.gradient import GradientPolicy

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


def identity(policy: object) -> str:
    """A hash of the policy's data, and of the user's code that it reaches.

    It covers no file that the policy opens, and no module that it imports, only when it is called.
    """
    return _hash(policy, _SameInEveryRelease())


def former_identities(policies: Iterable[object]) -> dict[str, str]:
    """For each `identity`, the one that release 0.1 gave the same policy, where that differs."""
    pairs = ((identity(policy), _hash(policy, _AsInFirstRelease())) for policy in policies)
    return {present: former for present, former in pairs if present != former}


def recorded_fields(settings: Any) -> dict[str, Any]:
    """`dataclasses.asdict`, for what is written to a folder's settings or a results file."""
    return _without_new_defaults(type(settings), dataclasses.asdict(settings))


def _hash(policy: object, content: Content) -> str:
    # Code from an installed package is hashed by its name, not its text. But if the policy itself
    # comes from such a package, the text of its file counts too, so that an upgrade shows.
    home = installed_file(getattr(policy, "__module__", None))
    return content.digest((policy, home and home.read_bytes())).hex()[:16]


class _SameInEveryRelease(Content):
    def attributes(self, kind: type, attributes: dict[str, Any]) -> dict[str, Any]:
        return _without_new_defaults(kind, super().attributes(kind, attributes))


class _AsInFirstRelease(_SameInEveryRelease):
    """A user's dataclass inherits the fields of a scripted policy, which had no `deposit` then."""

    def class_body(self, kind: type) -> dict[str, Any]:
        body = super().class_body(kind)
        if not (issubclass(kind, GradientPolicy) and "__dataclass_fields__" in body):
            return body
        twin = _dataclass_without_deposit(kind)
        self.treat_as(twin, kind)  # some of the methods that dataclass writes hold their class
        for name, part in body.items():
            file = getattr(getattr(part, "__code__", None), "co_filename", None)
            if name == "__dataclass_fields__" or file == "<string>":  # dataclass wrote it
                body[name] = vars(twin).get(name, part)
        return body


def _dataclass_without_deposit(kind: Any) -> type:
    fields = kind.__dataclass_fields__.copy()
    if fields["deposit"] is GradientPolicy.__dataclass_fields__["deposit"]:
        del fields["deposit"]
    fields["_contrast"] = copy.copy(fields["_contrast"])
    fields["_contrast"].default = kind._contrast  # Contrast declared this anew
    options = kind.__dataclass_params__
    inherited = {"__dataclass_fields__": fields, "__dataclass_params__": options}
    base = type("Base", (), inherited | {"__post_init__": kind.__post_init__})
    twin = type(kind.__name__, (base,), {"__module__": kind.__module__})
    chosen = {name: getattr(options, name) for name in ("init", "eq", "order", "unsafe_hash")}
    return dataclasses.dataclass(frozen=True, **chosen)(twin)


def _without_new_defaults(kind: type, attributes: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: value for name, value in attributes.items() if not _is_new_default(kind, name, value)
    }


def _is_new_default(kind: type, name: str, value: object) -> bool:
    owner = next((base for base in kind.__mro__ if name in vars(base)), object)
    if package_of(owner.__module__) not in OWN_PACKAGES:
        return False
    if name in _ALWAYS_RECORDED.get(hashed_name(owner), "").split():
        return False
    default = vars(owner)[name]
    return type(value) is type(default) and value == default

"""From a policy's name on the command line to the policy."""

import importlib
import sys
from collections.abc import Callable
from functools import reduce
from pathlib import Path

from stigmergy_baselines.policies.sb3.adapter import from_sb3, is_sb3_model
from stigmergy_baselines.policies.scripted import Contrast, EpsilonGreedy, RandomWalk
from stigmergy_baselines.policies.weights import FILE_NAME, load_weights, pretrained
from stigmergy_env import MemoryPolicy, Policy
from stigmergy_env.toolkit import require_policy

AnyPolicy = Policy | MemoryPolicy

SHIPPED = ("pretrained", "contrast", "epsilon-greedy", "random")
_WITH_EPSILON = {"epsilon-greedy": EpsilonGreedy, "contrast": Contrast}
_WITHOUT_SETTINGS: dict[str, Callable[[], Policy]] = {
    "pretrained": pretrained,
    "random": RandomWalk,
}


def load_policy(spec: str | Path) -> AnyPolicy:
    """The policy that `--policy` would give.

    Args:
        spec: "pretrained", "random", "epsilon-greedy" or "contrast", the last two with an optional
            ":ε"; the path of plain weights, a training folder or an SB3 .zip, which is a pickle and
            to be loaded only if trusted; or "module:callable".
    """
    if isinstance(spec, Path):
        return _from_file(spec)
    name, colon, setting = spec.partition(":")
    if name in _WITH_EPSILON:
        return _WITH_EPSILON[name](_epsilon(spec, setting)) if colon else _WITH_EPSILON[name]()
    if name in _WITHOUT_SETTINGS:
        if colon:
            raise ValueError(f"policy {spec!r}: {name} takes no settings, so give just {name!r}")
        return _WITHOUT_SETTINGS[name]()
    if name.endswith(".py"):
        raise ValueError(
            f"policy {spec!r} names a Python file: give its module and the policy in it, as in "
            f"{Path(name).stem}:my_policy"
        )
    for path in (Path(spec), Path(f"{spec}.zip")):  # SB3 adds the suffix when it saves
        if path.exists():
            return _from_file(path)
    if colon and all(part.isidentifier() for part in f"{name}.{setting}".split(".")):
        return _from_module(name, setting)
    names = ", ".join([*_WITHOUT_SETTINGS, *_WITH_EPSILON])
    raise ValueError(
        f"policy {spec!r} is no name and no file: give one of {names}, the path of a saved model, "
        "or module:callable"
    )


def _epsilon(spec: str, setting: str) -> float:
    try:
        return float(setting.removeprefix("epsilon="))
    except ValueError:
        raise ValueError(f"policy {spec!r}: after the colon give ε, a number from 0 to 1") from None


def _from_file(path: Path) -> AnyPolicy:
    if path.suffix == ".zip" or is_sb3_model(path):
        return from_sb3(path)
    if path.is_dir() and not (path / FILE_NAME).exists():
        raise ValueError(
            f"policy {str(path)!r} is a folder without {FILE_NAME}: give one that stigmergy train "
            "has filled, or a model's file"
        )
    return load_weights(path / FILE_NAME if path.is_dir() else path)


def _from_module(module: str, attribute: str) -> AnyPolicy:
    # An installed command does not look in the current folder, where the user's module often is.
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        found: object = reduce(getattr, attribute.split("."), importlib.import_module(module))
        policy = found() if isinstance(found, type) else found
    except Exception as error:  # the user's code may raise anything
        raise ValueError(
            f"policy '{module}:{attribute}' failed to load ({type(error).__name__}: {error}): name "
            "a policy, or a class that needs no arguments, in an importable module"
        ) from error
    return require_policy(policy)

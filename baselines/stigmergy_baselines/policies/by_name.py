"""From a policy's name on the command line to the policy."""

import importlib.util
import warnings
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import NamedTuple

from stigmergy_baselines.jobs.record import kind_of
from stigmergy_baselines.legacy.evolved import evolved
from stigmergy_baselines.legacy.pretrained import FILE_NAME, load_weights, pretrained
from stigmergy_baselines.policies import stored
from stigmergy_baselines.policies.deposits import overruled
from stigmergy_baselines.policies.learned import learned
from stigmergy_baselines.policies.neighbour_network import network
from stigmergy_baselines.policies.pytorch.files import is_network_file
from stigmergy_baselines.policies.pytorch.loading import load_network
from stigmergy_baselines.policies.sb3.adapter import from_sb3, is_sb3_model
from stigmergy_baselines.policies.scripted import Contrast, EpsilonGreedy, Eraser, RandomWalk
from stigmergy_env import MemoryPolicy, Policy
from stigmergy_env.model.kernels import DEPOSITS
from stigmergy_env.model.policy import require_policy

AnyPolicy = Policy | MemoryPolicy

SHIPPED = ("pretrained", "contrast", "epsilon-greedy", "random")


class _Name(NamedTuple):
    make: Callable[..., Policy]
    settings: tuple[str, ...] = ()  # what may follow the colon, in this order
    hint: str = ""


_EPSILON = "ε, a number from 0 to 1"
_NAMES = {
    "pretrained": _Name(pretrained),
    "random": _Name(RandomWalk),
    "epsilon-greedy": _Name(EpsilonGreedy, ("epsilon",), _EPSILON),
    "contrast": _Name(Contrast, ("epsilon",), _EPSILON),
    "eraser": _Name(Eraser, ("epsilon", "margin"), "ε or ε,margin, as in eraser:0.01,0.2"),
    "evolved": _Name(evolved, ("deposit",), "top-up or saturated"),
    "learned": _Name(learned, ("variant",), "top-up, saturated or ppo"),
    "network": _Name(network, ("seed", "deposit"), "seed[,deposit], as in network:1,top-up"),
}
_SETTING_TYPES = {"epsilon": float, "margin": float, "seed": int, "deposit": str, "variant": str}
_MODEL_FILES = (FILE_NAME, stored.FILE_NAME)
_FOLDERS_OF_MODELS = ("training", "evolution", "learning")


def load_policy(spec: str | Path) -> AnyPolicy:
    """The policy that `--policy` would give.

    Args:
        spec: One of three things. After any, "@top-up" or another deposit's name gives the policy
            that deposit.

            - A name: "learned[:saturated|ppo]", "network[:seed[,deposit]]", "evolved[:saturated]",
              "pretrained", "random", "epsilon-greedy[:ε]", "contrast[:ε]" or "eraser[:ε[,margin]]".
            - The path of saved weights, of a folder of `evolve` or `train`, or of an SB3 .zip. That
              is a pickle, so load only one that you trust.
            - "module:name", for a policy or for a class that needs no arguments.

    Returns:
        A function from observations to the weights of the actions, or a `MemoryPolicy`.

    Example:
        >>> import stigmergy_baselines as sb
        >>> sb.load_policy("eraser:0.1@top-up") == sb.Eraser(0.1, deposit="top-up")
        True
    """
    if isinstance(spec, Path):
        return _from_file(spec)
    start, at, deposit = spec.rpartition("@")
    if not (at and deposit in DEPOSITS):
        return _load(spec)
    if (path := _saved_at(spec)) and _holds_a_model(path):
        return _in_place_of(f"{start!r} under the deposit {deposit!r}", path)
    return overruled(start, _load(start), deposit)


def is_bare_rule(spec: str) -> bool:
    """Whether it names a scripted rule without its settings, as "eraser@top-up" does."""
    name = spec.partition("@")[0]
    return name in _NAMES and "epsilon" in _NAMES[name].settings


def files_named_by(spec: str) -> list[Path]:
    """Those that `load_policy` may read, whether they exist or not."""
    texts = {spec, spec.rpartition("@")[0]} - {""}
    ends = ("", ".zip", *(f"/{name}" for name in _MODEL_FILES))
    return [Path(f"{text}{end}") for text in texts for end in ends]


def _load(spec: str) -> AnyPolicy:
    name, colon, setting = spec.partition(":")
    if name in SHIPPED:
        return _from_name(spec)
    if name.endswith(".py"):
        raise ValueError(
            f"policy {spec!r} names a Python file: give its module and the policy in it, as in "
            f"{Path(name).stem}:my_policy"
        )
    path = _saved_at(spec)
    if name in _NAMES:
        # These names came later than SHIPPED, so users may have given them to their own work.
        if path and _holds_a_model(path):
            return _in_place_of(f"the shipped {name!r}", path)
        if not (_is_dotted(setting) and _is_module(name)):
            return _from_name(spec)
    if path:
        return _from_file(path)
    if colon and _is_dotted(f"{name}.{setting}"):
        return _from_module(name, setting)
    raise ValueError(
        f"policy {spec!r} is no name and no file: give one of {', '.join(_NAMES)}, the path of a "
        f"saved model, or module:name{_deposits_hint(spec)}"
    )


def _from_name(spec: str) -> Policy:
    name, colon, text = spec.partition(":")
    make, known, hint = _NAMES[name]
    if not colon:
        return make()
    if not known:
        raise ValueError(f"policy {spec!r}: {name} takes no settings, so give just {name!r}")
    given = text.split(",")
    try:
        pairs = zip(known[: len(given)], given, strict=True)
        settings = {key: _SETTING_TYPES[key](value.removeprefix(f"{key}=")) for key, value in pairs}
    except ValueError:
        raise ValueError(
            f"policy {spec!r}: after the colon give {hint}{_deposits_hint(spec)}"
        ) from None
    return make(**settings)


def _deposits_hint(spec: str) -> str:
    return f"; after @ give one of {', '.join(DEPOSITS)}" if "@" in spec else ""


def _saved_at(spec: str) -> Path | None:
    paths = Path(spec), Path(f"{spec}.zip")  # SB3 adds the suffix when it saves
    found = [path for path in paths if spec and path.exists()]
    return max(found, key=_holds_a_model, default=None)


def _holds_a_model(path: Path) -> bool:
    """Or will, once its training has a checkpoint. A benchmark's folder, say, does not."""
    return _model_file(path) is not None or kind_of(path) in _FOLDERS_OF_MODELS


def _model_file(path: Path) -> Path | None:
    if not path.is_dir():
        return path
    return next(filter(Path.exists, map(path.joinpath, _MODEL_FILES)), None)


def _in_place_of(other_reading: str, path: Path) -> AnyPolicy:
    policy = _from_file(path)
    warnings.warn(
        f"the policy is the model at {str(path)!r}: rename that if you meant {other_reading}",
        stacklevel=3,
    )
    return policy


def _from_file(path: Path) -> AnyPolicy:
    if path.suffix == ".zip" or is_sb3_model(path):
        return from_sb3(path)
    if (file := _model_file(path)) is None:
        raise ValueError(
            f"policy {str(path)!r} is a folder without {' or '.join(_MODEL_FILES)}: give "
            "one that stigmergy learn, evolve or train has filled, or a model's file"
        )
    if is_network_file(file):
        return load_network(file)
    return stored.load_stored(file) if stored.is_json(file) else load_weights(file)


def _is_dotted(text: str) -> bool:
    return all(part.isidentifier() for part in text.split("."))


def _is_module(name: str) -> bool:
    """A plain folder can be imported too, but has no origin and no policy in it."""
    stored.look_in_current_folder()
    found = importlib.util.find_spec(name)
    return found is not None and found.origin is not None


def _from_module(module: str, attribute: str) -> AnyPolicy:
    try:
        found = stored.imported(module, attribute)
        policy = found() if isinstance(found, type) else found
    except Exception as error:  # the user's code may raise anything
        raise ValueError(
            f"policy '{module}:{attribute}' failed to load ({type(error).__name__}: {error}): name "
            "a policy, or a class that needs no arguments, in an importable module"
        ) from error
    if _needs_three_arguments(policy):
        raise ValueError(
            f"policy '{module}:{attribute}' takes three arguments, as the rule of one ant does: "
            f"name a CompiledPolicy({attribute}, parameters) in that module instead"
        )
    return require_policy(policy)


def _needs_three_arguments(found: object) -> bool:
    if not isinstance(found, FunctionType):
        return False
    return found.__code__.co_argcount - len(found.__defaults__ or ()) == 3

"""The optional dependencies, and the line that installs each."""

from importlib.util import find_spec

_EXTRA_OF_MODULE = {"stable_baselines3": "train", "sb3_contrib": "train", "distributed": "cluster"}


def require(module: str, purpose: str) -> None:
    """Raise an ImportError that names the install line, unless the module is there."""
    if find_spec(module) is None:
        extra = _EXTRA_OF_MODULE[module]
        raise ModuleNotFoundError(
            f'{purpose} needs {module}: run pip install "stigmergy-env[{extra}]", or in a clone '
            f'pip install ".[{extra}]"',
            name=module,
        )

"""Where things of earlier releases are now. Pickles, saved models and hashes hold the old names."""

import pkgutil
import sys
from functools import partial
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType

# From old to new, in both packages. A row "module" is for a module that is gone. A row
# "module:Name" is for one class or function that went elsewhere or was renamed; its old module
# either has a row too, or is one that `import stigmergy_env` loads.
MOVED = {
    "stigmergy_baselines.evaluation.running": "stigmergy_baselines.experiments.benchmark.running",
    "stigmergy_baselines.learning.network": "stigmergy_baselines.policies.network",
    "stigmergy_baselines.learning.weights": "stigmergy_baselines.policies.weights",
    "stigmergy_baselines.loading": "stigmergy_baselines.policies.by_name",
    "stigmergy_baselines.sb3_adapter": "stigmergy_baselines.policies.sb3.adapter",
    "stigmergy_baselines.sb3_policies": "stigmergy_baselines.policies.sb3.models",
    "stigmergy_baselines.sb3_statistics": "stigmergy_baselines.policies.sb3.normalization",
    "stigmergy_baselines.scripted": "stigmergy_baselines.policies.scripted",
    "stigmergy_baselines.splits": "stigmergy_baselines.evaluation.splits",
    "stigmergy_env.envs.ant_batch:WorldSource": "stigmergy_env.envs.world_sources:WorldSource",
    "stigmergy_env.envs.ant_batch:_Always": "stigmergy_env.envs.world_sources:Always",
    "stigmergy_env.model.policy:GradientPolicy": "stigmergy_env.model.gradient:GradientPolicy",
    "stigmergy_env.model.policy:sample_actions": "stigmergy_env.model.actions:sample_actions",
}


def answer_to_old_names() -> None:
    """Let `import`, and so `pickle`, find everything in `MOVED` under its old name."""
    sys.meta_path.insert(0, _GoneModules())
    for module in {old.partition(":")[0] for old in MOVED} - MOVED.keys():
        _forward(sys.modules[module])


def first_name(kind: type) -> str:
    """The name that a class was released under, so that renaming it changes no hash."""
    now = f"{kind.__module__}:{kind.__qualname__}"
    return next((old for old, new in MOVED.items() if new == now), now).partition(":")[2]


class _GoneModules(MetaPathFinder, Loader):
    """Imports a module that is gone as an empty one, which forwards to the new places."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None

    def exec_module(self, module: ModuleType) -> None:
        _forward(module)


def _forward(module: ModuleType) -> None:
    vars(module)["__getattr__"] = partial(_find, module.__name__)


def _find(module: str, name: str) -> object:
    if f"{module}:{name}" in MOVED:
        return pkgutil.resolve_name(MOVED[f"{module}:{name}"])
    # Tools ask every loaded module for `__file__` and the like, which must not start an import.
    if module in MOVED and not name.startswith("__"):
        return pkgutil.resolve_name(f"{MOVED[module]}:{name}")
    raise AttributeError(f"module {module!r} has no attribute {name!r}")

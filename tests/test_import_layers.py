"""Imports go one way, the baselines use one door into stigmergy_env, and importing stays light."""

import ast
import subprocess
import sys
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import stigmergy_env as se

ROOT = Path(__file__).parents[1]
ENV, BASELINES = "stigmergy_env", "stigmergy_baselines"

# From the top floor down. A module may import from its own floor and from those below.
FLOORS = {
    BASELINES: [
        "__init__ __main__",
        "cli",
        "experiments",
        "learning",
        "evaluation",
        "policies",
        "jobs",
        "output",
    ],
    ENV: [
        "__init__ toolkit sb3 foraging_v0",
        "envs",
        "drawing",
        "theory",
        "model",
        "worlds",
        "checks limits extras moved",
    ],
}
HEIGHTS = {
    f"{package}.{name}": -depth
    for depth, (package, floor) in enumerate((p, floor) for p in FLOORS for floor in FLOORS[p])
    for name in floor.split()
}
SCRIPTS = {"examples", "benchmarks", "tests"}
RL_AND_DRAWING = {"gymnasium", "pettingzoo", "stable_baselines3", "torch", "matplotlib", "PIL"}
READS_PICTURES = (f"{ENV}.worlds.readers.grids.images", "PIL")

TREES = {
    ".".join(file.relative_to(folder).with_suffix("").parts): ast.parse(file.read_bytes())
    for folder, package in ((ROOT, ENV), (ROOT / "baselines", BASELINES))
    for file in (folder / package).rglob("*.py")
}


def nodes_in(tree, kind):
    return [node for node in ast.walk(tree) if isinstance(node, kind)]


def imports_in(tree):
    """Every imported name in full, also from inside functions."""
    for node in nodes_in(tree, ast.Import):
        yield from (alias.name for alias in node.names)
    for node in nodes_in(tree, ast.ImportFrom):
        assert node.level == 0, "write imports in full, so that they can be checked"
        yield from (f"{node.module}.{alias.name}" for alias in node.names)


def own_imports(trees):
    """Pairs of a module and one of ours that it imports."""
    for module, tree in trees.items():
        for name in imports_in(tree):
            if name.partition(".")[0] in FLOORS:
                parent = name.rpartition(".")[0]
                files = (name, f"{name}.__init__", parent, f"{parent}.__init__")
                yield module, next((file for file in files if file in trees), name)


def height(module):
    return HEIGHTS.get(".".join(module.split(".")[:2]))


def without_a_floor(trees):
    return [module for module in trees if height(module) is None]


def upward_imports(trees):
    return [
        f"{module} imports {other}"
        for module, other in own_imports(trees)
        if other not in trees or height(other) > height(module)
    ]


def cycles(trees):
    """Among the files and folders of any one folder, which covers every cycle of modules too."""
    needs = defaultdict(set)
    for module, other in own_imports(trees):
        ours, theirs = module.split("."), other.split(".")
        pairs = enumerate(zip(ours, theirs, strict=False), start=1)
        if depth := next((depth for depth, (a, b) in pairs if a != b), None):
            needs[".".join(ours[:depth])].add(".".join(theirs[:depth]))
    try:
        TopologicalSorter(needs).prepare()
    except CycleError as error:
        return error.args[1]
    return []


def misplaced_libraries(trees):
    return [
        f"{module} imports {library}"
        for module, tree in trees.items()
        for library in {name.partition(".")[0] for name in imports_in(tree)}
        if library in SCRIPTS
        or (
            library in RL_AND_DRAWING
            and height(module) < HEIGHTS[f"{ENV}.drawing"]
            and (module, library) != READS_PICTURES
        )
    ]


def side_doors(trees):
    """What the baselines take from stigmergy_env that is neither public nor in its toolkit."""
    allowed, found = (*se.__all__, "toolkit", "__file__"), []
    for module, tree in trees.items():
        if module.startswith(BASELINES):
            dotted = (ast.unparse(node) for node in nodes_in(tree, ast.Attribute))
            for name in [*imports_in(tree), *dotted]:
                package, *rest = name.split(".")
                if package in (ENV, "se") and rest and rest[0] not in allowed:
                    found.append(f"{module} uses {name}")
    return found


def private_names(tree):
    fields = {ast.Attribute: "attr", ast.Name: "id", ast.FunctionDef: "name", ast.alias: "name"}
    names = {getattr(node, fields[type(node)]) for node in nodes_in(tree, tuple(fields))}
    return {name for name in names if is_private(name)}


def is_private(name):
    return name.startswith("_") and not name.endswith("_")


def borrowed_underscores(trees):
    """Private names that the baselines import, read off another object, or inherit."""
    env = [tree for module, tree in trees.items() if module.startswith(ENV)]
    classes = {node.name: node for tree in env for node in nodes_in(tree, ast.ClassDef)}
    of_env = set().union(*map(private_names, env))

    def inherited(node):
        bases = [classes[name] for name in map(base_name, node.bases) if name in classes]
        return set().union(*(private_names(base) | inherited(base) for base in bases))

    def base_name(base):
        return ast.unparse(base).partition("[")[0].removeprefix("se.").removeprefix("toolkit.")

    found = []
    for module, tree in trees.items():
        if module.startswith(BASELINES):
            names = {name.rpartition(".")[2] for name in imports_in(tree) if name.startswith(ENV)}
            attributes = nodes_in(tree, ast.Attribute)
            names |= {node.attr for node in attributes if ast.unparse(node.value) != "self"}
            names &= of_env
            for node in nodes_in(tree, ast.ClassDef):
                names |= private_names(node) & inherited(node)
            found += [f"{module} uses {name}" for name in sorted(names)]
    return found


# For each rule, modules that break it.
BREACHES = {
    without_a_floor: [{f"{BASELINES}.loose": ""}],
    upward_imports: [
        {f"{ENV}.worlds.new": f"from {ENV}.model import kernels"},
        {f"{ENV}.model.new": f"def f():\n    from {ENV} import envs"},
        {f"{ENV}.envs.new": f"from {ENV} import Swarm"},
        {f"{ENV}.toolkit": f"import {BASELINES}"},
        {f"{BASELINES}.policies.sb3.new": f"from {BASELINES}.learning import ppo"},
        {f"{BASELINES}.cli.new": f"from {BASELINES}.scripted import Contrast"},
    ],
    cycles: [
        {
            f"{ENV}.worlds.readers.a": f"import {ENV}.worlds.readers.b",
            f"{ENV}.worlds.readers.b": f"def f():\n    from {ENV}.worlds.readers.a import g",
        },
        {  # no cycle of modules, but one of folders
            f"{BASELINES}.experiments.paper.a": f"import {BASELINES}.experiments.compare",
            f"{BASELINES}.experiments.compare.b": f"import {BASELINES}.experiments.paper.plan",
        },
    ],
    misplaced_libraries: [
        {f"{ENV}.model.new": "import gymnasium.spaces"},
        {f"{BASELINES}.cli.new": "from examples import own_policy"},
    ],
    side_doors: [
        {f"{BASELINES}.cli.new": f"from {ENV}.model.swarm import Swarm"},
        {f"{BASELINES}.cli.new": f"from {ENV} import limits"},
        {f"{BASELINES}.cli.new": f"import {ENV} as se\nse.checks"},
    ],
    borrowed_underscores: [
        {f"{BASELINES}.cli.new": "swarm._colonies.state"},
        {f"{BASELINES}.cli.new": f"from {ENV}.toolkit import _HEAVY"},
        {f"{BASELINES}.cli.new": "class Mine(Swarm):\n    def f(self): self._colonies"},
    ],
}


@pytest.mark.parametrize("rule", BREACHES, ids=lambda rule: rule.__name__)
def test_the_packages_have_no(rule):
    assert list(rule(TREES)) == []


@pytest.mark.parametrize("rule", BREACHES, ids=lambda rule: rule.__name__)
def test_a_breach_is_noticed(rule):
    bare = {module: ast.parse("") for module in TREES}
    bare |= {module: TREES[module] for module in (f"{ENV}.model.swarm", f"{ENV}.toolkit")}
    assert rule(bare) == []
    for sources in BREACHES[rule]:
        assert rule(bare | {module: ast.parse(text) for module, text in sources.items()}), sources


def test_importing_and_stepping_load_neither_torch_nor_matplotlib():
    script = """
import sys, stigmergy_env, stigmergy_baselines
env = stigmergy_env.parallel_env(n_agents=1, render_mode="rgb_array")
env.reset()
env.step({"ant_0": 0})
print(*{name.split(".")[0] for name in sys.modules})
"""
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "numba" in loaded
    assert not {"torch", "matplotlib", "stable_baselines3"} & set(loaded)

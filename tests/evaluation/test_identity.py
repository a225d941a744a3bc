"""A policy's identity changes with its content, and with nothing else."""

import os
import pickle
import subprocess
import sys
from types import ModuleType

import pytest

import stigmergy_env as se
from stigmergy_baselines import load_policy
from stigmergy_baselines.evaluation.identity import identity
from stigmergy_baselines.experiments.benchmark.methods import methods_of

SOURCE = """
import abc, dataclasses, functools, threading
import numba, numpy as np

WEIGHTS = np.array([1.0, 101])
NAMES = {"alpha", "beta", "gamma", "delta"}
LOCK = threading.Lock()
RNG = np.random.default_rng(102)

@numba.njit
def compiled(x):
    return x + 103

@functools.cache
def cached(n):
    return cached(n - 1) if n else 104

def make(scale):
    return lambda obs: obs * scale

class Base(abc.ABC):
    @property
    def bias(self):
        return 105

    @staticmethod
    def gain():
        return 106

@dataclasses.dataclass
class Mine(Base):
    inner: object

    def __call__(self, obs, power=107):
        with LOCK:
            extras = [compiled(cached(2)) for name in NAMES if name in {"alpha", "gamma"}]
        return self.inner(obs) @ WEIGHTS + RNG.random() + helper.SHIFT + 108

policy = functools.partial(Mine(make(109)).__call__, power=110)
"""


def identity_of(source, shift=0):
    module, helper = ModuleType("mine"), ModuleType("helper")
    module.helper, helper.SHIFT = helper, shift
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "mine", module)
        exec(source, vars(module))
        return identity(module.policy)


def test_every_number_that_a_policy_reaches_counts():
    changed = [identity_of(SOURCE.replace(str(number), "0")) for number in range(101, 111)]
    assert len({identity_of(SOURCE), identity_of(SOURCE, shift=1), *changed}) == 12


def test_comments_and_unrelated_code_do_not_count():
    assert identity_of(f"# A comment.\n\nUNUSED = 1\n{SOURCE}") == identity_of(SOURCE)


def test_it_is_the_same_in_another_process():
    code = "import test_identity as t; print(t.identity_of(t.SOURCE))"
    printed = subprocess.check_output(
        [sys.executable, "-c", code],
        env=os.environ | {"PYTHONHASHSEED": "1", "PYTHONPATH": os.pathsep.join(sys.path)},
        text=True,
    )
    assert printed.strip() == identity_of(SOURCE)


def test_a_torch_module_counts_by_its_weights():
    torch = pytest.importorskip("torch")

    def network(weight):
        layer = torch.nn.Linear(3, 2, bias=False)
        torch.nn.init.constant_(layer.weight, weight)
        return lambda obs: layer(obs)

    first, same, other = network(1), network(1), network(2)
    assert identity(first) == identity(same) != identity(other)


def test_the_default_policies_keep_their_identity_when_used_or_copied():
    before = {method.name: method.settings() for method in methods_of(None)}
    assert list(before) == [
        "pretrained",
        "contrast (tuned)",
        "epsilon-greedy (tuned)",
        "epsilon-greedy:0.5",
        "random",
    ]
    policy = load_policy("pretrained")
    se.simulate("lattice", policy, 5, steps=2)
    for each in (policy, pickle.loads(pickle.dumps(policy))):
        assert before["pretrained"] == [f"content:{identity(each)}"]


COMPILED = """
import stigmergy_env as se

SCALE = 201

def helper(x):
    return x + 202

def rule(ant, parameters, weights):
    weights[:] = helper(SCALE) + 203

policy = se.CompiledPolicy(rule, [204], marks=False, deposit=None)
"""


def test_a_compiled_policy_counts_by_content_and_not_by_its_place_in_a_file():
    edits = [(f"{number}", "0") for number in range(201, 205)]
    edits += [("False", "True"), ("None", "'top-up'")]
    changed = [identity_of(COMPILED.replace(*edit)) for edit in edits]
    assert len({identity_of(COMPILED), *changed}) == 7
    moved = compile(f"\n\nUNUSED = 1{COMPILED}", "elsewhere.py", "exec")
    assert identity_of(moved) == identity_of(COMPILED)

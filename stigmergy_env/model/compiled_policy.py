"""CompiledPolicy: a user's function of one ant, run inside the kernel."""

import copy
import pickle
import re
from collections.abc import Callable
from functools import lru_cache, partial
from types import FunctionType
from typing import Any, Self

import cloudpickle
import numba
import numpy as np
from numpy.typing import ArrayLike

from stigmergy_env.checks import one_of
from stigmergy_env.compiling import compile_callback
from stigmergy_env.model.actions import checked_marks, checked_weights, n_actions
from stigmergy_env.model.callback import Callback, CallbackPolicy
from stigmergy_env.model.guarded import assigns_to, guarded
from stigmergy_env.model.kernels import DEPOSITS, Floats, Observations
from stigmergy_env.model.kernels.callbacks import SIGNATURE, arrays_at, parts_of
from stigmergy_env.model.observation import Observation, slots_in, split_observation
from stigmergy_env.model.snapshot import python_function, snapshot

Rule = Callable[[Any, Floats, Floats], None]


class CompiledPolicy(CallbackPolicy):
    """A policy for one ant, compiled by numba. `simulate` runs it inside the kernel.

        def shun(ant, parameters, weights):
            for slot in range(len(ant.filled)):
                pull = parameters[0] * ant.climbed[slot] - parameters[1] * ant.laid[slot]
                weights[slot] = ant.filled[slot] * math.exp(pull)

        policy = CompiledPolicy(shun, [4.0, 2.0])

    It is an ordinary policy too, which can be called on arrays of observations and pickled.

    Args:
        function: Gets one ant's `Observation`, the parameters, and zeros to fill with a weight for
            each action. It is copied now, with the globals and helper functions that it names.
        parameters: A vector of finite numbers.
        marks: Whether there are 3·n_slots weights, for lay, skip and erase, and not n_slots.
        deposit: The deposit that it is made for, which `simulate` and the commands then use.
    """

    def __init__(
        self,
        function: Rule,
        parameters: ArrayLike = (),
        marks: bool = False,
        deposit: str | None = None,
    ) -> None:
        plain = _checked_function(function)
        self._pickled_function, self._name = _pickled(plain), _described(plain)
        self._parameters = _checked_parameters(parameters)
        self._marks = checked_marks(marks)
        self._deposit = None if deposit is None else one_of("deposit", deposit, DEPOSITS)

    @property
    def function(self) -> Rule:
        """The function, as it was when this policy was made."""
        function: Rule = pickle.loads(self._pickled_function)
        return function

    @property
    def parameters(self) -> Floats:
        """A read-only view; `with_parameters` gives a policy with others."""
        view = self._parameters.view()
        view.flags.writeable = False
        return view

    @property
    def marks(self) -> bool:
        return self._marks

    @property
    def deposit(self) -> str | None:
        return self._deposit

    def with_parameters(self, parameters: ArrayLike) -> Self:
        """The same policy with as many other parameters. Nothing is compiled anew."""
        changed = copy.copy(self)
        changed._parameters = _checked_parameters(parameters)
        if len(changed._parameters) != len(self._parameters):
            raise ValueError(
                f"parameters has {len(changed._parameters)} values and the policy "
                f"{len(self._parameters)}: give as many, or make a new CompiledPolicy"
            )
        return changed

    def __callback__(self) -> Callback:
        rule, code = _compiled(self._pickled_function, self._name)
        return Callback(code, self._parameters.copy(), self._marks, partial(self._explain, rule))

    def __repr__(self) -> str:
        count = len(self._parameters)
        return f"<CompiledPolicy {self.function.__name__} of {count} parameter{'s' * (count != 1)}>"

    def _explain(self, rule: Any, obs: Observations) -> None:
        """Ask again from Python, where the exception that the kernel had to drop comes through."""
        weights = np.zeros((len(obs), n_actions(slots_in(obs.shape), self._marks)))
        for row, own in zip(obs, weights, strict=True):
            ant = split_observation(row)
            try:
                rule(Observation(*(part[()] for part in ant)), self.parameters, own)
            except Exception as error:  # the user's function may raise anything
                remedy = "mend it"
                if isinstance(error, IndexError):
                    remedy = (
                        f"keep within its {len(ant.filled)} slots, {len(self._parameters)} "
                        f"parameters and {len(own)} weights (marks={self._marks})"
                    )
                raise ValueError(
                    f"{self._name} raised {type(error).__name__} ({error}): {remedy}"
                ) from error
        name = f"the output of {self._name}"
        checked_weights(name, weights, (len(obs),), weights.shape[1:])


@lru_cache(maxsize=256)
def _compiled(pickled_function: bytes, name: str) -> tuple[Any, Any]:
    """The function under numba, and the callback that asks it about one ant after another."""
    rule = snapshot(pickle.loads(pickled_function), guarded)

    def callback(call: Any) -> int:
        obs, parameters, weights = arrays_at(call)
        try:
            for i in range(len(obs)):
                rule(parts_of(obs[i]), parameters, weights[i])
        except Exception:
            return 1
        return 0

    try:
        code = compile_callback(callback, SIGNATURE, cached=False)
    except Exception as error:  # numba has no one class for code that it cannot take
        raise ValueError(
            f"numba cannot compile {name} ({_reason_in(error)}): use plain "
            "loops, math and NumPy, and write to `weights` alone"
        ) from error
    if any(signature.return_type != numba.none for signature in rule.nopython_signatures):
        raise ValueError(
            f"{name} returns a value, which nothing reads: write it to weights[:] instead"
        )
    return rule, code


def _checked_function(given: object) -> FunctionType:
    function = python_function(given)
    if function is None or not _takes_three(function):
        raise TypeError(
            f"function={given!r} will not do: give a plain function(ant, parameters, weights)"
        )
    if assigns_to(function, weights := function.__code__.co_varnames[2]):
        raise ValueError(
            f"{_described(function)} says `{weights} = ...`, which leaves the weights that are "
            f"read at 0: write `{weights}[:] = ...`, and give a view of them another name"
        )
    return function


def _pickled(function: FunctionType) -> bytes:
    try:
        return bytes(cloudpickle.dumps(snapshot(function, lambda copy: copy)))
    except Exception as error:  # a __reduce__ may raise anything
        raise ValueError(
            f"{_described(function)} names something that cannot be copied or compiled ({error}): "
            "let it use numbers, arrays and plain functions alone"
        ) from error


def _takes_three(function: FunctionType) -> bool:
    most = function.__code__.co_argcount
    return bool(most - len(function.__defaults__ or ()) <= 3 <= most)


def _checked_parameters(parameters: ArrayLike) -> Floats:
    try:
        vector = np.asarray(parameters).astype(np.float64, casting="same_kind")
        if vector.ndim == 1 and np.isfinite(vector).all():
            return vector
    except (TypeError, ValueError):
        pass
    raise ValueError(
        f"parameters={parameters!r} is not allowed: give a flat list of finite numbers"
    )


def _described(function: FunctionType) -> str:
    code = function.__code__
    return f"the function {function.__name__} ({code.co_filename}, line {code.co_firstlineno})"


def _reason_in(error: Exception) -> str:
    """The first line of numba's long message that says something, and the line that it is about."""
    text = re.sub(r"\x1b\[[\d;]*m", "", str(error))  # without its colours
    lines = [line.strip() for line in text.splitlines() if line.strip()]
    said = [line for line in lines if not line.startswith("Failed in nopython")]
    reason = " ".join(said[:2] if said and said[0].endswith(":") else said[:1])
    place = re.search(r'^File ".*", (line \d+)', text, re.MULTILINE)
    return f"{place[1]}: {reason}" if place else reason or type(error).__name__

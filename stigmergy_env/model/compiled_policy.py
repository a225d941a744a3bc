"""CompiledPolicy: a user's function of one ant, run inside the kernel."""

import copy
import pickle
import pkgutil
import sys
from collections.abc import Callable
from functools import lru_cache, partial
from types import FunctionType
from typing import Any, Self, cast

import cloudpickle
import numpy as np
from numpy.typing import ArrayLike

from stigmergy_env.checks import one_of
from stigmergy_env.model.actions import checked_marks, checked_weights, n_actions
from stigmergy_env.model.callback import Callback, CallbackPolicy
from stigmergy_env.model.function_hash import function_hash
from stigmergy_env.model.kernels import DEPOSITS, Floats, Observations
from stigmergy_env.model.observation import Observation, slots_in, split_observation
from stigmergy_env.model.pheromones import Deposit
from stigmergy_env.model.rules import assigns_to, checking_bounds, compile_rule
from stigmergy_env.model.snapshot import python_function, snapshot

Rule = Callable[[Any, Floats, Floats], None]

_PYTHON = f"Python {sys.version_info.major}.{sys.version_info.minor}"
_SHIPPED = "stigmergy_baselines."  # the functions that ship there never change


class CompiledPolicy(CallbackPolicy):
    """A policy for one ant, compiled by numba. `simulate` runs it inside the kernel.

    It is an ordinary policy too. Called on observations (..., obs_size), it gives float64 weights
    (..., n_slots), or (..., 3·n_slots) with marks.

    A pickle holds a copy of the function, which later edits leave alone. Another version of Python
    cannot run that copy. It imports the function by name, and refuses it if it has changed.

    Args:
        function: Gets one ant's `Observation`, the parameters, and zeros to fill with a weight for
            each action. It is copied now, with the globals and helper functions that it names.
        parameters: A vector of finite numbers.
        marks: Whether there are 3·n_slots weights, for lay, skip and erase, and not n_slots.
        deposit: The deposit that it is made for, which `simulate` and the commands then use.

    Example:
        >>> import math
        >>> import stigmergy_env as se
        >>> def shun(ant, parameters, weights):
        ...     for slot in range(len(ant.filled)):
        ...         pull = parameters[0] * ant.climbed[slot] - parameters[1] * ant.laid[slot]
        ...         weights[slot] = ant.filled[slot] * math.exp(pull)
        >>> policy = se.CompiledPolicy(shun, [4.0, 2.0])
        >>> se.simulate("double-bridge", policy, steps=50, runs=2, seed=0).efficiency.shape
        (2,)
    """

    def __init__(
        self,
        function: Rule,
        parameters: ArrayLike = (),
        marks: bool = False,
        deposit: Deposit | None = None,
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
        """(n_parameters,) float64, read-only. `with_parameters` gives a policy with others."""
        view = self._parameters.view()
        view.flags.writeable = False
        return view

    @property
    def marks(self) -> bool:
        """Whether it also chooses between lay, skip and erase."""
        return self._marks

    @property
    def deposit(self) -> Deposit | None:
        """The deposit that it is made for, or None."""
        return self._deposit

    def with_parameters(self, parameters: ArrayLike) -> Self:
        """The same policy with as many other parameters. Nothing is compiled anew.

        Args:
            parameters: (n_parameters,) finite numbers.

        Returns:
            A new policy. This one stays as it is.
        """
        changed = copy.copy(self)
        changed._parameters = _checked_parameters(parameters)
        if len(changed._parameters) != len(self._parameters):
            raise ValueError(
                f"parameters has {len(changed._parameters)} values and the policy "
                f"{len(self._parameters)}: give as many, or make a new CompiledPolicy"
            )
        return changed

    def __callback__(self) -> Callback:
        rule, code = compile_rule(self._pickled_function, self._name)
        return Callback(code, self._parameters.copy(), self._marks, partial(self._explain, rule))

    def __getstate__(self) -> dict[str, Any]:
        origin = vars(self).get("_origin") or _origin_of(self._pickled_function)
        return vars(self) | {"_origin": origin}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if origin := _foreign_origin(state):
            self._pickled_function = _pickled(_imported_again(origin))
            vars(self).pop("_origin", None)

    def __repr__(self) -> str:
        count = len(self._parameters)
        return f"<CompiledPolicy {self.function.__name__} of {count} parameter{'s' * (count != 1)}>"

    def _explain(self, rule: Any, obs: Observations) -> None:
        """Ask again from Python, where the exception that the kernel had to drop comes through."""
        weights = np.zeros((len(obs), n_actions(slots_in(obs.shape), self._marks)))
        for row, own in zip(obs, weights, strict=True):
            ant = split_observation(row)
            try:
                with checking_bounds():  # the types differ from the kernel's, so it compiles anew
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
def _origin_of(pickled_function: bytes) -> dict[str, Any]:
    """What lets another Python, which cannot run this one's bytecode, find the same function."""
    function = pickle.loads(pickled_function)
    name = f"{function.__module__}:{function.__qualname__}"
    return {"format": 1, "python": _PYTHON, "function": name, "hash": function_hash(function)}


def _foreign_origin(state: dict[str, Any]) -> dict[str, Any] | None:
    """None if this Python made the pickle."""
    if origin := state.get("_origin"):
        return None if origin["python"] == _PYTHON else origin
    # Release 0.2 noted no origin. But a Python garbles the bytecode of another as it loads it.
    function = pickle.loads(state["_pickled_function"])
    if function.__code__.co_code in state["_pickled_function"]:
        return None
    name = f"{function.__module__}:{function.__qualname__}"
    return {"python": "another Python", "function": name, "hash": None}


def _imported_again(origin: dict[str, Any]) -> FunctionType:
    """The function of a pickle from another Python, if its module still says the same."""

    def refusal(cause: str) -> ValueError:
        return ValueError(
            f"this CompiledPolicy was pickled under {origin['python']}, whose code {_PYTHON} "
            f"cannot run, and its function {origin['function']} {cause}: load it under the Python "
            "that made it, and give its `parameters` to a new CompiledPolicy here"
        )

    if origin["hash"] is None and not origin["function"].startswith(_SHIPPED):
        raise refusal("has no hash to be checked by")
    try:
        found = pkgutil.resolve_name(origin["function"])
        # `name = CompiledPolicy(name, ...)` may have taken the function's place.
        policy = found if isinstance(found, CompiledPolicy) else CompiledPolicy(found)
    except (Exception, SystemExit) as error:  # the user's module may raise anything
        raise refusal(f"cannot be imported ({type(error).__name__}: {error})") from error
    if origin["hash"] not in (None, function_hash(policy.function)):
        raise refusal("has changed since")
    return cast(FunctionType, policy.function)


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

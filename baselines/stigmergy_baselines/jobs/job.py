"""A job, and the .npz file that holds its result."""

import io
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import cloudpickle
import numpy as np
from numpy.typing import ArrayLike, NDArray

Arrays = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class Job:
    """The call `function(*args)`, which returns named arrays of numbers or text.

    Attributes:
        name: Any text that no other job of the folder has.
        cost: Its rough time, in any unit. The costliest start first, and progress counts cost.
    """

    name: str
    function: Callable[..., Mapping[str, ArrayLike]]
    args: tuple[Any, ...] = ()
    cost: float = 1.0


def pickled(value: object, what: str, dumps: Callable[[Any], bytes] = cloudpickle.dumps) -> bytes:
    """The value, with what can be imported held by its name alone. Errors call it `what`."""
    try:
        return dumps(value)
    except Exception as error:  # a __reduce__ may raise anything
        raise ValueError(
            f"{what} cannot be sent to a worker ({error}): keep open files, locks and the like "
            "out of it, or make them on its first call"
        ) from error


def read_arrays(npz: bytes) -> Arrays:
    with np.load(io.BytesIO(npz), allow_pickle=False) as arrays:
        return dict(arrays)


def as_npz(result: Mapping[str, ArrayLike]) -> bytes:
    arrays: dict[str, Any] = {key: np.asarray(value) for key, value in result.items()}
    for key, array in arrays.items():
        if array.dtype.hasobject:
            raise TypeError(f"its result {key!r} holds Python objects: return numbers or text")
    file = io.BytesIO()
    np.savez_compressed(file, **arrays)
    return file.getvalue()

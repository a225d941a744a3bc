"""Precautions for running a policy that somebody else wrote."""

import copy
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TypeVar

import stigmergy_env as se

_Policy = TypeVar("_Policy")
_OUR_FOLDERS = (Path(se.__file__).parent, Path(__file__).parents[1])


def fresh(policy: _Policy) -> _Policy:
    """A copy, so that what a policy keeps between calls cannot reach the next measurement."""
    try:
        return copy.deepcopy(policy)
    except Exception:  # it holds a lock or a connection, say, and has to serve as it is
        return policy


@contextmanager
def failures_named(policy: str) -> Iterator[None]:
    """Put whatever goes wrong in one line, with the place in the user's code if it was there."""
    try:
        yield
    except Exception as error:  # the user's policy may raise anything
        theirs = [
            frame
            for frame in traceback.extract_tb(error.__traceback__)
            if frame.filename != contextmanager.__code__.co_filename
            and not any(Path(frame.filename).is_relative_to(ours) for ours in _OUR_FOLDERS)
        ]
        if not theirs:
            raise ValueError(f"policy {policy!r}: {error}") from error
        raise ValueError(
            f"policy {policy!r} raised {type(error).__name__} at {theirs[0].filename}, line "
            f"{theirs[0].lineno}: {error}"
        ) from error

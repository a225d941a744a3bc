"""Waiting for futures, Python's or Dask's."""

from collections.abc import Callable, Collection, Iterator
from queue import Empty, SimpleQueue
from typing import Any

_NAP_SECONDS = 0.25  # Windows holds Ctrl-C back until a wait is over


def as_finished(
    futures: Collection[Any], meanwhile: Callable[[], None] = lambda: None
) -> Iterator[Any]:
    """Each future as soon as it is done. `meanwhile` is called now and then while none is."""
    done: SimpleQueue[Any] = SimpleQueue()
    left = len(futures)
    for future in futures:
        future.add_done_callback(done.put)
    while left:
        try:
            future = done.get(timeout=_NAP_SECONDS)
        except Empty:
            meanwhile()
        else:
            left -= 1
            yield future

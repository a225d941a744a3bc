"""Work that is kept between calls, within a fixed amount of memory."""

import threading
import weakref
from collections import OrderedDict
from collections.abc import Hashable
from typing import Any

from stigmergy_env.worlds.world import World

_MOST_BYTES = 64 * 2**20
_BYTES_OF_AN_ENTRY = 500  # its key, and its place in the dictionary
_ALWAYS_KEPT = 8  # on a huge map, a single item is past the budget


class Shelf:
    """Items by world and key, of which the oldest are dropped. It keeps no world alive.

    Whoever takes an item has it alone until it is put back, so threads share no half-done work,
    and an interrupted call leaves none behind.
    """

    def __init__(self) -> None:
        self._items: OrderedDict[tuple[weakref.ref[World], Hashable], tuple[Any, int]]
        self._items = OrderedDict()
        self._lock = threading.Lock()
        self.nbytes = 0

    def take(self, world: World, key: Hashable) -> Any:
        """Remove the item and return it, or None if there is none."""
        with self._lock:
            return self._remove((weakref.ref(world), key))

    def put(self, world: World, key: Hashable, item: object, nbytes: int = 0) -> None:
        """Keep an item of that size, which must not refer to the world."""
        entry, nbytes = (weakref.ref(world), key), nbytes + _BYTES_OF_AN_ENTRY
        with self._lock:
            self._remove(entry)
            self._items[entry] = item, nbytes
            self.nbytes += nbytes
            while True:
                owner, _ = oldest = next(iter(self._items))
                full = self.nbytes > _MOST_BYTES and len(self._items) > _ALWAYS_KEPT
                if not full and owner() is not None:
                    break
                self._remove(oldest)

    def _remove(self, entry: tuple[weakref.ref[World], Hashable]) -> Any:
        item, nbytes = self._items.pop(entry, (None, 0))
        self.nbytes -= nbytes
        return item


SHELF = Shelf()

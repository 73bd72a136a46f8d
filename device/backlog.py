"""A bounded queue between two threads, in which the one that gives never waits."""

import threading
from typing import Generic, TypeVar

Item = TypeVar("Item")


class Backlog(Generic[Item]):
    """Bounded by the sum of its items' sizes. Once full, it refuses all until it is emptied."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._items: list[Item] = []
        self._size = 0
        self._refused = 0
        self._filled = threading.Condition(threading.Lock())

    def put(self, item: Item, size: int) -> None:
        """An item of size 0 is never refused."""
        with self._filled:
            if size and (self._refused or self._size + size > self._capacity):
                self._refused += size
            else:
                self._items.append(item)
                self._size += size
            self._filled.notify()

    def take(self, timeout_s: float = 0) -> tuple[list[Item], int]:
        """All that waits, and the size of what was refused after it."""
        with self._filled:
            if timeout_s and not self._items:
                self._filled.wait(timeout_s)
            taken = self._items, self._refused
            self._items, self._size, self._refused = [], 0, 0
        return taken

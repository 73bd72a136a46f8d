"""Runs an iterator on a second core, a few items ahead of whoever takes them."""

from collections.abc import Generator, Iterator
from contextlib import suppress
from queue import Empty, Queue
from threading import Event, Thread
from typing import Any, TypeVar

Item = TypeVar("Item")

MOST_AHEAD = 4


def read_ahead(items: Iterator[Item]) -> Generator[Item, None, None]:
    """The same items in the same order. An error is raised in its turn."""
    queue: Queue[tuple[bool, Any]] = Queue(MOST_AHEAD)
    unwanted = Event()

    def produce() -> None:
        try:
            for item in items:
                queue.put((False, item))
                if unwanted.is_set():
                    return
            queue.put((True, None))
        except BaseException as error:
            queue.put((True, error))

    Thread(target=produce, daemon=True).start()
    try:
        while not (taken := queue.get())[0]:
            yield taken[1]
        if taken[1] is not None:
            raise taken[1]
    finally:
        unwanted.set()
        with suppress(Empty):  # make room, so that the producer can see that it is unwanted
            while True:
                queue.get_nowait()

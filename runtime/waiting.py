"""Waits that Ctrl-C can break. On Windows, one with no timeout cannot be."""

import queue
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_EXCEPTION, Future, wait
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

Item = TypeVar("Item")
GLANCE_SECONDS = 0.2


def wait_for_all(futures: Iterable[Future[Any]]) -> None:
    """Raises the first failure as soon as it happens."""
    pending = set(futures)
    while pending:
        done, pending = wait(pending, timeout=GLANCE_SECONDS, return_when=FIRST_EXCEPTION)
        for future in done:
            future.result()


def next_of(items: queue.SimpleQueue[Item]) -> Item:
    while True:
        with suppress(queue.Empty):
            return items.get(timeout=GLANCE_SECONDS)


def join(thread: threading.Thread) -> None:
    while thread.is_alive():
        thread.join(GLANCE_SECONDS)


@contextmanager
def holding(lock: "threading.Lock") -> Iterator[None]:
    while not lock.acquire(timeout=GLANCE_SECONDS):
        pass
    try:
        yield
    finally:
        lock.release()

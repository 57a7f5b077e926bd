"""The one pool of threads. Libraries run single-threaded inside it, so pools never multiply."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# Fixed, so that a result never depends on how many threads made it.
STRIP_ROWS = 32

_limit: ContextVar[int] = ContextVar("thread_limit", default=0)
_this_thread = threading.local()


def thread_count() -> int:
    if _limit.get():
        return _limit.get()
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def limited_threads(count: int) -> Iterator[None]:
    """Use `count` threads inside the block; 0 means one per core."""
    token = _limit.set(count)
    try:
        yield
    finally:
        _limit.reset(token)


@cache
def _pool(count: int, _process: int) -> ThreadPoolExecutor:
    # Keyed by process too: a forked child inherits the pool but not its threads.
    return ThreadPoolExecutor(
        count, "bracketry", initializer=lambda: setattr(_this_thread, "in_pool", True)
    )


def map_threads(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`work` on each item, in order. Called from inside the pool, it runs in place."""
    count, items = thread_count(), list(items)
    if min(count, len(items)) <= 1 or getattr(_this_thread, "in_pool", False):
        return [work(item) for item in items]
    return list(_pool(count, os.getpid()).map(work, items))


def strips(height: int, rows: int = STRIP_ROWS) -> list[slice]:
    return [slice(top, min(top + rows, height)) for top in range(0, height, rows)]

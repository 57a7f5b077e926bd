"""The one pool of threads. Libraries run single-threaded inside it, so pools never multiply."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from typing import Any, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

# Fixed, so that a result never depends on how many threads made it.
STRIP_ROWS = 32

_limit: ContextVar[int] = ContextVar("thread_limit", default=0)
_this_thread = threading.local()


def thread_count() -> int:
    if _limit.get():
        return _limit.get()
    return _core_count()


def _core_count() -> int:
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
        count, "bracketry", initializer=lambda: setattr(_this_thread, "pool_size", count)
    )


def map_threads(work: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`work` on each item, in order. Of several failures, the first item's is raised.

    A thread of the pool that calls this works on the items too, and the others join in when they
    are idle. So three frames keep two cores busy to the end.
    """
    waiting = deque(enumerate(items))
    pool_size = getattr(_this_thread, "pool_size", 0)
    count = pool_size or thread_count()
    if min(count, len(waiting)) <= 1:
        return [work(item) for _, item in waiting]
    results: dict[int, Result] = {}
    failures: dict[int, BaseException] = {}

    def take_items() -> None:
        with suppress(IndexError):
            while True:
                number, item = waiting.popleft()
                try:
                    results[number] = work(item)
                except BaseException as error:
                    failures[number] = error
                    waiting.clear()

    wanted = min(count, len(waiting)) - bool(pool_size)
    helpers = [_pool(count, os.getpid()).submit(take_items) for _ in range(wanted)]
    try:
        if pool_size:
            take_items()
        for helper in helpers:
            if not (pool_size and helper.cancel()):
                helper.result()
    finally:
        waiting.clear()  # after Ctrl-C, too
    if failures:
        raise failures[min(failures)]
    return [results.pop(number) for number in range(len(results))]


def together(*jobs: Callable[[], Any]) -> list[Any]:
    """The results of jobs that do not need each other's."""
    return map_threads(lambda job: job(), jobs)


def map_at_once(work: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
    """For a few long items that cannot be split, such as a bracket's JPEGs.

    Five on two threads would end with a core idle; five threads that share the cores do not.
    """
    count = thread_count()
    if count == _core_count() and count < len(items) < 3 * count and len(items) % count:
        count = len(items)
    with limited_threads(count):
        return map_threads(work, items)


def strips(height: int, rows: int = STRIP_ROWS) -> list[slice]:
    return [slice(top, min(top + rows, height)) for top in range(0, height, rows)]

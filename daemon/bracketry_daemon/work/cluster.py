"""Jobs on dask.distributed workers that see the same storage under the same paths."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

from bracketry.engine import SettingsError, Workers, printable
from bracketry_daemon.events import tell, warn
from bracketry_daemon.machine import resources
from bracketry_daemon.machine.process import Worker
from bracketry_daemon.work.job import Fault, Job, Outcome
from bracketry_daemon.work.pool import run_in

_CONNECT_SECONDS = 5
_CHECK_SECONDS = 1.0
_TIMEOUTS_ALLOWED = 3  # dask starts a job again when its machine is lost

_this_thread = threading.local()


def run_on_worker(job: Job) -> Outcome:
    """In a child of the dask worker, so that crashes and hangs end as they do locally."""
    from distributed import get_worker

    if not hasattr(_this_thread, "worker"):
        _this_thread.worker = Worker()
    threads = max(1, resources.core_count() // get_worker().state.nthreads)
    return run_in(_this_thread.worker, replace(job, threads=threads))


class ClusterPool:
    memory = float("inf")

    def __init__(self, settings: Workers) -> None:
        if find_spec("distributed") is None:
            raise SettingsError(
                "workers.scheduler needs dask", remedy='pip install "bracketry[dask]"'
            )
        self.capacity = 0
        self.trouble = ""
        self._settings = settings
        self._client: Any = None
        self._lock = threading.Lock()
        self._running: dict[Future[Outcome], tuple[Any, float]] = {}
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_connected, name="cluster", daemon=True)
        self._thread.start()

    def threads_each(self, jobs_at_once: int) -> int:
        return 0  # each machine knows its own cores

    def submit(self, job: Job) -> Future[Outcome]:
        future: Future[Outcome] = Future()
        try:
            task = self._client.submit(run_on_worker, job, pure=False)
        except Exception as error:
            future.set_result(Outcome("cluster", f"the scheduler took no job ({error})"))
            return future
        with self._lock:
            self._running[future] = task, time.monotonic() + _TIMEOUTS_ALLOWED * job.timeout
        task.add_done_callback(lambda task: self._finish(future, _outcome_of(task)))
        return future

    def lend(self, function: Callable[[Any], Any], argument: Any, timeout: float) -> None:
        return None  # the next job may go to any machine

    def tend(self) -> None:
        pass

    def close(self) -> None:
        self._closing.set()
        self._thread.join(3)

    def _finish(self, future: Future[Outcome], outcome: Outcome) -> None:
        with self._lock:
            task, _ = self._running.pop(future, (None, 0))
        if task is not None:
            task.release()
            future.set_result(outcome)

    def _keep_connected(self) -> None:
        from distributed import Client

        address = self._settings.scheduler
        while not self._closing.is_set():
            try:
                self._client = self._client or Client(
                    address, timeout=_CONNECT_SECONDS, set_as_default=False
                )
                threads = sum(self._client.nthreads(callback_timeout=_CONNECT_SECONDS).values())
                self._report(threads, "" if threads else f"{address} has no workers; start one")
            except Exception as error:
                self._report(0, f"{address} cannot be reached ({error}); start the scheduler")
                self._disconnect()
            with self._lock:
                overdue = [f for f, (_, end) in self._running.items() if time.monotonic() > end]
            for future in overdue:
                self._finish(future, Outcome("worker", "the cluster gave no answer in time"))
            self._closing.wait(_CHECK_SECONDS)
        self._disconnect()

    def _report(self, threads: int, trouble: str) -> None:
        capacity, trouble = min(threads, self._settings.count or threads), printable(trouble)
        if trouble and not self.trouble:
            warn("cluster_trouble", trouble)
        elif capacity and capacity != self.capacity:
            tell("cluster", f"the cluster takes {capacity} brackets at once", capacity=capacity)
        self.capacity, self.trouble = capacity, trouble

    def _disconnect(self) -> None:
        client, self._client = self._client, None
        for future in list(self._running):
            self._finish(future, Outcome("cluster", "the scheduler was lost"))
        if client is not None:
            with suppress(Exception):
                client.close(timeout=2)


def _outcome_of(task: Any) -> Outcome:
    try:
        return task.result(timeout=60)
    except Exception as error:
        fault: Fault = "worker" if task.status == "error" else "cluster"
        return Outcome(fault, printable(f"on the cluster: {type(error).__name__}: {error}"))

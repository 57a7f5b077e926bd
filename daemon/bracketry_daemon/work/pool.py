"""Where jobs run: by default in processes of this machine."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import suppress
from typing import Any, Protocol

from bracketry.engine import Workers
from bracketry_daemon.machine import resources
from bracketry_daemon.machine.process import Worker, WorkerLost
from bracketry_daemon.work import job as jobs
from bracketry_daemon.work.job import Job, Outcome

_IDLE_SECONDS = 300.0
# Where memory is plentiful, a worker holds on to it between the brackets of a shoot.
_KEEP_SECONDS = 60.0
_KEPT_SHARE = 0.3
_LENT_BYTES = 400 << 20


class Pool(Protocol):
    @property
    def capacity(self) -> int:
        """How many jobs can run at once."""

    @property
    def memory(self) -> float:
        """The bytes that they may take together."""

    @property
    def trouble(self) -> str:
        """Why no job can run now, if so."""

    def threads_each(self, jobs_at_once: int) -> int: ...

    def submit(self, job: Job) -> Future[Outcome]: ...

    def lend(self, function: Callable[[Any], Any], argument: Any, timeout: float) -> Any:
        """The answer of the worker that will get the next job; None unless all are idle."""

    def tend(self) -> None:
        """Called often while the daemon watches."""

    def close(self) -> None:
        """Abandons the jobs that are running."""


def run_in(worker: Worker, job: Job, keep_seconds: float = 0) -> Outcome:
    try:
        return worker.call(jobs.run, job, job.timeout, keep_seconds)
    except WorkerLost as error:
        return Outcome("worker", str(error))


class LocalPool:
    trouble = ""

    def __init__(self, settings: Workers) -> None:
        self._cores = resources.core_count()
        self.memory = resources.memory_budget(settings.memory_megabytes)
        self.capacity = settings.count or resources.worker_count(self._cores, self.memory)
        self._workers = [Worker() for _ in range(self.capacity)]
        self._idle = list(self._workers)  # the one that was used last is at the end
        self._lock = threading.Lock()
        self._threads = ThreadPoolExecutor(self.capacity, "worker")
        self._warm, self._unfinished = False, 0

    def threads_each(self, jobs_at_once: int) -> int:
        return max(1, self._cores // jobs_at_once)

    def submit(self, job: Job) -> Future[Outcome]:
        with self._lock:
            return self._submit(lambda worker: run_in(worker, job, self._keep_seconds(job.memory)))

    def lend(self, function: Callable[[Any], Any], argument: Any, timeout: float) -> Any:
        with suppress(WorkerLost, CancelledError, RuntimeError):  # the last two: it was closed
            with self._lock:
                if self._unfinished or not (keep := self._keep_seconds(_LENT_BYTES)):
                    return None
                future = self._submit(lambda worker: worker.call(function, argument, timeout, keep))
            return future.result()
        return None

    def tend(self) -> None:
        """Keep one worker ready for the next bracket, and let the others go."""
        with self._lock:
            if not self._warm:
                self._warm = True
                self._idle[-1].warm_up(jobs.warm_up)
            for worker in self._idle[:-1]:
                worker.rest_if_idle(_IDLE_SECONDS)

    def close(self) -> None:
        for worker in self._workers:
            worker.close()
        self._threads.shutdown(wait=False, cancel_futures=True)

    def _keep_seconds(self, memory: int) -> float:
        return _KEEP_SECONDS if memory * self.capacity <= _KEPT_SHARE * self.memory else 0

    def _submit(self, work: Callable[[Worker], Any]) -> Future[Any]:
        """With the lock held."""
        future = self._threads.submit(self._run, work)
        self._warm, self._unfinished = True, self._unfinished + 1
        return future

    def _run(self, work: Callable[[Worker], Any]) -> Any:
        with self._lock:
            worker = self._idle.pop()
        try:
            return work(worker)
        finally:
            with self._lock:
                self._idle.append(worker)
                self._unfinished -= 1

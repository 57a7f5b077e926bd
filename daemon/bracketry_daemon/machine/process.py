"""A long-lived child process that runs one call at a time, and may crash or hang doing so."""

import ctypes
import logging
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import IO, Any, TypeVar

from bracketry_daemon.machine import child

Argument = TypeVar("Argument")
Result = TypeVar("Result")
# Takes what `Worker.call` does, and gives None where it has no worker to spare or loses it.
Lender = Callable[[Callable[[Any], Any], Any, float], Any]

_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# With glibc, freed memory then stays for the next call: fresh pages cost a tenth of a merge.
_KEEP_HEAP = {
    "MALLOC_ARENA_MAX": "1",
    "MALLOC_MMAP_MAX_": "0",
    "MALLOC_TRIM_THRESHOLD_": str(1 << 40),
}
_PR_SET_PDEATHSIG = 1


class WorkerLost(Exception):
    """The call gave no answer. The text says why."""


class Worker:
    """Starts on demand. On Linux the process ends with the thread that started it."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()
        self._closed = False
        self._last_used = time.monotonic()

    def warm_up(self, function: Callable[[None], object]) -> None:
        """Start now and run `function`, without waiting for it."""
        with suppress(OSError, WorkerLost):
            _send(self._started().stdin, (function, None, False, 0))

    def call(
        self,
        function: Callable[[Argument], Result],
        argument: Argument,
        timeout: float,
        keep_seconds: float = 1.0,
    ) -> Result:
        """The memory that it frees goes back to the system after `keep_seconds` of rest."""
        process = self._started()
        started = time.monotonic()
        timer = threading.Timer(timeout, process.kill)
        timer.daemon = True
        timer.start()
        try:
            assert process.stdout
            _send(process.stdin, (function, argument, True, keep_seconds))
            succeeded, answer = pickle.load(process.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            with suppress(subprocess.TimeoutExpired):
                process.wait(1)
            self._end()
            hung = time.monotonic() - started >= timeout
            raise WorkerLost(_cause(process.returncode, timeout if hung else None)) from None
        finally:
            timer.cancel()
            self._last_used = time.monotonic()
        if not succeeded:
            self._end()  # its state is in doubt
            raise WorkerLost(answer)
        return answer

    def rest_if_idle(self, seconds: float) -> None:
        """Give the memory back. Not during a call."""
        if time.monotonic() - self._last_used > seconds:
            self._end()

    def close(self) -> None:
        """For good, from any thread. A call in progress raises WorkerLost."""
        self._closed = True
        self._end()

    def _started(self) -> "subprocess.Popen[bytes]":
        if self._process and self._process.poll() is not None:
            self._end()
        with self._lock:
            if self._closed:
                raise WorkerLost("the daemon is stopping")
            try:
                self._process = self._process or subprocess.Popen(
                    **child.launch(__name__, _ONE_THREAD | _KEEP_HEAP)
                )
            except OSError as error:
                raise WorkerLost(f"a worker cannot be started ({error.strerror})") from None
            return self._process

    def _end(self) -> None:
        with self._lock:
            process, self._process = self._process, None
        if process is None:
            return
        process.kill()
        with suppress(subprocess.TimeoutExpired):
            process.wait(2)
            for pipe in (process.stdin, process.stdout):
                with suppress(OSError):
                    if pipe:
                        pipe.close()


def _cause(status: int | None, timeout: float | None) -> str:
    if timeout is not None:
        return f"the worker was stopped after {timeout:g} s; see workers.timeout_seconds"
    if status == -9:
        return "the worker was killed, perhaps for lack of memory"
    if status and status < 0:
        return f"the worker crashed ({signal.strsignal(-status)})"
    return f"the worker ended with status {status}"


def _send(pipe: IO[bytes] | None, message: object) -> None:
    assert pipe
    pipe.write(pickle.dumps(message))
    pipe.flush()


def serve(incoming: IO[bytes], answers: IO[bytes]) -> None:
    """In the child."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        with suppress(OSError):  # when memory runs out, a worker should go and not the daemon
            Path("/proc/self/oom_score_adj").write_text("800")
    logging.disable()
    calls: SimpleQueue[Any] = SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, calls), daemon=True).start()
    keep_seconds = 0.0
    while True:
        function, argument, wants_answer, keep_seconds = _next(calls, keep_seconds)
        try:
            answer = (True, function(argument))
        except MemoryError:
            answer = (False, "the worker ran out of memory")
        except Exception as error:
            answer = (False, f"unexpected {type(error).__name__}: {error}")
        if wants_answer:
            _send(answers, answer)


def _listen(incoming: IO[bytes], calls: "SimpleQueue[Any]") -> None:
    """The pipe closes when the daemon ends, in whatever way, and then so do we."""
    try:
        while True:
            calls.put(pickle.load(incoming))
    finally:
        os._exit(1)


def _next(calls: "SimpleQueue[Any]", keep_seconds: float) -> Any:
    if keep_seconds:
        with suppress(Empty):
            return calls.get(timeout=keep_seconds)
    if sys.platform == "linux" and hasattr(library := ctypes.CDLL(None), "malloc_trim"):
        library.malloc_trim(0)
    return calls.get()

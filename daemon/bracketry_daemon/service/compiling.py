"""Compiles the kernels in a child process while the daemon starts, and says so in the log."""

import io
import logging
import os
import shutil
import subprocess
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO

from bracketry.engine import is_compiled
from bracketry_daemon.events import tell
from bracketry_daemon.machine.child import launch

_COMPILER_LOG = "bracketry.jit"  # which speaks only when something has to be compiled


@contextmanager
def compiling_ahead() -> Iterator[None]:
    """A bracket does not wait for it: its worker compiles whatever is still missing."""
    child = None
    if not is_compiled():
        with suppress(OSError):
            child = subprocess.Popen(**launch(__name__))
    if child is None or child.stdin is None:
        yield
        return
    listener = threading.Thread(target=_report, args=(child, child.stdout), daemon=True)
    listener.start()
    try:
        yield
    finally:
        child.stdin.close()
        listener.join()


def _report(child: "subprocess.Popen[bytes]", said: IO[bytes]) -> None:
    with said:
        if is_compiling := bool(said.readline()):
            tell("compiling", "compiling for this processor, once; merges are slower meanwhile")
        said.read()
    if child.wait() == 0 and is_compiling:
        tell("compiled", "compiled")


def serve(incoming: IO[bytes], answers: IO[bytes]) -> None:
    """In the child."""
    from bracketry.engine import compile_ahead

    log = logging.getLogger(_COMPILER_LOG)
    log.setLevel(logging.INFO)
    log.addHandler(logging.StreamHandler(io.TextIOWrapper(answers, "utf-8")))
    with tempfile.TemporaryDirectory(prefix="bracketry-") as tempfile.tempdir:
        ends = os.dup(incoming.fileno()), tempfile.tempdir
        threading.Thread(target=_end_with_daemon, args=ends, daemon=True).start()
        compile_ahead()


def _end_with_daemon(pipe: int, scratch: str) -> None:
    """What is compiled by then stays, and the next start goes on from there."""
    os.read(pipe, 1)
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(1)

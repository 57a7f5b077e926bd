"""The `bracketry` command, and the one place where a failure becomes a line and an exit code."""

import gc
import io
import logging
import os
import sys

from bracketry.cli.one_merge import get_ready
from bracketry.errors import BracketryError, printable

_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def main() -> None:
    """Exit 0 when done, 1 on bad input or failed work, 2 on wrong usage, 130 on Ctrl-C."""
    # BLAS reads these when numpy loads. Our own pool is the only one.
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # file names need not be valid text
    _show_notes()
    try:
        _run()
    except BrokenPipeError:
        _discard_stdout()
        sys.exit(1)
    except (BracketryError, OSError, MemoryError) as error:
        _discard_stdout()
        sys.exit(f"bracketry: {_explained(error)}")
    except KeyboardInterrupt:
        sys.exit(130)
    finally:
        gc.freeze()  # spares the exit a walk through everything that was loaded


def _run() -> None:
    command = "".join(sys.argv[1:2])
    if command == "merge":
        get_ready(sys.argv[2:])
    from bracketry.cli.app import build_app

    try:
        build_app(command)(prog_name="bracketry")
    finally:
        if sys.stdout:
            sys.stdout.flush()  # a closed pipe or a full disk shows here, not after the handler


def _explained(error: Exception) -> BracketryError:
    if isinstance(error, BracketryError):
        return error
    if isinstance(error, OSError):
        path = os.fsdecode(error.filename) if isinstance(error.filename, str | bytes) else None
        return BracketryError(error.strerror or str(error), path=path)
    return BracketryError("out of memory", remedy="close other programs, or use smaller frames")


def _discard_stdout() -> None:
    """Python flushes again as it exits, and would complain of what could not be written."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)


class _Notes(logging.Handler):
    """Our own log records as lines on whatever stderr is now: a progress bar replaces it."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.name.startswith("bracketry"):
            print(f"bracketry: {printable(record.getMessage())}", file=sys.stderr)


def _show_notes() -> None:
    logging.basicConfig(handlers=[_Notes()])
    logging.getLogger("bracketry").setLevel(logging.INFO)

"""How each of the daemon's own child processes starts: workers, previews and the compiler.

The child runs `serve(incoming, answers)` of a module, and loads that only once the pipes are safe.
"""

import importlib
import os
import signal
import subprocess
import sys
from collections.abc import Mapping
from typing import Any


def launch(module: str, variables: Mapping[str, str] | None = None) -> dict[str, Any]:
    """The keywords for `subprocess.Popen`."""
    return {
        "args": [sys.executable, "-P", "-m", __name__, module],
        "stdin": subprocess.PIPE,
        "stdout": subprocess.PIPE,
        "stderr": subprocess.DEVNULL,  # native decoders chatter
        "env": {**os.environ, **(variables or {})},
    }


def _main(module: str) -> None:
    for name in ("SIGINT", "SIGHUP"):  # the terminal's signals are the daemon's
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    # What libraries print must not pass for an answer. And on Windows, loading one of them queries
    # stdin, which hangs for as long as a thread is reading it.
    incoming, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    with open(os.devnull, "rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    os.dup2(2, 1)
    importlib.import_module(module).serve(incoming, answers)


if __name__ == "__main__":
    _main(sys.argv[1])

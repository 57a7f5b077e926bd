"""Work that can be done before the first bracket: importing, and compiling the kernels."""

import os
import platform
import sys
import tempfile
from contextlib import suppress
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from bracketry.jit import load_runtime, store

_CORE = Path(__file__).parents[1]


def preload() -> None:
    """Import what a merge needs."""
    import_module("bracketry.pipeline.run")
    load_runtime()


def is_compiled() -> bool:
    """Whether `compile_ahead` has run for this code on this machine. It loads nothing heavy."""
    with suppress(OSError, ValueError):
        return _stamp_file().read_text(encoding="utf-8") == _stamp()
    return False


def compile_ahead() -> None:
    """Compile the kernels of a JPEG and a RAW merge, by merging small ones."""
    from bracketry.engine.rehearsal import rehearse

    with tempfile.TemporaryDirectory(prefix="bracketry-") as folder:
        rehearse(Path(folder))
    with suppress(OSError):
        _stamp_file().write_text(_stamp(), encoding="utf-8")


def _stamp_file() -> Path:
    """With the kernels, so that the two are deleted together."""
    if not (folder := store.writable_folder()):
        raise PermissionError
    return folder / f"{sys.implementation.cache_tag}.ahead"


def _stamp() -> str:
    changed = max(path.stat().st_mtime_ns for path in _CORE.rglob("*.py"))
    settings = [os.environ.get(f"NUMBA_{name}") for name in ("CPU_NAME", "DISABLE_JIT")]
    return ascii((str(_CORE), changed, version("numba"), platform.node(), settings))

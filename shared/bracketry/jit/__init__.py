"""Per-pixel kernels: compiled by numba on first use, and kept on disk as machine code.

Later runs link that code without importing numba, which would take a fifth of a merge's time.
Where that is not tried or does not work, numba itself loads and calls the kernels.
"""

import logging
import os
import platform
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Any

from bracketry.jit import calls, store

_log = logging.getLogger(__name__)
_lock = threading.Lock()

_LINKS_ITSELF = sys.platform == "linux" and platform.machine() in ("x86_64", "aarch64")
_FAILED = b"failed "  # kept in place of the code, with the circumstances of each failure
_ATTEMPTS = 2  # one failure may be an accident
_COMPILING = "compiling for this processor; this takes some seconds, once"
_COMPILING_AGAIN = "compiling; to do that only once, set NUMBA_CACHE_DIR to a folder of your own"


class Kernel:
    """A loop over arrays and numbers that runs without the GIL.

    It allocates nothing and raises nothing. Plain functions that it calls become part of it;
    they return no arrays. It does not compile for a read-only array that it would write to.
    """

    def __init__(self, function: Callable[..., None]) -> None:
        self._function = function
        self._by_signature: dict[calls.Signature, Callable[..., None]] = {}
        self._dispatcher: Callable[..., None] | None = None

    def __call__(self, *arguments: Any) -> None:
        signature = calls.signature_of(arguments)
        if (ready := self._by_signature.get(signature)) is None:
            with _lock:
                ready = self._by_signature.get(signature) or self._prepare(signature)
                self._by_signature[signature] = ready
        ready(*arguments)

    def _prepare(self, signature: calls.Signature) -> Callable[..., None]:
        if _LINKS_ITSELF:
            try:
                return _linked(self._function, signature)
            except Exception as error:  # a numba or an LLVM that is built otherwise
                _log.debug("%s is left to numba: %s", self._function.__name__, error)
        from bracketry.jit.compiler import dispatcher

        self._dispatcher = self._dispatcher or dispatcher(self._function, _announce)
        return self._dispatcher


kernel = Kernel


def load_runtime() -> None:
    """Import what runs the kernels."""
    with _lock, suppress(ImportError):
        import_module("llvmlite.binding" if _LINKS_ITSELF else "numba")


def _linked(function: Callable[..., None], signature: calls.Signature) -> Callable[..., None]:
    entry = store.Entry(function, signature)
    code = entry.read()
    if code and not code.startswith(_FAILED):
        return calls.link(code, signature)
    failure = _failure()
    failures = code.count(failure) if code else 0
    if failures >= _ATTEMPTS:
        raise RuntimeError("this numba has failed at it before")
    from bracketry.jit.compiler import machine_code

    _announce()
    try:
        linked = calls.link(code := machine_code(function, signature), signature)
    except Exception:
        entry.write(failure * (failures + 1))  # or every run would try again, for seconds
        raise
    entry.write(code)
    return linked


def _failure() -> bytes:
    """It counts only for this numba, with these settings, and for a week at most."""
    settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
    versions = [import_module(name).__version__ for name in ("numba", "llvmlite")]
    return _FAILED + ascii((versions, settings, time.strftime("%Y %W"))).encode()


def _announce() -> None:
    _say_once(_COMPILING if store.writable_folder() else _COMPILING_AGAIN)


@cache
def _say_once(message: str) -> None:
    _log.info(message)

"""Per-pixel kernels: compiled by numba on first use, and kept on disk as machine code.

Later runs link that code without importing numba, which would take a fifth of a merge's time.
Where that is not tried or does not work, numba itself loads and calls the kernels.
"""

import logging
import platform
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from typing import Any

from bracketry.jit import calls, store

_log = logging.getLogger(__name__)
_lock = threading.Lock()

_LINKS_ITSELF = sys.platform == "linux" and platform.machine() in ("x86_64", "aarch64")
_REFUSED = b"left to numba "  # kept in place of the code


class Kernel:
    """A loop over arrays and numbers that runs without the GIL.

    It allocates nothing and raises nothing. Plain functions that it calls become part of it;
    they return no arrays.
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

        self._dispatcher = self._dispatcher or dispatcher(self._function, _say_once)
        return self._dispatcher


kernel = Kernel


def load_runtime() -> None:
    """Import what runs the kernels."""
    with _lock, suppress(ImportError):
        import_module("llvmlite.binding" if _LINKS_ITSELF else "numba")


def _linked(function: Callable[..., None], signature: calls.Signature) -> Callable[..., None]:
    entry = store.Entry(function, signature)
    code = entry.read()
    if code and code.startswith(_REFUSED) and code == _refusal():
        raise RuntimeError("this numba has failed at it before")
    if code and not code.startswith(_REFUSED):
        return calls.link(code, signature)
    from bracketry.jit.compiler import COMPILING, COMPILING_AGAIN, machine_code

    _say_once(COMPILING if store.writable_folder() else COMPILING_AGAIN)
    try:
        linked = calls.link(code := machine_code(function, signature), signature)
    except Exception:
        entry.write(_refusal())  # or every run would try again, for seconds
        raise
    entry.write(code)
    return linked


def _refusal() -> bytes:
    return _REFUSED + import_module("numba").__version__.encode()


@cache
def _say_once(message: str) -> None:
    _log.info(message)

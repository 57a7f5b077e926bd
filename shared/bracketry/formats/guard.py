"""Keeps decoders in bounds: a pixel limit, one-line failures and nothing on the terminal."""

import ctypes
import logging
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from bracketry.errors import BracketryError, InputError

COPY_AGAIN = "copy it from the camera again, or leave it out"

_log = logging.getLogger(__name__)
_lock = threading.Lock()
_inside: list[int] = []  # the threads that are running a decoder


def check_size(path: Path, height: int, width: int, max_megapixels: int) -> None:
    if height < 1 or width < 1:
        raise damaged(path, "its header gives no size")
    if height * width > max_megapixels * 1_000_000:
        raise InputError(
            f"is {width} x {height} pixels, over the limit of {max_megapixels} megapixels",
            path=path,
            remedy="raise limits.megapixels if the size is real",
        )


class Undecodable(InputError):
    """The file's pixels cannot be had, though another file of the same shot may do."""


def damaged(path: Path, why: str) -> InputError:
    return Undecodable(f"is truncated or damaged ({why})", path=path, remedy=COPY_AGAIN)


@contextmanager
def decoding(path: Path) -> Iterator[None]:
    """Run a library on a user's file. Each fails in its own ways; all become an InputError."""
    try:
        with _muted():
            yield
    except (BracketryError, MemoryError, ImportError):
        raise
    except Exception as error:
        _log.debug("decoding %r failed", os.fspath(path), exc_info=True)
        if isinstance(error, OSError) and error.errno:
            raise InputError(
                f"cannot be read ({error.strerror})",
                path=path,
                remedy="check its name, its permissions and the disk",
            ) from error
        raise damaged(path, _summary(error)) from error


def _summary(error: Exception) -> str:
    first = error.args[0] if error.args else ""
    text = first.decode(errors="replace") if isinstance(first, bytes) else str(error)
    return " ".join(text.split())[:120].rstrip(".") or type(error).__name__


@contextmanager
def _muted() -> Iterator[None]:
    """LibRaw and OpenEXR print to C's `stderr` stream. Point that elsewhere for a while.

    Descriptor 2 stays as it is, so other threads' log lines still arrive.
    """
    with _lock:
        stream = _c_stderr()
        if stream and not _inside:
            stream[0].value = stream[2]
        _inside.append(threading.get_ident())
    for name in ("tifffile", "imagecodecs"):
        logging.getLogger(name).addFilter(_outside_decoder)
    try:
        yield
    finally:
        with _lock:
            _inside.remove(threading.get_ident())
            if stream and not _inside:
                stream[0].value = stream[1]


def _outside_decoder(_record: logging.LogRecord) -> bool:
    return threading.get_ident() not in _inside


@cache
def _c_stderr() -> tuple[ctypes.c_void_p, int | None, int] | None:
    """The C library's variable, its value and a stream to nowhere, where it may be assigned."""
    with suppress(AttributeError, OSError, ValueError, TypeError):
        libc = ctypes.CDLL(None)
        if sys.platform == "darwin" or hasattr(libc, "gnu_get_libc_version"):
            name = "__stderrp" if sys.platform == "darwin" else "stderr"
            variable = ctypes.c_void_p.in_dll(libc, name)
            libc.fopen.restype = ctypes.c_void_p
            if nowhere := libc.fopen(os.fsencode(os.devnull), b"we"):
                return variable, variable.value, nowhere
    return None

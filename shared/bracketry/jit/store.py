"""Kernels' machine code on disk: a file for each kernel, signature and processor."""

import hashlib
import os
import platform
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

_HERE = Path(__file__).parent
_DIGEST_BYTES = 32


class Entry:
    """A file starts with a digest of its name, the kernel's source and the code that follows.

    So one that is stale, or was cut short, is compiled again and never run. Nor is one that another
    user could have written. `reader` is the version of whatever alone can load the code.
    """

    def __init__(self, function: Callable[..., None], signature: object, reader: str = "") -> None:
        variant = hashlib.sha256(
            repr((signature, platform.machine(), processor())).encode()
        ).hexdigest()[:16]
        self._name = f"{function.__module__}.{function.__name__}-{variant}.kernel"
        compiler = (_file_digest(str(_HERE / name)) for name in ("compiler.py", "lane_code.py"))
        self._source = b"".join(
            [(self._name + reader).encode(), _source_digest(function), *compiler]
        )

    def read(self) -> bytes | None:
        for folder in _folders():
            with suppress(OSError):
                if not _is_trusted(folder.stat()):
                    continue
                with (folder / self._name).open("rb") as file:
                    data = file.read() if _is_trusted(os.fstat(file.fileno())) else b""
                if data[:_DIGEST_BYTES] == self._digest(data[_DIGEST_BYTES:]):
                    return data[_DIGEST_BYTES:]
        return None

    def write(self, code: bytes) -> None:
        if folder := writable_folder():
            temporary = folder / f"{self._name}.{os.urandom(4).hex()}"
            with suppress(OSError):
                temporary.touch(0o644, exist_ok=False)
                temporary.write_bytes(self._digest(code) + code)
                temporary.replace(folder / self._name)
            with suppress(OSError):
                temporary.unlink()

    def _digest(self, code: bytes) -> bytes:
        return hashlib.sha256(self._source + code).digest()


def writable_folder() -> Path | None:
    for folder in _folders():
        with suppress(OSError):
            folder.mkdir(0o755, parents=True, exist_ok=True)
            if _is_trusted(folder.stat()) and os.access(folder, os.W_OK):
                return folder
    return None


@cache
def processor() -> tuple[str, str]:
    """The name and the features that code is compiled for, as numba's own variables set them."""
    import llvmlite.binding as llvm

    name, features = (os.environ.get(f"NUMBA_CPU_{part}") for part in ("NAME", "FEATURES"))
    if features is None:
        features = "" if name == "generic" else llvm.get_host_cpu_features().flatten()
    return name or llvm.get_host_cpu_name(), features


def named_by(function: Callable[..., object]) -> dict[str, object]:
    """The globals that a function, or one defined inside it, refers to."""

    def names(code: CodeType) -> Iterator[str]:
        yield from code.co_names
        for constant in code.co_consts:
            if isinstance(constant, CodeType):
                yield from names(constant)

    known = function.__globals__
    return {name: known[name] for name in sorted(set(names(function.__code__))) if name in known}


def _folders() -> Iterator[Path]:
    for place in _places():
        yield place
        if sys.platform != "win32":  # for a place that is shared, as /tmp is
            yield place / f"bracketry-{os.geteuid()}"


def _places() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
        return
    yield _HERE / "__pycache__"
    from platformdirs import user_cache_path

    yield user_cache_path("bracketry") / "kernels"


def _is_trusted(status: os.stat_result) -> bool:
    """Whether only those can write to it who could as well change Bracketry itself."""
    if sys.platform == "win32":  # its access lists do not show here
        return True
    owners = 0, os.geteuid(), _HERE.stat().st_uid
    return status.st_uid in owners and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _source_digest(function: Callable[..., object]) -> bytes:
    """Of its file, and of the constants and functions that it takes from other files."""
    digest, parts = hashlib.sha256(), [function]
    for part in parts:
        digest.update(_file_digest(part.__code__.co_filename))
        for value in named_by(part).values():
            if isinstance(value, FunctionType):
                parts += [value] * (value not in parts)
            elif not isinstance(value, ModuleType):
                digest.update(repr(value).encode())
    return digest.digest()


@cache
def _file_digest(path: str) -> bytes:
    return hashlib.sha256(Path(path).read_bytes()).digest()

"""Telling whether a file is still the one that we saw, or wrote."""

import os
import sys
import time
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

READ_AGAIN = ""  # a stamp that no file has, so that each scan tries again
OUTDATED = "outdated"  # nor this: the content has changed, and the stamp did not tell
_SEAL = "user.bracketry.digest"
_PLACE = "user.bracketry.place"
_BLOCK_BYTES = 1 << 20


def stamp(status: os.stat_result) -> str:
    """Includes the change time, which a copier that restores old dates cannot set.

    Windows gives the time of creation for it, which tells only a file that was made anew.
    """
    return f"{status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


def stamp_of(path: str | Path) -> str | None:
    try:
        return stamp(os.stat(path))
    except OSError:
        return None


def with_sidecars(own: str, sidecars: Iterable[Path]) -> str:
    return "|".join([own, *filter(None, map(stamp_of, sidecars))])


def own_stamp(stamps: str) -> str:
    return stamps.partition("|")[0]


def size_in(stamps: str) -> str:
    return stamps.partition(" ")[0]


def modified_in(stamps: str) -> float:
    """When the file or a sidecar was last written."""
    parts = (part.split() for part in stamps.split("|"))
    return max((int(part[1]) / 1e9 for part in parts if len(part) > 1), default=0.0)


def written_in(stamps: str) -> float:
    """As `modified_in`, for dates that may lie ahead, as a card's do in another time zone."""
    parts = [part.split() for part in stamps.split("|")]
    times = slice(1, 2 if sys.platform == "win32" else 3)
    return max((min(map(int, part[times])) / 1e9 for part in parts if part[1:]), default=0.0)


def seconds_unchanged(status: os.stat_result) -> float:
    """0 where that cannot be known: on Windows a copy in progress may have only old times."""
    if sys.platform == "win32":
        return 0.0
    return max(0.0, time.time() - status.st_ctime)


def checksum(path: Path) -> int:
    value = 0
    with open(path, "rb") as file:
        while block := file.read(_BLOCK_BYTES):
            value = zlib.crc32(block, value)
    return value


def digest(path: Path) -> str:
    return f"{path.stat().st_size}:{checksum(path):08x}"


def matches(path: Path, expected: str | None) -> bool:
    """Whether `path` is a plain file with that digest. In doubt it is not."""
    try:
        if not expected or path.is_symlink() or not path.is_file():
            return False
        return expected.startswith(f"{path.stat().st_size}:") and digest(path) == expected
    except OSError:
        return False


def seal(path: Path, value: str) -> None:
    """Keep a result's digest beside its bytes where the file system can, for a lost ledger."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.setxattr(path, _SEAL, value.encode())


def seal_of(path: Path) -> str | None:
    if sys.platform == "linux":
        with suppress(OSError):
            return os.getxattr(path, _SEAL).decode(errors="replace")
    return None


def is_sealed(path: Path) -> bool:
    """Whether it is, by its own seal, a result as it was written."""
    return matches(path, seal_of(path))


def mark_place(path: Path, output: Path) -> None:
    """Note on a result where it belongs, and which file it is. A copy takes the note along."""
    if sys.platform == "linux":
        with suppress(OSError):
            os.setxattr(path, _PLACE, b"%d %s" % _place_of(path, output))


def is_copy(path: Path, output: Path) -> bool | None:
    """Whether it is another file than the marked one, in another place. None without a mark."""
    if sys.platform == "linux":
        with suppress(OSError, ValueError):
            inode, _, name = os.getxattr(path, _PLACE).partition(b" ")
            now = _place_of(path, output)
            return int(inode) != now[0] and name != now[1]
    return None


def _place_of(path: Path, output: Path) -> tuple[int, bytes]:
    return path.stat().st_ino, os.fsencode(os.path.relpath(path, output))


def sync(path: Path) -> None:
    """Flush a file, or a folder where the system allows that."""
    is_folder = path.is_dir()
    try:
        descriptor = os.open(path, os.O_RDONLY if is_folder else os.O_RDWR)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
    except OSError:
        if not is_folder:
            raise

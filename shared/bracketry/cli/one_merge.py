"""What a process can do for speed because it will merge one bracket and end."""

import gc
import sys
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

# glibc's mallopt, by its numbers: one heap for all threads, which keeps what is freed and holds
# all but full-size pictures. Otherwise each estimate's arrays are fetched from the system anew.
_ARENA_MAX, _TRIM_THRESHOLD, _MMAP_THRESHOLD = -8, -1, -3
_HEAP = {_ARENA_MAX: 1, _TRIM_THRESHOLD: 64 << 20, _MMAP_THRESHOLD: 16 << 20}


def get_ready(words: list[str]) -> None:
    """`words` are the arguments of `merge`, which are not parsed yet."""
    gc.disable()  # imports would set it off again and again, and a merge leaves it little
    if sys.platform == "linux":
        import ctypes

        with suppress(AttributeError):
            for option, value in _HEAP.items():
                ctypes.CDLL(None).mallopt(option, value)
    _start_decoding(words)


def _start_decoding(words: list[str]) -> None:
    """The imports that follow take as long as decoding."""
    paths: list[Path] = []
    for before, word in pairwise(["", *words]):
        if not word.startswith("-") and ("=" in before or not before.startswith("-")):
            with suppress(OSError):
                paths += sorted(Path(word).iterdir()) if Path(word).is_dir() else [Path(word)]
    if paths:
        from bracketry.formats.pictures import head_start

        head_start.begin(paths)

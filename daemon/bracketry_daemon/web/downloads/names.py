"""Names for downloads, which land side by side in one folder and so must never collide."""

import os
import unicodedata
from collections.abc import Iterable
from itertools import chain, count
from pathlib import Path

from bracketry.engine import printable
from bracketry_daemon.folders.naming import portable
from bracketry_daemon.ledger.review import Review

_FOLDER_LETTERS = 12  # more could push a name past a file system's limit


class Names:
    """The first to ask has the plain name; later ones get their folder's, then a number."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def give(self, name: str, folder: str = "") -> str:
        stem, suffix = os.path.splitext(name)
        longer = f"{stem}-{folder[-_FOLDER_LETTERS:]}" if folder else stem
        wishes = chain([stem, longer], (f"{longer}-{number}" for number in count(2)))
        names = (portable(printable(wish + suffix)) for wish in wishes)
        free = next(name for name in names if _as_compared(name) not in self._taken)
        self._taken.add(_as_compared(free))
        return free


def result_names(review: Review) -> dict[str, str]:
    """By path, and among all results, so that downloads of different days agree."""
    return _named(review.result_paths(), "")


def original_name(review: Review, frame: Path) -> str:
    """A result is named after its first frame, so the frame needs another name."""
    return _named([*review.namesakes(frame), str(frame)], "-original")[str(frame)]


def _named(paths: Iterable[str], ending: str) -> dict[str, str]:
    names, given = Names(), {}
    for path in dict.fromkeys(paths):
        folder, name = os.path.split(path)
        given[path] = names.give(ending.join(os.path.splitext(name)), os.path.basename(folder))
    return given


def _as_compared(name: str) -> str:
    """By macOS and Windows."""
    return unicodedata.normalize("NFC", name).casefold()

"""JPEGs decoded on the guess that a merge will want them next.

`merge` guesses on the core that is idle while the program is imported, and the daemon's worker
keeps what it decoded for grouping. Whatever is wrong with a file is found again, and told, when it
is really read.
"""

import threading
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future
from contextlib import suppress
from itertools import takewhile
from pathlib import Path

import numpy as np

from bracketry.formats.guard import decoding
from bracketry.formats.pictures import jpeg_codec
from bracketry.threads import map_at_once

_MOST_BYTES = 256 << 20  # of pixels, since the limits of the settings are not known yet
_KEPT_SECONDS = 30.0

# The file's bytes and its pixels, or None.
_guesses: dict[Path, "Future[tuple[bytes, np.ndarray] | None]"] = {}
_expiry: threading.Timer | None = None


def begin(paths: Iterable[Path]) -> None:
    jpegs = list(dict.fromkeys(p for p in paths if p.suffix.lower() in (".jpg", ".jpeg")))
    _guesses.update({path: Future() for path in jpegs})
    threading.Thread(target=_decode, args=[jpegs], name="head start", daemon=True).start()


def keep(paths: Sequence[Path]) -> list[np.ndarray | None]:
    """Decode now what there is room for. The pixels wait a while for `take`, the latest longest."""
    global _expiry
    wanted = list(_fitting(paths))
    room = _MOST_BYTES - sum(wanted)
    for path, guess in reversed(list(_guesses.items())):
        found = guess.result() if guess.done() else None
        if not found or path in paths or (room := room - found[1].nbytes) < 0:
            _guesses.pop(path, None)
    decoded = map_at_once(_decoded, paths[: len(wanted)])
    for path, found in zip(paths, decoded, strict=False):
        _guesses[path] = guess = Future()
        guess.set_result(found)
    if _expiry:
        _expiry.cancel()
    _expiry = threading.Timer(_KEPT_SECONDS, end)
    _expiry.daemon = True
    _expiry.start()
    return [found[1] if found else None for found in decoded] + [None] * (len(paths) - len(decoded))


def take(path: Path, data: bytes) -> np.ndarray | None:
    """The full-size pixels of `data`, if they are done or under way."""
    guess = _guesses.pop(path, None)
    found = guess.result() if guess and not guess.cancel() else None
    return found[1] if found and found[0] == data else None


def end() -> None:
    """Let go of what nobody asked for."""
    _guesses.clear()


def _decode(paths: list[Path]) -> None:
    for path, _ in zip(paths, _fitting(paths), strict=False):
        if (guess := _guesses.get(path)) and guess.set_running_or_notify_cancel():
            guess.set_result(_decoded(path))


def _fitting(paths: Iterable[Path]) -> Iterator[int]:
    """The bytes of each one's pixels, for as long as they are JPEGs and fit together."""
    room = _MOST_BYTES
    with suppress(OSError, ValueError):
        for path in takewhile(lambda p: p.is_file() and p.stat().st_size <= _MOST_BYTES, paths):
            with path.open("rb") as file:
                header = jpeg_codec.read_header(file)
            if (room := room - (size := 3 * header.height * header.width)) < 0:
                return
            yield size


def _decoded(path: Path) -> tuple[bytes, np.ndarray] | None:
    with suppress(Exception), decoding(path):
        data = path.read_bytes()
        return data, jpeg_codec.decode(data)[0]
    return None

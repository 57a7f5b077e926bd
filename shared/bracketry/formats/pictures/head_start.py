"""JPEGs decoded on a guess, on the core that is idle while the program is still being imported.

A wrong guess costs nothing but that core's time. Whatever is wrong with a file is found again,
and told, when it is really read.
"""

import io
import threading
from collections.abc import Iterable
from concurrent.futures import Future
from contextlib import suppress
from pathlib import Path

import numpy as np

from bracketry.formats.guard import decoding
from bracketry.formats.pictures import jpeg_codec

_MOST_BYTES = 256 << 20  # of pixels, since the limits of the settings are not known yet

# The file's bytes and its pixels, or None.
_guesses: dict[Path, "Future[tuple[bytes, np.ndarray] | None]"] = {}


def begin(paths: Iterable[Path]) -> None:
    jpegs = list(dict.fromkeys(p for p in paths if p.suffix.lower() in (".jpg", ".jpeg")))
    _guesses.update({path: Future() for path in jpegs})
    threading.Thread(target=_decode, args=[jpegs], name="head start", daemon=True).start()


def take(path: Path, data: bytes, shrink: int) -> np.ndarray | None:
    """The full-size pixels of `data`, if they are done or under way."""
    if shrink > 1:  # memory is short, or a preview is wanted
        end()
    guess = _guesses.pop(path, None)
    found = guess.result() if guess and not guess.cancel() else None
    return found[1] if found and found[0] == data else None


def end() -> None:
    """Let go of what nobody asked for."""
    _guesses.clear()


def _decode(paths: list[Path]) -> None:
    room = _MOST_BYTES
    for path in paths:
        if (guess := _guesses.get(path)) and guess.set_running_or_notify_cancel():
            guess.set_result(found := _decoded(path, room))
            if not found:
                return
            room -= found[1].nbytes


def _decoded(path: Path, room: int) -> tuple[bytes, np.ndarray] | None:
    with suppress(Exception), decoding(path):
        if path.is_file() and path.stat().st_size <= room:
            data = path.read_bytes()
            header = jpeg_codec.read_header(io.BytesIO(data))
            if 3 * header.height * header.width <= room:
                return data, jpeg_codec.decode(data)[0]
    return None

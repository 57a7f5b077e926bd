"""The small pictures by which frames are compared, decoded once and kept in the ledger."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import islice

from bracketry.engine import SIGNATURE_VERSION, FrameInfo, map_at_once, picture_signature
from bracketry_daemon.ledger.store import Ledger
from bracketry_daemon.machine import resources
from bracketry_daemon.machine.process import Worker, WorkerLost

_DECODE_SECONDS = 60.0
_UNSAVED = 100
_UNDECODABLE = b""


class Signatures:
    """Decodes in another process, since a bad file can crash a native decoder."""

    def __init__(self, ledger: Ledger, pause: Callable[[], None]) -> None:
        self.decoder = Worker()
        self._ledger, self._pause = ledger, pause
        self._at_once = min(resources.core_count(), 8)
        self._unsaved: dict[int, bytes] = {}

    def get(
        self, file_id: int, info: FrameInfo, likely_next: Iterable[tuple[int, FrameInfo]]
    ) -> bytes | None:
        """A frame that must be decoded takes the next ones along, on the other cores."""
        self._pause()
        if self._known(file_id) is None and info.path.exists():
            nearby = list(islice(likely_next, 3 * self._at_once - 1))
            # A few JPEGs with no more behind them are likely one bracket, and all needed.
            if len(nearby) == 3 * self._at_once - 1 or info.kind != "jpeg":
                del nearby[self._at_once - 1 :]
            self._decode({file_id: info} | {i: f for i, f in nearby if self._known(i) is None})
        return self._known(file_id) or None

    def save(self) -> None:
        signatures, self._unsaved = self._unsaved, {}
        with self._ledger.transaction():
            for file_id, signature in signatures.items():
                self._ledger.update("files", file_id, signature=signature)

    def _known(self, file_id: int) -> bytes | None:
        if file_id in self._unsaved:
            return self._unsaved[file_id]
        stored = self._ledger.value("SELECT signature FROM files WHERE id = ?", file_id)
        return None if stored and stored[0] != SIGNATURE_VERSION else stored

    def _decode(self, frames: dict[int, FrameInfo]) -> None:
        infos = list(frames.values())
        decoded = [_UNDECODABLE]
        for batch in (infos, infos[:1]):  # after a crash, the wanted frame alone
            with suppress(WorkerLost):
                decoded = self.decoder.call(_signatures, batch, _DECODE_SECONDS)
                break
            self._pause()
        for (file_id, info), signature in zip(frames.items(), decoded, strict=False):
            if signature or info.path.exists():  # a mount that drops out is not the file's fault
                self._unsaved[file_id] = signature
        if len(self._unsaved) >= _UNSAVED:
            self.save()


def _signatures(infos: list[FrameInfo]) -> list[bytes]:
    return [found or _UNDECODABLE for found in map_at_once(picture_signature, infos)]

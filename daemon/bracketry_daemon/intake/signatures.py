"""The small pictures by which frames are compared, decoded once and kept in the ledger."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import islice

from bracketry.engine import (
    SIGNATURE_VERSION,
    FrameInfo,
    map_threads,
    picture_signature,
    signatures_before_a_merge,
)
from bracketry_daemon.ledger.store import Ledger
from bracketry_daemon.machine import resources
from bracketry_daemon.machine.process import Lender, Worker, WorkerLost

_DECODE_SECONDS = 60.0
_UNSAVED = 100
_FEW = 9  # new files: so many may be one bracket, which is merged next
_UNDECODABLE = b""


class Signatures:
    """Decodes in another process, since a bad file can crash a native decoder."""

    def __init__(self, ledger: Ledger, pause: Callable[[], None], lend: Lender) -> None:
        self.decoder = Worker()
        self._ledger, self._pause, self._lend = ledger, pause, lend
        self._at_once = min(resources.core_count(), 8)
        self._unsaved: dict[int, bytes] = {}

    def get(
        self, file_id: int, info: FrameInfo, likely_next: Iterable[tuple[int, FrameInfo]]
    ) -> bytes | None:
        """A frame that must be decoded takes the next ones along, on the other cores."""
        self._pause()
        if self._known(file_id) is None and info.path.exists():
            expects_merge = info.kind == "jpeg" and self._few_are_new()
            nearby = islice(likely_next, (_FEW if expects_merge else self._at_once) - 1)
            frames = {file_id: info} | {i: f for i, f in nearby if self._known(i) is None}
            self._decode(frames, expects_merge)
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

    def _few_are_new(self) -> bool:
        query = "SELECT 1 FROM files INDEXED BY files_to_group WHERE dirty LIMIT ?"
        return len(self._ledger.column(query, _FEW + 1)) <= _FEW

    def _decode(self, frames: dict[int, FrameInfo], expects_merge: bool) -> None:
        infos, decoded = list(frames.values()), None
        if expects_merge:  # then in the worker that will do it, which keeps the pixels
            decoded = self._lend(signatures_before_a_merge, infos, _DECODE_SECONDS)
        for batch in (infos, infos[:1]):  # after a crash, the wanted frame alone
            with suppress(WorkerLost):
                decoded = decoded or self.decoder.call(_signatures, batch, _DECODE_SECONDS)
            self._pause()
        for (file_id, info), signature in zip(frames.items(), decoded or [None], strict=False):
            if signature or info.path.exists():  # a mount that drops out is not the file's fault
                self._unsaved[file_id] = signature or _UNDECODABLE
        if len(self._unsaved) >= _UNSAVED:
            self.save()


def _signatures(infos: list[FrameInfo]) -> list[bytes | None]:
    return map_threads(picture_signature, infos)

"""Which frame a file is, and whether it is that frame's latest version.

A frame is the shot, not the file: tags, capture time, name and folder may all change.
"""

import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from bracketry.engine import BracketryError, FrameInfo, is_derived, picture_checksum
from bracketry_daemon.folders import files
from bracketry_daemon.intake.arrivals import Place
from bracketry_daemon.ledger import brackets
from bracketry_daemon.ledger.store import Ledger, Row, as_path
from bracketry_daemon.ledger.views import EPOCH

_MOST_CANDIDATES = 64
_ZONE_STEP_SECONDS = 900
_SETTINGS = ("model", "serial", "exposure_time", "f_number", "iso", "counter", "sequence")


@dataclass(frozen=True)
class Newcomer:
    """A frame's file that has just been read."""

    root: int
    source: Path
    place: Place
    info: FrameInfo
    stamp: str
    revision: str
    unfinished: bool
    old: Row | None  # what was at its place


def info_of(file: Row) -> FrameInfo:
    return FrameInfo.from_json(json.loads(file["info"]) | {"path": as_path(file["name"])})


def began_of(info: FrameInfo) -> float | None:
    return (info.captured - EPOCH).total_seconds() if info.captured else None


def frame_named(ledger: Ledger, root: int, name: str) -> str | None:
    """The known frame with this fingerprint, or this hash of its picture."""
    if not name:
        return None
    return ledger.value(
        "SELECT frame FROM files WHERE root = ?1 AND fingerprint = ?2"
        " UNION ALL SELECT frame FROM former WHERE root = ?1 AND fingerprint = ?2"
        " UNION ALL SELECT frame FROM files WHERE root = ?1 AND frame = ?2"
        " UNION ALL SELECT frame FROM files WHERE root = ?1 AND shot = ?2 AND shot != frame"
        " UNION ALL SELECT frame FROM members CROSS JOIN brackets b ON b.id = bracket"
        "  WHERE frame = ?2 AND b.root = ?1 LIMIT 1",
        *(root, name),
    )


def identify(ledger: Ledger, new: Newcomer) -> str:
    """The key of a known frame, or a new one."""
    info, old = new.info, new.old
    if old and old["frame"] and info.shot and old["shot"] == info.shot:
        return old["frame"]
    if same_bytes := frame_named(ledger, new.root, info.fingerprint):
        return same_bytes
    same_picture = frame_named(ledger, new.root, info.shot)
    if same_picture and not _is_still_scene(ledger, new, same_picture):
        return same_picture
    unused = info.fingerprint if same_picture or not info.shot else info.shot
    return _rewritten(ledger, new) or _by_header(ledger, new) or unused


def _is_still_scene(ledger: Ledger, new: Newcomer, frame: str) -> bool:
    """Equal pictures side by side, at other times or settings, are separate shots.

    Not so if only the time zone differs: the card was imported again after that was corrected.
    """
    other = brackets.best_copy(ledger, new.root, frame)
    if other is None or other["folder"] != new.place[0] or not _is_there(new, other):
        return False
    theirs = info_of(other)
    if not _same_settings(theirs, new.info) or _fine_print(theirs) != _fine_print(new.info):
        return True
    if shift := (began_of(theirs) or 0) - (began_of(new.info) or 0):
        repeats = "SELECT 1 FROM files WHERE root = ? AND shot = ? AND shot != frame LIMIT 1"
        if round(shift) % _ZONE_STEP_SECONDS or ledger.value(repeats, new.root, new.info.shot):
            return True
    with suppress(BracketryError):
        differs = picture_checksum(_path(new, other)) != picture_checksum(new.info.path)
        return differs and not (new.unfinished or other["unfinished"])
    return False


def _rewritten(ledger: Ledger, new: Newcomer) -> str | None:
    """The file was completed or saved again, and not replaced by another card's namesake."""
    if not (new.old and new.old["info"]):
        return None
    was, info = info_of(new.old), new.info
    frame = frame_named(ledger, new.root, was.fingerprint)
    if frame is None or not _same_settings(was, info) or _is_elsewhere(ledger, new, frame):
        return None
    if was.captured is None:
        return frame if new.old["unfinished"] or is_damaged(ledger, frame) else None
    # With no picture to go by, a clock that was corrected has left the count and the fraction.
    redated = (
        not new.old["shot"] and any(_fine_print(was)) and _fine_print(was) == _fine_print(info)
    )
    return frame if was.captured == info.captured or redated else None


def _by_header(ledger: Ledger, new: Newcomer) -> str | None:
    """A broken copy and the whole one; or a file that is gone, and what it was converted to."""
    info, began = new.info, began_of(new.info)
    for other in ledger.rows(
        "SELECT * FROM files INDEXED BY files_by_time WHERE root = ? AND began = ?"
        " AND frame NOT NULL AND NOT (folder = ? AND name = ?) LIMIT ?",
        *(new.root, began, *new.place, _MOST_CANDIDATES),
    ):
        theirs = info_of(other)
        same_size = info.kind == "raw" or (theirs.width, theirs.height) == (info.width, info.height)
        if theirs.kind != info.kind or not same_size or not _same_settings(theirs, info):
            continue
        if is_derived(info) and not is_derived(theirs):
            continue
        is_broken = other["unfinished"] or is_damaged(ledger, other["frame"])
        same_name = theirs.path.stem == info.path.stem
        if (same_name or any(_fine_print(info))) and (
            new.unfinished != bool(is_broken) or not _is_elsewhere(ledger, new, other["frame"])
        ):
            return other["frame"]
    return None


def version_of(ledger: Ledger, new: Newcomer, frame: str, best: Row | None) -> int:
    """Higher than all others if the file is the user's latest word. `best` was that so far."""
    latest = brackets.latest_version(ledger, new.root, frame)
    if best is None and not latest:
        return 1
    query = (
        "SELECT version FROM {0} INDEXED BY {0}_by_frame WHERE root = ?1 AND frame = ?2"
        " AND coalesce(revision = ?3, fingerprint = ?4)"
    )
    known = ledger.value(
        f"{query.format('files')} UNION ALL {query.format('former')} ORDER BY 1 DESC",
        *(new.root, frame, new.revision, new.info.fingerprint),
    )
    in_place = new.old if new.old and new.old["frame"] == frame else None
    before = in_place or best
    if before is None:
        return latest + 1 if known is None else known
    is_older = files.written_in(new.stamp) < files.written_in(before["stamp"])
    if known is not None:
        # The user went back on a change; but the file as it first came was imported again.
        edited = in_place and known != in_place["version"] and not is_older
        same_size = files.size_in(new.stamp) == files.size_in(before["stamp"])
        return latest + 1 if edited and (known > 1 or same_size) else known
    if before["unfinished"] or is_damaged(ledger, frame):
        return latest + 1
    if not in_place and _is_there(new, before):
        # A copy gets a new date when it is made, and people add tags rather than remove them.
        from bracketry.engine import inherit

        ours, theirs = (len(inherit(p).properties) for p in (new.info.path, _path(new, before)))
        is_older = is_older if ours == theirs else ours < theirs
    return 0 if is_older else latest + 1


def is_damaged(ledger: Ledger, frame: str) -> bool:
    return bool(ledger.value("SELECT 1 FROM members WHERE frame = ? AND damage != ''", frame))


def _same_settings(one: FrameInfo, other: FrameInfo) -> bool:
    stated = ((getattr(one, name), getattr(other, name)) for name in _SETTINGS)
    return all(not a or not b or a == b for a, b in stated)


def _fine_print(info: FrameInfo) -> tuple[int, int]:
    """What tells apart the frames of one second."""
    return info.counter, info.captured.microsecond if info.captured else 0


def _is_elsewhere(ledger: Ledger, new: Newcomer, frame: str) -> bool:
    copies = ledger.rows("SELECT * FROM files WHERE root = ? AND frame = ?", new.root, frame)
    return any(_is_there(new, copy) for copy in copies)


def _is_there(new: Newcomer, file: Row) -> bool:
    """Asks the disk: the ledger may not yet have heard that a file was moved."""
    return (file["folder"], file["name"]) != new.place and _path(new, file).exists()


def _path(new: Newcomer, file: Row) -> Path:
    return new.source / as_path(file["folder"], file["name"])

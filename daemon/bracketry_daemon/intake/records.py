"""Entering a settled file in the ledger, and taking it out again."""

import time
import zlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from bracketry.engine import (
    BracketryError,
    FrameInfo,
    picture_checksum,
    printable,
    read_info,
    sidecars_of,
)
from bracketry_daemon.folders import files
from bracketry_daemon.folders.files import READ_AGAIN
from bracketry_daemon.intake import identity
from bracketry_daemon.intake.arrivals import Place
from bracketry_daemon.ledger import brackets, turns
from bracketry_daemon.ledger.brackets import Asked
from bracketry_daemon.ledger.choices.history import is_touched
from bracketry_daemon.ledger.store import Ledger, Row, as_json
from bracketry_daemon.ledger.views import OUR_RESULT

_RECENT_SECONDS = 86400
_TAG_BYTES = 1 << 18
_SIDECAR_BYTES = 8 << 20  # a longer one is not read for its tags either


@dataclass(frozen=True)
class Reading:
    place: Place
    stamp: str
    info: FrameInfo | None
    reason: str = ""  # why there is no info
    unfinished: bool = False
    revision: str = ""
    mended: bool = False  # its picture's data are no longer those that were merged


def file_at(ledger: Ledger, root: int, place: Place) -> Row | None:
    return ledger.row(
        "SELECT * FROM files WHERE root = ? AND folder = ? AND name = ?", root, *place
    )


def read(
    ledger: Ledger, root: int, place: Place, path: Path, stamp: str, unfinished: bool
) -> Reading:
    """Raises OSError where the fault may be the disk's and not the file's."""
    old = file_at(ledger, root, place)
    try:
        info = read_info(path)
        mended = bool(old and old["frame"] and _is_mended(ledger, old, info, stamp))
    except BracketryError as error:
        if isinstance(error.__cause__, OSError):
            raise error.__cause__ from None
        reason = str(BracketryError(error.cause, remedy=error.remedy))
        return Reading(place, stamp, None, reason)
    except Exception as error:  # one odd file must not stop the folder
        return Reading(place, stamp, None, printable(f"cannot be read ({error!r})"))
    if info.is_result or info.was_result:
        return Reading(place, stamp, None, OUR_RESULT)
    return Reading(place, stamp, info, "", unfinished, _revision(info, stamp), mended)


def _revision(info: FrameInfo, stamp: str) -> str:
    """A fingerprint samples the file, and can miss a rating that was changed in place."""
    value = 0
    for path in (info.path, *(sidecars_of(info.path) if stamp != files.own_stamp(stamp) else ())):
        with suppress(OSError), open(path, "rb") as file:
            value = zlib.crc32(
                file.read(_TAG_BYTES if path == info.path else _SIDECAR_BYTES), value
            )
    return f"{info.fingerprint[:8]}{value:08x}"


def _is_mended(ledger: Ledger, old: Row, info: FrameInfo, stamp: str) -> bool:
    """A copy was finished, or a hole in it filled. A picture that an editor saved is neither."""
    bracket = brackets.holding(ledger, old["root"], old["frame"])
    query = "SELECT * FROM members WHERE bracket = ? AND frame = ?"
    member = ledger.row(query, bracket["id"], old["frame"]) if bracket else None
    was_broken = old["unfinished"] or (member and member["damage"])
    is_changed = info.fingerprint != old["fingerprint"]
    if not (bracket and member) or member["checksum"] is None:
        return bool(was_broken and is_changed) or (old["signature"] == b"" and bool(old["shot"]))
    if is_changed and not was_broken and files.size_in(old["stamp"]) != files.size_in(stamp):
        return False
    # A chmod or a remount of an old archive should not have all of it read.
    same_size_and_date = old["stamp"].split()[:2] == stamp.split()[:2]
    is_old = time.time() - (bracket["finished"] or time.time()) > _RECENT_SECONDS
    return not (same_size_and_date and is_old) and picture_checksum(info.path) != member["checksum"]


def enter(ledger: Ledger, root: int, source: Path, reading: Reading) -> None:
    old, info = file_at(ledger, root, reading.place), reading.info
    was = old["frame"] if old else None
    if old and was and reading.stamp == READ_AGAIN:
        ledger.update("files", old["id"], stamp=READ_AGAIN)  # keep what is known of it
        return
    columns: dict[str, object] = {"stamp": reading.stamp, "present": 1, "reason": reading.reason}
    frame = best = None
    if info:
        new = identity.Newcomer(
            root,
            source,
            reading.place,
            info,
            reading.stamp,
            reading.revision,
            reading.unfinished,
            old,
        )
        frame = identity.identify(ledger, new)
        best = brackets.best_copy(ledger, root, frame)
        latest = brackets.latest_version(ledger, root, frame)
        version = identity.version_of(ledger, new, frame, best) if latest else 1
        mended = reading.mended if was == frame else _replaces_broken(ledger, best, reading)
        columns |= _columns(new, frame, best, mended) | {"version": version}
    else:  # its info stays: it may be being copied again
        gone = ("fingerprint", "frame", "began", "ended", "instant", "signature")
        columns |= dict.fromkeys(gone) | {"dirty": 0}
    if old is None:
        ledger.insert("files", root=root, folder=reading.place[0], name=reading.place[1], **columns)
    else:
        ledger.update("files", old["id"], **columns)
    if old and was and (not info or old["revision"] != reading.revision):
        _remember(ledger, old, reading)
    if was and was != frame:
        _release(ledger, root, was)
    file = file_at(ledger, root, reading.place)
    if file and frame and (bracket := brackets.using(ledger, file)):
        before = old if old and old["info"] and not best else best
        _follow(ledger, bracket, file, before, is_news=0 < latest < version, mended=mended)


def _replaces_broken(ledger: Ledger, best: Row | None, reading: Reading) -> bool:
    assert reading.info
    if best is None or reading.unfinished or best["fingerprint"] == reading.info.fingerprint:
        return False
    return bool(best["unfinished"]) or identity.is_damaged(ledger, best["frame"])


def _columns(
    new: identity.Newcomer, frame: str, best: Row | None, mended: bool
) -> dict[str, object]:
    info, old, began = new.info, new.old, identity.began_of(new.info)
    stated = {k: v for k, v in info.to_json().items() if not (v is None or v is False or v == "")}
    same_bytes = bool(old and old["fingerprint"] == info.fingerprint)
    is_upgrade = bool(old and same_bytes and old["present"] and old["shot"] is None)
    # The same fingerprint with a new stamp may be a hole that was filled.
    same_picture = best and not mended and best["shot"] == info.shot and not same_bytes
    same_view = best and same_picture and identity.info_of(best).orientation == info.orientation
    columns = {
        "dirty": (old["dirty"] if old else 0) + (not is_upgrade),
        "fingerprint": info.fingerprint,
        "frame": frame,
        "shot": info.shot,
        "revision": new.revision,
        "began": began,
        "ended": None if began is None else began + (info.exposure_time or 0),
        "instant": None if began is None or info.utc_offset is None else began - info.utc_offset,
        "info": as_json(stated | {"path": "", "shot": ""}),
        "unfinished": new.unfinished,
        "signature": best["signature"] if best and (same_view or is_upgrade) else None,
        "arrived": best["arrived"] if best and not mended else time.time(),
        "twin": best["twin"] if best else None,
    }
    return columns | ({"reason": old["reason"]} if old and is_upgrade else {})


def _remember(ledger: Ledger, old: Row, reading: Reading) -> None:
    if old["revision"] or not reading.info or reading.info.fingerprint != old["fingerprint"]:
        facts = ("root", "fingerprint", "frame", "revision", "version")
        ledger.insert("former", **{name: old[name] for name in facts})


def _follow(
    ledger: Ledger, bracket: Row, file: Row, before: Row | None, *, is_news: bool, mended: bool
) -> None:
    """Do to a bracket what its frame's change calls for, and no more."""
    now = brackets.best_copy(ledger, file["root"], file["frame"])
    assert now
    was, info = identity.info_of(before or now), identity.info_of(now)
    turns.relocate(ledger, bracket, file)
    has_work = bracket["state"] != "done" or bracket["finished"]
    if was.captured != info.captured and _is_loose(ledger, bracket):
        brackets.dissolve(ledger, bracket)
    elif has_work and (mended or (is_news and _shapes_pixels(was) != _shapes_pixels(info))):
        turns.outdate(ledger, bracket["id"])
    elif is_news:
        turns.retag(ledger, bracket)
    turns.wake(ledger, bracket["id"])


def _shapes_pixels(info: FrameInfo) -> object:
    # Tools round a shutter time anew when they rewrite it.
    return f"{info.exposure or 0:.3g}", info.orientation, info.width > info.height


def mark_gone(ledger: Ledger, file: Row) -> None:
    ledger.update("files", file["id"], present=0)
    if file["frame"] and _release(ledger, file["root"], file["frame"]):
        ledger.run("UPDATE files SET dirty = dirty + 1 WHERE id = ?", file["id"])


def mark_back(ledger: Ledger, file: Row) -> None:
    ledger.run(
        "UPDATE files SET present = 1, dirty = dirty + (frame IS NOT NULL) WHERE id = ?", file["id"]
    )
    if file["frame"] and (bracket := brackets.using(ledger, file)):
        turns.relocate(ledger, bracket)
        turns.wake(ledger, bracket["id"])


def _release(ledger: Ledger, root: int, frame: str) -> bool:
    """Dissolve a bracket that has lost a frame, unless it has results or is the user's."""
    bracket = brackets.holding(ledger, root, frame)
    is_there = brackets.is_present(ledger, root, frame)
    if bracket is None:
        if is_there:  # the copy that is left may never have been grouped
            brackets.regroup_later(ledger, root, [frame])
        return False
    if not is_there and _is_loose(ledger, bracket):
        brackets.dissolve(ledger, bracket)
        return True
    turns.relocate(ledger, bracket)
    if not is_there and bracket["state"] == "failed" and not bracket["finished"]:
        turns.requeue(ledger, bracket["id"], Asked.NO)  # that frame may have been the cause
    if not is_there:  # its twins may stand in, unless they are going too
        twins = "SELECT frame FROM files WHERE root = ? AND twin = ? AND present"
        brackets.regroup_later(ledger, root, ledger.column(twins, root, frame))
    return False


def _is_loose(ledger: Ledger, bracket: Row) -> bool:
    """Whether nothing is lost with it: one that was to replace others hands its frames back."""
    if bracket["pinned"] or brackets.has_results(ledger, bracket["id"]):
        return False
    return brackets.is_heir(ledger, bracket["id"]) or not is_touched(ledger, bracket)

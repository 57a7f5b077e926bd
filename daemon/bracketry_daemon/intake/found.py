"""Among files that were found in the output, telling a bracket's results from the user's own."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bracketry_daemon.folders import files, naming
from bracketry_daemon.folders.watched import Slot, WatchedFolder
from bracketry_daemon.intake.identity import info_of
from bracketry_daemon.ledger import brackets, tags
from bracketry_daemon.ledger.store import Ledger, Row, as_path

_OTHER_CHOICES = "other"  # as a result's `made`


@dataclass(frozen=True)
class Found:
    path: Path
    modified: float
    tag: tags.Tag
    is_copy: bool = False  # the user's, of one that we wrote


def homes_of(
    ledger: Ledger, root: int, folder: WatchedFolder, frames: Sequence[str]
) -> dict[Slot, Path]:
    """Where results of these frames would be written today."""
    first = next(filter(None, (brackets.best_copy(ledger, root, frame) for frame in frames)), None)
    if first is None:
        return {}
    info, below = info_of(first), as_path(first["folder"])
    return {
        slot: folder.output
        / f"{naming.result_path(slot.template, first=info, subfolder=below)}{slot.suffix}"
        for slot in folder.slots
    }


def in_order(
    results: Sequence[Found], folder: WatchedFolder, homes: dict[Slot, Path]
) -> list[Found]:
    """The likeliest first. Without a mark, a copy is told by a result that is in its home."""
    places = {(home.parent, home.suffix) for home in homes.values()}
    at_home = {r.path.suffix for r in results if (r.path.parent, r.path.suffix) in places}

    def is_copy(path: Path) -> bool:
        marked = files.is_copy(path, folder.output)
        is_abroad = path.suffix in at_home and (path.parent, path.suffix) not in places
        return is_abroad if marked is None else marked

    def age(result: Found) -> tuple[bool, str]:
        """Of equal files, the one that was made first."""
        changed = (files.stamp_of(result.path) or "").rpartition(" ")[2]
        return result.path not in homes.values(), changed

    told = (replace(result, is_copy=is_copy(result.path)) for result in results)
    return sorted(told, key=lambda result: (rank(result), age(result)))


def file_under(ledger: Ledger, owner: Row, found: Found, output: Path) -> None:
    """A result that was moved is followed. Any other is the user's, and is left alone."""
    path = os.fsencode(found.path)
    if ledger.value("SELECT 1 FROM results WHERE path = ?", path):
        return
    its = ledger.rows("SELECT * FROM results WHERE bracket = ?", owner["id"])
    is_spare = found.is_copy and any(row["digest"] and os.path.lexists(row["path"]) for row in its)
    for result in () if is_spare else its:
        if not os.path.lexists(result["path"]) and files.matches(found.path, result["digest"]):
            digest = _claim(found, result["digest"], output)
            ledger.update("results", result["id"], path=path, digest=digest)
            return
    brackets.keep_as_edited(ledger, path, owner)


def _claim(found: Found, digest: str | None, output: Path) -> str | None:
    """Copies stand for results that are all gone, but get no digest and so are never replaced."""
    if found.is_copy:
        return None
    if files.is_copy(found.path, output) is not None:
        files.mark_place(found.path, output)
    return digest


def rank(result: Found) -> tuple[bool, bool, bool, int, float]:
    """Which result has the say where several claim a frame: superseded ones stay only if edited."""
    tag = result.tag
    edited = seems_edited(result.path)
    return result.is_copy, edited, not tag.family, -len(tag.frames), -result.modified


def seems_edited(path: Path) -> bool:
    seal, stamp = files.seal_of(path), files.stamp_of(path)
    return bool(stamp and (not seal or seal.split(":")[0] != files.size_in(stamp)))


def fill_slots(
    ledger: Ledger,
    bracket: Row,
    folder: WatchedFolder,
    results: Sequence[Found],
    homes: dict[Slot, Path],
) -> None:
    tag = results[0].tag
    for suffix in {slot.suffix for slot in folder.slots}:
        slots = [slot for slot in folder.slots if slot.suffix == suffix]
        theirs = [result for result in results if result.path.suffix == suffix]
        newest = [r for r in theirs if r.is_copy == results[0].is_copy][: len(slots)]
        paths = {result.path for result in newest}
        # Of two files in one format, the larger is the one with more pixels.
        slots.sort(key=lambda slot: -(slot.max_side or 10**9))
        likeliest = sorted(slots, key=lambda slot: homes.get(slot) not in paths)[: len(newest)]
        slots = [slot for slot in slots if slot in likeliest]
        newest.sort(key=lambda r: -int(files.size_in(files.stamp_of(r.path) or "0")))
        for slot, result in zip(slots, newest, strict=True):
            theirs_too = (result.tag.layers.flat(), len(result.tag.left_out), result.tag.outdated)
            is_alike = theirs_too == (tag.layers.flat(), len(tag.left_out), False)
            digest = _claim(result, files.seal_of(result.path), folder.output)
            columns = {"slot": slot.key, "path": os.fsencode(result.path), "digest": digest}
            made = bracket["wanted"] if is_alike else _OTHER_CHOICES
            row = ledger.insert("results", bracket=bracket["id"], made=made, **columns)
            brackets.make_current(ledger, bracket, row)
    filled = ledger.column("SELECT slot FROM results WHERE bracket = ?", bracket["id"])
    for slot, home in homes.items() if filled else ():
        if slot.key in tag.slots and slot.key not in filled:
            brackets.note_deleted(ledger, bracket["id"], slot.key, home)

"""Recognising results that this ledger does not know: it was lost, or restored from a backup."""

import json
import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress

from bracketry.engine import BracketryError, is_ignored_name, read_info
from bracketry_daemon.events import tell
from bracketry_daemon.folders import files
from bracketry_daemon.folders.watched import PICTURE_SUFFIXES, WatchedFolder
from bracketry_daemon.intake.found import (
    Found,
    file_under,
    fill_slots,
    homes_of,
    in_order,
    rank,
    seems_edited,
)
from bracketry_daemon.intake.identity import frame_named
from bracketry_daemon.ledger import brackets, tags, turns
from bracketry_daemon.ledger.choices import passing_on
from bracketry_daemon.ledger.store import Ledger, Row, as_json, as_path
from bracketry_daemon.ledger.views import OUR_RESULT

_SUFFIXES = tuple(map(os.fsencode, (*PICTURE_SUFFIXES, ".exr", ".hdr", ".dng")))


def survey_output(
    ledger: Ledger, root: int, folder: WatchedFolder, pause: Callable[[], None]
) -> None:
    """At each start, read the tag of every file that is news to the ledger."""
    found = []
    for path in _strangers(ledger, root, folder):
        pause()
        # What lies among the originals is one, whoever wrote it.
        is_watched = folder.source.is_relative_to(folder.output) and as_path(path).is_relative_to(
            folder.source
        )
        found += _entries(path, may_be_copy=not is_watched)
    if not found:
        return
    with ledger.transaction():
        for entry in found:
            ledger.run("REPLACE INTO found VALUES (?, ?, ?, ?, ?)", root, *entry)
    ours = set(ledger.column("SELECT path FROM results"))
    names = {name for name, _, tag, _ in found if tag}
    frames = {frame_named(ledger, root, name) for name in names}
    copies = [brackets.best_copy(ledger, root, frame) for frame in frames if frame]
    adopt(ledger, root, folder, [copy for copy in copies if copy])
    if count := len({path for name, path, *_ in found if name} - ours):
        output = folder.output
        tell("results_found", f"{output} holds {count} earlier results", path=output, count=count)


def _strangers(ledger: Ledger, root: int, folder: WatchedFolder) -> Iterator[bytes]:
    known = set(ledger.column("SELECT path FROM found WHERE root = ?", root))
    known.update(ledger.column("SELECT path FROM edited"))
    if folder.source.is_relative_to(folder.output):
        query = "SELECT folder, name FROM files WHERE root = ? AND reason != ?"
        source = os.fsencode(folder.source)
        known.update(os.path.join(source, *row) for row in ledger.rows(query, root, OUR_RESULT))
    query = "SELECT path, digest, finished FROM results JOIN brackets b ON b.id = bracket"
    written = {row["path"]: row for row in ledger.rows(query)}
    last = max((row["finished"] or 0 for row in written.values()), default=0)
    for parent, subfolders, names in os.walk(os.fsencode(folder.output)):
        subfolders[:] = [name for name in subfolders if not is_ignored_name(os.fsdecode(name))]
        # A result is replaced by a rename, which shows in the date of its folder.
        has_news = _modified(parent) > last
        for name in names:
            path = os.path.join(parent, name)
            if name.startswith(b".") or path in known:
                continue
            if path not in written:
                if name.endswith(_SUFFIXES) or files.seal_of(as_path(path)):
                    yield path
            elif has_news and _was_replaced(written[path]):
                yield path


def _was_replaced(result: Row) -> bool:
    path, digest = as_path(result["path"]), result["digest"] or ""
    if _modified(result["path"]) <= (result["finished"] or 0):
        return False
    seal, size = files.seal_of(path), files.size_in(files.stamp_of(path) or "")
    return seal != digest if seal else not digest.startswith(f"{size}:")


def _modified(path: bytes) -> float:
    return files.modified_in(files.stamp_of(as_path(path)) or "")


def _entries(path: bytes, *, may_be_copy: bool) -> list[tuple[str, bytes, str, float]]:
    from bracketry.engine import read_tag

    try:
        tag = tags.parse(read_tag(as_path(path)) or "") if os.path.isfile(path) else None
    except OSError:
        return []
    names = {*tag.frames, *tag.shots} - {""} if tag else {""}
    if may_be_copy and not tag and files.seal_of(as_path(path)):  # a frame that was copied through
        with suppress(BracketryError):
            info = read_info(as_path(path))
            names = {info.shot or info.fingerprint}
    return [(name, path, tag.text() if tag else "", _modified(path)) for name in names]


def adopt(ledger: Ledger, root: int, folder: WatchedFolder, here: Sequence[Row]) -> None:
    """Enter the brackets of earlier results that have a frame among the files `here`."""
    if not ledger.value("SELECT 1 FROM found WHERE root = ? AND name > '' LIMIT 1", root):
        return
    query = "SELECT * FROM found WHERE root = ? AND name IN (?, ?)"
    found = {
        row["path"]: row
        for file in here
        for row in ledger.rows(query, root, file["fingerprint"], file["frame"])
    }
    results = [
        Found(as_path(row["path"]), row["modified"], tag)
        for row in found.values()
        if (tag := tags.parse(row["tag"]))
    ]
    if not results:
        return
    with ledger.transaction():
        by_frames: dict[tuple[str, ...], list[Found]] = {}
        for result in results:
            for name in (*result.tag.frames, *result.tag.shots):
                gone = "DELETE FROM found WHERE root = ? AND name = ? AND path = ?"
                ledger.run(gone, root, name, os.fsencode(result.path))
            if result.path.exists():
                by_frames.setdefault(_frames(ledger, root, result.tag), []).append(result)
        for frames, results in by_frames.items():
            by_frames[frames] = in_order(results, folder, homes_of(ledger, root, folder, frames))
        entered: set[str] = set()
        for frames, results in sorted(by_frames.items(), key=lambda pair: rank(pair[1][0])):
            bracket = None
            if entered.isdisjoint(frames):
                bracket = _enter(ledger, root, folder, frames, results)
                entered.update(frames if bracket else ())
            holders = (brackets.holding(ledger, root, frame) for frame in frames)
            if owner := bracket or next(filter(None, holders), None):
                for result in results:
                    file_under(ledger, owner, result, folder.output)


def _frames(ledger: Ledger, root: int, tag: tags.Tag) -> tuple[str, ...]:
    """The keys of a tag's frames. One that has not been seen gets the key that it will have."""
    keys: list[str] = []
    for fingerprint, shot in zip(tag.frames, tag.shots, strict=True):
        key = frame_named(ledger, root, fingerprint) or frame_named(ledger, root, shot) or shot
        keys.append(key if key and key not in keys else fingerprint)
    return tuple(dict.fromkeys(keys))


def _enter(
    ledger: Ledger,
    root: int,
    folder: WatchedFolder,
    frames: tuple[str, ...],
    results: list[Found],
) -> Row | None:
    """None if the ledger knows better than these results."""
    tag, made = results[0].tag, results[0].modified
    copies = [brackets.best_copy(ledger, root, frame) for frame in frames]
    holders = {b["id"]: b for f in frames if (b := brackets.holding(ledger, root, f))}
    finished = {
        frozenset(brackets.frames_of(ledger, b["id"])): b
        for b in holders.values()
        if b["size"] > 1 and b["finished"]
    }
    if not any(copies) or (finished and not _is_later(ledger, finished, frames, results[0])):
        return None
    same = finished.get(frozenset(frames))
    keys = dict(zip(tag.frames, frames, strict=False))
    left_out = [key for name, key in keys.items() if name in tag.left_out]
    if same:
        bracket_id = same["id"]
        brackets.set_left_out(ledger, bracket_id, left_out)
        ledger.run("UPDATE members SET tags = NULL WHERE bracket = ?", bracket_id)  # may be old
    else:
        first, reason = next(filter(None, copies)), "as in its earlier results"
        bracket_id = brackets.create(
            ledger, first, frames, left_out=left_out, reason=reason, arrived=made
        )
        for holder in holders:
            brackets.regroup_later(ledger, root, brackets.frames_of(ledger, holder))
            brackets.retire(ledger, holder, bracket_id)
    [bracket] = ledger.rows("SELECT * FROM brackets WHERE id = ?", bracket_id)
    layers = brackets.by_shot(ledger, bracket, tag.layers.rekeyed(keys))
    look = (layers.without_stray_name() if all(copies) else layers).text()
    latest = max(result.modified for result in results if result.is_copy == results[0].is_copy)
    facts = {"state": "done", "asked": 0, "note": "", "finished": latest, "look": look}
    doubts = passing_on.still_open(json.loads(same["doubts"]), tag.dismissed) if same else []
    ledger.update("brackets", bracket_id, **facts, **tag.columns(), doubts=as_json(doubts))
    ledger.update("brackets", bracket_id, made=brackets.note_wish(ledger, bracket_id))
    [bracket] = ledger.rows("SELECT * FROM brackets WHERE id = ?", bracket_id)
    fill_slots(ledger, bracket, folder, results, homes_of(ledger, root, folder, frames))
    _tell_shoot(ledger, bracket["shoot"], results[0])
    if not brackets.has_results(ledger, bracket_id):
        turns.requeue(ledger, bracket_id, brackets.Asked.CHANGE)
    elif tag.outdated:
        turns.outdate(ledger, bracket_id, brackets.Asked(tag.asked))
    elif any(copy and _is_retagged(copy, tag, made) for copy in copies):
        turns.retag(ledger, bracket)
    return bracket


def _tell_shoot(ledger: Ledger, shoot_id: int, result: Found) -> None:
    """The latest word on the look of later arrivals holds. An old result's silence is none."""
    tag = result.tag
    is_dated = not (result.is_copy or (files.seal_of(result.path) and seems_edited(result.path)))
    at = result.modified if is_dated else 1.0
    if tag.shoot_look or tag.version > 2:
        change = "UPDATE shoots SET look = ?, chosen = ? WHERE id = ? AND chosen < ?"
        ledger.run(change, as_json(tag.shoot_look), at, shoot_id, at)


def _is_later(
    ledger: Ledger, finished: dict[frozenset[str], Row], frames: Sequence[str], result: Found
) -> bool:
    """Whether `result` has replaced those of finished brackets, since this ledger was saved."""
    path, made = result.path, result.modified
    query = "SELECT * FROM results WHERE bracket = ?"
    known = (row for bracket in finished.values() for row in ledger.rows(query, bracket["id"]))
    if result.is_copy or any(bracket["finished"] >= made for bracket in finished.values()):
        return False
    if all(files.matches(as_path(row["path"]), row["digest"]) for row in known):
        return False
    # An edit makes a result newer too, but gives it no more frames.
    return files.is_sealed(path) or all(old < set(frames) for old in finished)


def _is_retagged(file: Row, tag: tags.Tag, made: float) -> bool:
    is_other = file["fingerprint"] not in tag.frames or file["stamp"] != files.own_stamp(
        file["stamp"]
    )
    return is_other and files.modified_in(file["stamp"]) > made

"""From a bracket's row to a job."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

from bracketry.engine import MAYBE_RETAKES, FrameInfo, InputError, Settings
from bracketry_daemon.folders import files
from bracketry_daemon.folders.files import READ_AGAIN
from bracketry_daemon.folders.watched import Slot, WatchedFolder
from bracketry_daemon.ledger import brackets
from bracketry_daemon.ledger.brackets import COPY
from bracketry_daemon.ledger.choices.layers import LOOK_SECTIONS, applied
from bracketry_daemon.ledger.store import Ledger, Row, as_path
from bracketry_daemon.ledger.tags import Tag
from bracketry_daemon.machine import resources
from bracketry_daemon.work import names
from bracketry_daemon.work.job import Job

# Not the rest: the page's password and the hook's arguments stay with the daemon.
_JOB_SECTIONS = {*LOOK_SECTIONS, "grouping", "limits", "performance"}


class FramesMissing(Exception):
    pass


class FramesChanged(Exception):
    def __init__(self, paths: list[Path]) -> None:
        self.paths = paths


@dataclass(frozen=True)
class Plan:
    bracket: Row
    folder: WatchedFolder
    settings: Settings
    first: FrameInfo  # names the results, even if it is left out
    frames: list[FrameInfo]
    missing: int
    slots: list[Slot]
    tag: Tag
    copies: dict[str, FrameInfo]  # by slot: the frames that go to the output as they are
    retags: dict[str, Path]  # by slot: the results whose pixels stay
    keys: dict[str, str]  # of the frames, by fingerprint
    absent: list[str | Path]  # as `Job.absent`
    stand_ins: set[str]  # the fingerprints of files that are used for frames that are gone

    def job(self, staging: Path, threads: int, timeout: float) -> Job:
        return Job(
            frames={frame.fingerprint: frame.path for frame in self.frames},
            targets={slot.key: (slot.suffix, slot.max_side) for slot in self.slots},
            staging=staging,
            settings=self.settings.model_dump(mode="json", include=_JOB_SECTIONS),
            tag=self.tag.text(),
            threads=threads,
            memory=resources.memory_needed(self.frames),
            timeout=timeout,
            copies={s.key: self.copies[s.key].path for s in self.slots if s.key in self.copies},
            retags=self.retags,
            absent=self.absent,
        )


def make_plan(ledger: Ledger, bracket: Row, folder: WatchedFolder) -> Plan:
    members = brackets.members(ledger, bracket)
    infos = {m.frame: _info(folder, m.file) for m in members if m.file}
    chosen = [member for member in members if not member.left_out]
    here = {
        m.frame: m.file for m in chosen if m.file and m.present and m.file["stamp"] != READ_AGAIN
    }
    if bracket["retag"]:  # an older copy does not undo a change
        here = {
            frame: file
            for frame, file in here.items()
            if file["version"] == brackets.latest_version(ledger, bracket["root"], file["frame"])
        }
    # If the user asks, it is made from what is left of it. A tag needs no frame at all.
    enough = min(2, len(chosen)) if bracket["asked"] else len(chosen)
    if bracket["retag"]:
        enough = int(len(members) == 1)
    # It has no members if it was regrouped since its row was read.
    if not infos or len(here) < enough:
        raise FramesMissing
    stamps = {infos[frame].path: files.own_stamp(file["stamp"]) for frame, file in here.items()}
    if changed := [path for path, stamp in stamps.items() if files.stamp_of(path) != stamp]:
        raise FramesChanged(changed)
    frames = [infos[frame] for frame in here]
    slots = [
        s
        for s in folder.slots
        if len(members) > 1
        and (s.suffix != ".dng" or next(iter(frames or infos.values())).kind == "raw")
    ]
    if len(members) > 1 and not slots:
        raise InputError("a DNG needs RAW frames", remedy="add another format to watch.outputs")
    copies = _copies(ledger, bracket, folder, here)
    slots += [
        Slot(key, f.path.suffix, None, folder.settings.watch.name) for key, f in copies.items()
    ]
    names.reclaim_copies(
        ledger, bracket, {key: f.shot or f.fingerprint for key, f in copies.items()}, folder.output
    )
    slots, own = names.wanted(ledger, bracket, slots), names.own_results(ledger, bracket)
    merged = {k: as_path(row["path"]) for k, row in own.items() if not k.startswith(COPY)}
    # What stands in for a frame may have been saved without its tags.
    gone = [m.tags for m in chosen if m.frame not in here or not m.is_itself_there]
    absent: list[str | Path] = [tags for tags in gone if tags is not None]
    absent += merged.values() if None in gone else []
    return Plan(
        bracket,
        folder,
        applied(folder.settings, brackets.look_of(ledger, bracket)),
        next(iter(infos.values())),
        frames,
        len(chosen) - len(here),
        slots,
        Tag.of(ledger, bracket, members, {*merged, *(s.key for s in slots)} - copies.keys()),
        copies,
        {s.key: merged[s.key] for s in slots if bracket["retag"] and s.key in merged},
        {info.fingerprint: frame for frame, info in infos.items()},
        absent,
        {file["fingerprint"] for frame, file in here.items() if file["frame"] != frame},
    )


def _copies(
    ledger: Ledger, bracket: Row, folder: WatchedFolder, here: dict[str, Row]
) -> dict[str, FrameInfo]:
    """A single frame; or frames that may be separate photographs, with their twins."""
    if bracket["size"] == 1:
        return {COPY: _info(folder, *here.values())}
    wanted = ledger.value("SELECT copies FROM roots WHERE id = ?", bracket["root"])
    if not wanted or MAYBE_RETAKES not in json.loads(bracket["flags"]):
        return {}
    found = list(here.values())
    for file in here.values():
        stem = os.path.splitext(file["name"])[0]
        found += ledger.rows(
            "SELECT * FROM files WHERE root = ? AND folder = ? AND name BETWEEN ? AND ?"
            " AND present AND twin = ?",
            *(bracket["root"], file["folder"], stem + b".", stem + b"/", file["frame"]),
        )
    return {f"{COPY} {file['frame']}": _info(folder, file) for file in found}


def _info(folder: WatchedFolder, file: Row) -> FrameInfo:
    path = folder.source / as_path(file["folder"], file["name"])
    return FrameInfo.from_json(
        json.loads(file["info"]) | {"path": path, "shot": file["shot"] or ""}
    )

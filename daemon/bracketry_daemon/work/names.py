"""Which of a bracket's results may be written, and under which names."""

import itertools
import os
import time
from collections.abc import Mapping, Sequence
from pathlib import Path, PurePath

from bracketry.engine import FrameInfo
from bracketry_daemon.folders import files, naming
from bracketry_daemon.folders.watched import Slot, WatchedFolder
from bracketry_daemon.ledger import brackets
from bracketry_daemon.ledger.brackets import COPY, Asked
from bracketry_daemon.ledger.store import Ledger, Row, as_path


def reclaim_copies(ledger: Ledger, bracket: Row, shots: Mapping[str, str], output: Path) -> None:
    """Take as the bracket's own the copies of these shots, by slot, that an earlier ledger made."""
    query = "SELECT path FROM found WHERE root = ? AND name = ? AND tag = ''"
    for slot, shot in shots.items():
        paths = ledger.column(query, bracket["root"], shot)
        for path in (path for path in paths if not files.is_copy(as_path(path), output)):
            with ledger.transaction():
                ledger.run(
                    "DELETE FROM found WHERE root = ? AND name = ? AND path = ?",
                    bracket["root"],
                    shot,
                    path,
                )
                if os.path.exists(path) and brackets.get(ledger, bracket["id"]):
                    columns = {"slot": slot, "path": path, "digest": files.seal_of(as_path(path))}
                    columns["made"] = bracket["wanted"]
                    result = ledger.insert("results", bracket=bracket["id"], **columns)
                    brackets.make_current(ledger, bracket, result)
                    ledger.update("brackets", bracket["id"], finished=time.time())


def wanted(ledger: Ledger, bracket: Row, slots: Sequence[Slot]) -> list[Slot]:
    """Without the results that the user deleted or edited, unless they ask."""
    own, asked = own_results(ledger, bracket), bracket["asked"]
    if not bracket["retag"] and (asked == Asked.RESTORE or not own):
        return list(slots)
    there = {key for key, row in own.items() if os.path.lexists(row["path"])}
    if asked == Asked.NO or bracket["retag"]:
        new_copies = {s.key for s in slots if s.key.startswith(COPY)} - own.keys()
        intact = {key for key in there if _is_intact(own[key])}
        return [slot for slot in slots if slot.key in intact | new_copies]
    takes_new = there or not bracket["finished"]
    return [slot for slot in slots if slot.key in there or (takes_new and slot.key not in own)]


def choose(
    ledger: Ledger,
    bracket: Row,
    folder: WatchedFolder,
    first: FrameInfo,
    copies: Mapping[str, FrameInfo],
    staged: Mapping[Slot, tuple[Path, str]],
) -> dict[Slot, Path]:
    """A result keeps its name. New ones share the first number at which all of them are free."""
    own = own_results(ledger, bracket)
    paths = {}
    for slot in staged:
        row = own.get(slot.key)
        if row and (not os.path.lexists(row["path"]) or _is_intact(row)):
            paths[slot] = as_path(row["path"])
    stems = {}
    for slot in (slot for slot in staged if slot not in paths):
        frame = copies.get(slot.key, first)
        subfolder = frame.path.parent.relative_to(folder.source)
        name = naming.result_path(slot.template, first=frame, subfolder=subfolder)
        stem = folder.output / _as_accepted(name, staged[slot][0].parent)
        # Beside its frames, IMG_1.jpg would pass for IMG_1.JPG, or for the twin of IMG_1.NEF.
        is_beside_frames = slot.key not in copies and (copies or stem.parent == frame.path.parent)
        stems[slot] = stem.with_name(f"{stem.name}-hdr") if is_beside_frames else stem
    merged = [slot for slot in stems if slot.key not in copies]
    for together in (*([slot] for slot in stems if slot.key in copies), merged):
        for number in itertools.count(1):
            ending = f"-{number}" if number > 1 else ""
            named = {slot: Path(f"{stems[slot]}{ending}{slot.suffix}") for slot in together}
            if all(
                path not in paths.values() and _is_free(ledger, bracket, path, staged[slot][1])
                for slot, path in named.items()
            ):
                break
        paths |= named
    return paths


def _as_accepted(name: PurePath, scratch: Path) -> PurePath:
    """The name as it is if the output's file system takes it, which is tried in `scratch`."""
    parts = []
    for part in name.parts:
        if part != (portable := naming.portable(part)):
            try:
                (scratch / part).mkdir(exist_ok=True)
            except (OSError, ValueError):
                part = portable
        parts.append(part)
    return PurePath(*parts)


def _is_free(ledger: Ledger, bracket: Row, path: Path, digest: str) -> bool:
    rows = ledger.rows("SELECT * FROM results WHERE path = ?", os.fsencode(path))
    if not all(_hands_over(ledger, row["bracket"], bracket) for row in rows):
        return False
    if not os.path.lexists(path) or any(map(_is_intact, rows)):
        return True
    return files.matches(path, digest)  # the very same file is there, and is left alone


def _hands_over(ledger: Ledger, owner: int, bracket: Row) -> bool:
    """Whether `bracket` is the owner, or has taken its place."""
    return owner == bracket["id"] or bool(
        ledger.value(
            "SELECT 1 FROM brackets WHERE id = ?1 AND state = 'retired' AND root = ?2"
            " AND (heir = ?4 OR captured = ?3 OR EXISTS (SELECT 1 FROM members old JOIN members new"
            "  USING (frame) WHERE old.bracket = ?1 AND new.bracket = ?4))",
            *(owner, bracket["root"], bracket["captured"], bracket["id"]),
        )
    )


def own_results(ledger: Ledger, bracket: Row) -> dict[str, Row]:
    rows = ledger.rows("SELECT * FROM results WHERE bracket = ? AND staged IS NULL", bracket["id"])
    return {row["slot"]: row for row in rows}


def _is_intact(result: Row) -> bool:
    return files.matches(as_path(result["path"]), result["digest"])

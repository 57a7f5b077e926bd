"""The life of a bracket's row.

A frame is known by its key, and is in at most one bracket of a root that is not retired.
"""

import hashlib
import itertools
import json
import os
import time
from collections.abc import Collection, Iterable, Mapping, Sequence
from enum import IntEnum
from pathlib import Path
from typing import Any, NamedTuple

from bracketry_daemon.folders.files import OUTDATED
from bracketry_daemon.ledger.choices.layers import Layers, Look, layered, wish
from bracketry_daemon.ledger.places import place_of
from bracketry_daemon.ledger.store import Ledger, Row, as_path

NEVER = float("inf")
UNDONE = "undone"  # as `rules`: the user has handed its frames back to the automatic grouping
# Of a frame's copies, the one that speaks for it comes first.
BEST_COPY = "present DESC, unfinished, version DESC, id"
ADDED = "added"  # as `verdict`: a single frame that is finished and delivered with its shoot
COPY = "copy"  # begins the slot of a frame that is copied through
FAMILY_UNKNOWN = -1  # as `pinned`: by an old result, which does not name the other parts


class Asked(IntEnum):
    """How far the user has asked for a merge, which decides what it may write."""

    NO = 0  # results that were deleted or edited are left at that
    CHANGE = 1  # a new result goes beside an edited one
    RESTORE = 2  # deleted results come back too


class Member(NamedTuple):
    """A frame of a bracket, and the best place that is known for it."""

    position: int
    frame: str
    left_out: bool
    damage: str
    tags: str | None
    file: Row | None  # its own, or that of a twin which stands in for it
    path: Path | None

    @property
    def present(self) -> bool:
        return bool(self.file and self.file["present"])

    @property
    def is_itself_there(self) -> bool:
        return bool(self.file and self.present and self.file["frame"] == self.frame)


def get(ledger: Ledger, bracket_id: int) -> Row | None:
    return ledger.row("SELECT * FROM brackets WHERE id = ?", bracket_id)


def holding(ledger: Ledger, root: int, frame: str) -> Row | None:
    return ledger.row(
        "SELECT b.* FROM members m CROSS JOIN brackets b ON b.id = m.bracket"
        " WHERE m.frame = ? AND b.root = ? AND b.state != 'retired'",
        frame,
        root,
    )


def frames_of(ledger: Ledger, bracket_id: int) -> list[str]:
    return ledger.column(
        "SELECT frame FROM members WHERE bracket = ? ORDER BY position", bracket_id
    )


def members(ledger: Ledger, bracket: Row) -> list[Member]:
    root = bracket["root"]
    source = ledger.value("SELECT source FROM roots WHERE id = ?", root)
    rows = ledger.rows("SELECT * FROM members WHERE bracket = ? ORDER BY position", bracket["id"])
    files = {row["frame"]: best_copy(ledger, root, row["frame"]) for row in rows}
    if len(rows) > 1 and not all(file and file["present"] for file in files.values()):
        files |= _stand_ins(ledger, root, files)
    found = []
    for row in rows:
        file = files[row["frame"]]
        path = as_path(source, file["folder"], file["name"]) if file else None
        facts = row["position"], row["frame"], bool(row["left_out"]), row["damage"], row["tags"]
        found.append(Member(*facts, file, path))
    return found


def _stand_ins(ledger: Ledger, root: int, files: Mapping[str, Row | None]) -> dict[str, Row]:
    """Other files of the same shots, all of one format, if more of them are left than its own.

    They are what the frames were converted to, or the JPEG twins of RAW files that were deleted.
    """
    formats: dict[object, dict[str, Row]] = {}
    for frame in files:
        for twin in ledger.rows(
            "SELECT * FROM files INDEXED BY files_by_twin WHERE root = ? AND twin = ?"
            f" AND present AND frame NOT NULL ORDER BY {BEST_COPY}",
            *(root, frame),
        ):
            info = json.loads(twin["info"])
            form = info["kind"] == "raw", frozenset((info["width"], info["height"]))
            formats.setdefault(form, {}).setdefault(frame, twin)
    best = max(formats.values(), key=len, default={})
    own = {frame for frame, file in files.items() if file and file["present"]}
    return best if len(best) > 1 and own < best.keys() else {}


def using(ledger: Ledger, file: Row) -> Row | None:
    """The bracket that holds a file's frame, or in which it stands in for another."""
    root, frame = file["root"], file["frame"]
    if bracket := holding(ledger, root, frame):
        return bracket
    bracket = holding(ledger, root, file["twin"]) if file["twin"] else None
    used = (
        (member.file["frame"] for member in members(ledger, bracket) if member.file)
        if bracket
        else ()
    )
    return bracket if frame in used else None


def key_in_use(ledger: Ledger, root: int, frame: str) -> str:
    """A frame's own, or that of the twin which has taken its place."""
    file = None if holding(ledger, root, frame) else best_copy(ledger, root, frame)
    return (file and file["twin"]) or frame


def by_shot(ledger: Ledger, bracket: Row, layers: Layers) -> Layers:
    """With keys for any name that its frames have had: a form may be older than a rename."""
    if not layers.picture:
        return layers
    earlier = ledger.rows(
        "SELECT m.frame, f.name FROM members m CROSS JOIN files f INDEXED BY files_by_frame"
        " ON f.root = ? AND f.frame = m.frame WHERE m.bracket = ?",
        *(bracket["root"], bracket["id"]),
    )
    now = [(m.frame, m.path) for m in members(ledger, bracket) if m.path and m.present]
    return layers.by_shot([*((frame, as_path(name)) for frame, name in earlier), *now])


def look_of(ledger: Ledger, bracket: Row, layers: Layers | None = None) -> Look:
    """What a merge takes of `layers`, which default to the bracket's own."""
    layers = by_shot(ledger, bracket, layers) if layers else Layers.parse(bracket["look"])
    usable = members(ledger, bracket) if layers.picture else []
    return layers.flat(
        {m.frame: m.path.name for m in usable if m.path and m.present and not m.left_out}
    )


def best_copy(ledger: Ledger, root: int, frame: str) -> Row | None:
    return ledger.row(
        "SELECT * FROM files INDEXED BY files_by_frame WHERE root = ? AND frame = ?"
        f" ORDER BY {BEST_COPY} LIMIT 1",
        *(root, frame),
    )


def latest_version(ledger: Ledger, root: int, frame: str) -> int:
    """Whether or not a copy of it is still there."""
    query = "SELECT max(version) FROM {0} INDEXED BY {0}_by_frame WHERE root = ? AND frame = ?"
    return max(ledger.value(query.format(t), root, frame) or 0 for t in ("files", "former"))


def is_present(ledger: Ledger, root: int, frame: str) -> bool:
    query = "SELECT 1 FROM files WHERE root = ? AND frame = ? AND present LIMIT 1"
    return bool(ledger.value(query, root, frame))


def create(
    ledger: Ledger,
    first: Row,
    frames: Sequence[str],
    *,
    left_out: Iterable[str] = (),
    **columns: Any,
) -> int:
    """A bracket of `frames`, which begins with the file `first`. It has its shoot's look."""
    has_work = len(frames) > 1 or ledger.value(
        "SELECT copies FROM roots WHERE id = ?", first["root"]
    )
    now = time.time()
    columns = {"state": "waiting" if has_work else "done", "arrived": now, "due": now} | columns
    columns |= place_of(ledger, first, columns["arrived"])
    if len(frames) > 1 and "look" not in columns:
        look = json.loads(ledger.value("SELECT look FROM shoots WHERE id = ?", columns["shoot"]))
        columns["look"] = layered(look, look).text()
    bracket_id = ledger.insert("brackets", root=first["root"], size=len(frames), **columns)
    excluded = set(left_out) & set(frames)
    if len(frames) - len(excluded) < 2:
        excluded = set()
    for position, frame in enumerate(frames):
        ledger.run(
            "INSERT INTO members (bracket, position, frame, left_out) VALUES (?, ?, ?, ?)",
            *(bracket_id, position, frame, frame in excluded),
        )
    if excluded or "look" in columns:
        note_wish(ledger, bracket_id)
    return bracket_id


def note_wish(ledger: Ledger, bracket_id: int) -> str:
    """After a change of its look or of the frames that are left out. Returns `wanted`."""
    layers = Layers.parse(ledger.value("SELECT look FROM brackets WHERE id = ?", bracket_id))
    wanted = wish(layers, left_out_of(ledger, bracket_id))
    ledger.update("brackets", bracket_id, wanted=wanted)
    return wanted


def family_of(frames: Sequence[str]) -> int:
    """A number for `pinned` that no other regrouping has, in whatever ledger."""
    return 1 + int.from_bytes(hashlib.blake2b(frames[0].encode(), digest_size=6).digest())


def successor(ledger: Ledger, bracket_id: int) -> Row | None:
    """The bracket that now holds the first shot of one that was regrouped."""
    old = ledger.row("SELECT * FROM forwards WHERE bracket = ?", bracket_id)
    if old is None:
        return None
    return holding(ledger, old["root"], key_in_use(ledger, old["root"], old["frame"]))


def _leave_forward(ledger: Ledger, bracket_id: int) -> None:
    ledger.run(
        "REPLACE INTO forwards SELECT id, root, frame FROM brackets JOIN members ON bracket = id"
        " WHERE id = ? AND position = 0",
        bracket_id,
    )


def left_out_of(ledger: Ledger, bracket_id: int) -> list[str]:
    return ledger.column("SELECT frame FROM members WHERE bracket = ? AND left_out", bracket_id)


def set_left_out(ledger: Ledger, bracket_id: int, frames: Collection[str]) -> None:
    for frame in frames_of(ledger, bracket_id):
        change = "UPDATE members SET left_out = ? WHERE bracket = ? AND frame = ?"
        ledger.run(change, frame in frames, bracket_id, frame)


def has_results(ledger: Ledger, bracket_id: int) -> bool:
    return bool(ledger.value("SELECT 1 FROM results WHERE bracket = ? LIMIT 1", bracket_id))


def is_finished(ledger: Ledger, bracket: Row) -> bool:
    """Whether a merged result is at stake: its own, or one that it is about to replace."""
    if bracket["size"] == 1 or bracket["rules"] == UNDONE:
        return False
    return has_results(ledger, bracket["id"]) or is_heir(ledger, bracket["id"])


def is_heir(ledger: Ledger, bracket_id: int) -> bool:
    return bool(ledger.value("SELECT 1 FROM brackets WHERE heir = ? LIMIT 1", bracket_id))


def retire(ledger: Ledger, bracket_id: int, heir: int | None = None) -> None:
    """Give up the frames. The row stays for as long as it has results to hand over.

    A merged result is given up without an `heir` only at the user's word.
    """
    _leave_forward(ledger, bracket_id)
    ledger.run("UPDATE brackets SET heir = ? WHERE heir = ?", heir, bracket_id)
    if has_results(ledger, bracket_id):
        ledger.run(
            "UPDATE brackets SET state = 'retired', heir = ?, edition = edition + 1 WHERE id = ?",
            *(heir, bracket_id),
        )
    else:
        ledger.run("DELETE FROM brackets WHERE id = ?", bracket_id)


def dissolve(ledger: Ledger, bracket: Row) -> None:
    """Give up a bracket without results. Those that it was to replace have their frames back."""
    root = bracket["root"]
    regroup_later(ledger, root, frames_of(ledger, bracket["id"]))
    _leave_forward(ledger, bracket["id"])
    ledger.run("DELETE FROM brackets WHERE id = ?", bracket["id"])
    for old in ledger.column("SELECT id FROM brackets WHERE heir = ?", bracket["id"]):
        if not any(holding(ledger, root, frame) for frame in frames_of(ledger, old)):
            ledger.update("brackets", old, state="done", heir=None)


def make_current(ledger: Ledger, bracket: Row, result_id: int) -> None:
    """Forget the results whose name or slot this one has taken, but not that one was edited."""
    [new] = ledger.rows("SELECT * FROM results WHERE id = ?", result_id)
    for old in ledger.rows(
        "SELECT * FROM results WHERE id != ? AND (path = ? OR (bracket = ? AND slot = ?))",
        *(result_id, new["path"], bracket["id"], new["slot"]),
    ):
        ledger.run("DELETE FROM results WHERE id = ?", old["id"])
        if old["path"] != new["path"] and os.path.lexists(old["path"]):
            keep_as_edited(ledger, old["path"], bracket)
    ledger.run("DELETE FROM edited WHERE path = ?", new["path"])


def note_deleted(ledger: Ledger, bracket_id: int, slot: str, home: Path) -> None:
    """Enter a result that the user has deleted, under a free name for when it is made again."""
    path, taken = home, "SELECT 1 FROM results WHERE path = ?"
    for number in itertools.count(2):
        if not (os.path.lexists(path) or ledger.value(taken, os.fsencode(path))):
            break
        path = home.with_stem(f"{home.stem}-{number}")
    made = ledger.value("SELECT wanted FROM brackets WHERE id = ?", bracket_id)
    ledger.insert("results", bracket=bracket_id, slot=slot, path=os.fsencode(path), made=made)


def keep_as_edited(ledger: Ledger, path: bytes, bracket: Row) -> None:
    origin = os.path.join(bracket["folder"], bracket["name"])
    ledger.run(
        "REPLACE INTO edited VALUES (?, ?, ?)", path, bracket["heir"] or bracket["id"], origin
    )


def regroup_later(ledger: Ledger, root: int, frames: Iterable[str]) -> None:
    for frame in frames:
        ledger.run(
            "UPDATE files SET dirty = dirty + 1 WHERE root = ? AND frame = ? AND present",
            *(root, frame),
        )


def outdate_files(ledger: Ledger, bracket: Row) -> None:
    """Have its frames read again, even if their sizes and times are as they were."""
    for member in members(ledger, bracket):
        if member.file and member.present:
            ledger.update("files", member.file["id"], stamp=OUTDATED)

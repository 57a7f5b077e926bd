"""Splits and joins. Their frames need not be there: the merges wait for them."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bracketry.engine import BracketryError
from bracketry_daemon.ledger import brackets, turns, views
from bracketry_daemon.ledger.brackets import Asked, Member
from bracketry_daemon.ledger.choices import passing_on
from bracketry_daemon.ledger.choices.history import History
from bracketry_daemon.ledger.choices.layers import with_keys
from bracketry_daemon.ledger.choices.revising import frames_gone, live_bracket, name_of
from bracketry_daemon.ledger.store import Ledger, Row

Part = dict[str, Any]  # a bracket in the history: some columns, `frames` and `deleted`
_KEPT = ("pinned", "reason", "flags", "rules", "ladder", *passing_on.CHOICES)


def split(history: History, bracket_id: int, before: int) -> tuple[int, int]:
    ledger = history.ledger
    with ledger.transaction():
        bracket = live_bracket(ledger, bracket_id)
        frames = [member.frame for member in _known(ledger, bracket)]
        if not 0 < before < len(frames):
            raise BracketryError("a split needs a frame on each side")
        columns = {"pinned": _family(ledger, [bracket]), "reason": "split by you"}
        parts = [{"frames": part} | columns for part in (frames[:before], frames[before:])]
        with history.action(f"Split {name_of(bracket)}"):
            first, second = _replace(history, [bracket], parts)
        return first, second


def join(history: History, ids: Sequence[int], most_frames: int) -> int:
    ledger = history.ledger
    with ledger.transaction():
        parts = [live_bracket(ledger, bracket_id) for bracket_id in dict.fromkeys(ids)]
        if len(parts) < 2 or len({part["root"] for part in parts}) > 1:
            raise BracketryError("only brackets of one watched folder can be joined")
        parts.sort(key=lambda part: (part["captured"] or 0, part["folder"], part["name"]))
        frames = [frame for part in parts for frame in _known(ledger, part)]
        if len(frames) > most_frames:
            raise BracketryError(
                f"that makes {len(frames)} frames", remedy="raise limits.frames to allow it"
            )
        infos = [json.loads(frame.file["info"]) for frame in frames if frame.file]
        sizes = {frozenset((i["width"], i["height"])) for i in infos if i["width"]}
        if len(sizes) > 1 or len({info["kind"] == "raw" for info in infos}) > 1:
            raise BracketryError("these frames differ in size or kind, and cannot be merged")
        whole = {"frames": [f.frame for f in frames], "pinned": _family(ledger, parts)}
        with history.action(f"Joined {' and '.join(map(name_of, parts))}"):
            [joined] = _replace(history, parts, [whole | {"reason": "joined by you"}])
        return joined


def ungroup(history: History, bracket_id: int) -> None:
    """Hand the frames of a split or a join back to the automatic grouping."""
    ledger = history.ledger
    with ledger.transaction():
        bracket = live_bracket(ledger, bracket_id)
        if not (parts := _relatives(ledger, bracket)):
            return
        with history.action(f"Had {name_of(bracket)} grouped automatically"):
            _note(history, parts, None)
        for part in parts:
            ledger.update("brackets", part["id"], pinned=0, rules=brackets.UNDONE)
            brackets.regroup_later(ledger, part["root"], brackets.frames_of(ledger, part["id"]))
            turns.retag(ledger, part)


def restore(
    history: History,
    root: int,
    before: Sequence[Part],
    after: Sequence[Sequence[str]] | None,
    keys: Mapping[str, str],
) -> bool:
    """Bring back the brackets `before`, unless the user has regrouped their frames since."""
    ledger = history.ledger

    def rekeyed(frames: Sequence[str]) -> list[str]:
        return [keys.get(frame, frame) for frame in frames]

    parts = [
        part | {"frames": rekeyed(part["frames"]), "look": with_keys(part["look"], keys)}
        for part in before
    ]
    frames = [frame for part in parts for frame in part["frames"]]
    holders = {b["id"]: b for frame in frames if (b := brackets.holding(ledger, root, frame))}
    now = sorted(brackets.frames_of(ledger, holder) for holder in holders)
    if after is None:  # they were grouped automatically
        is_as_left = not any(holder["pinned"] for holder in holders.values())
    else:
        is_as_left = now == sorted(map(rekeyed, after))
    if not is_as_left or not all(brackets.best_copy(ledger, root, f) for f in frames):
        return False
    if len(parts) <= len(holders):  # what was chosen for the smaller ones passes on
        parts = [{k: v for k, v in part.items() if k not in passing_on.CHOICES} for part in parts]
    strays = {frame for held in now for frame in held} - set(frames)
    _replace(history, sorted(holders.values(), key=lambda b: b["captured"] or 0), parts, root)
    brackets.regroup_later(ledger, root, strays)
    return True


def _replace(history: History, old: Sequence[Row], new: Sequence[Part], root: int = 0) -> list[int]:
    ledger, root = history.ledger, root or old[0]["root"]
    _note(history, old, [part["frames"] for part in new])
    held = {bracket["id"]: set(brackets.frames_of(ledger, bracket["id"])) for bracket in old}
    left_out = [frame for bracket in held for frame in brackets.left_out_of(ledger, bracket)]
    for bracket in old:
        brackets.retire(ledger, bracket["id"])
    made = []
    for part in new:
        frames, columns = part["frames"], {k: v for k, v in part.items() if k in _KEPT}
        forebears = [bracket for bracket in old if not held[bracket["id"]].isdisjoint(frames)]
        columns = passing_on.choices_of(forebears) | columns
        columns |= {"arrived": forebears[0]["arrived"]} if forebears else {}
        first = brackets.best_copy(ledger, root, frames[0])
        assert first
        columns |= {"complete": 1, "asked": int(Asked.CHANGE)}
        made.append(brackets.create(ledger, first, frames, left_out=left_out, **columns))
        for slot, path in part.get("deleted", {}).items():
            brackets.note_deleted(ledger, made[-1], slot, Path(path))
    return made


def _note(history: History, old: Sequence[Row], after: Sequence[Sequence[str]] | None) -> None:
    ledger = history.ledger

    def deleted(bracket: Row) -> dict[str, str]:
        rows = ledger.rows("SELECT slot, path FROM results WHERE bracket = ?", bracket["id"])
        return {slot: os.fsdecode(path) for slot, path in rows if not os.path.lexists(path)}

    before = [
        {"frames": brackets.frames_of(ledger, bracket["id"]), "deleted": deleted(bracket)}
        | {column: bracket[column] for column in _KEPT}
        for bracket in old
    ]
    if frames := [frame for part in before for frame in part["frames"]]:
        history.note("grouping", old[0]["root"], frames, before, after)


def _family(ledger: Ledger, parts: Sequence[Row]) -> int:
    """The number that the parts of one regrouping share. Families that meet become one."""
    known = [part["pinned"] for part in parts if part["pinned"] > 0]
    family = known[0] if known else brackets.family_of(brackets.frames_of(ledger, parts[0]["id"]))
    for relative in [relative for part in parts for relative in _relatives(ledger, part)]:
        if relative["pinned"] != family and all(relative["id"] != part["id"] for part in parts):
            ledger.update("brackets", relative["id"], pinned=family)
            turns.retag(ledger, relative)
    return family


def _relatives(ledger: Ledger, bracket: Row) -> list[Row]:
    """It, and all that were split or joined with it."""
    if bracket["pinned"] != brackets.FAMILY_UNKNOWN:
        return ledger.rows(
            "SELECT * FROM brackets WHERE pinned AND pinned = ? AND root = ?"
            " AND state != 'retired' ORDER BY captured",
            *(bracket["pinned"], bracket["root"]),
        )
    found = [bracket]
    for side in (0, 1):
        at = bracket
        while (other := brackets.get(ledger, views.neighbours(ledger, at["id"])[side] or 0)) and (
            other["pinned"] == brackets.FAMILY_UNKNOWN
        ):
            found.insert(len(found) * side, at := other)
    return found


def _known(ledger: Ledger, bracket: Row) -> list[Member]:
    frames = brackets.members(ledger, bracket)
    if not all(brackets.best_copy(ledger, bracket["root"], member.frame) for member in frames):
        raise frames_gone(bracket)
    return frames

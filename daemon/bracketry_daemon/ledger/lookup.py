"""What became of a file, and why."""

import json
import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from bracketry_daemon.folders.files import READ_AGAIN, is_sealed, matches, own_stamp, stamp_of
from bracketry_daemon.folders.rules import Rules
from bracketry_daemon.folders.watched import real_path
from bracketry_daemon.ledger import brackets, views
from bracketry_daemon.ledger.store import Ledger, Row, as_path


@dataclass(frozen=True)
class Fate:
    path: Path
    state: str
    reason: str
    bracket: int | None = None
    results: list[Path] = field(default_factory=list)
    outdated: bool = False  # it, or its bracket's results


def look_up(ledger: Ledger, given: Path) -> list[Fate]:
    """A frame, a result or any other file; for a folder, every file in it."""
    roots = ledger.rows("SELECT * FROM roots ORDER BY active DESC, id")
    path = _as_scanned(given, roots)
    paths = {path}
    if path.is_dir():
        paths = {Path(folder, name) for folder, _, names in os.walk(path) for name in names}
    with ledger.snapshot():
        return [fate for path in sorted(paths) for fate in _fates(ledger, roots, path)]


def _as_scanned(given: Path, roots: list[Row]) -> Path:
    """Links are resolved as far as the watched folder, and kept below it."""
    path = Path(os.path.abspath(os.path.expanduser(given)))
    known = {as_path(root[column]) for root in roots for column in ("source", "output")}
    for ancestor in (path, *path.parents):
        if real_path(ancestor) in known:
            return real_path(ancestor) / path.relative_to(ancestor)
    return real_path(path)


def _fates(ledger: Ledger, roots: list[Row], path: Path) -> Iterator[Fate]:
    result = ledger.row("SELECT * FROM results WHERE path = ?", os.fsencode(path))
    edited = ledger.row("SELECT * FROM edited WHERE path = ?", os.fsencode(path))
    holders = [root for root in roots if path.is_relative_to(as_path(root["source"]))]
    holders = [root for root in holders if root["active"]] or holders
    if result:
        yield _of_result(ledger, result, path)
    elif edited and path.exists():
        state = "result" if is_sealed(path) else "edited"
        reason = f"made from {as_path(edited['origin'])}, and yours now: it is never replaced"
        current = views.summary(ledger, edited["bracket"])
        yield Fate(path, state, reason, current.id if current else None)
    elif not holders:
        yield Fate(path, "unknown", "in no watched folder")
    else:
        own = [real_path(ledger.state), *(as_path(r["output"]) for r in roots if r["active"])]
        for root in holders:
            rules = Rules(as_path(root["source"]), own, json.loads(root["ignored"]))
            yield _of_original(ledger, root["id"], rules, path)


def _of_result(ledger: Ledger, result: Row, path: Path) -> Fate:
    [bracket] = ledger.rows("SELECT * FROM brackets WHERE id = ?", result["bracket"])
    origin = f"made from {as_path(bracket['folder'], bracket['name'])}"
    if not os.path.lexists(path):
        state, reason = "deleted", f"{origin}; bracketry reprocess brings it back"
    elif result["digest"] and not matches(path, result["digest"]):
        state, reason = "edited", f"{origin} and changed since, so it is never replaced"
    else:
        state, reason = "result", origin
    summary = views.summary(ledger, bracket["id"])
    outdated = summary is None or not views.is_current(summary, result)
    if outdated and state == "result":
        reason += "; outdated, since its frames or your choices have changed"
    return Fate(path, state, reason, summary.id if summary else None, outdated=outdated)


def _of_original(ledger: Ledger, root: int, rules: Rules, path: Path) -> Fate:
    folder, name = os.path.split(os.fsencode(path.relative_to(rules.source)))
    file = ledger.row(
        "SELECT * FROM files WHERE root = ? AND folder = ? AND name = ?", root, folder, name
    )
    stamp = stamp_of(path)
    if stamp is None and file is None:
        return Fate(path, "unknown", "no such file, and none was seen here")
    if reason := rules.why_file_is_ignored(path):
        return Fate(path, "ignored", reason)
    if stamp and not path.is_file():
        return Fate(path, "ignored", "not a regular file")
    if file is None or (stamp and own_stamp(file["stamp"]) not in (READ_AGAIN, stamp)):
        return Fate(path, "arriving", "new or changed, and not read yet")
    frame = file["frame"]
    bracket = brackets.using(ledger, file) if frame else None
    bracket_id = bracket["id"] if bracket else None
    results = views.results_of(ledger, bracket_id) if bracket_id else []
    summary = views.summary(ledger, bracket_id or 0)
    outdated = bool(summary and summary.outdated)
    if stamp is None:
        reason = "no longer here; its results stay"
        return Fate(path, "gone", reason, bracket_id, results, outdated)
    if frame is None:
        ours = file["reason"] == views.OUR_RESULT
        return Fate(path, "ignored" if ours else "unreadable", file["reason"])
    if bracket is None:
        if file["reason"]:
            return Fate(path, "skipped", file["reason"])
        return Fate(path, "arriving", "read, and not grouped yet")
    return Fate(path, *_in_bracket(ledger, bracket, file, path), bracket_id, results, outdated)


def _in_bracket(ledger: Ledger, bracket: Row, file: Row, path: Path) -> tuple[str, str]:
    keys = file["frame"], file["twin"]
    member = next(m for key in keys for m in brackets.members(ledger, bracket) if m.frame == key)
    summary = views.summary(ledger, bracket["id"])
    if member.path != path and member.file and member.present:
        if file["unfinished"] and not member.file["unfinished"]:
            return (
                "skipped",
                f"a broken copy of {as_path(member.file['folder'], member.file['name'])}",
            )
        if file["fingerprint"] != member.file["fingerprint"]:
            return "duplicate", f"the same shot as {member.path}, with other tags"
        return "duplicate", f"the same as {member.path}"
    if member.left_out:
        return "left_out", "left out of its bracket by you"
    if member.damage:
        return "unreadable", member.damage
    if summary and summary.state != "done":
        return summary.state, summary.note or "being merged"
    if bracket["size"] == 1:
        return "single", bracket["reason"]
    if bracket["verdict"] == "rejected":
        return "merged", f"{bracket['reason']}; rejected by you"
    doubts = "; ".join(json.loads(bracket["doubts"]))
    return "merged", bracket["reason"] + (f"; worth a look: {doubts}" if doubts else "")

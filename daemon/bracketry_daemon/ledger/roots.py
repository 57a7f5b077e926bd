"""Matching the configured folders with the ledger's roots."""

import os
from collections.abc import Sequence

from bracketry.engine import MAYBE_RETAKES
from bracketry_daemon.folders import files
from bracketry_daemon.folders.watched import WatchedFolder
from bracketry_daemon.ledger import brackets, turns
from bracketry_daemon.ledger.store import Ledger, as_json, as_path


def register(ledger: Ledger, folders: Sequence[WatchedFolder]) -> dict[int, WatchedFolder]:
    """The folders by root id. A new source for a known output takes over what is known of it."""
    roots: dict[int, WatchedFolder] = {}
    with ledger.transaction():
        known = {(r["source"], r["output"]): r["id"] for r in ledger.rows("SELECT * FROM roots")}
        places = [(os.fsencode(folder.source), os.fsencode(folder.output)) for folder in folders]
        spare = {root: place[1] for place, root in known.items() if place not in places}
        for folder, (source, output) in zip(folders, places, strict=True):
            root = known.get((source, output))
            root = root or next((root for root in spare if spare[root] == output), None)
            root = root or next((root for root in spare if _follow(ledger, root, folder)), None)
            root = root or ledger.insert("roots", source=source, output=output)
            spare.pop(root, None)
            roots[root] = folder
            _configure(ledger, root, folder)
        for root in spare:
            ledger.update("roots", root, active=0, output_trouble="its folder is not being watched")
    return roots


def _follow(ledger: Ledger, root: int, folder: WatchedFolder) -> bool:
    """If the root's output was renamed or copied to this folder's, say so in the ledger."""
    old, new = (
        ledger.value("SELECT output FROM roots WHERE id = ?", root),
        os.fsencode(folder.output),
    )
    ours = "bracket IN (SELECT id FROM brackets WHERE root = ?)"
    results = ledger.rows(f"SELECT * FROM results WHERE {ours}", root)
    if results:
        moved = [(as_path(new + row["path"][len(old) :]), row["digest"]) for row in results]
        # A few results that were copied do not make a folder the old one's successor.
        left_behind = sum(os.path.lexists(row["path"]) for row in results)
        is_whole = 2 * sum(path.exists() for path, _ in moved) > left_behind
        is_same = is_whole and any(files.matches(*result) for result in moved)
    elif os.path.exists(old):
        return False
    else:
        frames = ledger.rows("SELECT * FROM files WHERE root = ? AND present LIMIT 100", root)
        stamps = (
            (files.stamp_of(folder.source / as_path(f["folder"], f["name"])), f) for f in frames
        )
        is_same = any(stamp == files.own_stamp(file["stamp"]) for stamp, file in stamps)
    if not is_same:
        return False
    for table, column, test in (
        ("results", "path", ours),
        ("edited", "path", ours),
        ("found", "path", "root = ?"),
        ("roots", "output", "id = ?"),
    ):
        renamed = f"CAST(? || substr({column}, ?) AS BLOB)"
        ledger.run(
            f"UPDATE OR REPLACE {table} SET {column} = {renamed} WHERE {test}",
            new,
            len(old) + 1,
            root,
        )
    ledger.update("roots", root, mount=None)
    return True


def _configure(ledger: Ledger, root: int, folder: WatchedFolder) -> None:
    watch = folder.settings.watch
    copies = watch.copy_singles and folder.output != folder.source
    if copies and not ledger.value("SELECT copies FROM roots WHERE id = ?", root):
        for single in ledger.column(
            "SELECT id FROM brackets WHERE root = ? AND size = 1 AND finished IS NULL", root
        ):
            turns.requeue(ledger, single, brackets.Asked.NO)
        for doubted in ledger.rows(
            "SELECT * FROM brackets WHERE root = ? AND state = 'done' AND instr(flags, ?)",
            *(root, MAYBE_RETAKES),
        ):
            turns.retag(ledger, doubted)
        ledger.run(  # the skipped twins of single frames are copied too
            "UPDATE files SET dirty = 1 WHERE root = ? AND fingerprint NOT NULL AND reason != ''",
            root,
        )
    if not copies:
        ledger.run(
            "UPDATE brackets SET state = 'done', note = '', edition = edition + 1"
            " WHERE state IN ('waiting', 'working', 'failed') AND root = ? AND size = 1",
            root,
        )
    ledger.update(
        "roots",
        root,
        source=os.fsencode(folder.source),
        active=1,
        copies=copies,
        ignored=as_json(watch.ignore),
        source_trouble="",
        output_trouble="",
    )

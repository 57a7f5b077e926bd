"""Giving finished results their names, so that a crash at any point loses and doubles nothing.

1. A worker writes and syncs the files in a hidden folder of the output.
2. `promise` enters each file's coming name and digest in the ledger.
3. `deliver` moves the files and confirms them. After a crash it is simply run again.
"""

import errno
import os
import platform
import secrets
import shutil
import time
import zlib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from bracketry.engine import TEMP_PREFIX
from bracketry_daemon.events import tell
from bracketry_daemon.folders import files
from bracketry_daemon.ledger import brackets, turns
from bracketry_daemon.ledger.store import Ledger, Row, as_path

_STAGING_PREFIX = f"{TEMP_PREFIX}job-"
_ABANDONED_SECONDS = 8 * 86400  # longer than any job may take
_TWIN_SECONDS = 2


def make_staging(output: Path, state: Path) -> Path:
    staging = output / f"{_STAGING_PREFIX}{_owner(state)}-{secrets.token_hex(6)}"
    staging.mkdir(parents=True)
    return staging


def remove_staging(staging: Path) -> None:
    shutil.rmtree(staging, ignore_errors=True)


def clear_staging(output: Path, state: Path) -> None:
    """Not that of another daemon, which may be at work in it."""
    with suppress(OSError):
        for staging in output.glob(f"{_STAGING_PREFIX}*"):
            owner = staging.name.removeprefix(_STAGING_PREFIX).rpartition("-")[0]
            is_old = (
                files.modified_in(files.stamp_of(staging) or "") < time.time() - _ABANDONED_SECONDS
            )
            if owner in ("", _owner(state)) or is_old:
                remove_staging(staging)


def _owner(state: Path) -> str:
    """The same after a lost ledger, and another for each machine and state folder."""
    return f"{zlib.crc32(os.fsencode(f'{platform.node()} {os.path.realpath(state)}')):08x}"


def promise(ledger: Ledger, bracket: Row, moves: Mapping[str, tuple[Path, str, Path]]) -> None:
    """`moves` holds, by slot, the staged file, its digest and its name."""
    made = {}
    if bracket["retag"]:
        query = "SELECT slot, made FROM results WHERE bracket = ?"
        made = {row["slot"]: row["made"] for row in ledger.rows(query, bracket["id"])}
    else:  # until all are in place, they are of neither the old choices nor the new
        ledger.update("brackets", bracket["id"], made=None)
    for slot, (staged, digest, path) in moves.items():
        ledger.insert(
            "results",
            bracket=bracket["id"],
            made=made.get(slot, bracket["wanted"]),
            slot=slot,
            path=os.fsencode(path),
            digest=digest,
            staged=os.fsencode(staged),
        )


def deliver(ledger: Ledger, bracket_id: int) -> OSError | None:
    """Returns what kept a result from its place, if anything did."""
    promised = ledger.rows(
        "SELECT * FROM results WHERE bracket = ? AND staged IS NOT NULL", bracket_id
    )
    failure = None
    ours: dict[int, bool] = {}
    query = "SELECT output FROM roots WHERE id = (SELECT root FROM brackets WHERE id = ?)"
    for result in promised:
        try:
            ours[result["id"]] = _place(ledger, result)
            if ours[result["id"]]:
                files.mark_place(as_path(result["path"]), as_path(ledger.value(query, bracket_id)))
        except OSError as error:
            failure = error
    for folder in {as_path(result["path"]).parent for result in promised if result["id"] in ours}:
        with suppress(OSError):
            files.sync(folder)
    with ledger.transaction():
        bracket = brackets.get(ledger, bracket_id)
        if bracket is None:
            return failure
        for result in promised:
            if result["id"] not in ours:
                ledger.run("DELETE FROM results WHERE id = ?", result["id"])
                continue
            brackets.make_current(ledger, bracket, result["id"])
            digest = result["digest"] if ours[result["id"]] else None
            ledger.update("results", result["id"], staged=None, digest=digest)
        if failure:
            ledger.run("DELETE FROM calls WHERE held_for = ?", bracket_id)
        else:
            ledger.run("UPDATE calls SET held_for = NULL WHERE held_for = ?", bracket_id)
        if bracket["state"] == "working" and not failure:
            turns.settle(ledger, bracket)
        elif bracket["state"] == "working":  # what is still missing was not deleted by the user
            asked = bracket["asked"] or (0 if bracket["retag"] else int(brackets.Asked.CHANGE))
            ledger.update("brackets", bracket_id, state="waiting", asked=asked)
        if ours:
            ledger.update("brackets", bracket_id, finished=time.time())
    return failure


def _place(ledger: Ledger, result: Row) -> bool:
    """Returns False if an equal file of the user's was there first."""
    staged, path = as_path(result["staged"]), as_path(result["path"])
    earlier = ledger.column(
        "SELECT digest FROM results WHERE path = ? AND staged IS NULL", result["path"]
    )
    if not staged.exists():  # moved before a crash, or lost with its folder
        if files.matches(path, result["digest"]):
            return True
        raise FileNotFoundError(errno.ENOENT, "its folder has vanished", os.fspath(path))
    replaceable = any(files.matches(path, digest) for digest in earlier)
    if not replaceable and files.matches(path, result["digest"]):
        return staged.samefile(path) or files.seal_of(path) == result["digest"]
    for folder in reversed([parent for parent in path.parents if not parent.is_dir()]):
        folder.mkdir(exist_ok=True)
        files.sync(folder.parent)
    try:
        _move(staged, path, replaceable)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        # A subfolder on another disk. The name is fixed, so a second try leaves nothing behind.
        nearby = path.with_name(f"{TEMP_PREFIX}{path.name}")
        try:
            nearby.unlink(missing_ok=True)
            shutil.copy2(staged, nearby)
            files.sync(nearby)
            _move(nearby, path, replaceable)
        finally:
            nearby.unlink(missing_ok=True)
    return True


def _move(staged: Path, path: Path, replace: bool) -> None:
    if replace:
        os.replace(staged, path)
        return
    try:
        os.link(staged, path)  # unlike a rename, this fails if the name has just been taken
    except OSError as error:
        if error.errno in (errno.EEXIST, errno.EXDEV):
            raise
        if os.path.lexists(path):
            raise FileExistsError(errno.EEXIST, "the name is taken") from None
        os.rename(staged, path)  # FAT and some network mounts have no links
    else:
        staged.unlink()


def remove_superseded(ledger: Ledger, root: int, output: Path) -> None:
    """Remove a regrouped bracket's unedited results, once all that replaces them is there."""
    for old in ledger.rows(
        "SELECT * FROM brackets INDEXED BY brackets_by_turn WHERE state = 'retired' AND root = ?",
        root,
    ):
        results = ledger.rows("SELECT * FROM results WHERE bracket = ?", old["id"])
        if results and not (_is_replaced(ledger, old) and output.is_dir()):
            continue
        with suppress(OSError):  # tried again later
            for result in results:
                path = as_path(result["path"])
                if files.matches(path, result["digest"]):
                    path.unlink()
                    tell("superseded", f"removed {path}: its frames were regrouped", path=path)
                elif os.path.lexists(path):
                    brackets.keep_as_edited(ledger, result["path"], old)
            ledger.run("DELETE FROM brackets WHERE id = ?", old["id"])


def _is_replaced(ledger: Ledger, old: Row) -> bool:
    heir = brackets.get(ledger, old["heir"]) if old["heir"] else None
    if old["heir"] and not (heir and heir["state"] == "done" and heir["finished"]):
        return False
    for frame in brackets.members(ledger, old):
        if not heir and (frame.file is None or not frame.present or frame.file["dirty"]):
            return False
        new = brackets.holding(ledger, old["root"], frame.frame)
        if new and new["state"] != "done":
            return False
        # A frame in no bracket has given way to its twin in another format.
        if not new and ledger.value(
            "SELECT 1 FROM brackets WHERE state IN ('waiting', 'working', 'failed') AND root = ?"
            " AND abs(captured - ?) <= ?",
            *(old["root"], old["captured"], _TWIN_SECONDS),
        ):
            return False
    return True

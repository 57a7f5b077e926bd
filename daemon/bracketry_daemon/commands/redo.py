"""`bracketry retry` and `bracketry reprocess`."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from bracketry.engine import BracketryError, InputError
from bracketry_daemon.commands.status import counted
from bracketry_daemon.folders.watched import PICTURE_SUFFIXES, real_path
from bracketry_daemon.ledger import brackets, lookup, turns, views
from bracketry_daemon.ledger.brackets import Asked
from bracketry_daemon.ledger.choices import revising
from bracketry_daemon.ledger.choices.history import History
from bracketry_daemon.ledger.choices.layers import Layers
from bracketry_daemon.ledger.store import Ledger, Row, daemon_is_running


def retry(ledger: Ledger, paths: Sequence[Path]) -> None:
    """The failed brackets among `paths`, or all. An output folder is accepted as it is now."""
    outputs = set(ledger.column("SELECT output FROM roots"))
    named = [path for path in paths if os.fsencode(real_path(path)) in outputs]
    for path in named:
        ledger.run("UPDATE roots SET mount = NULL WHERE output = ?", os.fsencode(real_path(path)))
    failed = ledger.column("SELECT id FROM brackets WHERE state = 'failed'")
    if paths and not named:
        chosen = _chosen(ledger, paths)
        failed = [bracket for bracket in failed if bracket in chosen]
    with ledger.transaction():
        for bracket in failed:
            turns.requeue(ledger, bracket, Asked.CHANGE)
    nothing = "Results will be written there." if named else "No failed bracket to try again."
    _say_queued(ledger, len(failed), nothing)


def reprocess(
    ledger: Ledger, paths: Sequence[Path], look: Mapping[str, object], *, reset: bool, restore: bool
) -> None:
    """The brackets of `paths`, or all of them. A bracket named by a file is always restored."""
    everything = "SELECT id FROM brackets WHERE size > 1 AND state != 'retired'"
    chosen = _chosen(ledger, paths) if paths else dict.fromkeys(ledger.column(everything), False)
    queued, history = 0, History(ledger)
    with history.action("") as action:
        for bracket_id, by_name in chosen.items():
            bracket = revising.live_bracket(ledger, bracket_id)
            there = sum(frame.present for frame in brackets.members(ledger, bracket))
            if there < 2 and not (look or reset):  # only a choice waits for frames that are gone
                if by_name:
                    raise revising.frames_gone(bracket)
            elif by_name or (bracket["size"] > 1 and (restore or _has_pictures(ledger, bracket))):
                kept = Layers() if reset else Layers.parse(bracket["look"])
                revising.set_layers(history, bracket_id, kept.showing(dict(look), {}))
                asked = Asked.RESTORE if by_name or restore else Asked.CHANGE
                turns.requeue(ledger, bracket_id, asked)
                queued += 1
        action.words = f"Changed the look of {counted(len(action.looks), 'bracket')} by reprocess"
    _say_queued(ledger, queued, "There is no bracket to merge again.")


def _has_pictures(ledger: Ledger, bracket: Row) -> bool:
    """False only if the user has deleted them."""
    results = views.results_of(ledger, bracket["id"])
    pictures = [path for path in results if path.suffix in PICTURE_SUFFIXES] or results
    return not pictures or any(map(Path.exists, pictures))


def _chosen(ledger: Ledger, paths: Sequence[Path]) -> dict[int, bool]:
    """Bracket ids, and whether one of their own files was named, not a folder."""
    chosen: dict[int, bool] = {}
    for path in paths:
        by_name = not os.path.isdir(path)
        for fate in lookup.look_up(ledger, path):
            if by_name and (fate.bracket is None or fate.state == "single"):
                raise InputError(
                    f"belongs to no bracket ({fate.reason})",
                    path=path,
                    remedy="name a bracket's frame or result, or a folder",
                )
            if fate.bracket:
                chosen[fate.bracket] = by_name or chosen.get(fate.bracket, False)
    if not chosen:
        raise BracketryError("holds no known bracket", path=paths[0], remedy="see bracketry status")
    return chosen


def _say_queued(ledger: Ledger, count: int, nothing: str) -> None:
    who = "the running daemon" if daemon_is_running(ledger.state) else "the next bracketry watch"
    print(f"Queued {counted(count, 'bracket')} for {who}." if count else nothing)

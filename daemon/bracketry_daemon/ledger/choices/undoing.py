"""Taking an action back. A value that the user has changed since stays as it is now."""

import json
from collections.abc import Sequence

from bracketry.engine import BracketryError
from bracketry_daemon.ledger import brackets
from bracketry_daemon.ledger.brackets import ADDED
from bracketry_daemon.ledger.choices import regrouping, revising
from bracketry_daemon.ledger.choices.history import Change, History
from bracketry_daemon.ledger.choices.layers import Layers, with_keys
from bracketry_daemon.ledger.choices.revising import Choices
from bracketry_daemon.ledger.choices.saved import SavedLooks
from bracketry_daemon.ledger.store import Ledger, Row, as_json


def undo(history: History, saved: SavedLooks, entry: int) -> None:
    """The undoing is an entry too, and so can be undone."""
    ledger = history.ledger
    with history.action("") as action:
        row = ledger.row("SELECT * FROM history WHERE id = ?", entry)
        if row is None or row["undone"]:
            raise BracketryError("that has been undone already")
        action.words = f"Undid “{row['words']}”"
        ledger.update("history", entry, undone=1)
        history.set_errand(entry, None)
        for change in history.changes_of(entry):
            if change.kind == "saved":
                saved.restore(change.before, change.after)
            else:
                _take_back(history, change)
        if not (action.id or row["errand"]):
            raise BracketryError(
                "all that it changed has been changed again", remedy="undo the later change first"
            )
        ledger.run("UPDATE history SET undone = 0 WHERE id = ?", row["undoes"])
        ledger.update("history", action.id, undoes=entry)


def undo_looks(history: History, ids: Sequence[int]) -> None:
    """Back to the look before each one's last change. Twice, it is a redo."""
    ledger = history.ledger
    with history.action(""):
        its = [revising.live_bracket(ledger, bracket_id) for bracket_id in ids]
        changes = [(bracket, history.last_look(bracket)) for bracket in its]
        for bracket, last in changes:
            for change in last:
                _revert(history, bracket["id"], change, _successors(ledger, change))
        # What was given to a whole shoot, and is taken from all of it, is off for arrivals too.
        for entry in {last[0].entry for _, last in changes if last}:
            for change in history.changes_of(entry):
                holders = _holders(ledger, change) if change.kind == "shoot" else []
                if holders and {holder["id"] for holder in holders} <= set(ids):
                    _take_back(history, change)


def _take_back(history: History, change: Change) -> None:
    ledger = history.ledger
    keys, holders = _successors(ledger, change), _holders(ledger, change)
    if change.kind == "grouping":
        regrouping.restore(history, change.root, change.before, change.after, keys)
    elif change.kind == "shoot":
        _revert_shoots(history, holders, change)
    else:
        for holder in holders:
            _revert(history, holder["id"], change, keys)


def _revert(history: History, bracket_id: int, change: Change, keys: dict[str, str]) -> None:
    ledger = history.ledger
    bracket = revising.live_bracket(ledger, bracket_id)
    before, after = _rekeyed(change.before, keys), _rekeyed(change.after, keys)
    choices = revising.choices_of(ledger, bracket, change.kind)
    for key in before | after:
        if choices.get(key) == after.get(key):
            choices[key] = before.get(key)
    frames = {f"left_out/{frame}" for frame in brackets.frames_of(ledger, bracket_id)}
    kept = {
        key: value
        for key, value in choices.items()
        if value is not None and (key in frames or not key.startswith("left_out/"))
    }
    if len(frames - kept.keys()) >= min(len(frames), 2):
        revising.revise(history, bracket, change.kind, kept)


def _revert_shoots(history: History, holders: Sequence[Row], change: Change) -> None:
    """Those that have arrived since are as if they had come without that change."""
    ledger, earlier = history.ledger, {holder["id"] for holder in holders}
    for shoot in {holder["shoot"] for holder in holders}:
        if json.loads(ledger.value("SELECT look FROM shoots WHERE id = ?", shoot)) != change.after:
            continue
        for bracket in revising.brackets_of_shoot(ledger, shoot):
            if bracket["id"] not in earlier and Layers.parse(bracket["look"]).shoot == change.after:
                layers = revising.with_shoot_layer(bracket, change.before)
                revising.set_layers(history, bracket["id"], layers)
        revising.set_arrivals_look(history, shoot, change.before)


def _successors(ledger: Ledger, change: Change) -> dict[str, str]:
    """The twins that have taken the places of its frames."""
    return {frame: brackets.key_in_use(ledger, change.root, frame) for frame in change.frames}


def _holders(ledger: Ledger, change: Change) -> list[Row]:
    frames = _successors(ledger, change).values()
    found = (brackets.holding(ledger, change.root, frame) for frame in frames)
    is_of_a_single = len(change.frames) == 1 and change.kind != "shoot"
    held = (b for b in found if b and (b["size"] > 1 or b["verdict"] == ADDED or is_of_a_single))
    return list({bracket["id"]: bracket for bracket in held}.values())


def _rekeyed(choices: Choices, keys: dict[str, str]) -> Choices:
    names = {f"left_out/{old}": f"left_out/{new}" for old, new in keys.items()}
    values = json.loads(with_keys(as_json(choices), keys))
    return {names.get(key, key): value for key, value in values.items()}

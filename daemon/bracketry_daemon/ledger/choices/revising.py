"""The one way by which a bracket's or a shoot's choices change, and what follows from it."""

import json
import time
from dataclasses import replace
from typing import Any

from bracketry.engine import BracketryError
from bracketry_daemon.ledger import brackets, turns
from bracketry_daemon.ledger.brackets import ADDED, Asked
from bracketry_daemon.ledger.choices import passing_on
from bracketry_daemon.ledger.choices.history import History, Kind
from bracketry_daemon.ledger.choices.layers import LOOK_SECTIONS, Layers, Look
from bracketry_daemon.ledger.store import Ledger, Row, as_json, as_path

# Every choice as a value of its own, under "PART/KEY": a layer, `mark`, `left_out`, `dismissed`.
Choices = dict[str, Any]
_UNMARKED = {"verdict": "", "title": "", "place": 0}


def live_bracket(ledger: Ledger, bracket_id: int) -> Row:
    bracket = brackets.get(ledger, bracket_id) if 0 < bracket_id < 2**63 else None
    if bracket is None or bracket["state"] == "retired":
        raise BracketryError(
            f"there is no bracket {bracket_id}", remedy="its frames may have been regrouped"
        )
    return bracket


def mergeable(ledger: Ledger, bracket_id: int) -> Row:
    bracket = live_bracket(ledger, bracket_id)
    if bracket["size"] == 1:
        raise BracketryError("a single frame cannot be merged", remedy="join it to a bracket")
    return bracket


def with_a_look(ledger: Ledger, bracket_id: int) -> Row:
    bracket = live_bracket(ledger, bracket_id)
    return bracket if bracket["verdict"] == ADDED else mergeable(ledger, bracket_id)


def frames_gone(bracket: Row) -> BracketryError:
    return BracketryError(
        "frames of this bracket are no longer in the watched folder",
        path=as_path(bracket["folder"], bracket["name"]),
        remedy="copy them back",
    )


def name_of(bracket: Row) -> str:
    return as_path(bracket["name"]).stem


def set_layers(history: History, bracket_id: int, layers: Layers) -> bool:
    """False if it had them already."""
    for key in layers.flat():
        if key.partition(".")[0] not in LOOK_SECTIONS:
            raise BracketryError(
                f"{key} cannot be set for one bracket",
                remedy=f"use keys under {', '.join(LOOK_SECTIONS)}",
            )
    ledger = history.ledger
    with history.action("") as action:
        bracket = with_a_look(ledger, bracket_id)
        action.words = action.words or f"Changed the look of {name_of(bracket)}"
        layers = brackets.by_shot(ledger, bracket, layers)
        return revise(history, bracket, "look", _of_layers(Layers.parse(layers.text())))


def choices_of(ledger: Ledger, bracket: Row, kind: Kind) -> Choices:
    if kind == "look":
        return _of_layers(Layers.parse(bracket["look"]))
    marks = {f"mark/{column}": bracket[column] for column in _UNMARKED}
    marks |= {f"left_out/{frame}": True for frame in brackets.left_out_of(ledger, bracket["id"])}
    marks |= {f"dismissed/{doubt}": True for doubt in json.loads(bracket["dismissed"])}
    return {key: value for key, value in marks.items() if value}


def revise(history: History, bracket: Row, kind: Kind, after: Choices) -> bool:
    """Inside an action: give a bracket these choices of one kind. False if it has them."""
    ledger, bracket_id = history.ledger, bracket["id"]
    before = choices_of(ledger, bracket, kind)
    if before == after:
        return False
    _note(history, bracket, kind, before, after)
    if kind == "look":
        layers = Layers(**{name: _part(after, name) for name in vars(Layers())})
        ledger.update("brackets", bracket_id, look=layers.text())
        with history.action("") as action:
            action.looks += [bracket_id]
    else:
        _set_marks(ledger, bracket, after)
    wanted = brackets.note_wish(ledger, bracket_id)
    if bracket["size"] == 1:  # it has no result: a download finishes it
        return True
    if wanted != bracket["wanted"]:
        turns.requeue(ledger, bracket_id, Asked.CHANGE)
        if wanted == bracket["made"] and bracket["asked"] != Asked.RESTORE:  # taken back in time
            ledger.update("brackets", bracket_id, retag=1, asked=0, owed=bracket["owed"])
    elif bracket["state"] != "failed":  # which a retag would merge again
        turns.retag(ledger, bracket)
    return True


def set_arrivals_look(history: History, shoot_id: int, look: Look) -> None:
    """The shoot's results are told, for a rebuilt ledger."""
    ledger = history.ledger
    with history.action("Changed the look of a shoot's later arrivals"):
        shoot = ledger.row("SELECT * FROM shoots WHERE id = ?", shoot_id)
        if shoot is None or json.loads(shoot["look"]) == look:
            return
        its = brackets_of_shoot(ledger, shoot_id)
        firsts = [brackets.frames_of(ledger, bracket["id"])[0] for bracket in its]
        history.note("shoot", shoot["root"], firsts, json.loads(shoot["look"]), look)
        ledger.update("shoots", shoot_id, look=as_json(look), chosen=time.time())
        for bracket in its:
            if bracket["state"] != "failed" and bracket["size"] > 1:
                turns.retag(ledger, bracket)


def brackets_of_shoot(ledger: Ledger, shoot_id: int) -> list[Row]:
    """In the order of shooting."""
    query = "SELECT * FROM brackets WHERE shoot = ? AND (size > 1 OR verdict = ?)"
    return ledger.rows(f"{query} AND state != 'retired' ORDER BY captured, id", shoot_id, ADDED)


def with_shoot_layer(bracket: Row, look: Look) -> Layers:
    return replace(Layers.parse(bracket["look"]), shoot=look)


def note_look(history: History, bracket: Row, before: Layers, after: Layers) -> None:
    """For a change that was made before there was a history."""
    _note(history, bracket, "look", _of_layers(before), _of_layers(after))


def _note(history: History, bracket: Row, kind: Kind, before: Choices, after: Choices) -> None:
    frames = brackets.frames_of(history.ledger, bracket["id"])
    history.note(kind, bracket["root"], frames, _unlike(before, after), _unlike(after, before))


def _set_marks(ledger: Ledger, bracket: Row, marks: Choices) -> None:
    was, now = json.loads(bracket["dismissed"]), list(_part(marks, "dismissed"))
    doubts = dict.fromkeys([*json.loads(bracket["doubts"]), *was])
    ledger.update(
        "brackets",
        bracket["id"],
        **_UNMARKED | _part(marks, "mark"),
        dismissed=as_json(now),
        doubts=as_json(passing_on.still_open(list(doubts), now)),
    )
    brackets.set_left_out(ledger, bracket["id"], _part(marks, "left_out"))


def _of_layers(layers: Layers) -> Choices:
    stored = layers.stored()
    return {f"{name}/{key}": value for name in stored for key, value in stored[name].items()}


def _part(choices: Choices, name: str) -> dict[str, Any]:
    start = f"{name}/"
    return {key.removeprefix(start): v for key, v in choices.items() if key.startswith(start)}


def _unlike(ours: Choices, theirs: Choices) -> Choices:
    return {key: value for key, value in ours.items() if key not in theirs or theirs[key] != value}

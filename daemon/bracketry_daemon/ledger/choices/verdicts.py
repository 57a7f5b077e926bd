"""What the user thinks of a result, its doubts and its frames."""

import json
from typing import Literal

from bracketry.engine import BracketryError
from bracketry_daemon.ledger import brackets
from bracketry_daemon.ledger.choices import passing_on
from bracketry_daemon.ledger.choices.history import History
from bracketry_daemon.ledger.choices.revising import (
    Choices,
    choices_of,
    live_bracket,
    mergeable,
    name_of,
    revise,
)
from bracketry_daemon.ledger.store import Row, as_path

Verdict = Literal["kept", "rejected", ""]


def judge(history: History, bracket_id: int, verdict: Verdict) -> None:
    """To keep a result is also to dismiss its doubts."""
    with history.ledger.transaction():
        bracket = live_bracket(history.ledger, bracket_id)
        if bracket["verdict"] == brackets.ADDED:  # it is in its shoot or out, and no more
            if verdict != "kept":
                mark(history, bracket, "Took out", {"mark/verdict": ""})
            return
        if verdict and (bracket["size"] == 1 or not bracket["finished"]):
            raise BracketryError("has no merged result to judge", path=as_path(bracket["name"]))
        dismissed = _dismissing(bracket, None) if verdict == "kept" else {}
        words = verdict.capitalize() or "Unmarked"
        mark(history, bracket, words, dismissed | {"mark/verdict": verdict})


def dismiss(history: History, bracket_id: int, doubt: str | None = None) -> None:
    """One doubt, or all."""
    with history.ledger.transaction():
        bracket = live_bracket(history.ledger, bracket_id)
        mark(history, bracket, "Dismissed a doubt about", _dismissing(bracket, doubt))


def reopen(history: History, bracket_id: int) -> None:
    with history.ledger.transaction():
        bracket = live_bracket(history.ledger, bracket_id)
        changes = {f"dismissed/{doubt}": False for doubt in json.loads(bracket["dismissed"])}
        mark(history, bracket, "Brought back the doubts about", changes)


def leave_out(history: History, bracket_id: int, position: int, left_out: bool) -> None:
    with history.ledger.transaction():
        bracket = mergeable(history.ledger, bracket_id)
        frames = brackets.members(history.ledger, bracket)
        if not 0 <= position < len(frames):
            raise BracketryError(f"bracket {bracket_id} has no such frame")
        # If all are gone they are taken to be away, and if some are, to be culled.
        usable = [frame for frame in frames if frame.present] or frames
        if left_out and sum(f.position != position and not f.left_out for f in usable) < 2:
            raise BracketryError("a merge needs two frames", remedy="put another one back first")
        words = "Left out a frame of" if left_out else "Put back a frame of"
        mark(history, bracket, words, {f"left_out/{frames[position].frame}": left_out})


def _dismissing(bracket: Row, doubt: str | None) -> Choices:
    """A doubt takes the place of its own earlier wording."""
    seen = [text for text in json.loads(bracket["doubts"]) if doubt in (None, text)]
    earlier = json.loads(bracket["dismissed"])
    kept = passing_on.still_open(earlier, seen) + seen
    return {f"dismissed/{text}": text in kept for text in earlier + seen}


def mark(history: History, bracket: Row, words: str, changes: Choices) -> None:
    marks = choices_of(history.ledger, bracket, "marks") | changes
    with history.action(f"{words} {name_of(bracket)}"):
        revise(history, bracket, "marks", {key: value for key, value in marks.items() if value})

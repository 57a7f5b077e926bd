"""The lasting list of what the user did. Each action is an entry, with the changes that it made.

A change names frames and not a bracket, so it can be undone wherever those frames are by then.
"""

import json
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal

from bracketry.engine import printable
from bracketry_daemon.ledger.store import Ledger, Row, as_json

# Of one bracket: its look, or all else. Of a shoot's arrivals, of the grouping, of saved looks.
Kind = Literal["look", "marks", "shoot", "grouping", "saved"]


@dataclass
class Action:
    words: str  # may be put right until the action ends
    id: int = 0  # of its entry, which it gets with its first change
    looks: list[int] = field(default_factory=list)  # the brackets whose looks it changed


@dataclass(frozen=True)
class Entry:
    id: int
    at: float
    words: str
    undone: bool


@dataclass(frozen=True)
class Change:
    entry: int
    kind: Kind
    root: int
    frames: list[str]
    before: Any
    after: Any


class History:
    def __init__(self, ledger: Ledger) -> None:
        self.ledger = ledger
        self._open: Action | None = None  # the ledger's transaction keeps other threads out

    @contextmanager
    def action(self, words: str, entry: int = 0) -> Iterator[Action]:
        """One transaction. An inner action is part of the outer one."""
        with self.ledger.transaction():
            if self._open:
                self._open.words = self._open.words or words
                yield self._open
                return
            action = self._open = Action(words, entry)
            try:
                yield action
            finally:
                self._open = None
            if action.id:
                self.ledger.update("history", action.id, words=printable(action.words))

    def note(self, kind: Kind, root: int, frames: Sequence[str], before: Any, after: Any) -> None:
        assert self._open
        self._open.id = self._open.id or self.begin("")
        self.ledger.insert(
            "changes",
            entry=self._open.id,
            kind=kind,
            root=root,
            first=frames[0] if frames else "",
            change=as_json([frames, before, after]),
        )

    def begin(self, words: str, errand: object = None) -> int:
        """An entry. With an `errand`, it is unfinished until that is taken off."""
        unfinished = None if errand is None else as_json(errand)
        return self.ledger.insert("history", at=time.time(), words=words, errand=unfinished)

    def errands(self) -> dict[int, Any]:
        rows = self.ledger.rows("SELECT id, errand FROM history WHERE errand NOT NULL ORDER BY id")
        return {entry: json.loads(errand) for entry, errand in rows}

    def set_errand(self, entry: int, errand: object) -> None:
        self.ledger.update("history", entry, errand=None if errand is None else as_json(errand))
        nothing_done = "errand IS NULL AND NOT EXISTS (SELECT 1 FROM changes WHERE entry = ?1)"
        self.ledger.run(f"DELETE FROM history WHERE id = ?1 AND {nothing_done}", entry)

    def recent(self, limit: int) -> list[Entry]:
        rows = self.ledger.rows("SELECT * FROM history ORDER BY id DESC LIMIT ?", limit)
        return [Entry(row["id"], row["at"], row["words"], bool(row["undone"])) for row in rows]

    def changes_of(self, entry: int) -> list[Change]:
        """The latest first."""
        query = "SELECT * FROM changes WHERE entry = ? ORDER BY id DESC"
        return list(map(_change, self.ledger.rows(query, entry)))

    def last_look(self, bracket: Row) -> list[Change]:
        """What the last action on a bracket's look did to it, the latest first."""
        rows = self.ledger.rows(
            f"WITH its AS (SELECT * FROM changes WHERE kind = 'look' AND {_OF_BRACKET})"
            " SELECT * FROM its WHERE entry = (SELECT entry FROM its ORDER BY id DESC LIMIT 1)"
            " ORDER BY id DESC",
            *(bracket["root"], bracket["id"]),
        )
        return list(map(_change, rows))


def is_touched(ledger: Ledger, bracket: Row) -> bool:
    query = f"SELECT 1 FROM changes WHERE kind IN ('look', 'marks') AND {_OF_BRACKET} LIMIT 1"
    return bool(ledger.value(query, bracket["root"], bracket["id"]))


# Its frames, and the twins that they have replaced.
_OF_BRACKET = (
    "root = ?1 AND first IN (SELECT frame FROM members WHERE bracket = ?2 UNION SELECT f.frame"
    " FROM members m CROSS JOIN files f ON f.root = ?1 AND f.twin = m.frame WHERE bracket = ?2)"
)


def _change(row: Row) -> Change:
    return Change(row["entry"], row["kind"], row["root"], *json.loads(row["change"]))

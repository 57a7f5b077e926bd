"""The list as the review page shows it: shoot by shoot, and narrowed by a search."""

import json
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, Literal

from bracketry_daemon.ledger.brackets import ADDED
from bracketry_daemon.ledger.store import Ledger, Row, as_path
from bracketry_daemon.ledger.views import FILTERS, Filter

_SELECT = "SELECT s.*, r.source FROM shoots s CROSS JOIN roots r ON r.id = s.root"
_LISTED = (
    "shoots s INDEXED BY shoots_newest"
    " CROSS JOIN brackets INDEXED BY brackets_by_shoot ON shoot = s.id"
)
_SHOWN = FILTERS | {"all": f"(size > 1 OR verdict = '{ADDED}') AND state != 'retired'"}

Sort = Literal["", "newest"]  # the first is the user's order, and then that of shooting
# The highest comes first: of the shoots, and within each. Its brackets are all dated, or none is.
_SHOOTS = ("s.arrived", "s.day", "s.id")
_WITHIN: dict[Sort, tuple[str, ...]] = {
    "": ("place > 0", "-place", "-coalesce(captured, 0)", "-brackets.id"),
    "newest": ("coalesce(captured, 0)", "brackets.id"),
}


@dataclass(frozen=True)
class Shoot:
    id: int
    source: Path
    folder: Path  # below the source
    day: date | None
    look: dict[str, Any]


@dataclass(frozen=True)
class Search:
    show: Filter = "all"
    shoot: int = 0
    camera: str = ""
    name: str = ""  # part of the folder's or the first frame's, in any case
    sort: Sort = ""  # within a shoot

    def test(self) -> tuple[Any, ...]:
        """A condition on `brackets` for all but `show`, followed by its values."""
        wanted = {
            "shoot = ?": self.shoot,
            "camera = ?": self.camera,
            "brackets.folder || '/' || name GLOB ?": self.name and _pattern(self.name),
        }
        tests = {test: value for test, value in wanted.items() if value}
        return " AND ".join(tests) or "1", *tests.values()

    def order(self, way: str) -> str:
        return ", ".join(f"{key} {way}" for key in (*_SHOOTS, *_WITHIN[self.sort]))


EVERYTHING = Search()


def found(ledger: Ledger, search: Search, offset: int, limit: int) -> list[int]:
    """Bracket ids. The shoot with the latest arrival comes first."""
    test, *values = search.test()
    return ledger.column(
        f"SELECT brackets.id FROM {_LISTED} WHERE {_SHOWN[search.show]} AND {test}"
        f" ORDER BY {search.order('DESC')} LIMIT ? OFFSET ?",
        *(*values, limit, offset),
    )


def count(ledger: Ledger, search: Search) -> int:
    test, *values = search.test()
    return ledger.value(
        "SELECT count(*) FROM brackets INDEXED BY brackets_by_shoot"
        f" WHERE {_SHOWN[search.show]} AND {test}",
        *values,
    )


def adjacent(ledger: Ledger, bracket_id: int, search: Search) -> tuple[int | None, int | None]:
    """The entries above and below in `found`, whether or not it lists this one."""
    test, *values = search.test()
    shoot, whole = ", ".join(_SHOOTS), search.order("")
    place = ledger.row(
        f"SELECT {whole} FROM brackets JOIN shoots s ON shoot = s.id WHERE brackets.id = ?",
        bracket_id,
    )
    if place is None:
        return None, None
    above, below = (
        ledger.value(
            f"SELECT brackets.id FROM {_LISTED} WHERE {_SHOWN[search.show]} AND {test}"
            f" AND ({shoot}) {side}= (?, ?, ?) AND ({whole}) {side} ({', '.join('?' * len(place))})"
            f" ORDER BY {search.order(way)} LIMIT 1",
            *(*values, *place[:3], *place),
        )
        for side, way in ((">", "ASC"), ("<", "DESC"))
    )
    return above, below


def numbered(ledger: Ledger, shoot_id: int) -> list[int]:
    """Its pictures that are delivered, in order; none unless the user has ordered or titled it."""
    rows = ledger.rows(
        f"SELECT brackets.id, place, title FROM {_LISTED} WHERE {_SHOWN['all']} AND shoot = ?"
        f" AND verdict != 'rejected' ORDER BY {EVERYTHING.order('DESC')}",
        shoot_id,
    )
    return [row["id"] for row in rows] if any(row["place"] or row["title"] for row in rows) else []


def loose_singles(ledger: Ledger, shoot_id: int) -> list[int]:
    query = f"SELECT id FROM brackets WHERE shoot = ? AND {FILTERS['single']} AND verdict != ?"
    return ledger.column(query, shoot_id, ADDED)


def get(ledger: Ledger, shoot_id: int) -> Shoot | None:
    row = ledger.row(f"{_SELECT} WHERE s.id = ?", shoot_id)
    return _shoot(row) if row else None


def recent(ledger: Ledger, limit: int) -> list[Shoot]:
    rows = ledger.rows(
        f"{_SELECT} WHERE EXISTS (SELECT 1 FROM brackets WHERE shoot = s.id AND state != 'retired')"
        " ORDER BY s.arrived DESC, s.day DESC, s.id DESC LIMIT ?",
        limit,
    )
    return list(map(_shoot, rows))


def cameras(ledger: Ledger) -> list[str]:
    return ledger.column("SELECT DISTINCT camera FROM brackets WHERE camera > '' ORDER BY 1")


def _shoot(row: Row) -> Shoot:
    day = date.fromisoformat(row["day"]) if row["day"] > "0001" else None
    folder, look = as_path(row["folder"]), json.loads(row["look"])
    return Shoot(row["id"], as_path(row["source"]), folder, day, look)


def _pattern(text: str) -> str:
    """For GLOB, since LIKE knows the cases of ASCII alone."""

    def either_case(letter: str) -> str:
        cases = {letter, *(case for case in (letter.lower(), letter.upper()) if len(case) == 1)}
        return f"[{''.join(cases)}]" if len(cases) > 1 or letter in "*?[" else letter

    return f"*{''.join(map(either_case, text))}*"

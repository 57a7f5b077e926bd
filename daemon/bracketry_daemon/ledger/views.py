"""Questions to the ledger, for `status` and the review page."""

import json
import time
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, Literal

from bracketry_daemon.ledger.brackets import ADDED, look_of
from bracketry_daemon.ledger.choices.layers import Layers
from bracketry_daemon.ledger.store import Ledger, Row, as_path
from bracketry_daemon.ledger.turns import FRAMES_GONE

Filter = Literal[
    "all", "results", "doubtful", "failed", "waiting", "outdated", "single", "kept", "rejected"
]

EPOCH = datetime(1970, 1, 1)  # cameras' clocks have no zone, so neither have the ledger's times
OUR_RESULT = "a result of Bracketry"

_LIVE = "state != 'retired'"
# The one test of whether results are current. Neither the config nor the version has a say in it.
_OUTDATED = "size > 1 AND finished IS NOT NULL AND made IS NOT wanted"
FILTERS: dict[Filter, str] = {
    "all": f"size > 1 AND {_LIVE}",
    "results": f"size > 1 AND finished IS NOT NULL AND {_LIVE}",
    "doubtful": f"size > 1 AND finished IS NOT NULL AND doubts != '[]' AND {_LIVE}"
    " AND verdict != 'rejected'",
    "failed": "state = 'failed'",
    "waiting": "state IN ('waiting', 'working')",
    "outdated": f"{_OUTDATED} AND {_LIVE}",
    "single": f"size = 1 AND {_LIVE}",
    "kept": f"verdict = 'kept' AND {_LIVE}",
    "rejected": f"verdict = 'rejected' AND {_LIVE}",
}
_UNREADABLE = f"fingerprint IS NULL AND present AND reason != '{OUR_RESULT}'"
_SELECT = (
    f"SELECT b.*, {_OUTDATED} AS outdated, r.source, r.output_trouble"
    " FROM brackets b JOIN roots r ON r.id = b.root"
)


@dataclass(frozen=True)
class Summary:
    """A bracket, or a single frame (`size` 1), as lists show it."""

    id: int
    state: Literal["waiting", "working", "done", "failed"]
    first: Path
    source: Path
    size: int
    captured: datetime | None
    reason: str
    note: str
    doubts: tuple[str, ...]
    finished: float | None
    pinned: bool
    look: dict[str, Any]
    shoot: int
    verdict: str
    dismissed: tuple[str, ...]
    title: str
    is_left_alone: bool  # by Match
    ladder: tuple[int, ...]  # the other runs with which it may be one series
    wanted: str
    outdated: bool  # its results are not those of its frames and choices
    is_due: bool  # new pixels are on their way
    retag: bool  # if it waits, then only for its results' metadata

    @property
    def is_added(self) -> bool:
        return self.verdict == ADDED


@dataclass(frozen=True)
class BadFile:
    id: int
    path: Path
    reason: str


def page(ledger: Ledger, which: Filter, offset: int, limit: int) -> list[Summary]:
    """Newest first: by arrival, and within one import by capture."""
    ids = ledger.column(
        f"SELECT id FROM brackets INDEXED BY brackets_newest WHERE {FILTERS[which]}"
        " ORDER BY arrived DESC, captured DESC, id DESC LIMIT ? OFFSET ?",
        *(limit, min(max(offset, 0), 2**62)),
    )
    return [found for bracket_id in ids if (found := summary(ledger, bracket_id))]


def summary(ledger: Ledger, bracket_id: int) -> Summary | None:
    if not 0 < bracket_id < 2**63:
        return None
    row = ledger.row(f"{_SELECT} WHERE b.id = ? AND {_LIVE}", bracket_id)
    if row is None:
        return None
    return Summary(
        id=row["id"],
        state=row["state"],
        first=as_path(row["source"], row["folder"], row["name"]),
        source=as_path(row["source"]),
        size=row["size"],
        captured=None if row["captured"] is None else EPOCH + timedelta(seconds=row["captured"]),
        reason=row["reason"],
        note=_note(row),
        doubts=tuple(json.loads(row["doubts"])),
        finished=row["finished"],
        pinned=bool(row["pinned"]),
        look=look_of(ledger, row),
        shoot=row["shoot"],
        verdict=row["verdict"],
        dismissed=tuple(json.loads(row["dismissed"])),
        title=row["title"],
        is_left_alone=Layers.parse(row["look"]).is_left_alone,
        ladder=_ladder(ledger, row) if row["ladder"] else (),
        wanted=row["wanted"],
        outdated=bool(row["outdated"]),
        is_due=row["state"] in ("waiting", "working")
        and not (row["retag"] or row["output_trouble"] or row["note"] == FRAMES_GONE),
        retag=bool(row["retag"]),
    )


def _ladder(ledger: Ledger, row: Row) -> tuple[int, ...]:
    query = f"SELECT id FROM brackets WHERE ladder = ? AND +root = ? AND id != ? AND {_LIVE}"
    return tuple(ledger.column(query, row["ladder"], row["root"], row["id"]))


def _note(row: Row) -> str:
    if row["state"] == "done" and row["outdated"]:
        return FRAMES_GONE
    if row["state"] != "waiting" or row["note"]:
        return row["note"]
    if row["due"] > time.time():
        return "more frames may follow"
    return row["output_trouble"] or "in the queue"


def results_of(ledger: Ledger, bracket_id: int) -> list[Path]:
    query = "SELECT path FROM results WHERE bracket = ? AND staged IS NULL ORDER BY id"
    return [as_path(path) for path in ledger.column(query, bracket_id)]


def is_current(bracket: Summary, result: Row) -> bool:
    """A result in a format that is no longer made falls behind the others."""
    return not bracket.outdated and result["made"] == bracket.wanted


def bad_files(ledger: Ledger, offset: int, limit: int) -> list[BadFile]:
    """Files with a frame's name whose header cannot be read, newest first."""
    rows = ledger.rows(
        "SELECT f.*, r.source FROM files f INDEXED BY files_unread JOIN roots r ON r.id = f.root"
        f" WHERE {_UNREADABLE} ORDER BY f.id DESC LIMIT ? OFFSET ?",
        *(limit, min(max(offset, 0), 2**62)),
    )
    return [
        BadFile(r["id"], as_path(r["source"], r["folder"], r["name"]), r["reason"]) for r in rows
    ]


def counts(ledger: Ledger, where: str = "1", *values: object) -> dict[str, int]:
    """Of all brackets, or of those that pass the test `where`."""
    sums = ", ".join(
        f'count(*) FILTER (WHERE {test}) AS "{name}"' for name, test in FILTERS.items()
    )
    query = f"SELECT {sums} FROM brackets INDEXED BY brackets_by_shoot WHERE {where}"
    [row] = ledger.rows(query, *values)
    unreadable = f"SELECT count(*) FROM files INDEXED BY files_unread WHERE {_UNREADABLE}"
    return dict(row) | {
        "working": ledger.value("SELECT count(*) FROM brackets WHERE state = 'working'"),
        "unreadable": ledger.value(unreadable),
        "arriving": ledger.fact("arriving") or 0,
    }


def neighbours(ledger: Ledger, bracket_id: int) -> tuple[int | None, int | None]:
    """What was shot just before and just after, in the same folder."""
    keys = ("coalesce({}captured, 0)", "{}name", "{}id")
    theirs, ours = (", ".join(keys).replace("{}", owner) for owner in ("", "it."))
    before, after = (
        ledger.value(
            f"SELECT (SELECT id FROM brackets WHERE {_LIVE} AND root = it.root"
            f" AND folder = it.folder AND ({theirs}) {side} ({ours})"
            f" AND coalesce(captured, 0) {side}= coalesce(it.captured, 0)"  # for the index
            f" ORDER BY {', '.join(key.format('') + way for key in keys)} LIMIT 1)"
            " FROM brackets it WHERE id = ?",
            min(bracket_id, 2**62),
        )
        for side, way in (("<", " DESC"), (">", " ASC"))
    )
    return before, after


def troubles(ledger: Ledger) -> list[str]:
    """What holds up whole folders."""
    rows = ledger.rows("SELECT source_trouble, output_trouble FROM roots WHERE active")
    texts = [*(trouble for row in rows for trouble in row), ledger.fact("pool_trouble")]
    return list(dict.fromkeys(filter(None, texts)))

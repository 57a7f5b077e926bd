"""What the review page reads and does. Safe to call from any thread."""

import json
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bracketry.engine import BracketryError, Settings
from bracketry_daemon.folders.watched import WatchedFolder
from bracketry_daemon.ledger import brackets, shoots, turns, views
from bracketry_daemon.ledger.brackets import COPY, Asked
from bracketry_daemon.ledger.choices import delivery, regrouping, revising, undoing, verdicts
from bracketry_daemon.ledger.choices.history import History
from bracketry_daemon.ledger.choices.layers import Layers, applied
from bracketry_daemon.ledger.choices.looks import Looks
from bracketry_daemon.ledger.choices.saved import SavedLooks
from bracketry_daemon.ledger.shoots import EVERYTHING, Search, Shoot
from bracketry_daemon.ledger.store import Ledger, Row, as_path
from bracketry_daemon.ledger.views import BadFile, Filter, Summary

if TYPE_CHECKING:
    from bracketry.engine import FrameInfo


@dataclass(frozen=True)
class Frame:
    position: int
    path: Path | None  # None once the original is gone
    info: "FrameInfo | None"
    left_out: bool
    damage: str


@dataclass(frozen=True)
class Result:
    id: int
    path: Path
    exists: bool
    current: bool
    is_frame: bool  # copied through, and not merged


@dataclass(frozen=True)
class Detail:
    summary: Summary
    frames: tuple[Frame, ...]
    results: tuple[Result, ...]
    report: dict[str, Any] | None


class Review:
    def __init__(
        self,
        state_dir: Path,
        folders: Callable[[], Sequence[WatchedFolder]],
        healthy: Callable[[], bool] = lambda: True,
        metrics: Callable[[], Mapping[str, float]] = dict,
    ) -> None:
        self.state_dir = state_dir
        self.healthy = healthy
        self._folders = folders
        self._metrics = metrics
        self._ledger = Ledger(state_dir)
        self.history = History(self._ledger)
        self.looks = Looks(self.history, self.folder_of)
        self.saved = SavedLooks(self.history)

    def close(self) -> None:
        self._ledger.close()

    def revision(self) -> int:
        return self._ledger.fact("revision")

    def counts(self, search: Search = EVERYTHING) -> dict[str, int]:
        return views.counts(self._ledger, *search.test())

    def metrics(self) -> dict[str, float]:
        return dict(self._metrics())

    def troubles(self) -> list[str]:
        return views.troubles(self._ledger)

    def page(self, which: Filter, offset: int = 0, limit: int = 60) -> list[Summary]:
        return views.page(self._ledger, which, offset, limit)

    def bad_files(self, offset: int = 0, limit: int = 60) -> list[BadFile]:
        return views.bad_files(self._ledger, offset, limit)

    def neighbours(self, bracket_id: int) -> tuple[int | None, int | None]:
        return views.neighbours(self._ledger, bracket_id)

    def found(self, search: Search, offset: int = 0, limit: int = -1) -> list[int]:
        return shoots.found(self._ledger, search, offset, limit)

    def count(self, search: Search) -> int:
        return shoots.count(self._ledger, search)

    def adjacent(self, bracket_id: int, search: Search) -> tuple[int | None, int | None]:
        return shoots.adjacent(self._ledger, bracket_id, search)

    def shoot(self, shoot_id: int) -> Shoot | None:
        return shoots.get(self._ledger, shoot_id)

    def numbered(self, shoot_id: int) -> list[int]:
        return shoots.numbered(self._ledger, shoot_id)

    def loose_singles(self, shoot_id: int) -> list[int]:
        return shoots.loose_singles(self._ledger, shoot_id)

    def recent_shoots(self, limit: int) -> list[Shoot]:
        return shoots.recent(self._ledger, limit)

    def cameras(self) -> list[str]:
        return shoots.cameras(self._ledger)

    def summary(self, bracket_id: int) -> Summary | None:
        return views.summary(self._ledger, bracket_id)

    def successor(self, bracket_id: int) -> int | None:
        row = brackets.successor(self._ledger, bracket_id)
        return row["id"] if row else None

    def result_paths(self) -> list[str]:
        """The oldest bracket's first, so that a new arrival changes no earlier place."""
        query = "SELECT path FROM results WHERE staged IS NULL ORDER BY bracket, slot"
        return list(map(os.fsdecode, self._ledger.column(query)))

    def namesakes(self, frame: Path) -> list[str]:
        """Every original of that name, in any case, the oldest first."""
        rows = self._ledger.rows(
            "SELECT source, folder, name FROM files f JOIN roots r ON r.id = f.root"
            " WHERE lower(name) = lower(?) ORDER BY f.id",
            os.fsencode(frame.name),
        )
        return [str(as_path(*row)) for row in rows]

    def folder_settings(self) -> list[Settings]:
        return [folder.settings for folder in self._folders()]

    def bracket(self, bracket_id: int) -> Detail | None:
        from bracketry.engine import FrameInfo

        summary = views.summary(self._ledger, bracket_id)
        row = brackets.get(self._ledger, bracket_id) if summary else None
        if summary is None or row is None:
            return None
        frames = []
        for member in brackets.members(self._ledger, row):
            info = None
            if member.file and member.path:
                info = FrameInfo.from_json(json.loads(member.file["info"]))
                info = replace(info, path=member.path)
            path = member.path if member.present else None
            frames.append(Frame(member.position, path, info, member.left_out, member.damage))
        results = self._ledger.rows(
            "SELECT * FROM results WHERE bracket = ? AND staged IS NULL ORDER BY id",
            bracket_id,
        )
        return Detail(
            summary,
            tuple(frames),
            tuple(_result(summary, result) for result in results),
            json.loads(row["report"] or "null"),
        )

    def folder_of(self, bracket_id: int) -> Settings:
        row = revising.live_bracket(self._ledger, bracket_id)
        [root] = self._ledger.rows("SELECT source, output FROM roots WHERE id = ?", row["root"])
        for folder in self._folders():
            if (folder.source, folder.output) == (as_path(root[0]), as_path(root[1])):
                return folder.settings
        raise BracketryError(
            "is not being watched", path=as_path(root[0]), remedy="add it to the config again"
        )

    def settings_for(self, bracket_id: int, layers: Layers | None = None) -> Settings:
        """The folder's settings under `layers`, which default to the bracket's own."""
        row = revising.live_bracket(self._ledger, bracket_id)
        return applied(self.folder_of(bracket_id), brackets.look_of(self._ledger, row, layers))

    def shot_of(self, bracket_id: int) -> tuple[int, str]:
        """Names a bracket for longer than its id does."""
        row = revising.live_bracket(self._ledger, bracket_id)
        return row["root"], brackets.frames_of(self._ledger, bracket_id)[0]

    def bracket_of(self, root: int, frame: str) -> int | None:
        row = brackets.holding(self._ledger, root, brackets.key_in_use(self._ledger, root, frame))
        return row["id"] if row else None

    def in_whole_shoots(self, ids: Sequence[int]) -> set[int]:
        """Those of them that are there with all the other brackets of their shoot, one at least."""
        given = set(ids)
        query = "SELECT DISTINCT shoot FROM brackets WHERE id IN (SELECT value FROM json_each(?))"
        its = (self.found(Search(shoot=s)) for s in self._ledger.column(query, json.dumps(ids)))
        return {i for shoot in its if len(shoot) > 1 and given.issuperset(shoot) for i in shoot}

    def judge(self, bracket_id: int, verdict: verdicts.Verdict) -> None:
        verdicts.judge(self.history, bracket_id, verdict)

    def add_single(self, bracket_id: int) -> None:
        delivery.add_single(self.history, bracket_id)

    def arrange(self, order: Sequence[int], titles: Mapping[int, str]) -> None:
        delivery.arrange(self.history, order, titles)

    def dismiss(self, bracket_id: int, doubt: str | None = None) -> None:
        verdicts.dismiss(self.history, bracket_id, doubt)

    def reopen(self, bracket_id: int) -> None:
        verdicts.reopen(self.history, bracket_id)

    def leave_out(self, bracket_id: int, position: int, left_out: bool = True) -> None:
        verdicts.leave_out(self.history, bracket_id, position, left_out)

    def split(self, bracket_id: int, before: int) -> tuple[int, int]:
        return regrouping.split(self.history, bracket_id, before)

    def join(self, bracket_id: int, *others: int) -> int:
        most_frames = self.folder_of(bracket_id).limits.frames
        return regrouping.join(self.history, [bracket_id, *others], most_frames)

    def ungroup(self, bracket_id: int) -> None:
        regrouping.ungroup(self.history, bracket_id)

    def undo(self, entry: int) -> None:
        undoing.undo(self.history, self.saved, entry)

    def undo_looks(self, ids: Sequence[int]) -> None:
        undoing.undo_looks(self.history, ids)

    def can_undo_look(self, bracket_id: int) -> bool:
        return bool(self.history.last_look(revising.live_bracket(self._ledger, bracket_id)))

    def retry(self, bracket_id: int) -> None:
        with self._ledger.transaction():
            root = revising.live_bracket(self._ledger, bracket_id)["root"]
            if not self._ledger.value("SELECT copies FROM roots WHERE id = ?", root):
                revising.mergeable(self._ledger, bracket_id)
            turns.requeue(self._ledger, bracket_id, Asked.RESTORE)


def _result(bracket: Summary, row: Row) -> Result:
    path, is_frame = as_path(row["path"]), row["slot"].startswith(COPY)
    return Result(row["id"], path, path.is_file(), views.is_current(bracket, row), is_frame)

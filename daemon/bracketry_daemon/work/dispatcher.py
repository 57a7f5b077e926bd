"""Starting the brackets whose turn has come, within the workers' number and memory."""

import time
from collections.abc import Callable, Mapping
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from bracketry.engine import BracketryError, Workers
from bracketry_daemon.folders.watched import WatchedFolder
from bracketry_daemon.ledger import brackets, turns
from bracketry_daemon.ledger.store import Ledger, Row, as_path
from bracketry_daemon.machine import resources
from bracketry_daemon.work import publish
from bracketry_daemon.work.job import Outcome
from bracketry_daemon.work.outcomes import Outcomes
from bracketry_daemon.work.plan import FramesChanged, FramesMissing, Plan, make_plan
from bracketry_daemon.work.pool import Pool
from bracketry_daemon.work.shelf import Shelf

_LOOK_AGAIN_SECONDS = 0.5
_LONGEST_HOLD_SECONDS = 120.0
_TIDY_SECONDS = 1.0


class Intake(Protocol):
    """What the dispatcher needs of whoever watches the folders."""

    def is_online(self, root: int) -> bool: ...

    def is_filling(self, root: int, folder: bytes) -> bool: ...

    def look_again(self, path: Path) -> None: ...


@dataclass(frozen=True)
class _Running:
    plan: Plan
    staging: Path
    memory: float
    future: Future[Outcome]


class Dispatcher:
    def __init__(
        self, ledger: Ledger, outcomes: Outcomes, pool: Pool, wake: Callable[[], None]
    ) -> None:
        self.running: list[_Running] = []
        self._ledger, self._outcomes, self.pool, self._wake = ledger, outcomes, pool, wake
        self._shelves: dict[int, Shelf] = {}
        self._tidied = (-1, 0.0)
        self._short_of_memory: tuple[int, int] | None = None

    def configure(
        self, roots: Mapping[int, WatchedFolder], watcher: Intake, settings: Workers
    ) -> None:
        self._roots, self._watcher, self._settings = roots, watcher, settings
        for root, folder in roots.items():
            self._shelves[root] = Shelf(self._ledger, root, folder.output, settings.retry_seconds)

    def recover(self) -> None:
        """Take up what an earlier run left unfinished. No job may be running."""
        ledger = self._ledger
        for bracket in ledger.column("SELECT DISTINCT bracket FROM results WHERE staged NOT NULL"):
            publish.deliver(ledger, bracket)
        for output in ledger.column("SELECT DISTINCT output FROM roots"):
            publish.clear_staging(as_path(output), ledger.state)
        ledger.run(
            "UPDATE brackets SET state = 'waiting', due = min(due, ?)"
            " WHERE state IN ('waiting', 'working')",
            time.time(),
        )

    def abandon(self) -> None:
        """After the pool is closed. `recover` puts the brackets back in the queue."""
        while self.running:
            publish.remove_staging(self.running.pop().staging)

    def collect(self) -> None:
        for job in [job for job in self.running if job.future.done()]:
            self._finish(job.plan, job.staging, job.future.result())
            self.running.remove(job)
            publish.remove_staging(job.staging)

    def tidy(self, *, now: bool = False) -> None:
        revision = self._ledger.fact("revision")
        if now or (revision != self._tidied[0] and time.monotonic() > self._tidied[1]):
            for root, folder in self._roots.items():
                publish.remove_superseded(self._ledger, root, folder.output)
            self._tidied = (revision, time.monotonic() + _TIDY_SECONDS)

    def start_jobs(self, *, troubled_too: bool = True) -> None:
        """The latest arrivals go first, so that a tethered shot never waits for an archive."""
        state = (self._ledger.fact("revision"), len(self.running))
        if len(self.running) >= self.pool.capacity or state == self._short_of_memory:
            return
        roots = [root for root in self._ready(troubled_too) if self._shelves[root].is_open()]
        busy = [job.plan.bracket["id"] for job in self.running]
        candidates = self._ledger.rows(
            "SELECT * FROM brackets INDEXED BY brackets_by_turn WHERE state = 'waiting'"
            f" AND due <= ? AND root IN ({_marks(roots)}) AND id NOT IN ({_marks(busy)})"
            " ORDER BY due DESC, id LIMIT ?",
            *(time.time(), *roots, *busy, self.pool.capacity - len(self.running)),
        )
        plans = [plan for bracket in candidates if (plan := self._plan(bracket))]
        if len(plans) < len(candidates):
            self._wake()
        admitted = self._admit(plans)
        self._short_of_memory = state if plans and not admitted else None
        for plan, memory in admitted:
            self._start(plan, memory, len(busy) + len(admitted))

    def waiting(self, *, troubled_too: bool = True) -> int:
        """Brackets that will start by themselves."""
        roots = self._ready(troubled_too)
        return self._ledger.value(
            "SELECT count(*) FROM brackets INDEXED BY brackets_by_turn"
            f" WHERE state = 'waiting' AND due < ? AND root IN ({_marks(roots)})",
            *(brackets.NEVER, *roots),
        )

    def _ready(self, troubled_too: bool) -> list[int]:
        online = filter(self._watcher.is_online, self._roots)
        return [root for root in online if troubled_too or not self._shelves[root].trouble]

    def _plan(self, bracket: Row) -> Plan | None:
        folder = self._roots[bracket["root"]]
        if self._may_still_grow(bracket):
            self._outcomes.wait(bracket, _LOOK_AGAIN_SECONDS, "more frames are arriving")
            return None
        try:
            plan = make_plan(self._ledger, bracket, folder)
        except FramesMissing:
            self._do_without_frames(bracket)
        except FramesChanged as change:
            self._look_again(bracket, change.paths)
        except BracketryError as error:
            first = folder.source / as_path(bracket["folder"], bracket["name"])
            self._outcomes.set_aside(bracket, [first], str(error))
        else:
            if plan.slots:
                return plan
            if self._shelf(plan).check_mount():  # else its results only seem deleted
                self._outcomes.leave_as_is(bracket)
        return None

    def _do_without_frames(self, bracket: Row) -> None:
        if bracket["retag"]:
            self._outcomes.leave_as_is(bracket)
        elif bracket["finished"] and bracket["note"] != turns.FRAMES_GONE:
            # They were culled, or are on the move. The results can at least note what is wanted.
            self._outcomes.update(bracket, retag=1, owed=1)
        else:
            self._outcomes.wait(bracket, brackets.NEVER, turns.FRAMES_GONE)

    def _may_still_grow(self, bracket: Row) -> bool:
        """The last bracket of a folder into which files are still being copied."""
        root, folder = bracket["root"], bracket["folder"]
        if bracket["complete"] or bracket["asked"] or bracket["finished"]:
            return False
        if not self._watcher.is_filling(root, folder) and not self._ledger.value(
            "SELECT 1 FROM files INDEXED BY files_to_group WHERE root = ? AND dirty AND folder = ?"
            " LIMIT 1",
            *(root, folder),
        ):
            return False
        return time.time() < bracket["arrived"] + _LONGEST_HOLD_SECONDS and not self._ledger.value(
            "SELECT 1 FROM brackets WHERE +root = ? AND +folder = ? AND id > ? LIMIT 1",
            *(root, folder, bracket["id"]),
        )

    def _admit(self, plans: list[Plan]) -> list[tuple[Plan, float]]:
        """In turn, while they fit. One always does; one that lost its worker runs alone."""
        admitted: list[tuple[Plan, float]] = []
        used = sum(job.memory for job in self.running)
        for plan in plans:
            memory: float = resources.memory_needed(plan.frames)
            if plan.bracket["attempts"]:
                memory = self.pool.memory
            if used and used + memory > self.pool.memory:
                break
            admitted.append((plan, memory))
            used += memory
        return admitted

    def _start(self, plan: Plan, memory: float, jobs_at_once: int) -> None:
        staging = self._shelf(plan).make_staging()
        if staging is None:
            return
        if not self._outcomes.update(plan.bracket, state="working", note=""):
            publish.remove_staging(staging)
            return
        threads = self.pool.threads_each(jobs_at_once)
        future = self.pool.submit(plan.job(staging, threads, self._settings.timeout_seconds))
        self.running.append(_Running(plan, staging, memory, future))
        future.add_done_callback(lambda _: self._wake())

    def _finish(self, plan: Plan, staging: Path, outcome: Outcome) -> None:
        bracket, paths = plan.bracket, [frame.path for frame in plan.frames]
        if not self._outcomes.is_current(bracket):
            return
        if outcome.fault == "changed":
            brackets.outdate_files(self._ledger, bracket)
            self._look_again(bracket, paths)
        elif outcome.fault and not all(map(Path.exists, paths)):
            self._look_again(bracket, paths)
        elif outcome.fault == "cluster":
            self._outcomes.wait(bracket, _LOOK_AGAIN_SECONDS, outcome.reason)
        elif outcome.fault == "output":
            self._output_failed(plan, outcome.reason)
        elif outcome.fault:
            self._outcomes.try_again(plan, outcome, self._settings)
        elif error := self._outcomes.succeed(plan, outcome):
            self._publishing_failed(plan, staging, error)
        else:
            self._shelf(plan).took_results()

    def _publishing_failed(self, plan: Plan, staging: Path, error: OSError) -> None:
        cause = f"cannot be written ({error.strerror})"
        if self._shelf(plan).is_to_blame(error, staging):
            self._output_failed(plan, cause)
            return
        # One subfolder or one name must not hold up the other brackets.
        reason = f"{error.filename2 or error.filename}: {cause}; put it right, then retry"
        self._outcomes.try_again(plan, Outcome("output", reason), self._settings)

    def _output_failed(self, plan: Plan, cause: str) -> None:
        # To the back of the queue: a smaller job may still find room.
        first = self._ledger.value("SELECT min(due) FROM brackets WHERE state = 'waiting'")
        due = min(first or time.time(), time.time()) - 1
        self._outcomes.update(plan.bracket, state="waiting", due=due, note="")
        self._shelf(plan).close(cause)

    def _look_again(self, bracket: Row, paths: list[Path]) -> None:
        for path in paths:
            self._watcher.look_again(path)
        self._outcomes.wait(bracket, _LOOK_AGAIN_SECONDS, "a frame is changing")

    def _shelf(self, plan: Plan) -> Shelf:
        return self._shelves[plan.bracket["root"]]


def _marks(values: list[int]) -> str:
    return ", ".join("?" * len(values))

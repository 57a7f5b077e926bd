"""The thread that keeps the ledger in step with the watched folders."""

import sqlite3
import threading
import time
from collections.abc import Callable, Mapping
from contextlib import closing
from pathlib import Path
from queue import SimpleQueue

from bracketry_daemon.events import warn
from bracketry_daemon.folders.watched import WatchedFolder
from bracketry_daemon.intake import rebuild
from bracketry_daemon.intake.regroup import changed_windows, store_all
from bracketry_daemon.intake.signatures import Signatures
from bracketry_daemon.intake.tree import Tree
from bracketry_daemon.ledger.store import Ledger
from bracketry_daemon.machine.process import Lender

_TICK_SECONDS = 0.5
_LEAST_TICK_SECONDS = 0.05
_SLICE_SECONDS = 3.0
_STUCK_SECONDS = 300.0
_DISK_WAIT_TICKS = 10
_DECODER_IDLE_SECONDS = 600.0


class _Stopping(BaseException):
    pass


class Watcher(threading.Thread):
    def __init__(
        self,
        state: Path,
        roots: Mapping[int, WatchedFolder],
        *,
        once: bool,
        on_change: Callable[[], None],
        lend: Lender,
    ) -> None:
        super().__init__(name="watcher", daemon=True)
        self.error: BaseException | None = None
        self._once, self._on_change = once, on_change
        self._ledger = Ledger(state)
        self._wake = threading.Event()
        self._stopping = self._caught_up = False
        self._surveyed: set[int] = set()
        self._suspects: SimpleQueue[Path] = SimpleQueue()
        self._heartbeat = self._step_began = self._next_regroup = time.monotonic()
        self._signatures = Signatures(self._ledger, self._pause, lend)
        own = [state, *(folder.output for folder in roots.values())]
        self._trees = {
            root: Tree(self._ledger, root, f, own, once=once, wake=self._wake, pause=self._pause)
            for root, f in roots.items()
        }

    def stop(self) -> None:
        self._stopping = True
        self._wake.set()
        self._signatures.decoder.close()
        self.join(2)  # no longer: a dead mount can block it for good

    def look_again(self, path: Path) -> None:
        self._suspects.put(path)
        self._wake.set()

    def healthy(self) -> bool:
        return self.is_alive() and time.monotonic() - self._heartbeat < _STUCK_SECONDS

    def caught_up(self) -> bool:
        """Whether every file that has been seen is read and grouped."""
        return self._suspects.empty() and self._caught_up

    def is_online(self, root: int) -> bool:
        return self._trees[root].scanned and root in self._surveyed

    def is_filling(self, root: int, folder: bytes) -> bool:
        return folder in self._trees[root].arrivals.folders

    def run(self) -> None:
        with closing(self._ledger):
            try:
                while True:
                    self._step_or_wait_for_disk()
            except _Stopping:
                pass
            except BaseException as error:
                self.error = error
                self._on_change()
            finally:
                for tree in self._trees.values():
                    tree.close()

    def _step_or_wait_for_disk(self) -> None:
        try:
            self._sleep(self._step())
        except sqlite3.OperationalError as error:
            if self._once:
                raise
            warn("ledger_trouble", f"{self._ledger.path}: {error}; trying again shortly")
            for _ in range(_DISK_WAIT_TICKS):
                time.sleep(_TICK_SECONDS)
                self._pause()
            for tree in self._trees.values():
                tree.scan_soon()

    def _step(self) -> float:
        """Returns how long there is nothing to do."""
        self._wake.clear()
        self._step_began = time.monotonic()
        count = self._suspects.qsize()
        self._caught_up &= not count
        suspects = [self._suspects.get() for _ in range(count)]
        finished = True
        for tree in self._trees.values():
            tree.follow(suspects)
            if tree.online:
                if tree.root not in self._surveyed:
                    rebuild.survey_output(self._ledger, tree.root, tree.folder, self._pause)
                    self._surveyed.add(tree.root)
                all_read = tree.read_settled(time.monotonic() + _SLICE_SECONDS)
                finished &= all_read
                if self._once and len(tree.arrivals):
                    continue
                if all_read or time.monotonic() >= self._next_regroup:
                    finished &= self._regroup(tree)
        arriving = sum(len(tree.arrivals) for tree in self._trees.values())
        self._ledger.set_fact("arriving", arriving)
        if self._caught_up != (finished and not arriving):
            self._caught_up = not self._caught_up
            self._on_change()
        self._signatures.decoder.rest_if_idle(_DECODER_IDLE_SECONDS)
        next_due = min(tree.arrivals.next_due() for tree in self._trees.values())
        return min(next_due - time.monotonic(), _TICK_SECONDS) if finished else 0

    def _regroup(self, tree: Tree) -> bool:
        """Returns whether nothing was left to do."""
        started, windows = time.monotonic(), []
        for window in changed_windows(self._ledger, tree.root, tree.folder, self._signatures):
            self._pause()
            windows.append(window)
            if time.monotonic() > started + _SLICE_SECONDS:
                break
        if windows:
            with self._ledger.transaction():
                self._signatures.save()
                store_all(self._ledger, windows, patient=not self._once)
            self._on_change()
        # A long run of frames is not grouped over and over while it is still being read.
        self._next_regroup = time.monotonic() + 3 * (time.monotonic() - started)
        return not windows

    def _sleep(self, seconds: float) -> None:
        self._pause()
        if seconds > 0:
            self._wake.wait(seconds)
            # While a file is being written, its events are taken in batches.
            time.sleep(max(0, self._step_began + _LEAST_TICK_SECONDS - time.monotonic()))
        self._pause()

    def _pause(self) -> None:
        """Long loops call this, to show life and to be stopped."""
        self._heartbeat = time.monotonic()
        if self._stopping:
            raise _Stopping

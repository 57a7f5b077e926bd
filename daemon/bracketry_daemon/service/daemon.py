"""The daemon: a watcher thread that fills the ledger, and this loop, which works it off."""

import sqlite3
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from queue import Empty, SimpleQueue

from bracketry.engine import BracketryError, Settings, Workers
from bracketry_daemon.events import tell, warn
from bracketry_daemon.folders.watched import WatchedFolder
from bracketry_daemon.intake.watcher import Watcher
from bracketry_daemon.ledger import roots
from bracketry_daemon.ledger.store import Ledger
from bracketry_daemon.service import logs, readiness
from bracketry_daemon.work.dispatcher import Dispatcher
from bracketry_daemon.work.hook import HookRunner
from bracketry_daemon.work.outcomes import Outcomes, Tally
from bracketry_daemon.work.pool import LocalPool, Pool

_TICK_SECONDS = 0.25
_STUCK_SECONDS = 300.0
_DISK_WAIT_SECONDS = 5.0
_CLUSTER_PATIENCE_SECONDS = 30.0


@dataclass(frozen=True)
class Setup:
    settings: Settings
    folders: list[WatchedFolder]
    state: Path
    typed_keys: tuple[str, ...] = ()  # the settings that the command line changes


def make_pool(settings: Workers) -> Pool:
    if not settings.scheduler:
        return LocalPool(settings)
    from bracketry_daemon.work.cluster import ClusterPool

    return ClusterPool(settings)


class Daemon:
    """The caller holds the state folder's lock, and has prepared the ledger."""

    def __init__(
        self,
        setup: Setup,
        *,
        once: bool,
        load: Callable[[], Setup] | None = None,
        pools: Callable[[Workers], Pool] = make_pool,
    ) -> None:
        self.setup = setup
        self.tally = Tally()
        self.stopping = False
        self._once, self._load, self._pools = once, load, pools
        self._reload_wanted = False
        self._wakeups: SimpleQueue[None] = SimpleQueue()  # safe in a signal handler
        self._started = self._heartbeat = self._pool_last_fine = time.monotonic()
        self._pool = pools(setup.settings.workers)
        self._ledger = Ledger(setup.state)
        self._hooks = HookRunner(setup.settings, self._ledger)
        self._outcomes = Outcomes(self._ledger, self._hooks, self.tally, once=once)
        self._dispatcher = Dispatcher(self._ledger, self._outcomes, self._pool, self._wake)
        self._dispatcher.recover()
        self._hooks.wake()
        self._start_watcher()

    def ask_to_stop(self) -> None:
        self.stopping = True
        self._wake()

    def ask_to_reload(self) -> None:
        self._reload_wanted = True
        self._wake()

    def healthy(self) -> bool:
        ticking = time.monotonic() - self._heartbeat < _STUCK_SECONDS
        return ticking and self._watcher.healthy() and not self._pool.trouble

    def metrics(self) -> dict[str, float]:
        return {
            "merges_total": self.tally.merges,
            "failures_total": self.tally.failures,
            "retries_total": self.tally.retries,
            "merge_seconds_total": self.tally.merge_seconds,
            "workers_busy": len(self._dispatcher.running),
            "workers_capacity": self._pool.capacity,
            "uptime_seconds": time.monotonic() - self._started,
        }

    def remaining(self) -> int | None:
        """Brackets still to do; None while files are being read."""
        if not self._watcher.caught_up():
            return None
        return self._dispatcher.waiting() + len(self._dispatcher.running)

    def run(self, on_tick: Callable[[], None] = lambda: None) -> None:
        """Until asked to stop or, for one run, until nothing is left that can be done."""
        while not self.stopping:
            self._heartbeat = time.monotonic()
            try:
                if self._step():
                    return
            except sqlite3.OperationalError as error:
                if self._once:
                    raise
                self._wait_for_disk(error)
            on_tick()
            self._sleep(_TICK_SECONDS)

    def close(self) -> None:
        self._pool.close()
        self._watcher.stop()
        self._dispatcher.abandon()
        with suppress(sqlite3.OperationalError):
            self._dispatcher.recover()
            self._ledger.set_fact("arriving", 0)
            self._ledger.set_fact("pool_trouble", "")
        with closing(self._ledger):
            self._hooks.close(None if self._once and not self.stopping else 2)

    def _step(self) -> bool:
        if self._watcher.error:
            raise self._watcher.error
        if self._reload_wanted:
            self._reload()
        self._ledger.set_fact("pool_trouble", self._pool.trouble)
        dispatcher = self._dispatcher
        dispatcher.collect()
        if not self._once:
            dispatcher.start_jobs()
            dispatcher.tidy()
            self._pool.tend()
            return False
        if not self._watcher.caught_up():
            return False
        # One run does not wait for an output folder to be put right.
        dispatcher.start_jobs(troubled_too=False)
        if dispatcher.running or dispatcher.waiting(troubled_too=False):
            self._give_up_on_dead_pool()
            return False
        if not self._watcher.caught_up():
            return False
        dispatcher.tidy(now=True)
        return True

    def _give_up_on_dead_pool(self) -> None:
        if not self._pool.trouble:
            self._pool_last_fine = time.monotonic()
        elif time.monotonic() - self._pool_last_fine > _CLUSTER_PATIENCE_SECONDS:
            raise BracketryError(self._pool.trouble)

    def _start_watcher(self) -> None:
        by_root = roots.register(self._ledger, self.setup.folders)
        self._watcher = Watcher(
            self.setup.state, by_root, once=self._once, on_change=self._wake, lend=self._pool.lend
        )
        self._dispatcher.configure(by_root, self._watcher, self.setup.settings.workers)
        self._watcher.start()

    def _reload(self) -> None:
        self._reload_wanted = False
        if self._load is None:
            return
        readiness.notify("RELOADING=1")
        try:
            self._switch_to(self._load())
        except BracketryError as error:
            warn("reload_refused", f"the old settings stay: {error}", reason=str(error))
        finally:
            readiness.notify("READY=1")

    def _switch_to(self, setup: Setup) -> None:
        old, new = self.setup.settings, setup.settings
        if setup.state != self.setup.state:
            raise BracketryError("watch.state has changed", remedy="restart the daemon")
        if new.workers != old.workers:
            self._replace_pool(self._pools(new.workers))
        self.setup = setup
        logs.configure(new)
        self._hooks.reconfigure(new)
        self._restart_watcher()
        tell("reloaded", "the settings are reloaded")

    def _restart_watcher(self) -> None:
        self._watcher.stop()
        self._start_watcher()

    def _replace_pool(self, pool: Pool) -> None:
        self._pool.close()
        self._dispatcher.abandon()
        self._pool = self._dispatcher.pool = pool
        self._dispatcher.recover()

    def _wait_for_disk(self, error: sqlite3.OperationalError) -> None:
        """The ledger cannot be written. When it can, go on as after a crash."""
        warn("ledger_trouble", f"{self._ledger.path}: {error}; work pauses until it can be written")
        self._pool.close()
        self._dispatcher.running.clear()
        while not self.stopping:
            self._sleep(_DISK_WAIT_SECONDS)
            with suppress(sqlite3.OperationalError):
                self._dispatcher.recover()
                self._restart_watcher()
                self._pool = self._dispatcher.pool = self._pools(self.setup.settings.workers)
                return

    def _wake(self) -> None:
        self._wakeups.put(None)

    def _sleep(self, seconds: float) -> None:
        with suppress(Empty):
            self._wakeups.get(timeout=seconds)
            while True:
                self._wakeups.get_nowait()

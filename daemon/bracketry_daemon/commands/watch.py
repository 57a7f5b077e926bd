"""`bracketry watch`: the process around the daemon."""

import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from datetime import timedelta
from pathlib import Path

from bracketry.engine import (
    BracketryError,
    InputError,
    Settings,
    progress_bar,
    typed_changes,
    warn_of_idle,
    with_preset,
)
from bracketry_daemon.commands.status import counted
from bracketry_daemon.events import tell, warn
from bracketry_daemon.folders.watched import configured, shrunk, state_folder
from bracketry_daemon.ledger import store, views
from bracketry_daemon.ledger.choices.saved import saved_in
from bracketry_daemon.ledger.review import Review
from bracketry_daemon.service import logs, readiness
from bracketry_daemon.service.compiling import compiling_ahead
from bracketry_daemon.service.daemon import Daemon, Setup


def load_setup(
    config: Path | None,
    sets: list[str],
    flags: dict[str, object],
    preset: str | None = None,
    max_side: int | None = None,
) -> Setup:
    typed = typed_changes(sets, flags)
    changes = with_preset(preset, config, typed, lambda own: saved_in(state_folder(own)))
    settings, folders = configured(config, [], changes)
    if max_side:
        folders = [shrunk(folder, max_side) for folder in folders]
    is_given = "watch.folder" in typed
    for folder in folders:
        # A daemon waits for a folder of its config: it may be a mount that comes later.
        exists = os.path.exists(folder.source)
        if not os.path.isdir(folder.source) and (exists or is_given):
            cause = "not a folder" if exists else "no such folder"
            raise InputError(cause, path=folder.source, remedy="check the name")
    is_built_in = preset and preset.strip().lower() == changes.get("tonemap.preset")
    keys = (*typed, *(["tonemap.preset"] if is_built_in and preset not in settings.presets else []))
    return Setup(settings, folders, state_folder(settings), keys)


def watch(load: Callable[[], Setup], *, once: bool, signals: list[int]) -> None:
    """`signals` holds those that came in before the daemon could hear them."""
    setup = load()
    logs.configure(setup.settings)
    warn_of_idle(setup.typed_keys, *(folder.settings for folder in setup.folders))
    with ExitStack() as stack:
        stack.enter_context(store.explained(setup.state))
        stack.enter_context(store.daemon_lock(setup.state))
        store.prepare(setup.state)
        daemon = stack.enter_context(closing(Daemon(setup, once=once, load=load)))
        _hear_signals(daemon, signals)
        page = stack.enter_context(closing(_ReviewPage(daemon)))
        if not setup.settings.workers.scheduler:
            stack.enter_context(compiling_ahead())
        readiness.notify("READY=1")
        stack.callback(readiness.notify, "STOPPING=1")
        if once and sys.stderr.isatty():
            with _progress_bar(daemon) as show_progress:
                daemon.run(show_progress)
        else:
            daemon.run(page.follow_settings)
        if daemon.stopping:
            tell("stopped", "stopping; the next start takes up what is unfinished")
        elif once:
            # Hooks may still be running, and the loop that listens for signals has ended.
            signal.signal(signal.SIGINT, signal.default_int_handler)
            signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
            _summarise(daemon)


def _hear_signals(daemon: Daemon, signals: list[int]) -> None:
    def hear(number: int, _frame: object = None) -> None:
        signals.append(number)
        if number in (signal.SIGTERM, signal.SIGINT):
            daemon.ask_to_stop()
        else:
            daemon.ask_to_reload()

    for name in ("SIGTERM", "SIGINT", "SIGHUP"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), hear)
    for number in list(signals):
        hear(number)


class _ReviewPage:
    def __init__(self, daemon: Daemon) -> None:
        self._daemon = daemon
        self._running = ExitStack()
        self._served = self._wanted = daemon.setup.settings
        self._start(self._served)

    def follow_settings(self) -> None:
        settings = self._daemon.setup.settings
        if settings is self._wanted:
            return
        self._wanted = settings
        if settings.web != self._served.web:
            self.close()
            try:
                self._start(settings)
            except BracketryError as error:
                warn("reload_refused", f"the page keeps its old settings: {error}")
                with suppress(BracketryError):
                    self._start(self._served)

    def close(self) -> None:
        self._running.close()

    def _start(self, settings: Settings) -> None:
        if settings.web.enabled:
            from bracketry_daemon.web import server

            daemon = self._daemon
            review = Review(
                daemon.setup.state, lambda: daemon.setup.folders, daemon.healthy, daemon.metrics
            )
            self._running.callback(review.close)
            self._running.callback(server.start(settings, review).stop)
        self._served = settings


@contextmanager
def _progress_bar(daemon: Daemon) -> Iterator[Callable[[], None]]:
    with progress_bar("Reading") as draw:
        began = time.monotonic()

        def show() -> None:
            nonlocal began
            tally, remaining = daemon.tally, daemon.remaining()
            done = tally.merges + tally.copies + tally.failures
            if remaining is None and not done:
                began = time.monotonic()
            elif remaining:
                doing = f"Merging: {done} of {counted(done + remaining, 'bracket')} done"
                if done:
                    left = (time.monotonic() - began) / done * remaining
                    doing += f", {timedelta(seconds=round(left))} left"
                draw(doing, done / (done + remaining))

        yield show


def _summarise(daemon: Daemon) -> None:
    tally = daemon.tally
    with closing(store.Ledger(daemon.setup.state)) as ledger:
        counts, troubles = views.counts(ledger), views.troubles(ledger)
    outputs = ", ".join(dict.fromkeys(str(folder.output) for folder in daemon.setup.folders))
    done = [f"Merged {counted(tally.merges, 'bracket')}"] if tally.merges else []
    if tally.copies:
        done.append(f"{'copied' if done else 'Copied'} {counted(tally.copies, 'single frame')}")
    print(f"{' and '.join(done)} into {outputs}." if done else "Nothing new was merged.")
    rest = {
        counted(counts["results"], "finished bracket"): True,
        counted(counts["single"], "single frame"): counts["single"],
        f"{counts['doubtful']} worth a look": counts["doubtful"],
        f"{counts['waiting']} waiting": counts["waiting"],
        f"{counts['failed']} failed": counts["failed"],
        counted(counts["unreadable"], "unreadable file"): counts["unreadable"],
    }
    notable = any(counts[name] for name in ("doubtful", "waiting", "failed", "unreadable"))
    print(
        f"In all: {', '.join(text for text, count in rest.items() if count)}."
        + (" bracketry status gives the reasons." if notable else "")
    )
    if troubles:
        raise BracketryError(troubles[0])
    if tally.failures:
        more = f" (and {tally.failures - 1} more)" if tally.failures > 1 else ""
        raise BracketryError(tally.last_failure + more)

"""The daemon inside the test's process. Its workers are real, and outlive its restarts."""

import threading
from concurrent.futures import wait
from contextlib import closing, contextmanager
from functools import cache

from PIL import Image

from bracketry.settings.loading import load_settings
from bracketry.settings.sections.watching import Workers
from bracketry_daemon.folders.watched import watched_folders
from bracketry_daemon.ledger import lookup, store
from bracketry_daemon.ledger.review import Review
from bracketry_daemon.service.daemon import Daemon, Setup
from bracketry_daemon.web import server
from bracketry_daemon.work.pool import LocalPool
from tests.support.daemon import contents, wait_until
from tests.support.review_page import Visitor


class KeptPool(LocalPool):
    def __init__(self):
        super().__init__(Workers(count=1))
        self.jobs, self._futures = [], []

    def submit(self, job):
        self.jobs.append(job)
        self._futures.append(super().submit(job))
        return self._futures[-1]

    def tend(self):
        pass

    def close(self):
        wait(self._futures)
        self._futures.clear()


kept_pool = cache(KeptPool)


class Rig:
    def __init__(self, base, **settings):
        self.source, self.output, self.state = base / "in", base / "out", base / "state"
        self.source.mkdir(parents=True, exist_ok=True)
        self.settings = {
            "watch": {"settle_seconds": 0, "quiet_seconds": 0, "stall_seconds": 0} | settings,
            "workers.retry_seconds": 0.01,
        }

    def setup(self):
        places = {"watch.folder": self.source, "watch.output": self.output}
        settings = load_settings(None, self.settings | places)
        return Setup(settings, watched_folders(settings), self.state)

    @contextmanager
    def daemon(self, *, once, pool=None):
        with store.daemon_lock(self.state):
            store.prepare(self.state)
            pools = lambda _: pool or kept_pool()  # noqa: E731
            with closing(Daemon(self.setup(), once=once, pools=pools)) as daemon:
                yield daemon

    def once(self, pool=None):
        """Returns how many jobs were run."""
        before = len(kept_pool().jobs)
        with self.daemon(once=True, pool=pool) as daemon:
            daemon.run()
        return len(kept_pool().jobs) - before

    @contextmanager
    def watching(self):
        errors = []

        def work():
            try:
                daemon.run()
            except BaseException as error:
                errors.append(error)

        with self.daemon(once=False) as daemon:
            thread = threading.Thread(target=work)
            thread.start()
            try:
                yield daemon
            finally:
                daemon.ask_to_stop()
                thread.join()
        assert not errors

    @contextmanager
    def review(self):
        with closing(Review(self.state, lambda: self.setup().folders)) as review:
            yield review

    @contextmanager
    def page(self):
        """A visitor of the review page. No daemon is behind it but those that the test runs."""
        with self.review() as review:
            page = server.start(load_settings(None, {"web.port": 0}), review)
            try:
                with Visitor(page.url) as visitor:
                    visitor.review = review
                    yield visitor
            finally:
                page.stop()

    def results(self):
        return sorted(contents(self.output))

    def wait_for(self, *stems):
        def done():
            with self.review() as review:
                return self.results() == pairs(*stems) and not review.counts()["waiting"]

        wait_until(done, explain=self.results)

    def fate(self, path):
        with closing(store.Ledger(self.state)) as ledger:
            [fate] = lookup.look_up(ledger, path)
        return fate

    def only_bracket(self):
        with self.review() as review:
            [summary] = review.page("all")
            return review.bracket(summary.id)


def is_grey(path):
    return all(max(pixel) - min(pixel) <= 2 for _, pixel in Image.open(path).getcolors(10**6))


def pairs(*stems):
    return sorted(f"{stem}.{suffix}" for stem in stems for suffix in ("exr", "jpg"))

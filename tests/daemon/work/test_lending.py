"""An idle worker makes the signatures of a few new frames, and keeps them for the merge."""

import os
import signal
import threading
import time
from contextlib import closing

import pytest

from bracketry.engine import Workers
from bracketry_daemon.work.pool import LocalPool
from tests.daemon.rig import kept_pool
from tests.support.daemon import bracket_bytes, put, wait_until


@pytest.fixture
def pool():
    with closing(LocalPool(Workers(count=2, memory_megabytes=8000))) as pool:
        yield pool


def test_the_same_worker_is_lent_again_and_one_that_crashes_gives_no_answer(pool):
    pool.lend(os.umask, 0o057, 60)
    assert pool.lend(os.umask, 0, 60) == 0o057
    assert pool.lend(signal.raise_signal, signal.SIGTERM, 60) is None
    assert pool.lend(abs, -1, 60) == 1


def test_none_is_lent_while_one_is_at_work_or_once_closed(pool):
    busy = threading.Thread(target=pool.lend, args=(time.sleep, 600, 600))
    busy.start()
    wait_until(lambda: pool._unfinished)
    assert pool.lend(abs, -1, 60) is None
    pool.close()
    busy.join()
    assert pool.lend(abs, -1, 60) is None


def test_none_is_lent_where_memory_is_short():
    with closing(LocalPool(Workers(count=1, memory_megabytes=1000))) as pool:
        assert pool.lend(abs, -1, 60) is None


@pytest.mark.parametrize("brackets, lent", [(1, 3), (4, 0)])
def test_one_bracket_is_decoded_by_its_worker_and_a_card_is_not(rig, monkeypatch, brackets, lent):
    answers, lend = [], kept_pool().lend
    monkeypatch.setattr(
        kept_pool(), "lend", lambda *given: answers.extend(found := lend(*given)) or found
    )
    for number in range(brackets):
        put(rig.source, bracket_bytes(number, marked=False))
    assert rig.once() == brackets
    assert len(answers) == lent and all(answers)

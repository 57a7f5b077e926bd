import threading

import pytest

from bracketry import threads
from bracketry.threads import limited_threads, map_at_once, map_threads

PATIENCE = 60


def test_an_idle_thread_joins_the_work_inside_another_item():
    meeting = threading.Barrier(2, timeout=PATIENCE)

    def outer(count):
        return map_threads(lambda n: (meeting.wait(), n)[1], range(count))

    with limited_threads(2):
        assert map_threads(outer, [0, 4]) == [[], [0, 1, 2, 3]]


def test_nested_work_ends_in_order_and_on_no_more_threads_than_asked():
    seen = set()

    def leaf(number):
        seen.add(threading.get_ident())
        return number

    with limited_threads(3):
        found = map_threads(lambda n: map_threads(leaf, range(n)), range(40))
    assert found == [list(range(n)) for n in range(40)]
    assert len(seen) <= 3


def test_the_first_items_failure_is_raised_though_a_later_one_failed_sooner():
    later_failed, begun = threading.Event(), []

    def fail(number):
        begun.append(number)
        if number == 0:
            later_failed.wait(PATIENCE)
        later_failed.set()
        raise ValueError(number)

    with limited_threads(2), pytest.raises(ValueError, match=r"^0$"):
        map_threads(fail, range(50))
    assert sorted(begun) == [0, 1]


def test_five_items_share_all_the_cores_at_once_but_keep_to_a_lower_limit(monkeypatch):
    meeting = threading.Barrier(5, timeout=PATIENCE)
    monkeypatch.setattr(threads, "_core_count", lambda: 2)
    assert sorted(map_at_once(lambda _: meeting.wait(), range(5))) == [0, 1, 2, 3, 4]

    monkeypatch.setattr(threads, "_core_count", lambda: 8)
    with limited_threads(2):
        assert set(map_at_once(lambda _: threads._this_thread.pool_size, range(5))) == {2}

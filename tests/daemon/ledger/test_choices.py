"""The user's choices, through the review page's interface, across restarts and rescans."""

import os

import pytest

from bracketry.errors import BracketryError
from bracketry_daemon.ledger.shoots import Search
from tests.daemon.rig import is_grey, pairs
from tests.support.daemon import bracket_bytes, contents, put

FIVE = (-4, -2, 0, 2, 4)


def rescan(rig):
    for path in rig.source.iterdir():
        os.utime(path)
    assert rig.once() == 0


def test_a_look_rewrites_the_result_and_resetting_it_restores_it(rig):
    put(rig.source, bracket_bytes(0))
    rig.once()
    before, bracket = contents(rig.output), rig.only_bracket().summary.id
    with rig.review() as review:
        revision = review.revision()
        review.looks.adjust(bracket, {"tonemap.saturation": 0})
        assert review.revision() != revision
        assert review.settings_for(bracket).tonemap.saturation == 0
        rig.once()
        rescan(rig)
        assert rig.results() == pairs("IMG_0001")
        assert contents(rig.output)["IMG_0001.jpg"] != before["IMG_0001.jpg"]
        review.looks.reset(bracket, keep_picture=False)
        rig.once()
    assert contents(rig.output) == before


def test_a_frame_is_left_out_and_put_back(rig):
    [first, *_] = put(rig.source, bracket_bytes(0))
    rig.once()
    before, bracket = contents(rig.output), rig.only_bracket().summary.id
    with rig.review() as review:
        review.leave_out(bracket, 0)
        with pytest.raises(BracketryError, match="two frames"):
            review.leave_out(bracket, 1)
        rig.once()
        rescan(rig)
        assert len(review.bracket(bracket).report["frames"]) == 2
        assert rig.fate(first).state == "left_out"
        review.leave_out(bracket, 0, False)
        rig.once()
    assert contents(rig.output) == before


def test_split_join_and_back(rig):
    put(rig.source, bracket_bytes(0, stops=FIVE))
    rig.once()
    before = contents(rig.output)
    with rig.review() as review:
        whole = rig.only_bracket().summary.id
        single, rest = review.split(whole, 1)
        assert review.bracket(whole) is None
        assert review.neighbours(rest) == (single, None)
        two, _ = review.split(rest, 2)
        rig.once()
        rescan(rig)
        assert rig.results() == pairs("IMG_0002", "IMG_0004")
        three = review.join(two, single)
        rig.once()
        rescan(rig)
        assert rig.results() == pairs("IMG_0001", "IMG_0004")
        assert [frame.path.name for frame in review.bracket(three).frames] == [
            f"IMG_000{number}.jpg" for number in (1, 2, 3)
        ]
        review.ungroup(three)
        rig.once()
    assert contents(rig.output) == before


def test_a_late_frame_keeps_the_look(rig):
    frames = bracket_bytes(0, stops=FIVE)
    put(rig.source, dict(list(frames.items())[:3]))
    rig.once()
    with rig.review() as review:
        review.looks.adjust(rig.only_bracket().summary.id, {"tonemap.saturation": 0})
    put(rig.source, frames)
    rig.once()
    summary = rig.only_bracket().summary
    assert (summary.size, summary.look) == (5, {"tonemap.saturation": 0})


def test_a_choice_made_during_a_merge_wins(rig):
    put(rig.source, bracket_bytes(0))
    with rig.daemon(once=True) as daemon, rig.review() as review:

        def choose_once():
            if review.counts()["working"] and not review.page("all")[0].look:
                review.looks.adjust(review.page("all")[0].id, {"tonemap.saturation": 0})

        daemon.run(choose_once)
    assert daemon.tally.merges == 1
    assert is_grey(rig.output / "IMG_0001.jpg")


def test_lists_are_newest_first_and_refusals_are_clear(rig):
    put(rig.source, bracket_bytes(1) | bracket_bytes(2) | bracket_bytes(3, stops=(0,), width=200))
    rig.once()
    paths = put(rig.source, bracket_bytes(0))
    rig.once()
    for path in paths:
        path.unlink()
    rig.once()
    with rig.review() as review:
        newest, second, third = review.page("results")
        assert [b.first.stem for b in (newest, second, third)] == [
            f"IMG_00{number}1" for number in (0, 2, 1)
        ]
        assert review.page("results", 1, 1) == [second]
        assert review.adjacent(third.id, Search("results")) == (newest.id, second.id)  # as shot
        assert review.adjacent(second.id, Search("failed")) == (None, None)
        [single] = review.page("single")
        for refused, words in [
            (lambda: review.looks.adjust(second.id, {"hook.timeout_seconds": 1}), "one bracket"),
            (lambda: review.looks.adjust(second.id, {"tonemap.saturation": 9}), "from 0 to 2"),
            (lambda: review.join(second.id, single.id), "differ in size"),
            (lambda: review.split(second.id, 3), "each side"),
            (lambda: review.retry(10**30), "no bracket"),
        ]:
            with pytest.raises(BracketryError, match=words):
                refused()

import shutil

from hypothesis import given, strategies as st

from bracketry_daemon.ledger.choices.passing_on import still_open
from tests.daemon.rig import Rig, is_grey
from tests.support import catalogue
from tests.support.daemon import bracket_bytes, put


@given(st.integers(1, 30), st.integers(0, 100))
def test_a_dismissed_doubt_returns_only_if_it_is_much_worse(then, now):
    new = f"{now}% is clipped"
    left = still_open([new, f"{then}% is smeared"], [f"{then}% is clipped"])
    assert f"{then}% is smeared" in left
    if now <= then or now > 2 * then:
        assert (new in left) == (now > then)


def test_verdicts_and_dismissals_outlive_a_merge_and_the_ledger(tmp_path):
    rig = Rig(tmp_path)
    rig.settings["merge.regions"] = "gone.jpg@0.5,0.5"  # which earns a doubt
    [frame, *_] = put(rig.source, bracket_bytes(1) | bracket_bytes(2))
    rig.once()
    pixels = catalogue.pixels(rig.output / "IMG_0011.jpg")
    with rig.review() as review:
        second, first = review.page("doubtful")
        review.judge(first.id, "kept")
        review.judge(second.id, "rejected")
        assert review.counts()["doubtful"] == 0
    assert "worth a look" not in rig.fate(frame).reason
    rig.once()
    assert catalogue.pixels(rig.output / "IMG_0011.jpg") == pixels
    assert (rig.output / "IMG_0021.jpg").exists()

    shutil.rmtree(rig.state)
    assert rig.once() == 0
    with rig.review() as review:
        [kept], [rejected] = review.page("kept"), review.page("rejected")
        assert (kept.first, rejected.first) == (first.first, second.first)
        review.looks.adjust(kept.id, {"tonemap.saturation": 0})
    rig.once()
    assert is_grey(rig.output / "IMG_0011.jpg")
    with rig.review() as review:
        assert review.summary(kept.id).doubts == ()
        review.reopen(kept.id)
        assert review.summary(kept.id).doubts == first.doubts


def test_a_late_frame_keeps_the_verdict_and_the_old_address_leads_on(tmp_path):
    rig, frames = Rig(tmp_path), list(bracket_bytes(1, stops=(-3, -1, 1, 3)).items())
    put(rig.source, dict(frames[:3]))
    rig.once()
    old = rig.only_bracket().summary
    with rig.review() as review:
        review.judge(old.id, "rejected")
    put(rig.source, dict(frames[3:]))
    rig.once()
    new = rig.only_bracket().summary
    assert (new.size, new.verdict) == (4, "rejected")
    with rig.review() as review:
        assert review.successor(old.id) == new.id != old.id

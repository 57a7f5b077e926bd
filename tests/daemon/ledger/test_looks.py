import shutil

import pytest

from bracketry.errors import BracketryError
from bracketry_daemon.ledger.choices import saved
from tests.daemon.rig import Rig, is_grey
from tests.support.daemon import bracket_bytes, put

GREY = {"tonemap.saturation": 0}


def test_a_shoots_look_reaches_its_later_arrivals_alone_even_after_a_lost_ledger(tmp_path):
    rig = Rig(tmp_path)
    put(rig.source / "house", bracket_bytes(1))
    rig.once()
    with rig.review() as review:
        review.looks.give_to_arrivals(rig.only_bracket().summary.shoot, GREY)
    rig.once()
    shutil.rmtree(rig.state)
    rig.once()
    put(rig.source / "house", bracket_bytes(2) | bracket_bytes(20))  # the second on the next day
    put(rig.source / "barn", bracket_bytes(3))
    rig.once()
    grey = [path.name for path in rig.output.rglob("*.jpg") if is_grey(path)]
    assert grey == ["IMG_0021.jpg"]


def test_a_chosen_frame_that_is_split_off_or_left_out_fails_nothing(tmp_path):
    rig = Rig(tmp_path)
    put(rig.source, bracket_bytes(1, stops=(-4, -2, 0, 2, 4)))
    rig.once()
    whole, chosen = rig.only_bracket().summary.id, {"merge.reference": "IMG_0015.jpg"}
    with rig.review() as review:
        review.looks.adjust(whole, chosen)
        first, second = review.split(whole, 2)
        assert (review.summary(first).look, review.summary(second).look) == ({}, chosen)
        review.leave_out(second, 2)
        rig.once()
        assert review.summary(first).state == review.summary(second).state == "done"


@pytest.mark.parametrize("text", ["{", "[]", '{"version": 2}', '{"version": 1, "looks": {"a": 3}}'])
def test_a_file_of_looks_that_cannot_be_read_is_not_written_over(tmp_path, text):
    rig = Rig(tmp_path)
    rig.once()
    file = rig.state / saved.FILE_NAME
    file.write_text(text)
    with rig.review() as review, pytest.raises(BracketryError, match="move it away"):
        review.saved.save("Mine", GREY)
    assert file.read_text() == text

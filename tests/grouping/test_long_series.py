"""Series that are easily cut short, and runs that make one."""

import pytest

from bracketry.engine.survey import group_folder
from bracketry.settings.schema import Settings
from tests.support.needs import photos

MANUAL = {"metered": False}


def test_a_slow_bracket_whose_long_exposures_close_its_pauses(card):
    card.expect(card.bracket(range(-4, 5), base=1 / 3, gap=2))


def test_a_black_frame_joins_once_a_neighbour_vouches_for_it(card):
    card.expect(card.series([0, -3, -12, -8, -5.5]))


def test_a_phone_makes_up_for_the_shutter_until_its_gain_gives_out(card):
    frames = card.series([3, 2, 1], base=1)
    for stops in (1, 2, 3, 4):
        light = -1.0 if stops == 4 else 0.0  # the last gain is stated, and not reached
        frames.append(card.shoot(1 - stops, base=1, iso=100.0 * 2**stops, light=stops + light))
    frames.append(card.shoot(-4, base=1, iso=1600.0, light=3))
    card.expect(frames)


def test_runs_on_one_view_are_offered_and_joined_only_on_request(card):
    runs = [card.bracket((0, -1, 1), centre=centre, **MANUAL) for centre in (-3, 0, 3)]
    other = card.bracket((0, -1, 1), centre=0, view={"place": 1}, **MANUAL)
    *ladder, alone = card.expect(*runs, other).brackets
    assert [bracket.ladder for bracket in ladder] == [runs[0][0].fingerprint] * 3
    assert not alone.ladder
    card.expect([frame for run in runs for frame in run], other, grouping={"join_ladders": True})


@pytest.mark.parametrize("kind", ["retakes", "dusk", "time-lapse", "metered rooms"])
def test_other_runs_make_no_ladder(card, kind):
    centres = {"retakes": (0, 1, 0), "time-lapse": (0, 3) * 4}.get(kind, (-3, 0, 3))
    runs = [
        card.bracket(
            (0, -1, 1),
            centre=centre,
            light=-2 * centre if kind == "dusk" else 0,
            metered=kind == "metered rooms",
        )
        for centre in centres
    ]
    card.expect(*runs, grouping={"join_ladders": True})
    assert bool(card.looked_at) == (kind in ("dusk", "time-lapse"))


def test_real_series():
    (pantry,) = group_folder(photos() / "hard/look/pantry", Settings()).brackets
    runs = group_folder(photos() / "brackets/aeb_canon_350d_window", Settings()).brackets
    assert len(pantry.frames) == 9
    assert len(runs) == 3
    assert {bool(run.ladder) for run in runs} == {True}

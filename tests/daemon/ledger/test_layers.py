from pathlib import PurePath

import pytest
from hypothesis import given, strategies as st

from bracketry.settings.schema import Settings
from bracketry_daemon.ledger.choices.layers import MATCHED, Layers, applied, layered
from bracketry_daemon.ledger.places import job_folder

KEYS = st.sampled_from([*MATCHED, "tonemap.contrast", "lens.angle", "deghost.strength"])
LOOKS = st.dictionaries(KEYS, st.integers(-1000, 1000).map(lambda number: number / 1000))


@given(LOOKS, LOOKS)
def test_an_old_look_keeps_every_value_in_its_layers(look, shoot):
    layers = layered(look, shoot)
    assert layers.flat() == look
    assert Layers.parse(layers.text()) == layers


def test_an_old_match_is_told_from_sliders_and_is_not_shared():
    shoot = {"tonemap.exposure": 0.5}
    assert layered({"tonemap.exposure": 0.261, "tonemap.tint": 0.1}, shoot).shared == shoot
    assert layered({"tonemap.tint": 0.1}, shoot).shared == {"tonemap.tint": 0.1}


@given(LOOKS, LOOKS, LOOKS)
def test_controls_show_what_was_set_and_leave_all_else(shoot, aim, values):
    folder = dict.fromkeys([*MATCHED, "tonemap.contrast", "lens.angle", "deghost.strength"], 0.0)
    before = layered(shoot, shoot).matched({k: v for k, v in aim.items() if k in MATCHED}, folder)
    after = before.showing(values, folder)
    assert folder | after.flat() == pytest.approx(folder | before.flat() | values)
    assert (after.shoot, after.match) == (before.shoot, before.match)


def test_a_correction_stops_at_the_end_of_its_slider():
    layers = Layers(shoot={"tonemap.tint": 0.9}, match={"tonemap.tint": [0, 0.5]})
    assert applied(Settings(), layers.flat()).tonemap.tint == 1


def test_a_value_follows_the_frames_that_it_names_and_rests_while_one_is_away():
    picture = {"merge.reference": "A1", "merge.regions": "A1@0.1,0.2; xA1.jpg@0.3,0.4"}
    layers = Layers(picture=picture).by_shot(
        [("a", PurePath("A1.jpg")), ("x", PurePath("xA1.jpg"))]
    )
    assert layers.rekeyed({"x": "raw"}).flat({"a": r"\1.jpg", "raw": "B.dng"}) == {
        "merge.reference": r"\1.jpg",
        "merge.regions": r"\1.jpg@0.1,0.2; B.dng@0.3,0.4",
    }
    assert layers.flat({"x": "B.jpg"}) == {"merge.regions": "B.jpg@0.3,0.4"}


@pytest.mark.parametrize(
    ("folder", "job"),
    [
        *((f"House/{name}", "House") for name in ("DCIM/100CANON", "dcim/Camera", "101ND750")),
        *((f"House/{name}", "House") for name in ("DCIM", "100_FUJI", "100canon", "DCIM/PANO/1")),
        ("DCIM/100MSDCF", ""),
        *(
            (name, name)
            for name in ("20240601", "2024ROME", "125Maple", "12 Elm", "100CANON/picks")
        ),
    ],
)
def test_a_shoot_is_named_after_the_job(folder, job):
    assert job_folder(folder.encode()) == job.encode()

"""What was chosen on the second release's page means today what it meant."""

import json
from contextlib import closing

import cv2
import numpy as np
import pytest

import bracketry
from bracketry.formats.results.provenance import read_record
from bracketry.settings.shape import value_of
from bracketry_daemon.folders.watched import watched_folders
from bracketry_daemon.ledger.review import Review
from tests.compat import release
from tests.compat.release import FIRST, SECOND
from tests.compat.test_library import fates, frames_by_bracket, merges_of_one_run
from tests.support.daemon import bracket_bytes, contents, put
from tests.support.review_page import pixels_of

CHOSEN = release.stored_json("chosen.json", stored=SECOND)
KEYS = {key for choices in CHOSEN.values() for key in choices["look"]}


def review_of(home):
    folders = watched_folders(bracketry.load_settings(home / "config.toml"))
    return closing(Review(home / "state", lambda: folders))


def by_first_frame(review):
    return {s.first.relative_to(s.source).as_posix(): s for s in review.page("all")}


def values(settings):
    return {key: value_of(settings, key) for key in KEYS}


@pytest.mark.parametrize("in_place", [True, False], ids=["in place", "copied"])
@pytest.mark.parametrize("ledger", [True, False], ids=["ledger kept", "ledger lost"])
def test_nothing_is_merged_again_and_every_choice_holds(tmp_path, ledger, in_place):
    release.restore_library(tmp_path, SECOND, ledger=ledger, in_place=in_place)
    assert merges_of_one_run(tmp_path) == []
    assert contents(tmp_path / "out") == contents(SECOND / "out")
    then = release.stored_json("states.json", tmp_path, SECOND)
    now = release.file_states(tmp_path)
    assert frames_by_bracket(now) == frames_by_bracket(then)
    assert fates(now, tmp_path / "in") == fates(then, tmp_path / "in")
    folder = values(bracketry.load_settings(tmp_path / "config.toml"))
    with review_of(tmp_path) as review:
        listed = by_first_frame(review)
        assert listed.keys() == CHOSEN.keys()
        for name, chosen in CHOSEN.items():
            bracket = listed[name]
            assert values(review.settings_for(bracket.id)) == folder | chosen["look"], name
            marks = bracket.verdict, list(bracket.dismissed), bracket.pinned
            assert marks == (chosen["verdict"], chosen["dismissed"], chosen["pinned"]), name


@pytest.mark.parametrize("ledger", [True, False], ids=["ledger kept", "ledger lost"])
def test_new_results_are_made_with_the_old_choices(tmp_path, ledger):
    release.restore_library(tmp_path, SECOND, ledger=ledger)
    merges_of_one_run(tmp_path)
    put(tmp_path / "in/House/DCIM/102CANON", bracket_bytes(13, width=96))
    release.command(tmp_path, "reprocess", "--all")
    made = {
        merge["results"][0].removeprefix(f"{tmp_path}/out/"): read_record(merge["results"][0])
        for merge in merges_of_one_run(tmp_path)
    }
    late = made.pop("House/DCIM/102CANON/IMG_0131.jpg").settings["tonemap"]
    # The look of one of the two shoots that have joined, and not Match's correction.
    looks = [("interior", 0.2, 0), ("vivid", 0, 0)]
    assert (late["preset"], late["contrast"], late["exposure"]) in looks
    made["edited/IMG_0101.jpg"] = made.pop("edited/IMG_0101-2.jpg")
    assert made.keys() == CHOSEN.keys()
    for name, record in made.items():
        old = read_record(SECOND / "out" / name)
        assert record.sources == old.sources
        for key, value in CHOSEN[name]["look"].items():
            assert value_of(bracketry.Settings.model_validate(record.settings), key) == value


def test_saved_and_copied_looks_are_still_offered(tmp_path):
    release.restore_library(tmp_path, SECOND)
    stored = json.loads((SECOND / "state/looks.json").read_text())["looks"]
    with review_of(tmp_path) as review:
        assert review.saved.all() == stored
        name, copied = review.saved.copied()
    assert (name, copied["tonemap.saturation"]) == ("IMG_0101", 0)
    assert bracketry.load_settings(overrides=stored["Grey day"]).tonemap.saturation == 0


def lightness_and_warmth(pixels):
    """The mean L* and b*."""
    lab = cv2.cvtColor(pixels.astype(np.float32) / 255, cv2.COLOR_RGB2Lab)
    return lab[..., 0].mean(), lab[..., 2].mean()


@pytest.mark.parametrize(
    ("name", "frames"), [("day", "in/plain"), ("dusk", "dusk"), ("other", "in/look")]
)
def test_a_picture_under_the_tone_lock_stays_as_bright_and_as_warm(name, frames):
    stored = release.stored_json("tone-lock.json", stored=SECOND)
    look = [*stored["look"], f"tonemap.natural.lock={stored['lock']}"]
    now = bracketry.merge(FIRST / frames, bracketry.load_settings(None, look)).tone_map()
    lightness, warmth = lightness_and_warmth(now)
    then = lightness_and_warmth(pixels_of(SECOND / f"locked-{name}.png"))
    assert lightness == pytest.approx(then[0], abs=4)
    assert warmth == pytest.approx(then[1], abs=2.5)


@pytest.mark.parametrize("ledger", [True, False], ids=["ledger kept", "ledger lost"])
def test_old_choices_get_layers_shots_and_one_shoot(tmp_path, ledger):
    release.restore_library(tmp_path, SECOND, ledger=ledger)
    merges_of_one_run(tmp_path)
    folder = tmp_path / "in/House/DCIM/100CANON"
    (folder / "IMG_0023.jpg").rename(folder / "Kitchen.jpg")
    assert merges_of_one_run(tmp_path) == []
    with review_of(tmp_path) as review:
        listed = by_first_frame(review)
        hall, kitchen, garden = (listed[name] for name in sorted(listed) if "House" in name)
        assert hall.shoot == kitchen.shoot == garden.shoot
        assert review.counts()["outdated"] == 0
        assert kitchen.look["merge.reference"] == "Kitchen.jpg"
        review.looks.give_to_shoot(hall.id)
        assert review.summary(kitchen.id).look == kitchen.look
        assert review.summary(garden.id).look == {
            "tonemap.preset": "interior",
            "tonemap.contrast": 0.2,
        }
        if ledger:
            review.undo_looks([listed["edited/IMG_0101.jpg"].id])
            earlier = CHOSEN["edited/IMG_0101.jpg"]["earlier_look"]
            assert by_first_frame(review)["edited/IMG_0101.jpg"].look == earlier
        review.ungroup(listed["split/IMG_0071.jpg"].id)
        assert [name for name, s in by_first_frame(review).items() if s.pinned] == [
            "joined/IMG_0081.jpg"
        ]

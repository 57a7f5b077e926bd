"""Choices, and what the user put into results, outlast what is done to files and to the ledger."""

import os
import shutil
import time
from datetime import datetime

import pytest
from PIL import Image

from bracketry.errors import BracketryError
from bracketry.formats.metadata.reading import read_info
from bracketry.formats.results.provenance import read_record
from bracketry_daemon.folders import files
from bracketry_demo.camera import write_bracket
from bracketry_demo.scene import render_scene
from tests.daemon.rig import Rig, is_grey, pairs
from tests.support import catalogue
from tests.support.daemon import bracket_bytes, contents, put
from tests.support.dng import write_dng_bracket

FIVE = (-4, -2, 0, 2, 4)
GREY = {"tonemap.saturation": 0}


def merged(rig, stops=(-2, 0, 2)):
    frames = put(rig.source / "day", bracket_bytes(1, stops))
    rig.once()
    return frames, rig.only_bracket().summary.id, rig.output / "day/IMG_0011.jpg"


def lose_the_ledger(rig, backup=None):
    if not files.seal_of(next(rig.output.rglob("*.exr"))):
        pytest.skip("this file system has no extended attributes")
    shutil.rmtree(rig.state)
    if backup:
        backup.rename(rig.state)
    rig.once()


def sizes(rig):
    with rig.review() as review:
        return [s.size for s in sorted(review.page("all"), key=lambda s: s.captured)]


def undo_the_last(review):
    review.undo(review.history.recent(1)[0].id)


def test_choices_and_their_undoing_pass_to_raw_twins(rig, tmp_path):
    scene = render_scene(160)[:96]
    shot = {"stops": FIVE, "start": datetime(2024, 5, 17, 14, 30), "stem": "IMG_"}
    raws = write_dng_bracket(tmp_path / "raw", scene, **shot)
    write_bracket(rig.source, scene, gap=1, model=read_info(raws[0]).model, **shot)
    rig.once()
    with rig.review() as review:
        bracket = rig.only_bracket().summary.id
        review.leave_out(bracket, 0)
        review.looks.adjust(bracket, {"merge.reference": "IMG_0004.jpg"})
        review.looks.adjust(bracket, {"merge.reference": "IMG_0002.jpg"})
        shutil.copytree(tmp_path / "raw", rig.source / "raw")
        rig.once()
        assert rig.only_bracket().report["reference"].endswith("IMG_0002.dng")
        assert len(rig.only_bracket().report["frames"]) == 4
        for entry in review.history.recent(3)[::2]:
            review.undo(entry.id)
    rig.once()
    assert rig.only_bracket().report["reference"].endswith("IMG_0004.dng")
    assert len(rig.only_bracket().report["frames"]) == 5

    before = contents(rig.output)
    for old, new in (
        (rig.source / "raw", tmp_path / "away"),
        (tmp_path / "away", rig.source / "b"),
    ):
        old.rename(new)
        rig.once()
    assert contents(rig.output) == before
    rig.source.rename(tmp_path / "all")
    rig.source.mkdir()
    (tmp_path / "all").rename(rig.source / "renamed")
    assert rig.once() == 0


@pytest.mark.parametrize("side_by_side", [True, False])
def test_a_bracket_goes_on_with_the_files_that_its_frames_became(rig, side_by_side):
    frames, bracket, result = merged(rig)
    frames[0].write_bytes(catalogue.with_keywords(frames[0].read_bytes(), "coast"))
    with rig.review() as review:
        review.looks.adjust(bracket, {"merge.reference": frames[2].name})
    rig.once()
    for path in frames:
        with Image.open(path) as picture:
            picture.save(path.with_suffix(".png"), exif=picture.info["exif"])
    if side_by_side:
        rig.once()
    pixels = catalogue.pixels(result)
    for path in frames:
        path.unlink()
    rig.once()
    assert catalogue.pixels(result) == pixels
    assert b"coast" in result.read_bytes()
    lose_the_ledger(rig)
    with rig.review() as review:
        review.looks.adjust(rig.only_bracket().summary.id, GREY)
    rig.once()
    assert rig.results() == pairs("day/IMG_0011")
    assert is_grey(result)
    assert rig.only_bracket().report["reference"].endswith("IMG_0013.png")


@pytest.mark.parametrize("ledger", ["kept", "lost", "restored"])
def test_a_culled_frames_keywords_stay_and_the_others_can_still_change(rig, tmp_path, ledger):
    frames, _, result = merged(rig)
    backup, lost = shutil.copytree(rig.state, tmp_path / "backup"), ledger != "kept"
    plain = frames[0].read_bytes()
    frames[0].write_bytes(catalogue.with_keywords(plain, "draft"))
    frames[1].write_bytes(catalogue.with_keywords(frames[1].read_bytes(), "coast"))
    rig.once()
    frames[1].unlink()
    rig.once()
    if lost:
        lose_the_ledger(rig, backup if ledger == "restored" else None)
    frames[0].write_bytes(catalogue.with_keywords(plain, "final"))
    with rig.review() as review:
        review.judge(rig.only_bracket().summary.id, "kept")
        rig.once()
        review.looks.adjust(rig.only_bracket().summary.id, GREY)
    rig.once()
    assert is_grey(result)
    for data in (result.read_bytes(), result.with_suffix(".exr").read_bytes()):
        assert (b"coast" in data, b"final" in data, b"draft" in data) == (True, True, lost)


@pytest.mark.parametrize("fault", ["dated ahead", "long sidecar"])
def test_a_changed_keyword_is_noticed(rig, fault):
    [frame, *_] = put(rig.source, bracket_bytes(1))
    plain, sidecar = frame.read_bytes(), frame.with_suffix(".xmp")
    os.utime(frame, (time.time() + 9 * 3600,) * 2)
    for word in ("", "draft", "final"):
        if word and fault == "long sidecar":
            sidecar.write_bytes(b" " * 300_000 + catalogue.keywords_packet(word))
        elif word:
            frame.write_bytes(catalogue.with_keywords(plain, word))
        rig.once()
        assert word.encode() in (rig.output / "IMG_0011.jpg").read_bytes()


def test_a_split_and_a_look_wait_for_frames_that_are_away(rig, tmp_path):
    _, bracket, result = merged(rig, FIVE)
    (rig.source / "day").rename(tmp_path / "away")
    rig.once()
    with rig.review() as review:
        review.looks.adjust(bracket, GREY)
        rig.once()
        assert rig.fate(result).outdated
        assert rig.once() == 0
        review.split(bracket, 2)
    rig.once()
    assert rig.results() == pairs("day/IMG_0011")
    (tmp_path / "away").rename(rig.source / "back")
    rig.once()
    assert sizes(rig) == [2, 3]
    assert [is_grey(path) for path in rig.output.rglob("*.jpg")] == [True, True]


def test_a_look_that_waits_for_frames_outlives_the_ledger_though_one_never_returns(rig, tmp_path):
    frames, bracket, result = merged(rig)
    frames[0].unlink()
    (rig.source / "day").rename(tmp_path / "away")
    with rig.review() as review:
        review.looks.adjust(bracket, GREY)
    rig.once()
    lose_the_ledger(rig)
    (tmp_path / "away").rename(rig.source / "day")
    rig.once()
    assert is_grey(result)


def test_a_merge_from_some_frames_is_made_again_when_the_last_is_back(rig, tmp_path):
    frames, bracket, _ = merged(rig)
    frames[0].rename(tmp_path / "away.jpg")
    with rig.review() as review:
        review.looks.adjust(bracket, GREY)
    rig.once()
    assert len(rig.only_bracket().report["frames"]) == 2
    (tmp_path / "away.jpg").rename(frames[0])
    rig.once()
    assert len(rig.only_bracket().report["frames"]) == 3


def test_a_look_that_is_taken_back_in_time_merges_nothing(rig):
    _, bracket, _ = merged(rig)
    before = contents(rig.output)
    rig.settings["tonemap.contrast"] = 0.5
    with rig.review() as review:
        review.looks.adjust(bracket, GREY)
        assert review.counts()["outdated"] == 1
        undo_the_last(review)
        assert review.counts()["outdated"] == 0
    rig.once()
    assert contents(rig.output) == before


def test_regrouping_is_undone_step_by_step_and_each_part_gets_its_look_back(rig):
    _, bracket, _ = merged(rig, FIVE)
    before = contents(rig.output)
    with rig.review() as review:
        first, second = review.split(bracket, 2)
        review.looks.adjust(second, GREY)
        rig.once()
        parts = contents(rig.output)
        review.ungroup(review.join(first, second))
        rig.once()
        ungrouping, joining, looking, splitting = review.history.recent(9)
        with pytest.raises(BracketryError, match="undo the later change first"):
            review.undo(splitting.id)
        review.undo(ungrouping.id)
        review.undo(joining.id)
        rig.once()
        assert contents(rig.output) == parts
        review.undo(looking.id)
        review.undo(splitting.id)
    rig.once()
    assert contents(rig.output) == before


def test_undoing_a_split_brings_back_no_deleted_picture(rig):
    _, bracket, result = merged(rig, FIVE)
    result.unlink()
    with rig.review() as review:
        review.split(bracket, 2)
        rig.once()
        undo_the_last(review)
    rig.once()
    assert rig.results() == ["day/IMG_0011.exr"]


def test_an_earlier_action_is_undone_and_later_ones_stay(rig):
    _, bracket, _ = merged(rig)
    with rig.review() as review:
        review.looks.adjust(bracket, GREY | {"tonemap.tint": 0.1})
        review.looks.adjust(bracket, {"tonemap.tint": 0.2, "lens.angle": 1})
        review.saved.save("Mine", GREY)
        review.saved.forget("Mine")
    with rig.review() as review:
        forgetting, _, _, first = review.history.recent(9)
        review.undo(first.id)
        assert review.summary(bracket).look == {"tonemap.tint": 0.2, "lens.angle": 1}
        with pytest.raises(BracketryError, match="undone already"):
            review.undo(first.id)
        undo_the_last(review)
        assert review.summary(bracket).look["tonemap.saturation"] == 0
        review.undo(forgetting.id)
        assert review.saved.all() == {"Mine": GREY}


def test_a_rebuilt_ledger_knows_the_parts_of_a_split(rig):
    _, bracket, _ = merged(rig, FIVE)
    with rig.review() as review:
        review.split(bracket, 2)
    rig.once()
    lose_the_ledger(rig)
    with rig.review() as review:
        review.ungroup(review.page("all")[0].id)
    rig.once()
    assert (sizes(rig), rig.results()) == ([5], pairs("day/IMG_0011"))


@pytest.mark.parametrize("marked", [True, False], ids=["marked", "of an earlier version"])
@pytest.mark.parametrize("fate", ["kept", "edited"])
def test_a_rebuilt_ledger_leaves_the_users_copies_alone(rig, marked, fate):
    _, _, result = merged(rig)
    if not marked and files.seal_of(result):
        os.removexattr(result, "user.bracketry.place")
    copies = [rig.output / name / result.name for name in ("a", "z")]
    for copy in copies:
        copy.parent.mkdir()
        shutil.copy2(result, copy)
    before = result.read_bytes()
    if fate == "edited":
        result.write_bytes(before + b"retouched")
    lose_the_ledger(rig)
    with rig.review() as review:
        review.looks.adjust(rig.only_bracket().summary.id, GREY)
    rig.once()
    assert [copy.read_bytes() for copy in copies] == [before] * 2
    assert is_grey(result if fate == "kept" else result.with_stem("IMG_0011-2"))


def test_an_output_that_was_copied_to_another_disk_is_followed(rig, tmp_path):
    _, bracket, result = merged(rig)
    old, rig.output = rig.output, shutil.copytree(rig.output, tmp_path / "big")
    assert rig.once() == 0
    with rig.review() as review:
        review.looks.adjust(bracket, GREY)
    rig.once()
    assert sizes(rig) == [3]
    assert (is_grey(result), is_grey(rig.output / result.relative_to(old))) == (False, True)


def test_a_format_that_is_no_longer_made_falls_behind_and_a_config_outdates_nothing(tmp_path):
    rig = Rig(tmp_path)
    _, bracket, result = merged(rig)
    rig = Rig(tmp_path, outputs=[{"format": "jpg"}])
    rig.settings["tonemap.contrast"] = 0.5
    assert rig.once() == 0
    assert [r.current for r in rig.only_bracket().results] == [True, True]
    with rig.review() as review:
        review.looks.adjust(bracket, GREY)
    rig.once()
    assert read_record(result).settings["tonemap"]["saturation"] == 0
    assert (rig.fate(result).outdated, rig.fate(result.with_suffix(".exr")).outdated) == (0, 1)


def test_runs_on_one_view_are_joined_by_one_click_or_by_a_setting(tmp_path):
    scene, rigs = render_scene(160), [Rig(tmp_path / name) for name in ("click", "setting")]
    rigs[1].settings["grouping.join_ladders"] = True
    for run in range(3):
        shot = {"start": datetime(2024, 5, 1, 9, 0, 20 * run), "first_number": 3 * run + 1}
        stops = [3 * run - 3 + step for step in (-1, 0, 1)]
        for rig in rigs:
            write_bracket(rig.source, scene, stops=stops, **shot)
            rig.once()
    assert sizes(rigs[0]) == [3, 3, 3]
    with rigs[0].page() as site:
        card = site.cards()[1]
        [offer] = site.page(card).find(id="join-ladder")
        site.act(f"{card}/join", {offer["name"]: offer["value"]})
    rigs[0].once()
    for rig in rigs:
        assert (sizes(rig), rig.results()) == ([9], pairs("IMG_0001"))

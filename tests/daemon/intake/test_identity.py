"""A frame is the shot, not the file; and a finished result gives way only to a better one."""

import shutil
from datetime import datetime

import pytest
from PIL import Image
from PIL.TiffImagePlugin import IFDRational

from bracketry.formats.metadata.reading import read_info
from bracketry_daemon.folders import files
from bracketry_demo.camera import write_bracket
from bracketry_demo.scene import render_scene
from tests.daemon.rig import Rig, pairs
from tests.support import catalogue
from tests.support.daemon import bracket_bytes, contents, put, wait_until
from tests.support.dng import write_dng_bracket
from tests.support.needs import unavailable

FIVE = (-4, -2, 0, 2, 4)


@pytest.fixture
def merged(rig):
    """A finished bracket's frames. The look has changed since, so a new merge would show."""
    paths = put(rig.source / "day", bracket_bytes(0))
    rig.once()
    rig.settings["tonemap.saturation"] = 0
    return paths


@pytest.fixture
def result(rig, merged):
    return rig.output / "day/IMG_0001.jpg"


def change(paths, how, *arguments, **options):
    for path in paths:
        path.write_bytes(how(path.read_bytes(), *arguments, **options))


def test_new_tags_time_names_and_folder_at_once_change_only_the_metadata(rig, merged, result):
    before = catalogue.pixels(result)
    change(merged, catalogue.with_exif, hours=-30)
    change(merged[:1], catalogue.with_keywords, "Lisbon")
    for path in merged:
        path.rename(rig.source / f"new {path.name}")
    rig.once()
    assert rig.results() == pairs("day/IMG_0001")
    assert catalogue.pixels(result) == before
    assert b"Lisbon" in result.read_bytes()
    assert b"2024:05:31 02:00" in result.read_bytes()
    assert rig.only_bracket().summary.first == rig.source / "new IMG_0001.jpg"


@pytest.mark.parametrize("into", ["day", "again"])
def test_an_older_copy_undoes_nothing(rig, merged, result, into):
    change(merged, catalogue.with_keywords, "Lisbon")
    rig.once()
    before = contents(rig.output)
    put(rig.source / into, bracket_bytes(0))
    assert rig.once() == 0
    assert contents(rig.output) == before


def test_an_older_copy_that_was_never_seen_undoes_nothing(rig):
    change(put(rig.source / "day", bracket_bytes(0)), catalogue.with_keywords, "Lisbon")
    rig.once()
    [copy, *_] = put(rig.source / "again", bracket_bytes(0))
    assert rig.once() == 0
    assert rig.fate(copy).state == "duplicate"


def test_a_card_imported_beside_its_corrected_frames_is_known_without_the_ledger(rig, merged):
    change(merged, catalogue.with_exif, hours=2)
    rig.once()
    shutil.rmtree(rig.state)
    put(merged[0].parent, {f"again {name}": data for name, data in bracket_bytes(0).items()})
    rig.once()
    assert rig.results() == pairs("day/IMG_0001")


def test_a_frame_of_a_hand_series_that_is_completed_later_joins_it(rig):
    frames = bracket_bytes(0, stops=(-3, -1, 1, 3), marked=False)
    put(rig.source, frames | {"IMG_0004.jpg": frames["IMG_0004.jpg"][:900]})
    rig.once()
    put(rig.source, frames)
    rig.once()
    assert len(rig.only_bracket().report["frames"]) == 4


def test_raw_frames_whose_time_is_corrected_leave_no_bracket_of_their_jpegs(rig):
    shot = {"start": datetime(2024, 6, 1, 8), "stem": "IMG_"}
    raws = write_dng_bracket(rig.source, render_scene(160)[:96], **shot)
    jpegs = write_bracket(
        rig.source, render_scene(160), **shot, gap=1, model=read_info(raws[0]).model
    )
    rig.once()
    change(raws, bytes.replace, b"2024:06:01 08", b"2024:06:01 11")
    change(jpegs, catalogue.with_keywords, "Lisbon")
    rig.once()
    assert rig.results() == pairs("IMG_0001")
    assert {rig.fate(path).state for path in jpegs} == {"skipped"}


def test_a_change_that_is_taken_back_is_followed(rig, merged, result):
    for word in ("Porto", "Lisbon", "Porto"):
        change(merged[:1], catalogue.with_keywords, word)
        rig.once()
    assert b"Porto" in result.read_bytes()


@pytest.mark.parametrize("name", ["IMG_0002.xmp", "IMG_0002.jpg.xmp"])
def test_a_sidecar_reaches_the_result_by_its_event(rig, merged, result, name):
    before = catalogue.pixels(result)
    with rig.watching() as daemon:
        wait_until(lambda: daemon.remaining() == 0 and rig.fate(result).state == "result")
        put(merged[0].parent, {name: catalogue.keywords_packet("Lisbon")})
        wait_until(lambda: b"Lisbon" in result.read_bytes())
    assert catalogue.pixels(result) == before


@pytest.mark.parametrize("tags", [{"Orientation": 6}, {"ExposureTime": IFDRational(1, 50)}])
def test_another_orientation_or_exposure_is_merged_again(rig, merged, result, tags):
    before = catalogue.pixels(result)
    change(merged if "Orientation" in tags else merged[1:2], catalogue.with_exif, **tags)
    rig.once()
    assert rig.results() == pairs("day/IMG_0001")
    assert catalogue.pixels(result) != before


def test_a_merge_that_is_owed_waits_for_no_culled_frame(rig, merged, result, tmp_path):
    before = catalogue.pixels(result)
    change(merged, catalogue.with_exif, Orientation=6)
    merged[0].rename(tmp_path / "bin.jpg")
    rig.once()
    assert (rig.fate(merged[1]).state, catalogue.pixels(result)) == ("merged", before)
    (tmp_path / "bin.jpg").rename(merged[0])
    rig.once()
    assert Image.open(result).height == 160


@pytest.mark.parametrize(("suffix", "kind"), [(".jpg", "JPEG"), (".png", "PNG"), (".webp", "WEBP")])
@pytest.mark.parametrize("culled", [False, True])
def test_exports_of_all_frames_repaint_nothing(rig, merged, result, suffix, kind, culled):
    before, software = contents(rig.output), "" if kind == "WEBP" else "darktable 4.2"
    exports = {
        f"x{p.stem}{suffix}": catalogue.exported(p.read_bytes(), kind, software) for p in merged
    }
    if culled:
        shutil.rmtree(merged[0].parent)
    assert rig.once() == 0
    paths, pixels = put(rig.source / "exports", exports), catalogue.pixels(result)
    assert rig.once() == culled  # they stand in for the frames, which the result is told
    assert (contents(rig.output).keys(), catalogue.pixels(result)) == (before.keys(), pixels)
    assert culled or contents(rig.output) == before
    assert {rig.fate(path).state for path in paths} == {"merged" if culled else "skipped"}


def test_a_frame_that_an_editor_saves_over_repaints_nothing(rig, merged, result):
    before = catalogue.pixels(result)
    change(merged[1:2], catalogue.exported)
    rig.once()
    assert (rig.fate(merged[1]).state, catalogue.pixels(result)) == ("merged", before)


@pytest.mark.parametrize(
    "grouping", [{"hand_series": False}, {"fixed_count": 2}, {"fixed_count": 4}, {"fixed_gap": 300}]
)
def test_other_grouping_settings_leave_finished_results(rig, grouping):
    put(rig.source, bracket_bytes(0, marked=False))
    rig.once()
    before = contents(rig.output)
    rig.settings["grouping"] = grouping
    put(rig.source, bracket_bytes(1, stops=(0,), start=datetime(2024, 6, 1, 8, 3)))
    assert rig.once() == 0
    assert contents(rig.output) == before


def test_a_late_frame_that_is_culled_before_its_merge_leaves_the_result(rig):
    frames = bracket_bytes(0, stops=FIVE)
    put(rig.source, dict(list(frames.items())[:4]))
    rig.once()
    before = contents(rig.output)
    *_, late = put(rig.source, frames)
    rig.settings["response"] = {"method": "file", "file": rig.source / "missing.csv"}
    rig.once()
    del rig.settings["response"]
    late.unlink()
    assert rig.once() == 0
    assert contents(rig.output) == before
    assert rig.only_bracket().summary.state == "done"


def test_a_restored_ledger_makes_nothing_twice(rig, tmp_path):
    frames = bracket_bytes(0, stops=FIVE)
    put(rig.source, dict(list(frames.items())[:3]))
    rated = put(rig.source, bracket_bytes(1))
    rig.once()
    if not files.seal_of(rig.output / "IMG_0001.jpg"):
        unavailable("this file system has no extended attributes")
    shutil.copytree(rig.state, tmp_path / "backup")
    put(rig.source, frames | bracket_bytes(2))
    change(rated, catalogue.with_keywords, "Lisbon")
    rig.once()
    before = contents(rig.output)
    shutil.rmtree(rig.state)
    (tmp_path / "backup").rename(rig.state)
    rig.settings["tonemap.saturation"] = 0
    rig.once()
    assert contents(rig.output) == before
    assert {rig.fate(rig.output / name).state for name in before} == {"result"}


@pytest.mark.parametrize("stops", [(-2, 0, 2), (0,)])
def test_a_watched_folder_that_is_renamed_with_its_output_counts_once(rig, tmp_path, stops):
    rig.output = rig.source / "results"
    put(rig.source, bracket_bytes(0, stops=stops))
    rig.once()
    rig.source = rig.source.rename(tmp_path / "Lisbon")
    rig.output = rig.source / "results"
    assert rig.once() == 0
    with rig.review() as review:
        assert review.counts()["all"] + review.counts()["single"] == 1
    assert all(rig.fate(rig.output / name).state == "result" for name in rig.results())


def test_results_that_are_moved_along_with_their_frames_are_followed(rig):
    rig.output = rig.source
    put(rig.source / "day", bracket_bytes(0))
    rig.once()
    folder = (rig.source / "day").rename(rig.source / "Lisbon")
    change([folder / "IMG_0001.jpg"], catalogue.with_keywords, "holiday")
    rig.once()
    assert [name for name in rig.results() if "hdr" in name] == pairs("Lisbon/IMG_0001-hdr")
    assert b"holiday" in (folder / "IMG_0001-hdr.jpg").read_bytes()


def test_a_bracket_across_a_change_of_the_cameras_zone(rig):
    *first, last = put(rig.source, bracket_bytes(0))
    change(first, catalogue.with_exif, OffsetTimeOriginal="+02:00")
    change([last], catalogue.with_exif, hours=-1, OffsetTimeOriginal="+01:00")
    rig.once()
    assert rig.only_bracket().summary.size == 3


def test_a_single_frame_is_copied_once_whatever_becomes_of_it_and_the_ledger(tmp_path):
    rig = Rig(tmp_path, copy_singles=True)
    [path] = put(rig.source / "day", bracket_bytes(0, stops=(0,)))
    rig.once()
    if not files.seal_of(rig.output / "day" / path.name):
        unavailable("this file system has no extended attributes")
    change([path], catalogue.with_keywords, "Lisbon")
    path = path.rename(rig.source / "best.jpg")
    shutil.rmtree(rig.state)
    rig.once()
    assert rig.results() == ["day/IMG_0001.jpg"]
    assert (rig.output / "day/IMG_0001.jpg").read_bytes() == path.read_bytes()


def test_possible_retakes_are_merged_with_a_doubt_and_delivered_too(tmp_path):
    rig = Rig(tmp_path, copy_singles=True)
    paths = put(rig.source, bracket_bytes(0, stops=(1, -1 / 3, 1 / 3), marked=False, gap=7))
    rig.once()
    assert "separate photographs" in rig.fate(paths[0]).reason
    assert contents(rig.source).items() < contents(rig.output).items()
    assert rig.results() == sorted([*pairs("IMG_0001-hdr"), *(path.name for path in paths)])

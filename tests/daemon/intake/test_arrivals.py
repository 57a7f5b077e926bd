"""How files arrive, with real events from the operating system."""

import errno
import mmap
import os
import shutil
import sys
from datetime import datetime

import pytest

from bracketry.formats.metadata.reading import read_info
from bracketry_daemon.intake import notices
from bracketry_daemon.intake.arrivals import looks_unfinished
from bracketry_demo.camera import write_bracket
from bracketry_demo.scene import render_scene
from tests.daemon.rig import Rig, is_grey, kept_pool, pairs
from tests.support import catalogue
from tests.support.daemon import bracket_bytes, contents, put, wait_until
from tests.support.dng import write_dng_bracket


def clean_results(base, frames):
    rig = Rig(base / "clean")
    put(rig.source, frames)
    rig.once()
    return contents(rig.output)


def wait_for_state(rig, path, state):
    wait_until(lambda: rig.fate(path).state == state, explain=lambda: rig.fate(path))


@pytest.mark.parametrize(
    "start",
    [lambda d: b"", lambda d: d[:2000], lambda d: d[:2000].ljust(len(d), b"\0")],
    ids=["created empty", "stalled", "allocated at full size"],
)
@pytest.mark.parametrize("patient", [True, False], ids=["briefly", "for too long"])
def test_a_file_that_is_filled_later_ends_as_if_it_had_come_whole(tmp_path, start, patient):
    rig = Rig(tmp_path, stall_seconds=600 if patient else 0)
    frames = bracket_bytes(0)
    last = rig.source / "IMG_0003.jpg"
    put(rig.source, frames | {last.name: start(frames[last.name])})
    with rig.watching() as daemon:
        if patient:
            wait_for_state(rig, rig.source / "IMG_0001.jpg", "waiting")
            assert rig.fate(last).state == "arriving"
        else:
            wait_for_state(rig, last, "unreadable")
            rig.wait_for("IMG_0001")
        with last.open("r+b") as file:
            file.write(frames[last.name])
        wait_for_state(rig, last, "merged")
        rig.wait_for("IMG_0001")
    assert daemon.tally.merges == (1 if patient else 2)
    assert contents(rig.output) == clean_results(tmp_path, frames)


def test_a_hole_that_the_fingerprint_misses_is_noticed_when_filled(rig, tmp_path):
    frames = bracket_bytes(0, width=960, quality=100)
    data = frames["IMG_0002.jpg"]
    hole = (len(data) - 8192) // 11 + 8192 + 100  # just after the second sampled block
    [_, path, _] = put(rig.source, frames)
    path.write_bytes(data[:hole] + bytes(200) + data[hole + 200 :])
    rig.once()
    before = rig.only_bracket().frames[1].info.fingerprint
    path.write_bytes(data)
    assert rig.once() == 1
    assert rig.only_bracket().frames[1].info.fingerprint == before
    assert contents(rig.output) == clean_results(tmp_path, frames)


def test_a_file_that_is_filled_while_its_times_stand_still(rig, tmp_path):
    frames = bracket_bytes(0)
    [*_, last] = put(rig.source, frames)
    whole = frames[last.name]
    rig.output.write_text("a file, so that the bracket waits")
    # As on FAT and some shares. Only the first write to a mapped page sets the times.
    with last.open("r+b") as file, mmap.mmap(file.fileno(), 0) as mapped:
        mapped[-100:] = bytes(100)
        rig.once()
        mapped[-100:] = whole[-100:]
    rig.output.unlink()
    with rig.watching():
        rig.wait_for("IMG_0001")
    assert contents(rig.output) == clean_results(tmp_path, frames)


def test_temporary_names_old_dates_and_whole_folders(rig, tmp_path):
    with rig.watching():
        temporary = (".{}.Gx3fQa", "~syncthing~{}.tmp", "{}.crdownload")
        for pattern, (name, data) in zip(temporary, bracket_bytes(0).items(), strict=True):
            [path] = put(rig.source, {pattern.format(name): data})
            os.utime(path, (1e9, 1e9))
            path.rename(rig.source / name)
        put(tmp_path / "card/DCIM", bracket_bytes(1))
        (tmp_path / "card").rename(rig.source / "card")
        rig.wait_for("IMG_0001", "card/DCIM/IMG_0011")
        put(rig.source / "card/DCIM", bracket_bytes(2))
        rig.wait_for("IMG_0001", "card/DCIM/IMG_0011", "card/DCIM/IMG_0021")


def test_late_frames_replace_the_provisional_result_even_under_a_new_name(rig, tmp_path):
    frames = bracket_bytes(0, stops=(-4, -2, 0, 2, 4))
    names = list(frames)
    with rig.watching():
        put(rig.source, {name: frames[name] for name in names[1:4]})
        rig.wait_for("IMG_0002")
        [last] = put(rig.source, {names[4]: frames[names[4]]})
        wait_for_state(rig, last, "merged")
        rig.wait_for("IMG_0002")
        put(rig.source, {names[0]: frames[names[0]]})
        rig.wait_for("IMG_0001")
    assert contents(rig.output) == clean_results(tmp_path, frames)


def test_a_marked_bracket_does_not_wait_out_the_quiet_time(tmp_path):
    rig = Rig(tmp_path, quiet_seconds=3600)
    with rig.watching():
        [unmarked, *_] = put(rig.source, bracket_bytes(1, marked=False))
        put(rig.source, bracket_bytes(0))
        wait_until(lambda: rig.results() == pairs("IMG_0001"))
        wait_for_state(rig, unmarked, "waiting")
        assert rig.fate(unmarked).reason == "more frames may follow"
    rig.once()
    assert rig.results() == pairs("IMG_0001", "IMG_0011")


def test_what_is_ignored_says_why(tmp_path):
    rig = Rig(tmp_path, ignore=["exports"])
    rig.output, rig.state = rig.source / "hdr", rig.source / "state"
    ignored = put(rig.source, {"._IMG_0001.jpg": b"x", "IMG_0001.xmp": b"x", "MVI.MOV": b"x"})
    with rig.watching():
        for number, folder in enumerate((".stversions", "@eaDir", "Exports", "state"), 1):
            ignored += put(rig.source / folder, bracket_bytes(number))
        put(rig.source, bracket_bytes(0))
        rig.wait_for("IMG_0001")
    assert rig.once() == 0
    assert {rig.fate(path).state for path in ignored} == {"ignored"}
    with rig.review() as review:
        assert (review.counts()["all"], review.counts()["unreadable"]) == (1, 0)


@pytest.mark.skipif(sys.platform != "linux", reason="needs names that are not text")
def test_loops_pipes_and_names_that_are_not_text(rig):
    odd = os.fsdecode(b"caf\xe9\n")
    with rig.watching():
        paths = put(rig.source / odd, {odd + name: data for name, data in bracket_bytes(0).items()})
        (rig.source / odd / "loop").symlink_to(rig.source)
        (rig.source / "self.jpg").symlink_to("self.jpg")
        os.mkfifo(rig.source / "pipe.jpg")
        wait_for_state(rig, paths[0], "merged")
    assert rig.once() == 0
    assert len(rig.results()) == 2


def test_polling_needs_no_events(tmp_path):
    rig = Rig(tmp_path, mode="poll", poll_seconds=0.1)
    with rig.watching():
        put(rig.source, bracket_bytes(0))
        rig.wait_for("IMG_0001")
        put(rig.source / "later", bracket_bytes(1))
        rig.wait_for("IMG_0001", "later/IMG_0011")


def test_the_rescan_finds_what_sent_no_event(tmp_path):
    rig = Rig(tmp_path, rescan_seconds=0.2)
    put(tmp_path / "share", bracket_bytes(0))
    (rig.source / "link").symlink_to(tmp_path / "share")  # no events come from behind a link
    with rig.watching():
        rig.wait_for("link/IMG_0001")
        put(tmp_path / "share", bracket_bytes(1))
        rig.wait_for("link/IMG_0001", "link/IMG_0011")


def test_running_out_of_watches_falls_back_to_polling(tmp_path, monkeypatch, caplog):
    def refuse(*_, **__):
        raise OSError(errno.ENOSPC, "inotify watch limit reached")

    monkeypatch.setattr(notices.Observer, "schedule", refuse)
    rig = Rig(tmp_path, poll_seconds=0.1)
    with rig.watching():
        wait_until(lambda: "polling it" in caplog.text)
        put(rig.source, bracket_bytes(0))
        rig.wait_for("IMG_0001")


@pytest.mark.parametrize("leaves_mount_point", [False, True])
def test_a_mount_that_drops_out_causes_no_rework(rig, tmp_path, leaves_mount_point):
    [first, *_] = put(rig.source / "day", bracket_bytes(0))
    with rig.watching(), rig.review() as review:
        rig.wait_for("day/IMG_0001")
        jobs = len(kept_pool().jobs)
        rig.source.rename(tmp_path / "away")
        if leaves_mount_point:
            rig.source.mkdir()
            wait_until(lambda: rig.only_bracket().frames[0].path is None)
        else:
            wait_until(review.troubles)
        (tmp_path / "away").rename(rig.source)
        put(rig.source, bracket_bytes(1))
        rig.wait_for("day/IMG_0001", "IMG_0011")
        assert not review.troubles()
    assert len(kept_pool().jobs) == jobs + 1
    assert rig.fate(first).state == "merged"


@pytest.mark.parametrize("returns_as", ["day", "renamed"])
def test_a_bracket_that_waits_for_its_frames_goes_on_when_they_return(rig, tmp_path, returns_as):
    put(rig.source / "day", bracket_bytes(0))
    rig.once()
    with rig.review() as review:
        review.looks.adjust(rig.only_bracket().summary.id, {"tonemap.saturation": 0})
    (rig.source / "day").rename(tmp_path / "away")
    with rig.watching():
        wait_until(lambda: "put them back" in rig.only_bracket().summary.note)
        (tmp_path / "away").rename(rig.source / returns_as)
        rig.wait_for("day/IMG_0001")
    assert is_grey(rig.output / "day/IMG_0001.jpg")


def test_namesakes_from_two_cards_keep_both_results(rig):
    put(rig.source, bracket_bytes(0))
    rig.once()
    first = contents(rig.output)
    put(rig.source, bracket_bytes(1, first_number=1))  # over the first card's files
    rig.once()
    assert rig.results() == pairs("IMG_0001", "IMG_0001-2")
    assert first.items() < contents(rig.output).items()


def test_moved_renamed_copied_touched_and_deleted_originals_cause_no_work(rig):
    paths = put(rig.source / "a", bracket_bytes(0, stops=(-4, -2, 0, 2, 4)))
    rig.once()
    results = contents(rig.output)
    os.utime(paths[0])
    assert rig.once() == 0
    shutil.copytree(rig.source / "a", rig.source / "again")
    assert rig.once() == 0
    assert rig.fate(rig.source / "again" / paths[0].name).state == "duplicate"
    shutil.rmtree(rig.source / "again")
    for path in paths[:2]:
        path.rename(rig.source / f"holiday {path.name}")
    assert rig.once() == 0
    paths[-1].unlink()
    assert rig.once() == 0
    assert rig.fate(paths[-1]).state == "gone"
    assert contents(rig.output) == results


def test_a_second_import_mends_one_that_was_cut_short(rig):
    frames = bracket_bytes(0)
    [*_, broken] = put(rig.source / "a", frames | {"IMG_0003.jpg": frames["IMG_0003.jpg"][:3000]})
    rig.once()
    assert rig.only_bracket().summary.doubts
    put(rig.source / "b", frames)
    rig.once()
    assert rig.results() == pairs("a/IMG_0001")
    assert len(rig.only_bracket().report["frames"]) == 3
    assert rig.fate(broken).reason == "a broken copy of b/IMG_0003.jpg"


def test_raw_frames_take_over_from_their_jpeg_twins_for_good(tmp_path):
    rig = Rig(tmp_path, outputs=[{"format": "jpg"}, {"format": "dng"}], copy_singles=True)
    rig.settings["grouping.prefer"] = "raw"
    raws = []
    for number, stops in ((0, (-2, 0, 2)), (1, (0,))):
        start, radiance = datetime(2024, 6, 1, number), render_scene(160)
        shot = {"stops": stops, "start": start, "stem": "IMG_", "first_number": 10 * number + 1}
        raws += write_dng_bracket(tmp_path / "raw", radiance[: len(radiance) // 2 * 2], **shot)
        model = read_info(raws[0]).model
        write_bracket(rig.source, radiance, **shot, gap=1, model=model)
    rig.once()
    assert rig.results() == ["IMG_0001.jpg", "IMG_0011.jpg"]
    raws = [path.rename(rig.source / path.name) for path in raws]
    rig.once()
    assert rig.results() == ["IMG_0001.dng", "IMG_0001.jpg", "IMG_0011.dng", "IMG_0011.jpg"]
    assert rig.fate(rig.source / "IMG_0002.jpg").state == "skipped"
    for path in raws:
        path.unlink()
    (rig.source / "IMG_0002.jpg").touch()
    pixels = catalogue.pixels(rig.output / "IMG_0001.jpg")
    assert rig.once() == 1  # its results are told of the files that stand in
    assert catalogue.pixels(rig.output / "IMG_0001.jpg") == pixels


def test_a_bracket_across_two_folders_of_a_card(rig):
    frames = bracket_bytes(0)
    put(rig.source / "101CANON", {"IMG_0001.jpg": frames["IMG_0003.jpg"]})
    rig.once()
    put(
        rig.source / "100CANON",
        {"IMG_9998.jpg": frames["IMG_0001.jpg"], "IMG_9999.jpg": frames["IMG_0002.jpg"]},
    )
    rig.once()
    assert rig.results() == pairs("100CANON/IMG_9998")
    assert rig.only_bracket().summary.size == 3


def test_bad_files_are_recorded_and_hold_up_nothing(rig):
    frames, pair = bracket_bytes(0), bracket_bytes(1, stops=(-2, 2))
    put(rig.source, frames | pair)
    bad = put(
        rig.source,
        {
            "empty.jpg": b"",
            "text.jpg": b"not a picture",
            "IMG_0003.jpg": frames["IMG_0003.jpg"][:3000],
            "IMG_0012.jpg": pair["IMG_0012.jpg"][:3000],
        },
    )
    rig.once()
    assert rig.results() == pairs("IMG_0001")
    for path, word in zip(bad, ("empty", "not a JPEG", "truncated", "truncated"), strict=True):
        assert rig.fate(path).state == "unreadable"
        assert word in rig.fate(path).reason
    assert "IMG_0003.jpg was left out" in rig.fate(rig.source / "IMG_0001.jpg").reason
    assert rig.fate(rig.source / "IMG_0011.jpg").state == "failed"
    assert rig.once() == 0
    put(rig.source, pair)
    rig.once()
    assert rig.results() == pairs("IMG_0001", "IMG_0011")


@pytest.mark.parametrize("tail", [b"", bytes(30000), b"a camera's trailer"])
def test_a_whole_jpeg_looks_finished(tmp_path, tail):
    [path] = put(tmp_path, {"a.jpg": bracket_bytes(0)["IMG_0002.jpg"] + tail})
    assert not looks_unfinished(path)

"""What may be written, replaced and removed in the output folder."""

import errno
import io
import os
import shutil
import sqlite3
from contextlib import closing
from datetime import datetime

import pytest
from PIL import Image

from bracketry.errors import BracketryError
from bracketry_daemon.commands import redo
from bracketry_daemon.folders import files
from bracketry_daemon.intake import regroup
from bracketry_daemon.ledger import store
from bracketry_daemon.work import publish
from tests.daemon.rig import Rig, is_grey, pairs
from tests.support.daemon import bracket_bytes, contents, put

FIVE = (-4, -2, 0, 2, 4)


def edit(path):
    """The same size and date, so that only the content tells."""
    status, data = path.stat(), bytearray(path.read_bytes())
    data[-20] ^= 1
    path.write_bytes(data)
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    return bytes(data)


def reprocess(rig, *paths, restore=False):
    with closing(store.Ledger(rig.state)) as ledger:
        redo.reprocess(ledger, paths, {"tonemap.saturation": 0}, reset=False, restore=restore)
    return rig.once()


def test_an_edited_result_is_never_replaced(rig):
    [frame, *_] = put(rig.source, bracket_bytes(0))
    rig.once()
    edited = edit(rig.output / "IMG_0001.jpg")
    assert rig.fate(rig.output / "IMG_0001.jpg").state == "edited"
    reprocess(rig, frame)
    assert (rig.output / "IMG_0001.jpg").read_bytes() == edited
    assert rig.results() == ["IMG_0001-2.jpg", "IMG_0001.exr", "IMG_0001.jpg"]
    assert is_grey(rig.output / "IMG_0001-2.jpg")
    assert rig.fate(rig.output / "IMG_0001.jpg").state == "edited"


def test_an_edited_provisional_result_outlives_a_late_frame(rig):
    frames = bracket_bytes(0, stops=FIVE)
    put(rig.source, dict(list(frames.items())[1:]))
    rig.once()
    edited = edit(rig.output / "IMG_0002.jpg")
    put(rig.source, frames)
    rig.once()
    assert rig.results() == [*pairs("IMG_0001"), "IMG_0002.jpg"]
    assert (rig.output / "IMG_0002.jpg").read_bytes() == edited
    assert rig.fate(rig.output / "IMG_0002.jpg").state == "edited"
    (rig.output / "IMG_0002.jpg").touch()
    shutil.rmtree(rig.state)
    assert rig.once() == 0
    assert rig.fate(rig.output / "IMG_0002.jpg").state == "edited"


def test_a_provisional_result_stays_if_its_successor_is_never_made(rig):
    frames = bracket_bytes(0, stops=FIVE)
    put(rig.source, dict(list(frames.items())[1:]))
    rig.once()
    before = contents(rig.output)
    put(rig.source, frames)
    rig.settings["response"] = {"method": "file", "file": rig.source / "missing.csv"}
    rig.once()
    assert rig.only_bracket().summary.state == "failed"
    shutil.rmtree(rig.source)
    rig.source.mkdir()
    rig.once()
    assert contents(rig.output) == before


def test_a_frame_that_breaks_the_grouping_costs_its_neighbours_no_result(rig, monkeypatch):
    put(rig.source, bracket_bytes(0))
    rig.once()
    before = contents(rig.output)
    monkeypatch.setattr(regroup, "group_infos", lambda *_, **__: 1 / 0)
    [odd] = put(rig.source, bracket_bytes(1, stops=(0,), start=datetime(2024, 6, 1, 8, 0, 5)))
    assert rig.once() == 0
    assert contents(rig.output) == before
    assert "grouping failed" in rig.fate(odd).reason


def test_a_deleted_result_comes_back_only_when_asked(rig):
    frames = bracket_bytes(0)
    [frame, *_] = put(rig.source, frames)
    rig.once()
    (rig.output / "IMG_0001.jpg").unlink()
    frame.write_bytes(frames[frame.name] + b"a rating, added by a catalogue")
    rig.once()
    assert reprocess(rig, rig.source) == 0
    assert rig.results() == ["IMG_0001.exr"]
    assert rig.fate(rig.output / "IMG_0001.jpg").state == "deleted"
    reprocess(rig, frame)
    assert rig.results() == pairs("IMG_0001")


def test_a_strangers_file_or_link_keeps_its_name(rig):
    [frame, *_] = put(rig.source, bracket_bytes(0))
    originals = contents(rig.source)
    put(rig.output, {"IMG_0001.exr": b"mine"})
    (rig.output / "IMG_0001-2.jpg").symlink_to(frame)
    rig.once()
    assert (rig.output / "IMG_0001.exr").read_bytes() == b"mine"
    assert set(pairs("IMG_0001-3")) < set(rig.results())
    (rig.output / "IMG_0001-3.jpg").unlink()
    (rig.output / "IMG_0001-3.jpg").symlink_to(frame)
    reprocess(rig, frame)
    assert (rig.output / "IMG_0001-3.jpg").is_symlink()
    assert contents(rig.source) == originals


@pytest.mark.parametrize("output", [".", ".."])
def test_an_output_that_holds_the_originals(tmp_path, output):
    rig = Rig(tmp_path / "pictures", copy_singles=True)
    rig.output, rig.state = (rig.source / output).resolve(), tmp_path / "state"
    [frame, *_] = put(rig.source, bracket_bytes(0) | bracket_bytes(1, stops=(0,)))
    originals = contents(rig.source)
    rig.once()
    assert rig.once() == 0
    assert reprocess(rig, frame) == 1
    assert originals.items() <= contents(rig.source).items()
    made = [name for name in rig.results() if name.removeprefix("in/") not in originals]
    if output == ".":
        assert made == pairs("IMG_0001-hdr")
    else:
        assert {*pairs("IMG_0001"), "IMG_0011.jpg"} < set(rig.results())


def lose(ledger):
    ledger.unlink()


def scribble(ledger):
    ledger.write_bytes(b"not a database" * 100)


def damage_pages(ledger):
    data = ledger.read_bytes()
    ledger.write_bytes(data[:8192] + b"\xa5" * (len(data) - 8192))


@pytest.mark.parametrize("harm", [lose, scribble, damage_pages])
def test_a_lost_ledger_is_rebuilt_without_duplicates(rig, harm):
    paths = put(rig.source, bracket_bytes(0, stops=FIVE) | bracket_bytes(1))
    rig.once()
    edit(rig.output / "IMG_0011.jpg")
    (rig.output / "IMG_0011.exr").rename(rig.output / "best.exr")
    paths[0].unlink()
    before = contents(rig.output)
    harm(rig.state / store.FILE_NAME)
    assert rig.once() == 0
    assert contents(rig.output) == before
    assert rig.fate(paths[1]).state == "merged"
    reprocess(rig, paths[-1])
    assert contents(rig.output)["IMG_0011.jpg"] == before["IMG_0011.jpg"]


def test_a_rebuilt_ledger_keeps_the_users_choices_and_can_replace_its_results(rig):
    put(rig.source, bracket_bytes(0, stops=FIVE))
    rig.once()
    with rig.review() as review:
        _, later = review.split(rig.only_bracket().summary.id, 2)
        review.looks.adjust(later, {"tonemap.saturation": 0.5})
    rig.once()
    shutil.rmtree(rig.state)
    assert rig.once() == 0
    with rig.review() as review:
        brackets = sorted((b.size, b.pinned, b.look) for b in review.page("all"))
    assert brackets == [(2, True, {}), (3, True, {"tonemap.saturation": 0.5})]
    if not files.seal_of(rig.output / "IMG_0001.jpg"):
        pytest.skip("this file system has no extended attributes")
    reprocess(rig)
    assert rig.results() == pairs("IMG_0001", "IMG_0003")
    assert is_grey(rig.output / "IMG_0003.jpg")


def test_a_newer_ledger_is_refused_untouched(rig):
    rig.once()
    with closing(sqlite3.connect(rig.state / store.FILE_NAME)) as connection:
        connection.execute(f"PRAGMA user_version = {store.VERSION + 1}")
    before = contents(rig.state)
    for attempt in (rig.once, lambda: store.Ledger(rig.state)):
        with pytest.raises(BracketryError, match="newer Bracketry"):
            attempt()
    assert contents(rig.state) == before


class Crash(BaseException):
    pass


@pytest.mark.parametrize("moves_before_crash", [0, 1, 2])
def test_a_crash_while_publishing_is_finished_without_merging_again(
    rig, monkeypatch, moves_before_crash
):
    def move(*arguments):
        if len(moves) < moves_before_crash:
            moves.append(real_move(*arguments))
        if len(moves) == moves_before_crash:
            shutil.copytree(rig.state.parent, rig.state.parent.with_suffix(".frozen"))
            raise Crash

    moves, real_move, base = [], publish._move, rig.state.parent
    put(rig.source, bracket_bytes(0))
    with monkeypatch.context() as patch, pytest.raises(Crash):
        patch.setattr(publish, "_move", move)
        rig.once()
    for name in ("out", "state"):  # as they were at that moment, without the clean-up
        shutil.rmtree(base / name)
        (base.with_suffix(".frozen") / name).rename(base / name)
    assert rig.once() == 0
    assert sorted(os.listdir(rig.output)) == pairs("IMG_0001")
    assert rig.fate(rig.output / "IMG_0001.jpg").state == "result"


def test_a_file_system_without_links(rig, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EPERM, "Operation not permitted")

    monkeypatch.setattr(os, "link", refuse)
    put(rig.source, bracket_bytes(0))
    rig.once()
    assert rig.results() == pairs("IMG_0001")


def test_one_blocked_subfolder_holds_up_no_other(rig):
    [blocked, *_] = put(rig.source / "a", bracket_bytes(0))
    put(rig.source / "b", bracket_bytes(1))
    put(rig.output, {"a": b"a file, where a folder should be"})
    rig.once()
    assert rig.results() == ["a", *pairs("b/IMG_0011")]
    assert rig.fate(blocked).state == "failed"
    assert str(rig.output / "a") in rig.fate(blocked).reason


@pytest.mark.parametrize("number", [errno.EINVAL, errno.ENOENT], ids=["kernel", "FUSE"])
def test_a_name_that_exfat_refuses_is_made_portable(rig, monkeypatch, number):
    def mkdir(path, *arguments, **options):
        if ":" in os.path.basename(path):
            raise OSError(number, os.strerror(number), os.fspath(path))
        real_mkdir(path, *arguments, **options)

    real_mkdir = os.mkdir
    put(rig.source / "Client: Jones", bracket_bytes(0))
    rig.once()
    put(rig.source / "Client: Smith", bracket_bytes(1))
    monkeypatch.setattr(os, "mkdir", mkdir)
    rig.once()
    assert rig.results() == pairs("Client: Jones/IMG_0001", "Client_ Smith/IMG_0011")


@pytest.mark.parametrize("number", [errno.ENOENT, errno.EROFS, errno.EIO])
def test_one_subfolder_that_fails_as_a_disk_would_holds_up_no_other(rig, monkeypatch, number):
    def move(staged, path, replace):
        if path.parent.name == "a":
            raise OSError(number, os.strerror(number), os.fspath(path))
        real_move(staged, path, replace)

    real_move = publish._move
    monkeypatch.setattr(publish, "_move", move)
    [blocked, *_] = put(rig.source / "a", bracket_bytes(0))
    put(rig.source / "b", bracket_bytes(1))
    rig.once()
    assert rig.results() == pairs("b/IMG_0011")
    assert rig.fate(blocked).state == "failed"


def test_another_daemons_work_in_progress_is_left(rig, tmp_path):
    theirs, ours = (
        publish.make_staging(rig.output, state) for state in (tmp_path / "x", rig.state)
    )
    rig.once()
    assert (theirs.exists(), ours.exists()) == (True, False)


def test_todays_formats_are_written_and_known_again(tmp_path):
    rig = Rig(tmp_path, outputs=[{"format": name} for name in ("avif", "jxl", "webp")])
    put(rig.source, bracket_bytes(0))
    rig.once()
    shutil.rmtree(rig.state)
    assert rig.once() == 0
    assert rig.results() == ["IMG_0001.avif", "IMG_0001.jxl", "IMG_0001.webp"]


def test_a_picture_too_wide_for_a_jpeg_holds_up_no_other(rig):
    rig.settings["grouping.fixed_count"] = 3
    for name, data in bracket_bytes(0).items():
        with Image.open(io.BytesIO(data)) as frame:
            wide = (rig.source / name).with_suffix(".png")
            frame.resize((65600, 16)).save(wide, exif=frame.getexif(), compress_level=1)
    put(rig.source, bracket_bytes(1))
    rig.once()
    assert rig.results() == pairs("IMG_0011")
    assert rig.fate(wide).state == "failed"
    assert "write a .tif" in rig.fate(wide).reason


def test_several_outputs_with_templates(tmp_path):
    outputs = [
        {"format": "tif"},
        {"format": "jpg", "max_side": 64, "name": "web/{date}/{first}"},
        {"format": "jpg"},
        {"format": "dng"},
    ]
    rig = Rig(tmp_path, outputs=outputs, name="{year}/{camera}-{first}")
    put(rig.source, bracket_bytes(0, model="../../x"))
    rig.once()
    sizes = {name: Image.open(rig.output / name).width for name in rig.results()}
    assert sizes == {
        "2024/_.._x-IMG_0001.jpg": 160,
        "2024/_.._x-IMG_0001.tif": 160,
        "web/2024-06-01/IMG_0001.jpg": 64,
    }
    shutil.rmtree(rig.state)
    assert rig.once() == 0


def test_singles_are_copied_through_until_they_join_a_bracket(rig):
    frames, single = bracket_bytes(0), bracket_bytes(1, stops=(0,))
    put(rig.source, single | {"IMG_0002.jpg": frames["IMG_0002.jpg"]})
    rig.once()
    assert rig.results() == []
    rig.settings["watch"]["copy_singles"] = True
    rig.once()
    assert contents(rig.output) == contents(rig.source)
    put(rig.source, frames)
    rig.once()
    assert rig.results() == [*pairs("IMG_0001"), "IMG_0011.jpg"]
    shutil.rmtree(rig.state)
    rig.once()
    assert rig.results() == [*pairs("IMG_0001"), "IMG_0011.jpg"]

"""The aspect ratio that was chosen on the camera."""

import io
import struct
from types import SimpleNamespace

import numpy as np
import pytest

from bracketry import merge
from bracketry.formats.metadata.tiff_tags import Source
from bracketry.formats.raw.aspect import makers_cuts
from tests.formats.raw.test_cameras import BAYER, EXIF, camera
from tests.formats.samples import STORED, exiftool, mean_error, reader
from tests.support.dng import (
    ASCII,
    LONG,
    RATIONAL,
    SHORT,
    UNDEFINED,
    Sensor,
    directory,
    write_dng_bracket,
    write_tiff,
)
from tests.support.needs import photos
from tests.support.scenes import settings, textured

SCENE = textured(240, 160, stops=4)
WIDE = {51125: (RATIONAL, [0.1, 0, 0.95, 1])}
WHOLE = "lens.camera_aspect=false"


@pytest.mark.parametrize("orientation", STORED)
def test_a_dngs_user_crop_is_cut_from_the_whole(tmp_path, orientation):
    tags = {51125: (RATIONAL, [0.1, 0.25, 0.95, 0.9])}
    frames = write_dng_bracket(tmp_path, SCENE, tags=tags, orientation=orientation)
    cut, whole = (STORED[orientation](merge(frames, settings(*s)).radiance) for s in ([], [WHOLE]))
    assert np.array_equal(cut, whole[16:152, 60:216])


def test_a_crop_keeps_its_place(tmp_path):
    frames = write_dng_bracket(tmp_path, SCENE, tags=WIDE)
    crop = ("lens.crop_top=0.05", "lens.crop_left=0.5")
    assert np.array_equal(
        merge(frames, settings(*crop)).radiance, merge(frames, settings(WHOLE)).radiance[8:, 120:]
    )


@pytest.mark.parametrize("row", [6, 30])
def test_a_grey_point_keeps_its_place_even_outside_the_picture(tmp_path, row):
    scene = SCENE.copy()
    scene[row - 6 : row + 6, 100:140] = scene[70:90, 20:60] = (0.3, 0.2, 0.1)
    frames = write_dng_bracket(tmp_path, scene, tags=WIDE, sensor=Sensor(noisy=False))
    picture = merge(frames).tone_map(settings(f"tonemap.grey_point=0.5,{row / 160}"))
    twin = picture[58:70, 30:50]
    assert mean_error(twin, twin[..., [1, 1, 1]]) < 2


def test_a_dng_result_keeps_the_whole_and_the_crop(tmp_path):
    merge(write_dng_bracket(tmp_path, SCENE, tags=WIDE)).save(tmp_path / "out.dng")
    (tags,) = exiftool(tmp_path / "out.dng")
    assert (tags["ImageHeight"], tags["DefaultUserCrop"]) == (160, "0.1 0 0.95 1")


def olympus(frame):
    inner = directory({0x1113: (SHORT, frame)}, 30)
    notes = b"OLYMPUS\0II\3\0" + directory({0x2040: (LONG, [30])}, 12) + inner
    return {0x927C: (UNDEFINED, notes)}


def canon(width, height):
    info = {0x9A: (LONG, [1, width, height, 0, (160 - height) // 2])}
    return {0x927C: (UNDEFINED, directory(info, 1024 + 30 + 8))}


@pytest.mark.parametrize(
    ("make", "model", "tags", "exif", "ratio"),
    [
        ("SONY", "ILCE-7M3", {0x74C7: (LONG, [0, 12]), 0x74C8: (LONG, [240, 135])}, {}, 16 / 9),
        ("SONY", "ILCE-7M3", {0x74C7: (LONG, [4, 2]), 0x74C8: (LONG, [232, 156])}, {}, 3 / 2),
        ("SONY", "ILCE-7M3", {0x74C7: (LONG, [0, 0]), 0x74C8: (LONG, [240, 20])}, {}, 3 / 2),
        ("Canon", "Canon EOS 6D", {}, canon(160, 160), 1),
    ],
)
def test_the_makers_records(tmp_path, make, model, tags, exif, ratio):
    sites = np.rint(SCENE[..., 1].clip(0, 1) * 1000 + 2100).astype("<u2")
    main = camera(make, model, sites.shape) | BAYER | tags | {305: (ASCII, "1.0")}
    bracket = reader(write_tiff(tmp_path / "a.raw", main, EXIF | exif, [sites.tobytes()]))
    (left, top, right, bottom), (height, width) = bracket.cuts, bracket.shape
    assert (left, top) == (right, bottom)
    assert width * (1 - 2 * left) / (height * (1 - 2 * top)) == pytest.approx(ratio, abs=0.02)


def test_fujifilms_record():
    head = b"FUJIFILMCCD-RAW ".ljust(92, b"\0") + struct.pack(">II4H", 96, 1, 0x115, 4, 9, 16)
    sizes = SimpleNamespace(crop_width=6000, crop_height=4000)
    cuts = makers_cuts(Source(io.BytesIO(head)), sizes, (4000, 6000))
    assert cuts == pytest.approx((0, 0.078125, 0, 0.078125))


def test_olympuss_record(tmp_path):
    main = camera("OLYMPUS CORPORATION", "E-M5", (8, 8))
    path = write_tiff(tmp_path / "a.orf", main, olympus([576, 0, 4031, 3455]), [bytes(128)])
    sizes = SimpleNamespace(crop_width=4608, crop_height=3456)
    cuts = makers_cuts(Source(io.BytesIO(path.read_bytes())), sizes, (3456, 4608))
    assert cuts == pytest.approx((0.125, 0, 0.125, 0))


def test_real_files_at_their_sensors_ratio_are_left_whole():
    assert not any(any(reader(path).cuts) for path in (photos() / "raw").iterdir())

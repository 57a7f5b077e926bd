"""RAW frames, against simulated sensors of known radiance and against LibRaw's own development."""

import os

import numpy as np
import pytest
import rawpy

from bracketry.formats.frames import read_thumbnail
from bracketry.formats.metadata.reading import read_info
from bracketry.formats.radiance.reading import read_radiance
from bracketry.formats.raw import bayer
from bracketry.threads import limited_threads
from tests.formats.raw.measures import blocks, radiance_of, typical_error
from tests.formats.samples import STORED, reader, scene
from tests.support.dng import (
    BAYER_LAYOUTS,
    LINEAR,
    MONOCHROME,
    NEUTRAL,
    X_TRANS,
    Sensor,
    write_dng_bracket,
    write_dng_frame,
)
from tests.support.needs import photos

SENSORS = {
    **{f"bayer {n}": {"pattern": layout} for n, layout in enumerate(BAYER_LAYOUTS)},
    "x-trans": {"pattern": X_TRANS},
    "linear": {"pattern": LINEAR},
    "four blacks": {"black": (500, 560, 620, 440)},
    "no black": {"black": 0, "white": 65535},
    "low saturation": {"saturation": 12000},
}


@pytest.mark.parametrize("name", SENSORS)
def test_frames_are_the_scene_on_one_scale(tmp_path, name):
    truth = scene(stops=5)
    sensor = Sensor(noisy=False, **SENSORS[name])
    bracket = reader(*write_dng_bracket(tmp_path, truth, stops=(-4, -2, 2), sensor=sensor))
    assert bracket.linear
    for index, gain in enumerate((1 / 16, 1 / 4)):
        assert typical_error(radiance_of(bracket, index), truth * gain) < 0.012
        for shrink in (2, 8):
            found = radiance_of(bracket, index, shrink)
            assert typical_error(found, blocks(truth, shrink) * gain) < 0.04


def test_a_monochrome_sensor_gives_grey(tmp_path):
    truth = scene(stops=3)[..., [1, 1, 1]] / 4
    sensor = Sensor(MONOCHROME, noisy=False)
    bracket = reader(*write_dng_bracket(tmp_path, truth, stops=[0], sensor=sensor))
    for shrink in (1, 4):
        assert typical_error(radiance_of(bracket, 0, shrink), blocks(truth, shrink)) < 0.002


def test_a_large_x_trans_frame(tmp_path):
    truth = scene(528, 600, stops=4) / 4
    sensor = Sensor(X_TRANS, noisy=False)
    bracket = reader(*write_dng_bracket(tmp_path, truth, stops=[0], sensor=sensor))
    assert typical_error(radiance_of(bracket, 0), truth) < 0.012


@pytest.mark.parametrize("orientation", STORED)
def test_frames_stand_upright(tmp_path, orientation):
    truth = scene(101, 147, stops=3) / 4
    stored = np.ascontiguousarray(STORED[orientation](truth))
    options = {"sensor": Sensor(noisy=False), "orientation": orientation}
    bracket = reader(*write_dng_bracket(tmp_path, stored, stops=[0], **options))
    for shrink in (1, 8):
        assert typical_error(radiance_of(bracket, 0, shrink), blocks(truth, shrink)) < 0.025


def test_one_white_balance_serves_the_whole_bracket(tmp_path):
    sensor, grey = Sensor(noisy=False), np.full((64, 64, 3), 0.1, np.float32)
    paths = [
        write_dng_frame(
            tmp_path / f"{gain}.dng",
            sensor.expose(grey, gain, None),
            sensor,
            exposure_time=gain / 64,
            neutral=NEUTRAL * (drift, 1, 1 / drift),
        )
        for gain, drift in ((4, 1.3), (1, 0.8), (2, 1))
    ]
    for index, gain in enumerate((4, 1, 2)):
        assert np.allclose(radiance_of(reader(*paths), index), 0.1 * gain, rtol=0.005)


@pytest.mark.parametrize("pattern", [BAYER_LAYOUTS[0], X_TRANS, LINEAR], ids=["bayer", "x", "rgb"])
@pytest.mark.parametrize(
    ("saturation", "spread"), [(None, 0), (15283, 0), (11000, 0), (14000, 25), (14000, 100)]
)
def test_clipped_photosites_read_as_white(tmp_path, pattern, saturation, spread):
    truth = scene() / 4
    truth[60:100, 60:100] = 100
    sensor = Sensor(pattern, saturation=saturation, saturation_spread=spread)
    bracket = reader(*write_dng_bracket(tmp_path, truth, sensor=sensor))
    for index in range(3):
        assert (bracket.read(index)[62:98, 62:98] == bracket.white).all()
    # No more than a tenth of the sensor's range is given up for it.
    assert 0.99 < np.median(radiance_of(bracket, 1) / truth) < 1.11


def test_a_frame_at_another_iso_has_its_own_saturation(tmp_path):
    truth = scene() / 4
    truth[60:100, 60:100] = 100
    low = write_dng_bracket(tmp_path, truth, stops=[0], sensor=Sensor(saturation=13584))
    high = write_dng_bracket(tmp_path, truth, stops=[1], stem="B", iso=200)
    bracket = reader(*low, *high)
    assert (bracket.read(0)[62:98, 62:98] == bracket.white).all()


def test_an_unclipped_bracket_keeps_the_stated_white(tmp_path):
    truth = scene() * 0.85 / scene().max()
    bracket = reader(*write_dng_bracket(tmp_path, truth, stops=(-2, 0)))
    assert np.median(radiance_of(bracket, 1) / truth) == pytest.approx(1, abs=0.003)


def test_a_frame_with_fewer_bits_is_on_the_same_scale(tmp_path):
    truth = scene(stops=3) / 8
    coarse = write_dng_bracket(tmp_path, truth, stops=[0], sensor=Sensor(black=128, white=4095))
    bracket = reader(*coarse, *write_dng_bracket(tmp_path, truth, stops=[1], stem="B"))
    assert np.median(radiance_of(bracket, 0) / truth) == pytest.approx(1, abs=0.01)


def test_reading_again_or_on_other_threads_gives_the_same(tmp_path):
    paths = write_dng_bracket(tmp_path / os.fsdecode(b"caf\xe9"), scene(700, 64))
    with limited_threads(1):
        expected = reader(*paths).read(1)
    with limited_threads(3):
        bracket = reader(*paths)
        bracket.read(1, shrink=4)
        assert np.array_equal(bracket.read(1), expected)
        assert np.array_equal(bracket.read(1), expected)


def test_thumbnails_keep_the_exposure(tmp_path):
    paths = write_dng_bracket(tmp_path, np.full((64, 96, 3), 0.05, np.float32))
    thumbnails = [read_thumbnail(read_info(path), 24) for path in paths]
    assert thumbnails[0].shape == (16, 24, 3)
    assert [t.mean() for t in thumbnails] == pytest.approx([29, 63, 124], abs=1.5)


def developed_by_libraw(path, **options):
    with rawpy.imread(str(path)) as raw:
        linear = {"gamma": (1, 1), "no_auto_bright": True, "adjust_maximum_thr": 0}
        return raw.postprocess(output_bps=16, **linear, **options) / np.float32(65535)


@pytest.mark.parametrize(
    "name", ["CRW.CRW", "RAW_CANON_G1.CRW", "canon_eos_6d.dng", "colorchart.dng"]
)
def test_real_frames_have_libraws_colours(name):
    path = photos() / "raw" / name
    found = blocks(radiance_of(reader(path), 0), 16)
    # CRW.CRW records no white balance.
    expected = blocks(developed_by_libraw(path, use_camera_wb=name != "CRW.CRW"), 16)
    usable = ((expected > 0.005) & (expected < 0.3)).all(axis=2)
    ratios = np.median(found[usable] / expected[usable], axis=0)
    assert 0.98 < ratios[1] < 1.12  # LibRaw takes the stated white level for the real one
    assert ratios / ratios[1] == pytest.approx([1, 1, 1], abs=0.04)
    assert max(read_thumbnail(read_info(path), 200).shape) == 200


def test_a_real_sensor_that_saturates_early_is_found_out():
    path = photos() / "raw/CRW.CRW"
    with rawpy.imread(str(path)) as raw:
        assert raw.raw_image_visible.max() < 0.95 * raw.white_level
        heap = (raw.raw_image_visible > 3780) & (raw.raw_colors_visible % 2 == 1)
    bracket = reader(path)
    assert heap.sum() > 10_000
    assert (bracket.read(0)[heap, 1] == bracket.white[1]).all()


def test_the_demosaic_is_closer_to_a_real_scene_than_libraws_default(tmp_path):
    truth = read_radiance(photos() / "radiance/Desk.exr", max_megapixels=1)
    truth /= 2 * truth.max()
    (path,) = write_dng_bracket(tmp_path, truth, stops=[0], sensor=Sensor(noisy=False))

    def error(found):
        return np.mean((np.sqrt(found.clip(0)) - np.sqrt(truth))[8:-8, 8:-8] ** 2)

    assert error(radiance_of(reader(path), 0)) < error(
        developed_by_libraw(path, use_camera_wb=True)
    )


def test_the_demosaic_has_no_seams_between_its_tiles():
    sites = np.random.default_rng(0).integers(0, 65536, (300, 1100), np.uint16)
    pattern, inner = np.array([[1, 0], [2, 1]], np.uint8), np.s_[10:-10, 10:-10]
    whole, part = bayer.demosaic(sites, pattern), bayer.demosaic(sites[200:, 902:], pattern)
    assert np.array_equal(whole[200:, 902:][inner], part[inner])
    assert np.abs(whole[::2, 1::2, 0].astype(int) - sites[::2, 1::2]).max() <= 1

"""Lens corrections, straightening and cropping, through whole merges."""

import struct
import subprocess
from dataclasses import replace

import cv2
import numpy as np
import pytest
import rawpy

from bracketry import merge
from bracketry.engine import frame_layers, ghost_mask
from bracketry.errors import SettingsError
from bracketry.formats.metadata.lens_facts import read_lens_facts
from bracketry.formats.metadata.reading import read_info
from bracketry.pipeline.image import origin_of
from bracketry.pipeline.rerendering import add_errors
from tests.formats.samples import exiftool, save
from tests.lens.drawn import facade, fringed, lean
from tests.support.darktable import with_lens_module
from tests.support.dng import write_dng_bracket
from tests.support.needs import photos, program
from tests.support.scenes import settings, srgb_frames

SHAPE, TIMES = (400, 600), (0.25, 1, 4)
LENS = "Canon EF 24-105mm f/4L IS USM"
TAGS = ("-Make=Canon", "-Model=Canon EOS 6D", "-LensModel=EF24-105mm f/4L IS USM")
TAGS += ("-FocalLength=24", "-FNumber=8")
PROFILED = ("lens.distortion=true", "lens.vignetting=true")


def tag(paths, *changes):
    subprocess.run([program("exiftool"), "-q", "-overwrite_original", *changes, *paths], check=True)
    return paths


def shoot(folder, scene):
    frames = zip(srgb_frames([scene] * 3, TIMES), TIMES, strict=True)
    return [save(folder / f"{time}.png", pixels, exposure=time) for pixels, time in frames]


@pytest.fixture(scope="module")
def tilted(tmp_path_factory):
    return tag(shoot(tmp_path_factory.mktemp("tilted"), facade(SHAPE, -4, 7, focal=1.1)), *TAGS)


def edges(picture):
    return cv2.Laplacian(cv2.GaussianBlur(np.log(picture + np.float32(0.01)), (0, 0), 1), -1)


def likeness(first, second):
    return np.corrcoef(edges(first).ravel(), edges(second).ravel())[0, 1]


@pytest.mark.parametrize("operator", ["natural", "fusion"])
@pytest.mark.parametrize("more", [(), ("lens.angle=3",)])
def test_fringes_go_by_default(tmp_path, operator, more):
    frames = shoot(tmp_path, fringed(SHAPE, (1.5, 0), (-1, -1)))

    def offness(*changes):
        image = merge(frames, settings(f"tonemap.operator={operator}", *more, *changes))
        picture = np.float32(image.tone_map()) / 255
        return image.report["lens"], 1 - likeness(picture[..., 0], picture[..., 2])

    (found, after), (untouched, before) = offness(), offness("lens.fringes=false")
    assert found["fringe_pixels"] == pytest.approx({"red": 1.5, "blue": 2}, abs=0.25)
    assert untouched["corrected"] == []
    assert after < 0.35 * before


def test_upright_levels_a_preview_and_the_full_size_alike(tilted):
    image, preview = (merge(tilted, settings("lens.upright=true"), max_side=s) for s in (None, 300))
    found = image.report["lens"]["upright_degrees"]
    assert found == pytest.approx({"roll": -4, "pitch": 7}, abs=0.2)
    assert preview.report["lens"]["upright_degrees"] == found
    assert np.abs(lean(image.tone_map()[..., 1])).max() < 0.3
    assert image.radiance.min() > 0
    assert (
        np.abs(
            np.subtract(image.radiance.shape[:2], np.multiply(preview.radiance.shape[:2], 2))
        ).max()
        <= 2
    )


def test_a_picture_without_lines_is_left_alone_with_a_note(tmp_path):
    blots = cv2.resize(np.random.default_rng(0).random((20, 30, 3)), SHAPE[::-1], interpolation=2)
    frames = shoot(tmp_path, np.clip(blots, 0.02, 1))
    image = merge(frames, settings("lens.upright=true"))
    assert np.array_equal(image.radiance, merge(frames).radiance)
    assert any("lines do not agree" in note for note in image.report["notes"])


@pytest.mark.parametrize("changes", [(*PROFILED, "lens.upright=true", "lens.angle=5"), ()])
def test_fusion_layers_and_masks_stay_in_register(tilted, changes):
    chosen = settings(*changes, "lens.crop_left=0.2", "lens.crop_bottom=0.1")
    image = merge(tilted, chosen)
    fused = image.tone_map(settings("tonemap.operator=fusion"))
    _, (_, layer, covered), _ = frame_layers(image)
    assert covered.shape == image.radiance.shape[:2]
    assert covered.all()
    assert ghost_mask(image).shape == covered.shape
    for picture in (np.float32(fused) / 255, np.float32(layer) / 65535):
        moved = (
            np.roll(picture[..., 1], by, (0, 1))
            for by in ((0, 0), (0, 1), (0, -1), (1, 0), (-1, 0))
        )
        aligned, *others = (likeness(green, image.radiance[..., 1]) for green in moved)
        assert aligned > max(others) + 0.05
    framing, middle = origin_of(image).sources.framing, cv2.imread(str(tilted[1]))
    half = framing.pixels(cv2.resize(middle, (300, 200), interpolation=cv2.INTER_AREA))
    expected = cv2.resize(framing.pixels(middle), half.shape[1::-1], interpolation=cv2.INTER_AREA)
    assert np.abs(half - np.float32(expected)).mean() < 1.5
    add_errors(image)
    assert max(frame["rerender"]["median_codes"] for frame in image.report["frames"]) < 1.5


def test_a_crop_alone_cuts_whole_pixels(tilted):
    cut = merge(tilted, settings("lens.crop_left=0.1", "lens.crop_top=0.25", "lens.crop_right=0.5"))
    assert np.array_equal(cut.radiance, merge(tilted).radiance[100:, 60:300])
    with pytest.raises(SettingsError, match="leave no picture"):
        settings("lens.crop_top=0.6", "lens.crop_bottom=0.4")


def test_the_profile_is_named_and_not_applied_twice(tilted, tmp_path):
    image = merge(tilted, settings(*PROFILED))
    assert (image.report["lens"]["profile"], image.radiance.shape[:2]) == (LENS, SHAPE)
    image.save(tmp_path / "a.jpg")
    assert exiftool(tmp_path / "a.jpg")[0]["DistortionCorrectionAlreadyApplied"] is True

    frames = shoot(tmp_path, facade(SHAPE, 0, 0))
    tag(frames, *TAGS, "-XMP-crs:LensProfileEnable=1", "-XMP-crs:LensProfileVignettingScale=0")
    report = merge(frames, settings(*PROFILED)).report
    assert report["lens"]["corrected"] == ["vignetting"]
    assert any("distortion is not corrected again" in note for note in report["notes"])


def test_darktable_makes_the_same_of_the_same_profile(tilted, tmp_path):
    merge(tilted, settings("output.float_tiff=true")).save(tmp_path / "plain.tif")
    ours = merge(tilted, settings(*PROFILED))
    zoom = 2 / np.hypot(*SHAPE) / origin_of(ours).sources.framing.geometry.to_ideal[0, 0]
    # Version 5 of the module's parameters: distortion, vignetting and scale, for a straight lens.
    names = (b"Canon EOS 6D", LENS.encode())
    lens = struct.pack("<2i5fi128s128si2fi", 42, 0, zoom, 1.005, 24, 8, 1000, 1, *names, 0, 1, 1, 1)
    theirs = with_lens_module(tmp_path / "plain.tif", 5, lens)
    green = ours.radiance[: theirs.shape[0], : theirs.shape[1], 1]
    assert np.median(np.abs(np.log2(theirs / green))) < 0.005
    for corner in (np.s_[5:120, 5:180], np.s_[-120:-5, -180:-5]):
        shift, _ = cv2.phaseCorrelate(edges(theirs[corner]), edges(green[corner]))
        assert np.hypot(*shift) < 0.1


def test_an_unknown_lens_gives_a_note_and_no_correction(tilted):
    image = merge(tilted, settings(*PROFILED, "lens.name=Acme 33mm"))
    assert np.array_equal(image.radiance, merge(tilted).radiance)
    assert any('no profile of "Acme 33mm"' in note for note in image.report["notes"])


def test_cameras_own_corrections_are_read_as_exiftool_reads_them():
    folders = (*(photos() / "brackets").iterdir(), photos() / "metadata/maker_notes")
    paths = [
        p
        for f in folders
        for p in sorted(f.glob("*.[jJ][pP][gG]"))[: 1 if f != folders[-1] else None]
    ]
    names = {
        "distortion": ("AutoDistortionControl", "DistortionCorrectionSetting"),
        "vignetting": ("VignetteControl", "VignettingCorrection", "PeripheralLightingSetting"),
    }
    seen = set()
    for path, tags in zip(paths, exiftool("-m", *paths), strict=True):
        corrected = read_lens_facts(info := read_info(path)).corrected
        for fault, keys in names.items():
            for value in (tags[key] for key in keys if tags.get(key, 99) < 99):
                assert (fault in corrected) == bool(value), (path, fault)
                seen.add((fault, bool(value)))
        assert not read_lens_facts(replace(info, kind="raw")).corrected
    assert {("distortion", True), ("distortion", False), ("vignetting", True)} <= seen


def test_a_dng_result_is_left_as_the_lens_drew_it(tmp_path):
    frames = write_dng_bracket(tmp_path, fringed(SHAPE, (1.5, 0), (-1, -1)))
    mosaics = []
    for changes in (["lens.fringes=false"], [], ["lens.angle=4", "lens.crop_top=0.3"]):
        merge(frames, settings(*changes)).save(tmp_path / "out.dng")
        with rawpy.imread(str(tmp_path / "out.dng")) as raw:
            mosaics.append(raw.raw_image.copy())
    assert np.array_equal(mosaics[0], mosaics[1])
    assert np.array_equal(mosaics[0], mosaics[2])

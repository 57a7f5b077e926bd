"""A camera's own HDR picture is no frame."""

from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from bracketry import merge
from bracketry.formats.metadata.frame_info import FrameInfo
from bracketry.formats.metadata.reading import read_info
from bracketry.grouping.composites import composites
from bracketry.grouping.copies import originals
from tests.formats.samples import picture, save
from tests.support.dng import (
    ASCII,
    LONG,
    SHORT,
    UNDEFINED,
    directory,
    write_tiff,
)
from tests.support.scenes import srgb_frames, textured

START = datetime(2025, 6, 1, 10)


def frame(name, time, second=0, **facts):
    captured = START + timedelta(seconds=second)
    return FrameInfo(Path(name), exposure_time=time, captured=captured, **facts)


BRACKET = [frame(f"{n}.jpg", 4.0**n / 100, n / 3) for n in range(3)]


@pytest.mark.parametrize(
    "extra",
    [
        frame("3.jpg", 0.04, 0.3, composite="any"),
        frame("3.jpg", 0.21, 4, composite="hdr"),
        frame("3.jpg", None, 1, composite="any"),
        frame("IMG_1_HDR.jpg", 0.04),
    ],
)
def test_it_is_skipped_beside_its_frames_and_kept_alone(extra):
    skipped = []
    assert originals([extra, *BRACKET], skipped) == BRACKET
    assert skipped == [(extra.path, "the camera's own HDR picture")]
    assert composites([extra, BRACKET[1]]) == []
    assert composites([replace(extra, captured=START + timedelta(minutes=5)), *BRACKET]) == []
    assert composites([replace(extra, model="another"), *BRACKET]) == []


def test_a_phones_series_keeps_its_composite_frames():
    assert composites([replace(info, composite="any") for info in BRACKET]) == []
    assert composites([*BRACKET, frame("3.jpg", 0.64, 2, composite="any")]) == []
    series = [frame(f"{n}.heic", 0.04 * 2**n, 3 + n, composite="any") for n in range(2)]
    assert composites([*BRACKET, *series]) == []


def notes(lead, entries):
    return {0x927C: (UNDEFINED, lead + directory(entries, 1024 + 18 + len(lead)))}


@pytest.mark.parametrize(
    ("make", "exif", "composite"),
    [
        ("Acme", {0xA460: (SHORT, [1])}, ""),
        ("Acme", {0xA460: (SHORT, [2])}, "any"),
        ("Acme", {0xA460: (SHORT, [3])}, "hdr"),
        ("Apple", {0xA401: (SHORT, [3])}, "hdr"),
        ("Apple", {0xA401: (SHORT, [4])}, ""),
        ("SONY", notes(b"", {0x200A: (LONG, [0x10001])}), "hdr"),
        ("SONY", notes(b"", {0x200A: (LONG, [1])}), ""),
        ("Canon", notes(b"", {0x4025: (LONG, [12, 0, 0])}), ""),
        ("Canon", notes(b"", {0x4025: (LONG, [12, 2, 0])}), "hdr"),
        ("NIKON", notes(b"", {0x35: (UNDEFINED, b"0100\1\0\0")}), "hdr"),
        ("Panasonic", notes(b"Panasonic\0\0\0", {0x9E: (SHORT, [200])}), "hdr"),
    ],
)
def test_the_marks_are_read(tmp_path, make, exif, composite):
    main = {256: (LONG, [8]), 257: (LONG, [8]), 271: (ASCII, make)}
    assert read_info(write_tiff(tmp_path / "a.tif", main, exif, [bytes(64)])).composite == composite


def test_a_merge_passes_it_over(tmp_path):
    times = (0.25, 1, 4)
    pixels = srgb_frames([textured(160, 120, stops=4)] * 3, times)
    frames = [
        save(tmp_path / f"{t}.jpg", p, exposure=t) for t, p in zip(times, pixels, strict=True)
    ]
    extra = save(tmp_path / "1_HDR.jpg", picture(120, 160), exposure=1)
    named = merge([*frames, extra])
    assert "1_HDR.jpg was passed over: it is the camera's own HDR picture" in named.report["notes"]
    for image in (named, merge(tmp_path)):
        assert np.array_equal(image.radiance, merge(frames).radiance)

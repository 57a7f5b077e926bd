"""The tables in Sony's and Fujifilm's RAW files. The values are real, the files made up."""

import struct

import numpy as np
import pytest

from bracketry import merge
from bracketry.formats.colour import icc_profile
from bracketry.formats.metadata.lens_facts import read_lens_facts
from bracketry.formats.metadata.reading import read_info
from bracketry.lens.profiles import Shot, find_profile, tabulated
from bracketry.lens.radial import RADII, at_pixels
from tests.formats.samples import jpeg_bytes, picture
from tests.support.darktable import with_lens_module
from tests.support.dng import (
    ASCII,
    LONG,
    RATIONAL,
    SHORT,
    SIGNED,
    SSHORT,
    UNDEFINED,
    Sensor,
    directory,
    with_directory,
    write_dng_bracket,
    write_tiff,
)
from tests.support.scenes import settings

SHAPE = (400, 600)
RADIUS = at_pixels(RADII, SHAPE, slice(None))[..., 0]
SONY = {  # distortion and vignetting
    "E PZ 16-50mm": (
        [104, 0, -136, -296, -496, -720, -976, -1240, -1528, -1808, -2112],
        [0, 0, 192, 512, 1024, 1536, 2496, 4224, 6592, 9728, 13696],
    ),
    "FE PZ 16-35mm": (
        [32, -4, -68, -152, -264, -396, -556, -724, -916, -1104, -1308, -1504, -1712, -1912,
         -2116, -2312],
        [0, 32, 224, 576, 1056, 1600, 2240, 2944, 3680, 4448, 5248, 5952, 6816, 7968, 9600, 11552],
    ),
}  # fmt: skip
# Of the XF 18-55mm towards its long end.
FUJI_RADII = np.array([502, 710, 870, 1004, 1123, 1230, 1328, 1420, 1506]) / 1420
FUJI_DISTORTION = [0.546, 0.977, 1.405, 1.855, 2.324, 2.801, 3.310, 3.837, 4.364]
FUJI_VIGNETTING = [94.12, 89.82, 86.30, 83.56, 77.28, 67.86, 58.45, 49.42, 42.81]
FUJI = {
    0xF00B: (SIGNED, [416.6, *FUJI_RADII, *FUJI_DISTORTION]),
    0xF00F: (SIGNED, [416.6, *FUJI_RADII, *[0] * 18, 416.6]),
    0xF010: (SIGNED, [416.6, *FUJI_RADII, *FUJI_VIGNETTING]),
}
_VIGNETTING, _DISTORTION = 2, 4  # darktable's flags


def sony_tags(distortion, vignetting):
    def table(values, room):
        return SSHORT, [len(values), *values, *[0] * (room - len(values))]

    fringes = [0] * 2 * len(distortion)
    return {
        0x7037: table(distortion, 16),
        0x7032: table(vignetting, 16),
        0x7035: table(fringes, 32),
    }


def for_darktable(path, make, exif, sub):
    """A grey that rises from the centre outwards, so that each pixel tells where it came from."""
    grey = np.rint(np.dstack([0.05 + 0.1 * RADIUS] * 3) * 65535).astype("<u2")
    main = {256: (LONG, [600]), 257: (LONG, [400]), 258: (SHORT, [16] * 3), 259: (SHORT, [1])}
    main |= {262: (SHORT, [2]), 271: (ASCII, make), 277: (SHORT, [3]), 278: (LONG, [400])}
    main |= {330: (LONG, [0]), 34675: (UNDEFINED, icc_profile(1))}
    write_tiff(path, main, exif, [grey.tobytes()])
    return with_directory(path, 330, {254: (LONG, [1])} | sub)


def as_darktable_corrects(path):
    """Along the diagonal: the radius, where its pixel comes from, and the gain."""

    def diagonal(flags):
        body = (0, flags, 0, 1, 1.5, 16, 8, 1000, 1, b"", b"", 0, 1, 1, 1, 1, 1)
        found = with_lens_module(
            path, 6, struct.pack("<3i5fi128s128si4fi", *body), enabled=flags > 0
        )
        return found[rows, columns]

    rows, columns = np.arange(220, 396, 2), np.arange(330, 594, 3)
    plain, radius = diagonal(0), RADIUS[rows, columns]
    return radius, np.interp(diagonal(_DISTORTION), plain, radius), diagonal(_VIGNETTING) / plain


def bend_error(radius, source, bend):
    """In pixels. Each program zooms in its own way to fill the frame."""
    zooms = np.linspace(0.85, 1.15, 3001)[:, None]
    errors = np.abs(np.interp(radius * zooms, RADII, bend) - source)[:, 8:]
    return errors.max(axis=1).min() * np.hypot(*SHAPE) / 2


def built_in(path):
    return tabulated("", *read_lens_facts(read_info(path)).built_in)


@pytest.mark.parametrize("lens", SONY)
def test_sonys_tables_mean_what_they_do_in_darktable(tmp_path, lens):
    path = for_darktable(tmp_path / "a.tif", "SONY", {}, sony_tags(*SONY[lens]))
    radius, source, gains = as_darktable_corrects(path)
    ours = built_in(path.rename(tmp_path / "a.arw"))
    assert bend_error(radius, source, ours.bend) < 0.3 < 5 < bend_error(radius, source, RADII)
    assert np.log2(np.interp(radius, RADII, ours.gains)) == pytest.approx(np.log2(gains), abs=0.1)


def raf(path):
    preview = jpeg_bytes(picture())
    sizes = struct.pack(">I4H", 1, 0x100, 4, *SHAPE)
    sensor = b"II*\0\x08\0\0\0" + directory({0xF000: (LONG, [26])}, 8) + directory(FUJI, 26)
    places = (148, len(preview), 148 + len(preview), 12, 160 + len(preview), len(sensor))
    head = b"FUJIFILMCCD-RAW 0201".ljust(84, b"\0") + struct.pack(">6I", *places)
    path.write_bytes(head.ljust(148, b"\0") + preview + sizes + sensor)
    return path


def test_fujifilms_tables_mean_what_they_do_in_darktable(tmp_path):
    notes = {0x927C: (UNDEFINED, b"FUJIFILM\x0c\0\0\0" + directory(FUJI, 12))}
    radius, source, gains = as_darktable_corrects(
        for_darktable(tmp_path / "a.tif", "FUJIFILM", notes, {})
    )
    ours = built_in(raf(tmp_path / "a.raf"))
    assert bend_error(radius, source, ours.bend) < 0.3 < 2 < bend_error(radius, source, RADII)
    # darktable 4.2 applies this table twice, which is more than Lensfun measured wide open.
    listed = radius > FUJI_RADII[0]
    stops, theirs = np.log2(np.interp(radius, RADII, ours.gains))[listed], np.log2(gains)[listed]
    assert any(theirs / times == pytest.approx(stops, abs=0.03) for times in (1, 2))
    most = find_profile(Shot("FUJIFILM", "X-T3", "XF18-55mmF2.8-4 R LM OIS", 55, 4), SHAPE).gains
    assert 0.6 < np.log(ours.gains[256]) / np.log(most[256]) < 1


def test_a_lens_that_lensfun_lacks_is_corrected_by_the_cameras_data(tmp_path):
    distortion, vignetting = SONY["FE PZ 16-35mm"]
    stops = np.interp(RADIUS, np.arange(0.5, 16) / 15, 2 ** (np.array(vignetting) / 8192) - 1)
    tags = {271: (ASCII, "SONY"), 272: (ASCII, "ILCE-7M3")} | sony_tags(distortion, vignetting)
    exif = {0xA434: (ASCII, "FE 11-22mm F2 GM"), 0x920A: (RATIONAL, [16])}
    wall = np.dstack([0.2 / 2**stops] * 3)
    frames = write_dng_bracket(
        tmp_path, wall, sensor=Sensor(noisy=False), tags=tags, exif_tags=exif
    )
    image = merge(frames, settings("lens.distortion=true", "lens.vignetting=true"))
    assert image.report["lens"]["corrected"] == ["distortion", "vignetting"]
    assert np.ptp(np.log2(image.radiance[4:-4, 4:-4, 1])) < 0.05
    assert merge(frames).report["lens"]["corrected"] == []


@pytest.mark.parametrize(
    "points",
    [[], [(0.5, 0.5)], [(0.9, 0.9), (0.5, 0.51)], [(0.5, 40), (1, 99)], [(0.5, -1), (1, 0)]],
)
def test_a_damaged_table_is_left_out(points):
    profile = tabulated("", points, points)
    assert profile.bend is None and profile.gains is None

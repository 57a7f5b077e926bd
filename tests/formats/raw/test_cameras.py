"""The ways of particular makes, in files put together as those cameras write them."""

import struct

import numpy as np
import pytest

from bracketry.formats.raw.names import unique_model
from tests.formats.raw.measures import radiance_of, typical_error, worst_error
from tests.formats.samples import reader, refusal, scene
from tests.support.dng import (
    ASCII,
    BYTE,
    LONG,
    RATIONAL,
    RGGB,
    SHORT,
    X_TRANS,
    Sensor,
    write_dng_frame,
    write_tiff,
)

EXIF = {0x829A: (RATIONAL, [1 / 64])}
BAYER = {262: (SHORT, [32803]), 33421: (SHORT, [2, 2]), 33422: (BYTE, [0, 1, 1, 2])}


def camera(make, model, shape, bits=(16,)):
    return {
        254: (LONG, [0]),
        256: (LONG, [shape[1]]),
        257: (LONG, [shape[0]]),
        258: (SHORT, bits),
        259: (SHORT, [1]),
        271: (ASCII, make),
        272: (ASCII, model),
        277: (SHORT, [len(bits)]),
    }


def lossless_jpeg(steps, bits, shape, sampling=0x11):
    """ITU-T T.81, annex H: steps from the prediction, with five bits for the length of each."""
    height, width, count = shape
    lengths = np.frexp(np.abs(steps))[1].astype(np.int64)
    words = lengths << lengths | (steps - (steps < 0)) & ((1 << lengths) - 1)
    digits = np.unpackbits(words.astype(">u4").view(np.uint8)).reshape(-1, 32)
    scan = np.packbits(digits[np.arange(32) >= 27 - lengths[:, None]]).tobytes()
    segments = {
        0xC4: bytes([0, 0, 0, 0, 0, 17, *[0] * 11, *range(17)]),
        0xC3: struct.pack(">BHHB", bits, height, width, count)
        + b"".join(bytes([n + 1, 0x11 if n else sampling, 0]) for n in range(count)),
        0xDA: bytes([count, *(b for n in range(count) for b in (n + 1, 0)), 1, 0, 0]),
    }
    head = b"".join(struct.pack(">BBH", 255, m, len(d) + 2) + d for m, d in segments.items())
    return b"\xff\xd8" + head + scan.replace(b"\xff", b"\xff\0") + b"\xff\xd9"


def sony(path, tiles, shape, tags):
    sizes = {322: (LONG, [512]), 323: (LONG, [512]), 259: (SHORT, [7])}
    main = camera("SONY", "ILCE-7M4", (512, 512 * len(tiles))) | sizes | tags
    main |= {0x74C7: (LONG, [0, 0]), 0x74C8: (LONG, shape[::-1])}
    main |= {0x7313: (SHORT, [2301, 1024, 1024, 1469])}  # the white balance
    return write_tiff(path, main, EXIF, tiles)


@pytest.mark.parametrize("padding", [0, 512])
def test_sonys_padding_is_no_part_of_the_picture(tmp_path, padding):
    sites = np.full((512, 512), padding, np.uint16)
    sites[:300, :420] = 4000
    cells = sites.reshape(256, 2, 256, 2).swapaxes(1, 2).reshape(256, 256, 4).astype(int)
    steps = np.diff(cells, axis=1, prepend=0)
    steps[:, 0] = np.diff(cells[:, 0], axis=0, prepend=1 << 13)
    tile = lossless_jpeg(steps.ravel(), 14, cells.shape)
    tags = BAYER | {258: (SHORT, [14])}
    pixels = reader(sony(tmp_path / "a.arw", [tile], (300, 420), tags)).read(0)
    assert pixels.shape == (300, 420, 3)
    assert worst_error(pixels, np.broadcast_to(pixels[150, 210], pixels.shape)) < 0.002


def test_sonys_small_sizes_are_balanced_once(tmp_path):
    steps = np.zeros(256 * 256 * 6, int)  # four of luma and two of chroma for each square
    steps[[0, 4, 5]] = np.array([5000, 16383, 16383]) - (1 << 15)
    grey = lossless_jpeg(steps, 16, (512, 512, 3), sampling=0x22)
    tags = {258: None, 262: (SHORT, [6]), 273: (LONG, [2048]), 277: (SHORT, [3])}
    path = sony(tmp_path / "a.arw", [grey, grey], (400, 500), tags)
    bracket = reader(path)
    found = radiance_of(bracket, 0)
    assert found.shape == (400, 500, 3)
    assert worst_error(found, found[..., [1, 1, 1]]) < 0.002
    # A developer of the DNG result must take this neutral for daylight too.
    daylight = bracket.camera.from_xyz @ [0.9505, 1, 1.089]
    assert daylight / daylight[1] == pytest.approx(bracket.camera.neutral, rel=0.2)
    path.write_bytes(path.read_bytes()[:-50_000] + bytes(50_000))
    assert "zeros" in refusal(path)


def test_panasonics_zeros_are_dead_photosites(tmp_path):
    sites = np.full((200, 300), 2000, np.uint16)
    sites[50:53, 70:73] = sites[120, 9] = 0  # a clump, which would pass for a dark speck
    main = camera("Panasonic", "DMC-L1", sites.shape) | {2: (SHORT, [300]), 3: (SHORT, [200])}
    path = write_tiff(tmp_path / "a.raw", main, EXIF, [sites.tobytes()], b"IIU\0")
    pixels = reader(path).read(0)
    assert worst_error(pixels, np.broadcast_to(pixels[20, 20], pixels.shape)) < 0.002


@pytest.mark.parametrize("pattern", [RGGB, X_TRANS], ids=["bayer", "x"])
@pytest.mark.parametrize(("top", "left"), [(0, 624), (610, 2), (3, 7), (4, 8)])
def test_margins_of_any_width(tmp_path, pattern, top, left):
    black = (500, 560, 620, 440) if pattern == RGGB else 512
    truth, sensor = scene(96, 132, stops=3) / 4, Sensor(pattern, black, noisy=False)
    sites = np.pad(sensor.expose(truth, 1, None), ((top, 0), (left, 0)), constant_values=512)
    area = {50829: (LONG, [top, left, *sites.shape])}
    bracket = reader(write_dng_frame(tmp_path / "a.dng", sites, sensor, tags=area))
    assert typical_error(radiance_of(bracket, 0), truth) < 0.015


def test_an_unknown_camera_gives_a_doubt_and_a_grey_for_grey(tmp_path):
    light = scene(stops=4)[..., 1] * np.tile([[0.3, 1], [1, 0.85]], (96, 128))
    sites = np.minimum(light * 9000, 16383).astype("<u2")
    main = camera("NIKON CORPORATION", "NIKON Q 1", sites.shape) | BAYER
    main |= {50717: (LONG, [16383])}
    bracket = reader(write_tiff(tmp_path / "a.nef", main, EXIF, [sites.tobytes()]))
    assert "NIKON Q 1" in bracket.doubts[0]
    found = radiance_of(bracket, 0)
    assert typical_error(found, found[..., [1, 1, 1]]) < 0.02


@pytest.mark.parametrize(
    ("make", "model", "known"),
    [
        *(("SONY", f"ILCE-{name}", True) for name in ("7", "7M4", "7RM3A", "7CM2")),
        *(("SONY", f"ILCE-{name}", False) for name in ("7M9", "1M9", "7RM9", "6900")),
        ("SONY", "SLT-A77V", True),
        ("SONY", "DSC-RX100M5A", True),
        ("SONY", "ILME-FX30", True),  # in LibRaw's table, though not in its list
        ("Canon", "Canon EOS R6m2", True),
        ("Canon", "Canon EOS REBEL T2i", True),
        ("Canon", "Canon EOS R6 Mark IX", False),
        ("NIKON CORPORATION", "NIKON Z 6_2", True),
        ("NIKON CORPORATION", "NIKON Z 9_7", False),
        ("Panasonic", "DC-S5M2X", True),
        ("FUJIFILM", "X-T30 VII", False),
    ],
)
def test_a_camera_does_not_pass_for_one_whose_name_starts_alike(tmp_path, make, model, known):
    sites = np.rint(scene(stops=4)[..., 1] * 700 + 2100).astype("<u2")
    main = camera(make, model, sites.shape) | BAYER
    bracket = reader(write_tiff(tmp_path / "a.raw", main, EXIF, [sites.tobytes()]))
    assert (bracket.camera.known, not bracket.doubts) == (known, known)


@pytest.mark.parametrize(
    ("make", "model", "name"),
    [
        ("NIKON CORPORATION", "NIKON Z 6_2", "Nikon Z 6 2"),
        ("Canon", "Canon EOS R5", "Canon EOS R5"),
        ("SONY", "ILCE-7M4", "Sony ILCE-7M4"),
        ("OLYMPUS CORPORATION", "E-M5MarkIII", "Olympus E-M5 Mark III"),
        ("RICOH IMAGING COMPANY, LTD.", "PENTAX K-1", "Pentax K-1"),
        ("Paralenz", "Dive Camera", "Paralenz Dive Camera"),
        ("", "", "Unknown camera"),
    ],
)
def test_names_are_those_of_adobes_converter(make, model, name):
    assert unique_model(make, model) == name

"""Every picture format and colour space, as the command writes it and as other programs show it."""

import subprocess

import cv2
import imagecodecs
import numpy as np
import pytest

from bracketry.engine import resized_jpeg
from bracketry.formats.frames import read_thumbnail
from bracketry.formats.metadata.reading import read_info
from bracketry.formats.results.provenance import Provenance
from bracketry.formats.results.spaces import SPACES
from bracketry.formats.results.write import write_picture, write_radiance
from bracketry.srgb import srgb_to_linear
from tests.formats.samples import field, mean_error, reader
from tests.support import cli
from tests.support.needs import program

SUFFIXES = (".jpg", ".png", ".tif", ".webp", ".avif", ".jxl")
SHOWN = field(97, 131, cell=40)


def as_others_show(path):
    """In sRGB: libjxl, libavif or ImageMagick decodes, and ImageMagick applies the profile."""
    plain, profile = path.with_name("plain.png"), path.with_name("srgb.icc")
    profile.write_bytes(imagecodecs.cms_profile("srgb"))
    if path.suffix in (".jxl", ".avif"):
        decoder = program("djxl" if path.suffix == ".jxl" else "avifdec")
        subprocess.run([decoder, path, plain], check=True, capture_output=True)
        path = plain
    command = [program("convert"), path, "-profile", profile, "-depth", "8", "ppm:-"]
    shown = subprocess.run(command, check=True, capture_output=True).stdout
    return cv2.imdecode(np.frombuffer(shown, np.uint8), cv2.IMREAD_COLOR_RGB)


def assert_shows(path, expected):
    assert mean_error(as_others_show(path), expected) < 2, path.name
    assert mean_error(read_thumbnail(read_info(path), 200), expected) < 2, path.name


@pytest.mark.parametrize(
    "change",
    [
        *(f"output.colour_space={space}" for space in SPACES),
        "output.quality=100",
        "tonemap.output_gamma=1.8",
    ],
)
def test_what_the_command_writes_looks_the_same_in_every_format(tmp_path, change):
    write_radiance(tmp_path / "in.exr", srgb_to_linear(SHOWN), Provenance())
    paths = [tmp_path / f"a{suffix}" for suffix in SUFFIXES]
    words = ["tonemap", tmp_path / "in.exr", *(word for path in paths for word in ("-o", path))]
    cli.run(*words, "--set", "tonemap.operator=linear", "--set", change, check=True)
    expected = as_others_show(tmp_path / "a.tif")
    assert np.corrcoef(expected.ravel(), SHOWN.ravel())[0, 1] > 0.99
    for path in paths:
        assert_shows(path, expected)
        assert mean_error(imagecodecs.jpeg8_decode(resized_jpeg(path, 200)), expected) < 2.5


@pytest.mark.parametrize("suffix", [".avif", ".jxl"])
@pytest.mark.parametrize("dtype", [np.uint8, np.uint16])
@pytest.mark.parametrize("gamma", [0, 0.8, 1, 2.2])
def test_either_depth_and_any_curve_show_the_true_picture(tmp_path, suffix, dtype, gamma):
    codes = srgb_to_linear(0.3 + 0.6 * SHOWN) ** (1 / gamma) if gamma else 0.3 + 0.6 * SHOWN
    pixels = np.rint(codes * np.iinfo(dtype).max).astype(dtype)
    write_picture(tmp_path / f"a{suffix}", pixels, Provenance(), output_gamma=gamma, quality=95)
    assert_shows(tmp_path / f"a{suffix}", (0.3 + 0.6 * SHOWN) * 255)


@pytest.mark.parametrize("space", SPACES.values(), ids=SPACES)
@pytest.mark.parametrize("shape", [(1, 1), (64, 64), (300, 400), (2, 9000)])
def test_jpeg_xl_keeps_all_16_bits_in_every_space(tmp_path, space, shape):
    pixels = np.rint(field(*shape) * 65535).astype(np.uint16)
    write_picture(tmp_path / "a.jxl", pixels, Provenance(), space=space, quality=100)
    assert np.array_equal(reader(tmp_path / "a.jxl").read(0), pixels)


def test_a_lossy_jpeg_xl_keeps_a_colour_beyond_srgb(tmp_path):
    green = np.full((64, 64, 3), (9000, 55000, 9000), np.uint16)
    write_picture(tmp_path / "a.jxl", green, Provenance(), space=SPACES["rec2020"], quality=95)
    assert mean_error(imagecodecs.jpegxl_decode((tmp_path / "a.jxl").read_bytes()), green) < 500

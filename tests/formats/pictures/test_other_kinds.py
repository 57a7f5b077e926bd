"""BMP, WebP, AVIF, PPM, PFM and JPEG XL frames, written by other programs than read them."""

import io
import struct
import subprocess
from contextlib import suppress

import imagecodecs
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from PIL import Image

from bracketry.errors import InputError
from bracketry.formats import colour
from bracketry.formats.frames import read_thumbnail
from bracketry.formats.metadata.reading import read_info
from bracketry.pipeline.frames.inputs import read_frames
from bracketry.settings.schema import Settings
from tests.formats.samples import STORED, field, mean_error, picture, reader, refusal, save
from tests.support.needs import program

NOISY = picture(97, 131) + np.random.default_rng(0).integers(0, 20, (97, 131, 3), np.uint8)


def by_pillow(kind, pixels=NOISY, **options):
    buffer = io.BytesIO()
    Image.fromarray(pixels).save(buffer, kind, **options)
    return buffer.getvalue()


def portable(form, top, values):
    head = f"{form}\n# by a scanner\n{values.shape[1]} {values.shape[0]}\n{top}\n".encode()
    if form in ("P2", "P3"):
        return head + " ".join(map(str, values.ravel())).encode() + b"\n"
    return head + values.astype(">u2" if top > 255 else "u1").tobytes()


def float_map(values):
    return b"PF\n%d %d\n-1.0\n" % values.shape[1::-1] + values[::-1].astype("<f4").tobytes()


FILES = {
    "a.bmp": by_pillow("BMP"),
    "a.ppm": by_pillow("PPM"),
    "a.pfm": float_map(NOISY / 255),
    "lossless.webp": by_pillow("WEBP", lossless=True),
    "lossy.webp": by_pillow("WEBP", quality=100),
    "a.avif": by_pillow("AVIF", quality=100, subsampling="4:4:4", speed=10),
    "bare.jxl": imagecodecs.jpegxl_encode(NOISY, lossless=True, effort=1),
    "boxed.jxl": imagecodecs.jpegxl_encode(NOISY, 99, effort=1, usecontainer=True),
}


def written(folder, name, data):
    (folder / name).write_bytes(data)
    return folder / name


@pytest.mark.parametrize("name", FILES)
def test_each_kind_gives_its_pixels(tmp_path, name):
    path = written(tmp_path, f"caf\udce9 {name}", FILES[name])
    bracket = reader(path)
    found = bracket.read(0) / bracket.white[0] * 255
    assert mean_error(found, NOISY) < (6 if name == "lossy.webp" else 3)
    assert read_thumbnail(read_info(path), 64).shape == (47, 64, 3)
    assert "limit of" in refusal(path, megapixels=0.01)


@pytest.mark.parametrize("name", FILES)
def test_a_file_that_is_not_whole_is_refused_quietly(tmp_path, name, capfd):
    data = FILES[name]
    middle = len(data) // 2
    damaged = [data[:-40], data[:middle]]
    if not name.startswith(("a.b", "a.p")):  # there, zeros are black pixels
        damaged.append(data[:middle].ljust(len(data), b"\0"))
        damaged.append(data[:middle] + bytes(512) + data[middle + 512 :])
    for variant in damaged:
        assert "truncated or damaged" in refusal(written(tmp_path, name, variant))
    assert capfd.readouterr() == ("", "")


def test_an_even_frame_is_not_taken_for_an_unwritten_one(tmp_path):
    white = np.full((2400, 3200, 3), 255, np.uint8)
    data = by_pillow("WEBP", white, quality=80)
    assert bytes(512) in data
    assert reader(written(tmp_path, "a.webp", data)).read(0).min() > 250


DEEP = {
    "avif": lambda v, bits: imagecodecs.avif_encode(v, 100, bitspersample=bits, speed=10),
    "jxl": lambda v, bits: imagecodecs.jpegxl_encode(
        v, lossless=True, bitspersample=bits, effort=1
    ),
    "ppm": lambda v, bits: portable("P6", 2**bits - 1, v),
    "pnm": lambda v, bits: portable("P3", 2**bits - 1, v),
}


@pytest.mark.parametrize(
    ("suffix", "bits"),
    [
        ("avif", 10),
        ("avif", 12),
        ("jxl", 10),
        ("jxl", 16),
        ("ppm", 6),
        ("ppm", 12),
        ("ppm", 16),
        ("pnm", 6),
        ("pnm", 10),
    ],
)
def test_depth_survives(tmp_path, suffix, bits):
    values = np.rint(field() * (2**bits - 1)).astype(np.uint16)
    bracket = reader(written(tmp_path, f"a.{suffix}", DEEP[suffix](values, bits)))
    assert np.array_equal(np.rint(bracket.read(0) / bracket.white[0] * (2**bits - 1)), values)


def test_floating_point_jpeg_xl_is_linear(tmp_path):
    bracket = reader(written(tmp_path, "a.jxl", imagecodecs.jpegxl_encode(field(), lossless=True)))
    assert np.allclose(bracket.read(0) / 65535, field(), atol=1e-4)
    assert bracket.space.is_linear


@pytest.mark.parametrize("suffix", [".webp", ".avif"])
@pytest.mark.parametrize("orientation", STORED)
def test_exif_and_orientation(tmp_path, suffix, orientation):
    stored = STORED[orientation](picture(48, 64))
    path = save(tmp_path / f"a{suffix}", stored, orientation=orientation, exposure=0.25, quality=95)
    assert read_info(path).exposure_time == 0.25
    assert mean_error(reader(path).read(0), picture(48, 64)) < 8


@pytest.mark.parametrize("orientation", STORED)
def test_a_jpeg_repacked_as_jpeg_xl_keeps_tags_turn_and_profile(tmp_path, orientation):
    profile = colour.icc_profile(2.0, colour.ADOBE_RGB)
    options = {"orientation": orientation, "exposure": 0.25, "icc_profile": profile}
    jpeg = save(tmp_path / "a.jpg", STORED[orientation](picture()), quality=95, **options)
    path = written(
        tmp_path, "a.jxl", imagecodecs.jpegxl_encode_jpeg(jpeg.read_bytes(), usecontainer=True)
    )
    assert read_info(path).exposure_time == 0.25
    assert mean_error(reader(path).read(0), reader(jpeg).read(0)) < 2
    assert reader(path).space.matches(reader(jpeg).space)


@pytest.mark.parametrize(
    ("header", "primaries", "gamma"),
    [
        ("ff0a41404026370208040100", colour.DISPLAY_P3, 0),
        ("ff0a41c0823c5a0408101000", colour.REC2020, 1),  # after a premultiplied alpha
        ("ff0a4140408200881388840045b3e0aa05f82401a6ced7ada208", colour.ADOBE_RGB, 2.2),
    ],
)
def test_the_colours_that_libjxl_wrote_into_a_header(tmp_path, header, primaries, gamma):
    bracket = reader(written(tmp_path, "a.jxl", bytes.fromhex(header)))
    assert bracket.space.matches(colour.ColourSpace.of(primaries, gamma))


def test_exif_that_exiftool_adds_to_a_jpeg_xl(tmp_path):
    path = written(tmp_path, "a.jxl", FILES["boxed.jxl"])
    subprocess.run([program("exiftool"), "-q", "-ExposureTime=1/8", "-ISO=400", path], check=True)
    assert read_info(path).exposure == 50


@pytest.mark.parametrize("kind", ["WEBP", "AVIF"])
def test_profiles_and_transparency(tmp_path, kind):
    alpha = np.full((97, 131), 255, np.uint8)
    alpha[:, :16] = 0
    profile = colour.icc_profile(0, colour.DISPLAY_P3)
    data = by_pillow(kind, np.dstack([NOISY, alpha]), icc_profile=profile, quality=100)
    bracket = reader(written(tmp_path, f"a.{kind}", data))
    bracket.read(0)
    assert bracket.space.matches(colour.ColourSpace.of(colour.DISPLAY_P3))
    assert np.array_equal(bracket.opacities[0], alpha)


def test_an_animation_is_no_frame(tmp_path):
    data = by_pillow("WEBP", save_all=True, append_images=[Image.fromarray(NOISY[::-1])])
    assert "animation" in refusal(written(tmp_path, "a.webp", data))


def test_a_size_is_refused_before_anything_is_decoded(tmp_path):
    bmp = FILES["a.bmp"][:18] + struct.pack("<ii", 60000, -60000) + FILES["a.bmp"][26:]
    assert "limit of 400" in refusal(written(tmp_path, "a.bmp", bmp))
    webp = by_pillow("WEBP", exif=b"II*\0")
    assert webp[12:16] == b"VP8X"
    webp = webp[:24] + (59999).to_bytes(3, "little") * 2 + webp[30:]
    assert "60000 x 60000 pixels, over" in refusal(written(tmp_path, "a.webp", webp))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("altered")


@settings(derandomize=True, max_examples=200, deadline=None)
@given(
    st.sampled_from(list(FILES)),
    st.dictionaries(st.integers(2, 300), st.integers(0, 255), max_size=3),
)
def test_no_altered_header_raises_anything_else(folder, name, changes):
    data = bytearray(FILES[name])
    for place, value in changes.items():
        data[place if name == "a.avif" else place % 64] = value
    with suppress(InputError):
        bracket = reader(written(folder, name, data), megapixels=1)
        assert bracket.read(0).shape == (*bracket.shape, 3)


def test_exports_beside_a_bracket_are_no_part_of_it(tmp_path):
    exports = [written(tmp_path, name, FILES[name]) for name in ("a.avif", "lossy.webp")]
    frames = [save(tmp_path / "1.jpg", picture())]
    assert [info.path for info in read_frames(tmp_path, Settings())] == exports
    frames.append(save(tmp_path / "2.jpg", picture()))
    assert [info.path for info in read_frames(tmp_path, Settings())] == frames


def test_a_360_cameras_jpegs_are_frames(tmp_path):
    frames = [written(tmp_path, f"{n}.insp", by_pillow("JPEG") + b"trailer") for n in range(3)]
    assert [info.path for info in read_frames(tmp_path, Settings())] == frames

"""PQ and HLG frames, coded by the equations of ITU-R BT.2100 and by other programs."""

import struct
import subprocess
import zlib

import imagecodecs
import numpy as np
import pytest

from bracketry import merge
from bracketry.formats import colour
from bracketry.formats.frames import read_thumbnail
from bracketry.formats.metadata.reading import read_info
from bracketry.formats.pictures.hdr_curves import HLG, PQ, light_of
from tests.formats.samples import picture, reader, scene
from tests.support.needs import program

TIMES = (1 / 8, 1, 8)
TRUTH = scene(128, 192, stops=9) * 2
TO_2020 = np.array([[0.6274, 0.3293, 0.0433], [0.0691, 0.9195, 0.0114], [0.0164, 0.0880, 0.8956]])


def coded(light, transfer):
    """1 is 10,000 cd/m2, or HLG's peak."""
    if transfer == PQ:
        power = light**0.1593017578125
        return ((0.8359375 + 18.8515625 * power) / (1 + 18.6875 * power)) ** 78.84375
    upper = 0.17883277 * np.log(np.maximum(12 * light - 0.28466892, 1e-9)) + 0.55991073
    return np.where(light <= 1 / 12, np.sqrt(3 * light), upper)


def png(pixels, **chunks):
    data = bytes(imagecodecs.png_encode(pixels))
    named = [name.encode() + body for name, body in chunks.items()]
    more = [struct.pack(">I", len(n) - 4) + n + struct.pack(">I", zlib.crc32(n)) for n in named]
    return b"".join([data[:33], *more, data[33:]])


def profile_chunk(gamma):
    return b"icc\0\0" + zlib.compress(colour.icc_profile(gamma, colour.ADOBE_RGB))


def write(path, codes, transfer):
    pixels, plain = np.rint(codes * 65535).astype(np.uint16), path.with_name("plain.png")
    if path.suffix == ".png":
        path.write_bytes(png(pixels, cICP=bytes([9, transfer, 0, 1]), iCCP=profile_chunk(2.2)))
        return path
    plain.write_bytes(png(pixels, **{"iCCP": profile_chunk(2.2)} if path.suffix == ".hif" else {}))
    if path.suffix == ".jxl":
        plain = path.with_name("plain.ppm")
        plain.write_bytes(b"P6 192 128 65535\n" + pixels.astype(">u2").tobytes())
    name = {PQ: "PeQ", HLG: "HLG"}[transfer]
    command = {
        ".avif": f"avifenc -s 9 -d 10 --min 0 --max 4 --cicp 9/{transfer}/9 IN OUT",
        ".jxl": f"cjxl -d 0.3 -e 3 -x color_space=RGB_D65_202_Rel_{name} IN OUT",
        ".hif": "heif-enc -b 10 -q 90 -p chroma=444 -p preset=ultrafast IN -o OUT",
    }[path.suffix].split()
    words = [{"IN": plain, "OUT": path}.get(word, word) for word in command[1:]]
    subprocess.run([program(command[0]), *words], check=True, capture_output=True)
    if path.suffix == ".hif":  # heif-enc writes no code points, so they take the profile's place
        head, _, rest = path.read_bytes().partition(b"colrprof")
        path.write_bytes(head + b"colrnclx" + struct.pack(">3HB", 9, transfer, 6, 128) + rest[7:])
    return path


@pytest.mark.parametrize("suffix", [".png", ".avif", ".jxl", ".hif"])
@pytest.mark.parametrize(
    ("transfer", "white"), [(PQ, 0.04), (PQ, 0.1), (PQ, 1), (HLG, 0.6), (HLG, 1)]
)
def test_the_merge_is_the_scene_wherever_the_camera_clips(tmp_path, suffix, transfer, white):
    lights = [np.minimum(TRUTH @ TO_2020.T * time, 1) * white for time in TIMES]
    frames = [
        write(tmp_path / f"{n}{suffix}", coded(x, transfer), transfer) for n, x in enumerate(lights)
    ]
    assert reader(*frames).space.is_hdr
    image = merge(frames, exposures=TIMES)
    error = np.log2(np.maximum(image.radiance, 1e-9) / TRUTH)
    assert np.quantile(np.abs(error - np.median(error)), 0.95) < 0.12
    assert image.report["doubts"] == []


def test_the_curves_have_the_published_points():
    assert light_of(np.array([0.508078, 0.751827, 1]), PQ) * 203 == pytest.approx(
        [100, 1000, 1e4], 1e-4
    )
    assert light_of(np.array([0.38, 0.75]), HLG) == pytest.approx([0.18, 1], abs=0.003)


def test_a_thumbnail_shows_a_grey_card_as_grey(tmp_path):
    card = write(tmp_path / "a.png", np.full((8, 8, 3), 0.38), HLG)
    assert read_thumbnail(read_info(card), 8).mean() == pytest.approx(118, abs=2)


def test_cicp_outranks_a_profile_unless_it_says_nothing(tmp_path):
    for points, space in (
        ([12, 13], colour.ColourSpace.of(colour.DISPLAY_P3)),
        ([2, 2], colour.ColourSpace.of(colour.ADOBE_RGB, 2)),
    ):
        data = png(picture(), cICP=bytes([*points, 0, 1]), iCCP=profile_chunk(2))
        (tmp_path / "a.png").write_bytes(data)
        assert reader(tmp_path / "a.png").space.matches(space)


def test_a_profile_may_name_the_curve(tmp_path):
    profile = colour.icc_profile().replace(b"cprt", b"cicp").replace(b"No c", bytes([9, PQ, 0, 1]))
    (tmp_path / "a.png").write_bytes(png(picture(), iCCP=b"icc\0\0" + zlib.compress(profile)))
    assert reader(tmp_path / "a.png").space.curve[-1] == pytest.approx(10_000 / 203)


def test_a_png_of_videos_range_is_widened(tmp_path):
    pixels = np.full((1, 3, 3), [[16], [89], [235]], np.uint8)
    (tmp_path / "a.png").write_bytes(png(pixels, cICP=bytes([1, 13, 0, 0])))
    assert reader(tmp_path / "a.png").read(0)[0, :, 0].tolist() == [0, 85, 255]

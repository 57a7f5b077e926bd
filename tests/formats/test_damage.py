"""Damaged files are refused by name and in silence; harmless oddities are read."""

import contextlib
import io
import os
import struct

import imagecodecs
import numpy as np
import pytest
import tifffile
from hypothesis import given, settings, strategies as st
from PIL import Image

from bracketry.errors import InputError
from bracketry.formats import colour, guard
from bracketry.formats.metadata.box_files import check_heic
from bracketry.formats.radiance.reading import read_radiance
from bracketry.formats.results.provenance import Provenance, read_tag
from bracketry.formats.results.record import Record
from bracketry.formats.results.write import write_picture, write_radiance
from tests.formats.samples import field, jpeg_bytes, picture, reader, refusal, save
from tests.support.dng import Sensor, write_dng_bracket, write_dng_frame
from tests.support.needs import photos

NOISY = picture(256, 384) + np.random.default_rng(0).integers(0, 20, (256, 384, 3), np.uint8)
WRITERS = {
    "baseline.jpg": lambda path: save(path, NOISY, quality=95),
    "optimised.jpg": lambda path: save(path, NOISY, quality=95, optimize=True),
    "progressive.jpg": lambda path: save(path, NOISY, quality=95, progressive=True),
    "restarts.jpg": lambda path: save(path, NOISY, quality=95, restart_marker_rows=1),
    "a.png": lambda path: save(path, NOISY),
    "plain.tif": lambda path: tifffile.imwrite(path, NOISY, rowsperstrip=16),
    "deflate.tif": lambda path: tifffile.imwrite(path, NOISY, rowsperstrip=16, compression="zlib"),
    "lzw.tif": lambda path: tifffile.imwrite(path, NOISY, rowsperstrip=16, compression="lzw"),
    "plain.dng": lambda path: write_raw(path),
    "lossless.dng": lambda path: write_raw(path, compressed=True),
}


def write_raw(path, **options):
    write_dng_bracket(path.parent, field(256, 384), stops=[0], **options)[0].rename(path)


def written(folder, name):
    WRITERS[name](folder / name)
    return folder / name, (folder / name).read_bytes()


@pytest.fixture(autouse=True)
def _silence(capfd):
    yield
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", WRITERS)
def test_a_file_cut_short_is_refused(tmp_path, name):
    path, data = written(tmp_path, name)
    reader(path).read(0)
    for length in (20, 300, len(data) // 2, len(data) * 99 // 100, len(data) - 20):
        path.write_bytes(data[:length])
        refusal(path)


# Zeros in an uncompressed TIFF are black pixels like any other.
@pytest.mark.parametrize("name", [name for name in WRITERS if name != "plain.tif"])
def test_unwritten_zeros_are_refused(tmp_path, name):
    path, data = written(tmp_path, name)
    size = len(data)
    holes = [(size // 2, size), (size - 5000, size)]
    if name != "lossless.dng":  # which has no checksum, and takes zeros for a smooth stretch
        holes += [(size * tenth // 10, size * tenth // 10 + 4096) for tenth in (2, 4, 5, 7)]
    for start, stop in holes:
        path.write_bytes(data[:start] + bytes(stop - start) + data[stop:])
        refusal(path)


def test_a_lost_sector_of_lzw_is_refused_but_black_and_padding_are_not(tmp_path):
    path, black = tmp_path / "lzw.tif", np.zeros_like(NOISY)
    options = {"compression": "lzw", "photometric": "rgb", "rowsperstrip": len(NOISY)}

    def write(strip):
        tifffile.imwrite(path, iter([strip]), shape=NOISY.shape, dtype=np.uint8, **options)

    for pixels in (black, NOISY):
        strip = imagecodecs.lzw_encode(pixels.tobytes())
        write(strip + bytes(2000))
        assert np.array_equal(reader(path).read(0), pixels)
    for damaged in (strip[:9000] + bytes(512) + strip[9512:], strip[:-512] + bytes(512)):
        write(damaged)
        assert "still zeros" in refusal(path)


def test_a_small_copy_is_no_less_strict(tmp_path):
    path, data = written(tmp_path, "baseline.jpg")
    path.write_bytes(data[:-3000] + b"\xff\xd9")
    with pytest.raises(InputError, match=r"baseline\.jpg"):
        reader(path).read(0, shrink=8)


def _zeroed_scan_parameters(data):
    scan = data.index(b"\xff\xda") + 11
    return data[:scan] + bytes(3) + data[scan + 3 :]


@pytest.mark.parametrize(
    "alter",
    [
        lambda data: data + bytes(100_000),
        lambda data: data + data[:5000],
        lambda data: data[:-2] + bytes(3000) + data[-2:],
        lambda data: data.replace(b"\xff\xdb", b"stray\xff\xdb", 1),
        lambda data: data.replace(b"JFIF\0\1", b"JFIF\0\2"),
        _zeroed_scan_parameters,
    ],
    ids=["padded", "trailer", "padded scan", "stray bytes", "JFIF 2", "scan parameters"],
)
def test_harmless_faults_of_cameras_are_read(tmp_path, alter):
    data = jpeg_bytes(NOISY)
    (tmp_path / "a.jpg").write_bytes(alter(data))
    assert np.array_equal(reader(tmp_path / "a.jpg").read(0), Image.open(io.BytesIO(data)))


@pytest.mark.parametrize("coding", ["optimize", "progressive"])
def test_a_flat_frame_may_be_coded_as_zeros(tmp_path, coding):
    white = np.full((1024, 1024, 3), 255, np.uint8)
    white[-40:, -40:] = 90
    data = jpeg_bytes(white, **{coding: True})
    assert bytes(1024) in data
    (tmp_path / "a.jpg").write_bytes(data)
    assert np.array_equal(reader(tmp_path / "a.jpg").read(0), Image.open(io.BytesIO(data)))


def test_black_and_garbage_raws_are_refused(tmp_path):
    noise = np.random.default_rng(0).integers(512, 16384, (128, 256), np.uint16)
    assert "garbage" in refusal(write_dng_frame(tmp_path / "a.dng", noise, Sensor()))
    assert "black" in refusal(write_dng_frame(tmp_path / "b.dng", noise * 0, Sensor()))


def test_very_dark_noisy_and_burnt_out_raws_are_read(tmp_path):
    for stop, sensor in (
        (-14, Sensor()),
        (-14, Sensor(black=0)),
        (10, Sensor()),
        (-1, Sensor(electrons_per_code=0.01, read_noise=400)),
    ):
        (path,) = write_dng_bracket(tmp_path, field(128, 512), stops=[stop], sensor=sensor)
        assert reader(path).read(0).any()


def test_every_cut_down_raw_is_refused():
    paths = list((photos() / "metadata/raw_headers").iterdir())
    assert len(paths) > 10
    for path in paths:
        if not path.name.startswith("nikon_z_9"):  # small for being burnt out, but whole
            refusal(path)


def test_a_real_raw_cut_in_half_is_refused(tmp_path):
    for path in (photos() / "raw").iterdir():
        (tmp_path / path.name).write_bytes(path.read_bytes()[: path.stat().st_size // 2])
        refusal(tmp_path / path.name)


def test_a_frame_that_vanishes_or_changes_is_named(tmp_path):
    bracket = reader(save(tmp_path / "a.jpg", picture()))
    save(tmp_path / "a.jpg", picture(50, 50))
    with pytest.raises(InputError, match=r"a\.jpg: changed"):
        bracket.read(0)
    (tmp_path / "a.jpg").unlink()
    with pytest.raises(InputError, match=r"a\.jpg: cannot be read"):
        bracket.read(0)


def test_our_own_lines_are_not_muted(tmp_path, capfd):
    with guard.decoding(tmp_path):
        os.write(2, b"still heard")
    assert capfd.readouterr().err == "still heard"


@pytest.fixture(scope="module")
def seeds(tmp_path_factory):
    folder = tmp_path_factory.mktemp("seeds")
    provenance = Provenance(sources=("a.jpg",), tag="tag")
    for suffix in (".jpg", ".png", ".tif"):
        write_picture(folder / f"a{suffix}", picture(24, 32), provenance)
    for suffix in (".exr", ".hdr"):
        write_radiance(folder / f"a{suffix}", field(24, 32), provenance)
    tifffile.imwrite(folder / "float.tiff", field(24, 32), photometric="rgb")
    write_dng_bracket(folder, field(32, 48), stops=[0])
    return folder, {path.suffix: path.read_bytes() for path in folder.iterdir()}


# Places count from either end, where headers and directories lie.
EDITS = st.lists(st.tuples(st.integers(-700, 700), st.binary(max_size=4)), min_size=1, max_size=4)


def edited(data, edits):
    data = bytearray(data)
    for place, new in edits:
        place %= len(data)
        data[place : place + (len(new) or 1)] = new
    return bytes(data)


@settings(max_examples=400)
@given(st.sampled_from([".jpg", ".png", ".tif", ".dng", ".exr", ".hdr", ".tiff"]), EDITS)
def test_fuzzed_files_are_read_soundly_or_refused(seeds, suffix, edits):
    folder, originals = seeds
    path = folder / f"fuzzed{suffix}"
    path.write_bytes(edited(originals[suffix], edits))
    assert isinstance(read_tag(path), str | None)
    with contextlib.suppress(InputError):
        if suffix in (".exr", ".hdr", ".tiff"):
            radiance = read_radiance(path, max_megapixels=1)
            assert np.isfinite(radiance).all()
            assert radiance.min() >= 0
            write_picture(folder / "out.jpg", picture(8, 8), Provenance(origin=path))
        else:
            bracket = reader(path, megapixels=1)
            assert bracket.read(0).shape == (*bracket.shape, 3)


@given(EDITS)
def test_fuzzed_profiles_give_a_usable_space_or_none(edits):
    space = colour.read_icc(edited(colour.icc_profile(2.2), edits))
    if space:
        assert np.allclose(space.to_rec709.sum(axis=1), 1)
        assert np.all(np.diff(space.curve) >= 0)


@given(EDITS)
def test_fuzzed_records_are_refused_or_can_be_written(edits):
    line = '{"tag":"t","sources":["a"],"settings":{},"ifd0":{"271":"x"},"exif":{"33434":[[1,8]],'
    line += '"34855":100},"gps":{"0":{"hex":"02030000"}}}'
    assert Record.from_json(line).exif[34855] == 100
    if record := Record.from_json(edited(line.encode(), edits).decode("latin-1")):
        assert record.directory()
        assert Record.from_json(record.to_json()) == record


def test_an_incomplete_heic_is_refused(tmp_path):
    data = (photos() / "metadata/odd/IMG_5195.HEIC").read_bytes()
    half = len(data) // 2
    for damaged in (
        data[:half],
        data[:-100],
        data[:-5000] + bytes(5000),
        data[:half] + bytes(4096) + data[half + 4096 :],
    ):
        (tmp_path / "a.heic").write_bytes(damaged)
        refusal(tmp_path / "a.heic")


def box(name, *parts):
    return (8 + sum(map(len, parts))).to_bytes(4) + name + b"".join(parts)


@given(EDITS)
def test_fuzzed_heic_contents_pass_or_are_refused(edits):
    listing = box(b"iinf", bytes(5), b"\1", box(b"infe", b"\2\0\0\0\0\1\0\0hvc1"))
    places = box(b"iloc", bytes(4), b"\x44\0\0\1", struct.pack(">HHHII", 1, 0, 1, 90, 20))
    data = box(b"meta", bytes(4), listing, places) + box(b"mdat", b"x" * 30)
    check_heic(data)
    with pytest.raises(ValueError, match="ends early"):
        check_heic(data[:100])
    with contextlib.suppress(ValueError):
        check_heic(edited(data, edits))


def test_a_raw_that_lacks_its_tiles_is_refused_whatever_memory_holds():
    assert "part of the picture is missing" in refusal(photos() / "metadata/raw_headers/DNG.dng")

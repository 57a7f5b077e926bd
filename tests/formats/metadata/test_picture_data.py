"""What identifies a shot, and how long its bracket is. ExifTool rewrites the tags."""

import io
import shutil
import struct
import subprocess
import zlib
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from PIL import Image

from bracketry.errors import InputError
from bracketry.formats.metadata.bracket_lengths import canon_length, nikon_length
from bracketry.formats.metadata.reading import picture_checksum, read_info
from bracketry.formats.metadata.tiff_tags import Source, first_directory
from bracketry_demo.scene import render_scene
from tests.support.dng import write_dng_bracket
from tests.support.needs import photos, program

SUFFIXES = (".jpg", ".png", ".tif", ".webp", ".avif")


def exiftool(*arguments):
    command = [program("exiftool"), "-q", "-m", "-overwrite_original", *map(str, arguments)]
    subprocess.run(command, check=True, capture_output=True)


def noise(path, seed):
    Image.fromarray(np.random.default_rng(seed).integers(0, 256, (48, 64, 3), np.uint8)).save(path)
    return path


def test_tags_change_the_fingerprint_and_not_the_shot(tmp_path):
    paths = [noise(tmp_path / f"{seed}{end}", seed) for end in SUFFIXES for seed in (1, 2)]
    paths += write_dng_bracket(tmp_path, render_scene(160)[:96])
    before = [(read_info(path), picture_checksum(path)) for path in paths]
    assert len({info.shot for info, _ in before} - {""}) == len(paths)
    exiftool("-Rating=4", "-Artist=A. N. Other", "-AllDates=2020:01:01 00:00:00", *paths)
    for path, (info, checksum) in zip(paths, before, strict=True):
        assert read_info(path).fingerprint != info.fingerprint, path
        assert (read_info(path).shot, picture_checksum(path)) == (info.shot, checksum), path


@pytest.mark.parametrize("length", [1000, 1001, 65535, 65536, 65537])
def test_a_jpegs_checksum_is_the_crc_of_its_scan_wherever_that_ends(tmp_path, length):
    data = noise(tmp_path / "a.jpg", 0).read_bytes()
    start = data.index(b"\xff\xda")
    scan = data[start : start + 14].ljust(length, b"\xd9")
    (tmp_path / "a.jpg").write_bytes(data[:start] + scan + b"\xff\xd9 and a trailer")
    assert picture_checksum(tmp_path / "a.jpg") == zlib.crc32(scan)


@pytest.mark.parametrize("suffix", [".jpg", ".tif"])
def test_a_blank_picture_identifies_no_shot(tmp_path, suffix):
    Image.new("RGB", (3000, 2000), "white").save(tmp_path / f"white{suffix}")
    assert read_info(tmp_path / f"white{suffix}").shot == ""


@settings(max_examples=150)
@given(st.sampled_from(SUFFIXES), st.integers(0, 400), st.binary(min_size=1, max_size=8))
def test_a_damaged_header_is_hashed_or_refused(tmp_path_factory, suffix, at, scrawl):
    path = noise(tmp_path_factory.getbasetemp() / f"damaged{suffix}", 0)
    data = path.read_bytes()
    path.write_bytes(data[:at] + scrawl + data[at + len(scrawl) :])
    with suppress(InputError):
        assert len(read_info(path).shot) in (0, 32)
        assert 0 <= picture_checksum(path) < 2**32


@pytest.mark.parametrize(
    ("pattern", "changes", "sequence", "length"),
    [
        ("*/Canon1DmkIII.jpg", ["AEBShotCount=5 shots"], 0, 0),
        ("*/Canon1DmkIII.jpg", ["AEBShotCount=5 shots", "BracketMode=AEB"], 0, 5),
        ("*/Pentax.jpg", ["BracketShotNumber=2 of 3"], 2, 3),
        ("*/nikon_z_9*", ["BracketProgram=7F"], 0, 0),
        ("*/nikon_z_9*", ["BracketProgram=7F", "Nikon:ShootingMode#=16"], 0, 7),
    ],
)
def test_the_length_of_a_marked_bracket(tmp_path, pattern, changes, sequence, length):
    [source] = (photos() / "metadata").glob(pattern)
    path = shutil.copyfile(source, tmp_path / source.name)
    exiftool(*(f"-{change}" for change in changes), path)
    assert (read_info(path).sequence, read_info(path).sequence_length) == (sequence, length)


def notes_with(tag, data):
    head = struct.pack("<4sIHHHIII", b"II*\0", 8, 1, tag, 7, len(data), 26, 0)
    return first_directory(Source(io.BytesIO(head + data)), 0)


@pytest.mark.parametrize(
    ("kind", "program", "length"), [(2, 21, 5), (1, 17, 2), (2, 19, 0), (4, 21, 0)]
)
def test_nikons_list_of_menus(kind, program, length):
    rows = struct.pack("<HxBIHxBI", 0x109, 4, kind, 0x10A, 4, program)
    assert nikon_length(notes_with(0x4E, bytes(24) + rows)) == length


@given(st.sampled_from([b"0231", b"0233", b"0238", b"0805"]), st.binary(max_size=200))
def test_any_menu_record_gives_a_possible_length(version, data):
    assert nikon_length(notes_with(0x91, version + data)) in (0, *range(2, 10))
    assert canon_length(notes_with(0x99, data), "EOS") in (0, 2, 3, 5, 7)

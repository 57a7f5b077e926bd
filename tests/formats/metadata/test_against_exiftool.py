import json
import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image

from bracketry.formats.metadata.reading import read_info
from bracketry.formats.metadata.suffixes import is_frame_name
from bracketry.formats.results.provenance import Provenance
from bracketry.formats.results.write import write_picture
from tests.support.needs import photos, program

FILES = sorted(filter(is_frame_name, photos().rglob("*")))
TAGS = [
    "Make", "Model", "DateTimeOriginal", "EXIF:SubSecTimeOriginal", "ExposureTime",
    "EXIF:ShutterSpeedValue", "Composite:Aperture", "ISO", "EXIF:RecommendedExposureIndex",
    "EXIF:Orientation", "Composite:ImageSize", "EXIF:ExposureCompensation", "EXIF:ExposureMode",
    "EXIF:FocalLength", "Canon:BracketMode", "Canon:BracketValue", "Nikon:ShootingMode",
    "Nikon:ExposureBracketValue", "Nikon:ShutterCount", "Sony:ReleaseMode", "Sony:SequenceNumber",
    "Sony:SequenceLength", "FujiFilm:AutoBracketing", "Panasonic:BurstMode",
]  # fmt: skip


def exiftool(*arguments):
    command = [program("exiftool"), "-q", "-q", "-m", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


def judged(paths, *tags):
    rows = json.loads(exiftool("-json", "-n", *(f"-{tag}" for tag in tags), *paths))
    return dict(zip(paths, rows, strict=True))


@pytest.fixture(scope="module")
def truth():
    return judged(FILES, *TAGS, "-XMP:all")


def number(value):
    """ExifTool quotes long numbers, and says "undef" for 0/0."""
    try:
        return float(value) or None
    except (TypeError, ValueError):
        return None


def test_exposure_time_aperture_and_iso(truth):
    # ExifTool's plain numbers are the makers' codes here; these are the speeds that it prints.
    printed = {"NikonD70.jpg": 200, "Pentax.jpg": 100}
    for path, tags in truth.items():
        info = read_info(path)
        iso = printed.get(path.name) or number(tags.get("ISO"))
        iso = tags["RecommendedExposureIndex"] if iso == 65535 else iso
        time = number(tags.get("ExposureTime", tags.get("ShutterSpeedValue")))
        wanted = (time or 0, number(tags.get("Aperture")) or 0, iso or 0)
        found = (info.exposure_time or 0, info.f_number or 0, info.iso or 0)
        assert found == pytest.approx(wanted, 1e-3), path


def test_camera_time_and_geometry(truth):
    for path, tags in truth.items():
        info = read_info(path)
        assert info.model == tags.get("Model", ""), path
        assert info.make.casefold() == tags.get("Make", "").casefold(), path
        stamp = info.captured.strftime("%Y:%m:%d %H:%M:%S") if info.captured else ""
        assert stamp == tags.get("DateTimeOriginal", ""), path
        fraction = float(f"0.{tags.get('SubSecTimeOriginal', 0)}")
        assert not stamp or info.captured.microsecond / 1e6 == pytest.approx(fraction), path
        assert info.orientation == tags.get("Orientation", 1), path
        # The X3F sample's own picture was swapped for an 8 x 8 one.
        if "ImageSize" in tags and path.suffix != ".x3f":
            assert f"{info.width} {info.height}" == tags["ImageSize"], path
        if number(tags.get("FocalLength")):
            assert info.focal_length == pytest.approx(tags["FocalLength"]), path


def test_the_cameras_word(truth):
    for path, tags in truth.items():
        info = read_info(path)
        marked = (
            tags.get("ExposureMode") == 2
            or tags.get("BracketMode") == 1
            or bool(tags.get("ShootingMode", 0) & 16)
            or tags.get("ReleaseMode") == 5
        )
        assert (info.bracketing == "exposure") == marked, path
        if marked:
            canon_step = tags["BracketValue"] / 32 if "BracketValue" in tags else None
            assert info.bracket_step == pytest.approx(tags.get("ExposureBracketValue", canon_step))
            assert info.bias == pytest.approx(tags["ExposureCompensation"]), path
            assert info.sequence == tags.get("SequenceNumber", 0), path
            assert info.sequence_length == tags.get("SequenceLength", 0), path
        if "ShutterCount" in tags:
            assert info.counter == tags["ShutterCount"], path


WRITTEN = [
    ("maker_notes/Canon1DmkIII.jpg", ["BracketMode=AEB"], "exposure"),
    ("maker_notes/Canon1DmkIII.jpg", ["BracketMode=FEB", "EXIF:ExposureMode#=2"], "other"),
    ("maker_notes/Canon1DmkIII.jpg", ["BracketMode=WB"], "other"),
    ("maker_notes/Canon.jpg", ["AutoExposureBracketing#=2"], "exposure"),
    ("raw_headers/CanonRaw.cr2", ["BracketMode=AEB"], "exposure"),
    ("raw_headers/CanonRaw.cr3", ["BracketMode=AEB"], "exposure"),
    ("raw_headers/CanonRaw.crw", ["AutoExposureBracketing#=1"], "exposure"),
    ("raw_headers/DNG.dng", ["BracketMode=AEB"], "exposure"),
    ("maker_notes/NikonD2Hs.jpg", ["Nikon:ShootingMode#=17"], "exposure"),
    ("maker_notes/NikonD2Hs.jpg", ["Nikon:ShootingMode#=65"], "other"),
    ("raw_headers/Nikon.nef", ["Nikon:ShootingMode#=16"], "exposure"),
    ("maker_notes/FujiFilm.jpg", ["AutoBracketing=On"], "exposure"),
    ("raw_headers/FujiFilm.raf", ["AutoBracketing=On"], "exposure"),
    ("maker_notes/Panasonic.jpg", ["Panasonic:BurstMode#=2"], "exposure"),
    ("raw_headers/Panasonic.rw2", ["Panasonic:BurstMode#=3"], "other"),
    ("maker_notes/OlympusE1.jpg", ["Olympus:DriveMode#=2 3"], "exposure"),
    ("maker_notes/Olympus2.jpg", ["Olympus:DriveMode#=5 1 64"], "other"),
]


def test_marks_that_exiftool_writes(tmp_path):
    copies, commands = [], []
    for index, (name, changes, _) in enumerate(WRITTEN):
        source = photos() / "metadata" / name
        copies.append(shutil.copyfile(source, tmp_path / f"{index}{source.suffix}"))
        commands += [*(f"-{change}" for change in changes), copies[-1], "-execute"]
    exiftool(*commands, "-common_args", "-m", "-overwrite_original")
    found = [
        (row[0], read_info(copy).bracketing) for row, copy in zip(WRITTEN, copies, strict=True)
    ]
    assert found == [(name, wanted) for name, _, wanted in WRITTEN]


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif"])
def test_tags_are_read_from_and_carried_out_of_each_container(tmp_path, suffix):
    frame, result = tmp_path / f"frame{suffix}", tmp_path / "result.jpg"
    Image.new("RGB", (12, 8)).save(frame)
    given = {
        "DateTimeOriginal": "2024:02:29 23:59:59", "SubSecTimeOriginal": "075", "ISO": 160,
        "ExposureTime": 0.004, "FNumber": 5.6, "Artist": "A. N. Other", "Copyright": "CC0",
        "LensModel": "Fifty", "GPSLatitude": 12.5, "GPSLatitudeRef": "S", "GPSLongitude": 3.25,
        "GPSLongitudeRef": "W", "GPSAltitude": 20, "GPSAltitudeRef": 1,
    }  # fmt: skip
    marks = ["-EXIF:ColorSpace=65535", "-InteropIndex=R03", "-EXIF:Software=Bracketry 9"]
    exiftool("-n", *(f"-EXIF:{tag}={value}" for tag, value in given.items()), *marks, frame)
    info = read_info(frame)
    assert (info.width, info.height, info.captured.microsecond) == (12, 8, 75000)
    assert info.exposure == pytest.approx(0.004 * 160 / 5.6**2)
    assert info.adobe_rgb
    assert info.is_result
    carry(frame, result)
    carried = judged([result], *(f"EXIF:{tag}" for tag in given))[result]
    assert {tag: carried[tag] for tag in given} == given


def carry(frame, result):
    write_picture(result, np.zeros((8, 8, 3), np.uint8), Provenance(read_info(frame)))


def test_every_real_file_passes_on_its_camera_time_and_exposure(tmp_path):
    for path in FILES:
        carry(path, tmp_path / "result.jpg")
        source, result = read_info(path), read_info(tmp_path / "result.jpg")
        assert (result.model, result.lens) == (source.model, source.lens or result.lens), path
        assert result.captured == source.captured, path
        if source.exposure and source.iso != 102400:  # beyond the ISO tag's 16 bits
            assert result.exposure == pytest.approx(source.exposure, 1e-4), path

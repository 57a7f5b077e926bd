"""Lenses' names and sensors' sizes in real files, judged by ExifTool and by Lensfun."""

import re
from dataclasses import replace

import pytest

from bracketry.formats.metadata.lens_facts import read_lens_facts
from bracketry.formats.metadata.optics.lens_names import _nikon_lenses
from bracketry.formats.metadata.reading import read_info
from bracketry.formats.results.provenance import Provenance
from bracketry.formats.results.write import write_picture
from bracketry.lens import profiles
from tests.formats.samples import exiftool, picture
from tests.support.dng import ASCII, LONG, RATIONAL, SHORT, Sensor, write_dng_frame
from tests.support.needs import photos


def first_of(bracket):
    return read_info(min((photos() / "brackets" / bracket).glob("*.[jJ][pP][gG]")))


@pytest.mark.parametrize(
    "bracket",
    ["aeb_nikon_d5200_slow", "nikon_d3200_two_series", "nikon_d90_12mp"],
)
def test_a_nikons_lens_is_identified_and_named_in_the_result(tmp_path, bracket):
    info = first_of(bracket)
    write_picture(tmp_path / "a.jpg", picture(), Provenance(info))
    (frame,) = exiftool("--n", "-LensID", "-Lens#", info.path)
    (result,) = exiftool(tmp_path / "a.jpg")

    def words(name):
        return set(re.findall(r"[\w./]+", name)) - {"Nikon", "Zoom"}

    assert words(result["LensModel"]) == words(frame["LensID"])
    assert result["LensInfo"] == frame["Lens"]
    shot = profiles.Shot(info.make, info.model, read_lens_facts(info).name, info.focal_length, 8)
    assert profiles.find_profile(shot, (400, 600)).name == result["LensModel"]


def test_every_nikon_identity_names_a_lens_of_lensfuns():
    known = {
        profiles._letters(f"{maker}{profiles._title(lens)}")
        for lens in profiles._database().lenses
        for maker in ("", f"{lens.maker} ")
    }
    assert [name for name in _nikon_lenses().values() if profiles._letters(name) not in known] == []


def test_an_editors_name_for_the_lens_is_kept(tmp_path):
    write_picture(tmp_path / "a.jpg", picture(), Provenance(first_of("aeb_nikon_d3_lighthouse")))
    assert exiftool(tmp_path / "a.jpg")[0]["LensModel"] == "24.0-70.0 mm f/2.8"


def test_a_canons_sensor_is_known_by_its_density_unless_it_was_resized():
    info = read_info(photos() / "metadata/raw_headers/CanonRaw.cr3")  # an EOS M50
    assert read_lens_facts(info).crop_factor == pytest.approx(1.6, abs=0.03)
    assert read_lens_facts(replace(info, exported=True)).crop_factor is None
    assert read_lens_facts(first_of("aeb_canon_1000d_pingpong")).crop_factor is None


@pytest.mark.parametrize(("millimetres", "crop"), [(36, 1), (23.6, 1.53), (31, None)])
def test_only_a_size_that_sensors_have_is_believed(tmp_path, millimetres, crop):
    exif = {0xA20E: (RATIONAL, [6000 / millimetres * 25.4]), 0xA210: (SHORT, [2])}
    exif |= {0xA002: (LONG, [6000]), 0xA434: (ASCII, "RF50mm F1.8 STM")}
    path = write_dng_frame(tmp_path / "a.dng", picture()[..., 0], Sensor(), exif_tags=exif)
    assert read_lens_facts(read_info(path)).crop_factor == crop

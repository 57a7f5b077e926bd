"""RAW frames that cannot be decoded give way to the camera's JPEGs."""

from datetime import datetime, timedelta

import numpy as np
import pytest
from PIL import Image
from PIL.TiffImagePlugin import IFDRational

from bracketry import merge
from bracketry.errors import InputError, OutputError
from bracketry.formats.frames import read_thumbnail
from bracketry.formats.metadata.reading import read_info
from tests.daemon.rig import Rig
from tests.formats.samples import jpeg_bytes, mean_error
from tests.support.dng import write_dng_bracket, write_undecodable
from tests.support.scenes import settings, srgb_frames, textured

STOPS = (-2, 0, 2)
SCENE = textured(160, 120, stops=4)
PICTURES = srgb_frames([SCENE] * 3, [2.0**stop for stop in STOPS])
START = datetime(2024, 5, 17, 14, 30)


def raws(folder, inside=(b"",) * 3, **tags):
    folder.mkdir(exist_ok=True)
    return [
        write_undecodable(
            folder / f"RAW_{n + 1:04}.nef",
            inside[n],
            exposure_time=2.0**stop / 64,
            captured=START + timedelta(seconds=n),
            bias=stop,
            **tags,
        )
        for n, stop in enumerate(STOPS)
    ]


def jpegs(folder, start=START, software="Ver.1"):
    folder.mkdir(exist_ok=True)
    paths = [folder / f"RAW_{n + 1:04}.JPG" for n in range(3)]
    for n, path in enumerate(paths):
        exif = Image.Exif()
        exif.update({0x010F: "Simulated", 0x0110: "Raw One", 0x0131: software})
        taken = f"{start + timedelta(seconds=n):%Y:%m:%d %H:%M:%S}"
        exposure = {0x829A: IFDRational(2.0 ** STOPS[n] / 64), 0x829D: IFDRational(8), 0x8827: 100}
        exif.get_ifd(0x8769).update(exposure | {0x9003: taken, 0xA402: 2})
        Image.fromarray(PICTURES[n]).save(path, exif=exif, quality=95)
    return paths


@pytest.mark.parametrize("places", [(".", "."), (".", "JPEG"), ("RAW", "jpg"), ("raw", ".")])
def test_the_jpegs_beside_them_are_merged(tmp_path, places):
    frames, twins = raws(tmp_path / places[0]), jpegs(tmp_path / places[1])
    image = merge(frames, settings("merge.reference=RAW_0002.nef"))
    expected = merge(twins, settings("merge.reference=middle"))
    assert np.array_equal(image.tone_map(), expected.tone_map())
    assert "JPEGs were merged (RAW_0001.JPG, " in image.report["notes"][0]
    assert image.report["doubts"] == expected.report["doubts"]
    with pytest.raises(OutputError, match="a DNG"):
        image.save(tmp_path / "a.dng")


@pytest.mark.parametrize("other", [{"software": "GIMP"}, {"start": START + timedelta(days=1)}])
def test_no_other_picture_of_that_name_is_taken(tmp_path, other):
    jpegs(tmp_path, **other)
    with pytest.raises(InputError, match="LibRaw cannot decode"):
        merge(raws(tmp_path))


def test_a_damaged_raw_gives_a_doubt_too(tmp_path):
    frames = write_dng_bracket(tmp_path, SCENE)
    frames[2].write_bytes(frames[2].read_bytes()[:-9000])
    with pytest.raises(InputError, match="RAW_0003"):
        merge(frames)
    jpegs(tmp_path)
    assert merge(tmp_path).report["doubts"][0].startswith("RAW_0003.dng is damaged, so the")


def test_a_full_size_embedded_jpeg_stands_in_with_a_doubt(tmp_path):
    frames = raws(tmp_path / "a", list(map(jpeg_bytes, PICTURES)), orientation=6)
    image = merge(frames)
    level = merge(jpegs(tmp_path / "b")).radiance
    assert np.abs(np.log2(np.rot90(image.radiance) / level)).mean() < 0.01
    assert "embedded in the frames were merged" in image.report["doubts"][0]
    assert mean_error(np.rot90(read_thumbnail(read_info(frames[1]), 160)), PICTURES[1]) < 4


def test_a_small_preview_or_a_cut_file_gives_no_result(tmp_path):
    with pytest.raises(InputError, match="LibRaw cannot decode"):
        merge(raws(tmp_path, [jpeg_bytes(pixels[::2, ::2]) for pixels in PICTURES]))
    frames = raws(tmp_path, list(map(jpeg_bytes, PICTURES)))
    frames[1].write_bytes(frames[1].read_bytes()[:-9000])
    with pytest.raises(InputError):
        merge(frames)


def test_the_daemon_writes_all_but_the_dng(tmp_path):
    rig = Rig(tmp_path, outputs=[{"format": "jpg"}, {"format": "dng"}])
    raws(rig.source), jpegs(rig.source)
    rig.once()
    assert rig.results() == ["RAW_0001.jpg"]
    assert rig.once() == 0

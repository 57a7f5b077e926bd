"""A sidecar outranks its frame."""

import subprocess

import numpy as np
import pytest
from hypothesis import given, strategies as st

from bracketry import merge
from bracketry.engine import frame_in_register
from bracketry.formats.metadata.xmp import packets
from bracketry.formats.metadata.xmp.as_facts import stated_facts
from bracketry.formats.metadata.xmp.packets import Node
from tests.formats.samples import STORED, exiftool, mean_error, reader, save
from tests.support.dng import write_dng_bracket
from tests.support.needs import program
from tests.support.scenes import srgb_frames, textured

TIMES = (0.25, 1, 4)
SCENE = textured(160, 120, stops=4)


def shoot(folder, orientation=1):
    frames = zip(srgb_frames([SCENE] * 3, TIMES), TIMES, strict=True)
    return [
        save(folder / f"f{n}.png", pixels, exposure=time, orientation=orientation)
        for n, (pixels, time) in enumerate(frames)
    ]


def state(frame, **texts):
    nodes = [Node(name.replace("_", ":"), str(text)) for name, text in texts.items()]
    frame.with_suffix(".xmp").write_bytes(packets.serialise(nodes))


@pytest.mark.parametrize("own", [1, 6, 7])
@pytest.mark.parametrize("wanted", STORED)
def test_one_turned_frame_turns_its_bracket(tmp_path, own, wanted):
    frames = shoot(tmp_path, own)
    stored = STORED[own](reader(*frames).read(2))
    state(frames[0], tiff_Orientation=wanted)
    state(frames[1], tiff_Orientation=own)
    bracket = reader(*frames)
    assert np.array_equal(STORED[wanted](bracket.read(2)), stored)
    assert bracket.shape == bracket.read(2).shape[:2]


def test_a_raw_result_and_its_frames_stand_as_the_sidecar_says(tmp_path):
    frames = write_dng_bracket(tmp_path, SCENE)
    before = merge(frames)
    state(frames[1], tiff_Orientation=6, photoshop_SidecarForExtension="DNG")
    after = merge(frames)
    assert np.rot90(after.radiance) == pytest.approx(before.radiance, rel=0.01)
    thumbnails = [frame_in_register(image, frames[0], 80) for image in (before, after)]
    assert mean_error(np.rot90(thumbnails[1]), thumbnails[0]) < 1


def test_a_raws_sidecar_does_not_turn_its_export_again(tmp_path):
    frames = shoot(tmp_path)
    state(frames[1], tiff_Orientation=6, photoshop_SidecarForExtension="CR2")
    assert reader(*frames).shape == SCENE.shape[:2]


def test_time_lens_and_exposure_are_the_sidecars(tmp_path):
    frames = write_dng_bracket(tmp_path, SCENE)
    wanted = {"LensModel": "Helios 44-2", "FNumber": 2.8, "FocalLength": 58, "ISO": 200}
    for frame in frames:
        changes = [f"-XMP:{name}={value}" for name, value in wanted.items()]
        changes.append("-XMP:DateTimeOriginal=2021:03:04 05:06:07.25-03:30")
        subprocess.run([program("exiftool"), "-q", *changes, frame.with_suffix(".xmp")], check=True)
    image = merge(frames)
    image.save(tmp_path / "a.jpg")
    (found,) = exiftool("-EXIF:all", tmp_path / "a.jpg")
    wanted |= {"DateTimeOriginal": "2021:03:04 05:06:07", "SubSecTimeOriginal": 25}
    wanted |= {"OffsetTimeOriginal": "-03:30", "Model": "Raw One"}
    assert {name: found[name] for name in wanted} == wanted
    assert image.report["frames"][1]["stated_exposure"] == pytest.approx(200 / 64 / 2.8**2)


@given(st.text("0123456789/:-+.,TZ einf", max_size=30), st.sampled_from(["", "2021-03-04T05:06"]))
def test_no_value_raises(text, start):
    names = ("exif:DateTimeOriginal", "exif:FNumber", "tiff:Orientation")
    facts = stated_facts({name: Node(name, start + text) for name in names})
    assert 1 <= facts.get("orientation", 1) <= 8
    assert "captured" not in facts or facts["captured"].tzinfo is None


def test_a_huge_sidecar_is_parsed_once_and_keeps_what_fits(tmp_path, monkeypatch):
    frames = shoot(tmp_path)
    words = packets.array("dc:subject", "Bag", (f"word {n}" for n in range(30_000)))
    frames[1].with_suffix(".xmp").write_bytes(packets.serialise([words, Node("xmp:Rating", "4")]))
    parsed, parse = [], packets.parse
    monkeypatch.setattr(packets, "parse", lambda packet: parsed.append(1) or parse(packet))
    image = merge(frames)
    for name in ("a.jpg", "a.exr", "a.tif"):
        image.save(tmp_path / name)
    assert len(parsed) == 1
    assert image.report["notes"].count("too long to be copied to the result: dc:subject") == 1
    assert exiftool(tmp_path / "a.jpg")[0]["Rating"] == 4

import json
import os
import re

import numpy as np
import OpenEXR
import pytest
import tifffile
from PIL import Image

import bracketry
from bracketry import jit
from bracketry_demo.camera import write_bracket
from tests.support.cli import error_line, run
from tests.support.needs import REPOSITORY
from tests.support.scenes import textured


@pytest.fixture
def frames(tmp_path):
    return write_bracket(tmp_path / "it's a «card»", textured(240, 160), handheld=True)


def test_the_command_and_the_api_give_the_same_picture(frames, tmp_path):
    outputs = [tmp_path / f"out{suffix}" for suffix in (".jpg", ".png", ".tif", ".exr", ".hdr")]
    flags = [word for path in outputs for word in ("-o", path)]
    done = run("merge", frames[0].parent, *flags, "--report", tmp_path / "r.json", check=True)
    assert done.stdout.splitlines() == [str(path) for path in outputs]

    image = bracketry.merge(frames)
    assert np.array_equal(tifffile.imread(outputs[2]), image.tone_map(bits=16))
    for picture, tolerance in ((outputs[0], 3), (outputs[1], 0.6)):
        assert np.abs(np.asarray(Image.open(picture), int) - image.tone_map()).mean() < tolerance
    with OpenEXR.File(str(outputs[3]), separate_channels=True) as exr:
        stored = np.dstack([exr.channels()[name].pixels for name in "RGB"]).astype(float)
    assert np.std(np.log2(stored / image.radiance)) < 0.01
    report = json.loads((tmp_path / "r.json").read_text())
    assert report["frames"] == image.report["frames"]
    evs = [frame["ev"] for frame in report["frames"]]
    assert 0 in evs and np.diff(evs) == pytest.approx([2, 2], abs=0.05)
    assert 7 < report["dynamic_range"]["stops"] <= report["dynamic_range"]["zones"] < 12

    run("tonemap", outputs[3], "-o", tmp_path / "again.tif", check=True)
    again = tifffile.imread(tmp_path / "again.tif").astype(int)
    assert np.abs(again - image.tone_map(bits=16)).mean() < 257


def _resize(path):
    Image.open(path).resize((120, 80)).save(path)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda path: path.write_bytes(path.read_bytes()[:4000]),
        lambda path: path.write_bytes(b""),
        lambda path: path.write_text("not a picture"),
        _resize,
        os.unlink,
    ],
    ids=["truncated", "empty", "not an image", "another size", "missing"],
)
def test_a_bad_frame_is_named_in_one_line_and_nothing_is_written(frames, tmp_path, spoil):
    spoil(frames[1])
    out = tmp_path / "out"
    out.mkdir()
    done = run("merge", *frames, "-o", out / "a.jpg", "-o", out / "a.exr", "--report", out / "r")
    assert frames[1].name in error_line(done)
    assert list(out.iterdir()) == []


@pytest.mark.parametrize("flag", ["-o", "--report"])
def test_an_original_is_never_written_over(frames, tmp_path, flag):
    before = frames[0].read_bytes()
    done = run("merge", flag, *frames, "-o", tmp_path / "out.jpg")  # as `-o *.jpg` expands
    assert "original" in error_line(done)
    assert frames[0].read_bytes() == before


@pytest.mark.parametrize(
    "name, cause", [("a.gif", "format"), ("a.dng", "RAW"), ("nowhere/a.jpg", "folder")]
)
def test_an_output_that_cannot_be_is_refused(frames, tmp_path, name, cause):
    with pytest.raises(bracketry.BracketryError, match=cause):
        bracketry.merge(frames).save(tmp_path / name)


def test_a_result_beside_the_frames_is_not_merged_and_can_be_replaced(frames):
    first = bracketry.merge(frames[0].parent)
    first.save(frames[0].parent / "result.jpg")
    second = bracketry.merge(frames[0].parent)
    second.save(frames[0].parent / "result.jpg")
    assert np.array_equal(first.radiance, second.radiance)


def test_too_many_frames_are_refused(frames):
    with pytest.raises(bracketry.BracketryError, match=r"limits\.frames"):
        bracketry.merge(frames, bracketry.load_settings(None, {"limits.frames": 2}))


def test_progress_only_rises(frames):
    shares = []
    bracketry.merge(frames, progress=lambda _stage, share: shares.append(share))
    assert shares == sorted(shares) and shares[0] == 0 and shares[-1] == 1


def test_the_first_merge_says_that_it_compiles_and_the_second_does_not(frames, tmp_path):
    command = "merge", *frames, "-o", tmp_path / "a.exr", "--set", "align.method=none"
    env = {"NUMBA_CACHE_DIR": tmp_path / "cache"}
    assert run(*command, env=env, check=True).stderr.count("compiling") == 1
    assert "compiling" not in run(*command, env=env, check=True).stderr


@pytest.mark.skipif(not jit._LINKS_ITSELF, reason="numba loads the kernels here")
def test_a_merge_with_its_kernels_compiled_does_not_load_the_compiler(frames, tmp_path):
    command = "merge", *frames, "-o", tmp_path / "a.jpg"
    run(*command, check=True)
    imports = run(*command, env={"PYTHONPROFILEIMPORTTIME": 1}, check=True).stderr
    assert "llvmlite" in imports and "numba" not in imports


def test_the_public_names_are_these():
    names = "BracketryError HdrImage Settings load_settings merge open_radiance"
    assert bracketry.__all__ == names.split()
    assert all(getattr(bracketry, name).__doc__ for name in bracketry.__all__)


def test_a_tone_lock_means_the_same_for_a_bracket_and_its_exr(frames, tmp_path):
    image = bracketry.merge(frames)
    picture = image.tone_map()
    image.save(tmp_path / "a.exr")
    locked = bracketry.load_settings(None, {"tonemap.natural.lock": image.report["tone_lock"]})
    again = bracketry.open_radiance(tmp_path / "a.exr").tone_map(locked)
    assert np.abs(again.astype(int) - picture).mean() < 1


def test_one_frame_is_called_one_frame(frames, tmp_path):
    said = run("merge", frames[1], "-o", tmp_path / "a.jpg", check=True).stderr
    assert "only one frame was given" in said and "0.0 EV" not in said


def test_frames_of_one_exposure_merge_with_a_doubt(tmp_path):
    burst = write_bracket(tmp_path, textured(240, 160, stops=2), stops=(0, 0))
    assert "the frames span only 0.0 EV" in bracketry.merge(burst).report["doubts"]


def test_the_manual_s_example_runs(frames, tmp_path, monkeypatch):
    frames[0].parent.rename(tmp_path / "bracket")
    monkeypatch.chdir(tmp_path)
    example = re.search(
        r"```python\n(.*?)```", (REPOSITORY / "docs/python-api.md").read_text(), re.S
    )
    names = {}
    exec(example[1], names)
    assert names["pixels"].shape == (160, 240, 3) and names["pixels"].dtype == np.uint16
    assert Image.open("kitchen.jpg").size == (240, 160)

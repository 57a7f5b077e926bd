"""`merge --explain`: its maps against a simulated camera's truth, and its file."""

import json

import cv2
import numpy as np
import pytest
from PIL import Image

import bracketry
from bracketry.cli.explanation_sheet import draw_sheet
from bracketry.pipeline.explanation import explain
from bracketry_demo.camera import Shoot, write_bracket
from tests.support.cli import error_line, run
from tests.support.scenes import textured


def sized(small_map, shape):
    return cv2.resize(small_map.astype(np.float32), shape[1::-1])


@pytest.fixture(scope="module")
def shot(tmp_path_factory):
    """Shade on the left, a window on the right with a lamp in it, and a passer-by between."""
    scene = textured(480, 320) ** 0.2
    scene *= 0.1 / np.median(scene)
    scene[:, :100] /= 8
    scene[:, 380:] *= 16
    scene[20:100, 400:460] = 50
    shoot = Shoot(scene, moving=True)
    return shoot, shoot.write(tmp_path_factory.mktemp("frames"))


def test_the_maps_show_what_was_shot(shot):
    shoot, frames = shot
    found, shape = explain(bracketry.merge(frames)), shoot.radiance.shape
    assert found.names == [frame.name for frame in frames]
    assert np.diff(found.evs) == pytest.approx([2, 2], abs=0.1)

    moved, path = sized(found.moved, shape), shoot.subject_path(1)
    assert moved[path].mean() > 0.5 > 0.05 > moved[~path].mean()
    shares = np.array([sized(share, shape) for share in found.shares])
    assert shares.sum(axis=0) == pytest.approx(1, abs=0.01)
    assert shares[2, :, :90].mean() > 0.6 and shares[0, 120:, 390:].mean() > 0.9
    faulty = np.max([sized(fault, shape) for fault in found.faults.values()], axis=0)
    assert faulty[30:90, 410:450].min() > 0.9 and faulty[:, :90].mean() < 0.02


@pytest.mark.parametrize("setting", ["lens.crop_left=0.5", "lens.angle=3", "merge.method=debevec"])
def test_the_maps_are_in_the_results_view_and_the_report_is_left_alone(shot, setting):
    image = bracketry.merge(shot[1], bracketry.load_settings(overrides=[setting]))
    before = json.dumps(image.report)
    found = explain(image)
    assert json.dumps(image.report) == before
    window = image.radiance[..., 1] > 6 * np.quantile(image.radiance[..., 1], 0.3)
    assert sized(found.shares[0], window.shape)[window].mean() > 0.7


def test_smoothing_is_shown_only_where_there_was_some(tmp_path):
    scene = textured(480, 320) ** 0.2
    scene *= 0.05 / np.median(scene)
    frames = write_bracket(tmp_path, scene, stops=(-4, 1), moving=True)
    for amount, expected in ((1, True), (0, False)):
        overrides = {"merge.reference": frames[0].name, "merge.denoise": amount}
        found = explain(bracketry.merge(frames, bracketry.load_settings(overrides=overrides)))
        assert (sized(found.smoothing, scene.shape)[160, 173] > 0.5) == expected


def test_the_sheet_tells_every_frame_doubt_and_note(shot):
    image = bracketry.merge(shot[1])
    report = image.report | {"doubts": ["first", "second"], "notes": ["a note " * 40 + "ends"]}
    report["doubt_places"] = [{"doubt": "second", "box": [0.1, 0.1, 0.2, 0.2]}]
    texts = draw_sheet(explain(image), report).findobj(lambda part: hasattr(part, "get_text"))
    said = "\n".join(text.get_text() for text in texts)
    for words in ("Doubt 2: second", "doubt 2", "a note ends", *(frame.name for frame in shot[1])):
        assert words in said


def test_it_changes_no_result_and_a_sheet_among_the_frames_is_no_frame(tmp_path):
    folder = tmp_path / "card"
    write_bracket(folder, textured(240, 160), stem=r"$\bad{$ 写真 ")
    run("merge", folder, "-o", tmp_path / "plain.png", check=True)
    for _ in range(2):
        done = run("merge", folder, "-o", tmp_path / "out.png", "--explain", folder / "why.jpg")
        assert (done.returncode, done.stdout.splitlines()[1:]) == (0, [str(folder / "why.jpg")])
        assert "Warning" not in done.stderr
        assert (tmp_path / "out.png").read_bytes() == (tmp_path / "plain.png").read_bytes()
    assert Image.open(folder / "why.jpg").width > 1500


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("card/IMG_0002.jpg", "would be replaced"),
        ("earlier.jpg", "would be replaced"),
        ("card/../OUT.jpg", "is named for two outputs"),
        ("report.png", "would be replaced by the report"),
        ("why.exr", "is not a picture format"),
        ("absent/why.jpg", "its folder does not exist"),
        ("why.jpg", "broken.jpg"),
    ],
)
def test_a_refusal_or_a_failure_leaves_every_file_as_it_was(tmp_path, name, cause):
    frames = write_bracket(tmp_path / "card", textured(96, 64), exif=False)
    bracketry.merge(frames).save(tmp_path / "earlier.jpg")
    (tmp_path / "card/broken.jpg").write_text("no picture")

    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    before = contents()
    words = ["merge", "card", "-o", "out.jpg", "--report", "report.png", "--explain", name]
    assert cause in error_line(run(*words, cwd=tmp_path))
    assert contents() == before

"""The real dialog in a real GIMP, worked by keyboard and mouse on a virtual screen."""

import re
import shutil

import cv2
import numpy as np
import pytest

from bracketry.settings.controls import look_controls
from bracketry.settings.schema import Settings
from bracketry.tonemap.registry import OPERATORS
from bracketry_demo.camera import write_bracket
from bracketry_demo.scene import render_scene
from tests.gimp.pictures import command_line_tiff, largest_difference, layer_pixels
from tests.gimp.real_gimp import Home
from tests.support import needs
from tests.support.daemon import put, wait_until
from tests.support.scenes import with_a_visitor

pytestmark = pytest.mark.xdist_group("gimp-dialog")

DIALOG = "Open Bracket as HDR"


ZOOM = "Canon EF 24-105mm f/4L IS USM"


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    home = Home(tmp_path_factory.mktemp("gimp"), [needs.photos()])
    home.config.write_text("[tonemap]\nsaturation = 1.25\n")
    with home.gimp(windows=True) as gimp:
        yield gimp


@pytest.fixture
def gimp(running):
    before = running.home.temporary_files()
    yield running
    running.close_everything()
    for remembered in running.home.profile.glob("plug-in-settings/*bracketry*"):
        remembered.unlink()
    assert running.home.temporary_files() == before
    assert not re.search(r"Traceback|bracketry.*CRITICAL", running.log.read_text())


@pytest.fixture(scope="module")
def frames(running):
    folder = running.home.folder / "it's <b>&\N{IDEOGRAPHIC SPACE}夜"
    return write_bracket(folder, render_scene(360), stops=(-3, -1, 1, 3), handheld=True)


def open_with(gimp, path, count=None):
    gimp.open_dialog()
    gimp.choose(path, count)


def preview_shows(gimp, tiff):
    height, width, data = gimp.preview_pixels()
    shown = np.frombuffer(data, np.uint8).reshape(height, width, 3)
    ours, theirs = (cv2.resize(p, (60, 40), interpolation=cv2.INTER_AREA) for p in (shown, tiff))
    return np.abs(ours - theirs / 257).mean() < 1.5


def test_from_choosing_one_frame_to_the_layer_and_the_choices_are_remembered(gimp, frames):
    assert gimp.image_ids() == []
    open_with(gimp, frames[2])
    gimp.wait_for_text("4 frames")
    assert gimp.names("check box")[:4] == [frame.name for frame in frames]
    stops = [float(text.split()[0]) for text in gimp.descriptions("check box") if " EV" in text]
    assert np.diff(stops) == pytest.approx([2, 2, 2], abs=0.21)
    assert not gimp.state("Add to the open image", "check box", "SENSITIVE")
    assert gimp.slider_value("Saturation") == 1.25

    changes = ["tonemap.operator=reinhard", "tonemap.saturation=0.5"]
    expected = command_line_tiff(frames[:3], gimp.home, *changes)
    gimp.click(frames[3].name, "check box")
    gimp.wait_for_text("3 frames")
    assert "Key" not in gimp.names("spin button")
    gimp.unfold("Tone mapping")
    assert [name.lower() for name in gimp.pick("Operator", "Reinhard")] == list(OPERATORS)
    wait_until(lambda: "Key" in gimp.names("spin button"))
    assert not preview_shows(gimp, expected)
    gimp.set_slider("Saturation", 0.5)
    wait_until(lambda: preview_shows(gimp, expected))

    gimp.press("Open")
    gimp.window(r"GIMP$")  # the title of a window that shows an image
    (image,) = gimp.image_ids()
    (layer,) = gimp.describe(image)["layers"]
    gimp.window(r"IMG_0001-hdr.xcf.*GIMP$")
    assert layer["name"] == "IMG_0001 HDR (reinhard)"
    assert largest_difference(layer_pixels(gimp, layer["id"]), expected) == 0

    stored = gimp.home.profile / "plug-in-settings"
    wait_until(lambda: any("reinhard" in path.read_text() for path in stored.glob("*bracketry*")))
    (remembered,) = (path.read_text() for path in stored.glob("*bracketry*"))
    assert [frame.name in remembered for frame in frames] == [True, True, True, False]
    open_with(gimp, frames[0])
    assert gimp.slider_value("Saturation") == 0.5
    assert "Key" in gimp.names("spin button")
    gimp.press("Reset")
    wait_until(lambda: gimp.slider_value("Saturation") == 1.25)


def test_several_files_join_the_open_image_as_one_undo_step(gimp, frames):
    folder = gimp.home.folder / "with a bad file"
    shutil.copytree(frames[0].parent, folder)
    (folder / "notes.jpg").write_text("not a picture")
    image = gimp.new_image(360, 240, shown=True)
    before = gimp.describe(image)
    open_with(gimp, folder, 5)
    assert f"{folder}/notes.jpg: " in gimp.wait_for_text("4 frames")
    assert not gimp.state("notes.jpg", "check box", "CHECKED")
    for option in ("Add to the open image", "Add the 32-bit radiance", "Add the aligned frames"):
        gimp.click(option, "check box")
    gimp.press("Open")
    gimp.wait_until_closed(DIALOG)
    gimp.wait_for_plug_in_to_end()
    after = gimp.describe(image)
    assert gimp.image_ids() == [image]
    assert (len(after["layers"]), after["precision"]) == (7, "float-linear")
    picture = layer_pixels(gimp, after["selected"][0])
    assert largest_difference(picture, command_line_tiff(frames, gimp.home)) <= 1

    gimp.focus("GIMP$")
    gimp.keys("ctrl+z")
    wait_until(lambda: gimp.describe(image) == before)

    open_with(gimp, frames[0])
    assert gimp.state("Add the aligned frames", "check box", "CHECKED")
    assert gimp.state("Add to the open image", "check box", "SENSITIVE")
    assert not gimp.state("Add to the open image", "check box", "CHECKED")


def test_a_click_sets_the_white_balance_and_100_percent_shows_the_layers_own_pixels(gimp):
    frames = write_bracket(gimp.home.folder / "large", render_scene(1000), handheld=True)
    open_with(gimp, frames[0])
    gimp.wait_for_text("3 frames")
    groups = look_controls(Settings())
    headings = [name for name in gimp.names("toggle button") if name not in ("100%", "Pick")]
    assert headings == [group.title for group in groups]
    sliders = [c.label for g in groups if not g.folded for c in g.controls if c.kind == "number"]
    assert gimp.names("spin button") == sliders

    gimp.click("Pick", "toggle button")
    gimp.click_preview(0.1, 0.65)
    point = wait_until(lambda: gimp.text_in("Grey point"))
    assert [float(share) for share in point.split(",")] == pytest.approx([0.1, 0.65], abs=0.005)
    expected = command_line_tiff(frames, gimp.home, f"tonemap.grey_point={point}")
    wait_until(lambda: preview_shows(gimp, expected))

    gimp.click_preview(0.99, 0.99)
    whole = (expected / 257).round().astype(np.uint8)
    left, top = wait_until(lambda: place_of_view(gimp, whole))
    height, width, _ = gimp.preview_pixels()
    assert (top + height, left + width) == whole.shape[:2]
    gimp.click_preview(0.5, 0.5, drag=(120, 30))
    wait_until(lambda: place_of_view(gimp, whole) == (left - 120, top - 30))
    gimp.click("100%", "toggle button")
    wait_until(lambda: preview_shows(gimp, expected))

    gimp.press("Open")
    gimp.wait_for_plug_in_to_end()
    (layer,) = gimp.describe(*gimp.image_ids())["layers"]
    assert largest_difference(layer_pixels(gimp, layer["id"]), expected) == 0
    open_with(gimp, frames[0])
    assert gimp.text_in("Grey point") == ""


def test_a_likely_lens_is_picked_and_masks_show_where_each_frame_was_used(gimp):
    frames = put(gimp.home.folder / "visited", with_a_visitor(360))
    open_with(gimp, frames[0])
    gimp.wait_for_text("3 frames")
    gimp.unfold("Lens")
    gimp.click("Correct distortion", "check box")
    wait_until(lambda: "Likely lenses" in gimp.names("combo box"))
    gimp.wait_for_text("the frames name no lens")
    assert len(gimp.pick("Likely lenses", ZOOM)) > 5
    gimp.wait_for_text(f"corrected by the profile of {ZOOM}")
    gimp.click("Mask them where each was used", "check box")
    gimp.press("Open")
    gimp.wait_for_plug_in_to_end()
    *sources, _ = gimp.describe(*gimp.image_ids())["layers"]
    masks = {one["name"][:12]: layer_pixels(gimp, one["mask"], "Y u8")[..., 0] for one in sources}
    assert np.abs(np.sum(list(masks.values()), axis=0, dtype=int) - 255).mean() < 1
    assert masks[frames[0].name][120, 252] == 0  # its visitor was left out
    assert max(mask.mean() for mask in masks.values()) > 100


def place_of_view(gimp, whole):
    """Left and top of the preview within `whole`, if it is a part of it pixel for pixel."""
    height, width, data = gimp.preview_pixels()
    shown = np.frombuffer(data, np.uint8).reshape(height, width, 3)
    left, top = cv2.minMaxLoc(cv2.matchTemplate(whole, shown, cv2.TM_SQDIFF))[2]
    same = largest_difference(shown, whole[top : top + height, left : left + width]) <= 1
    return (left, top) if same else None


def test_progress_moves_and_cancel_ends_the_core_in_mid_merge(gimp):
    open_with(gimp, min((needs.photos() / "brackets/nikon_d90_12mp").iterdir()))
    gimp.wait_for_text(" frames, ")
    gimp.press("Open")
    wait_until(lambda: not gimp.state("Open", "button", "SENSITIVE"))
    # Stopped, the core can neither finish early nor answer: the dialog must live without it.
    gimp.stop_core_once_progress_moves()
    gimp.press("Cancel")
    gimp.wait_until_closed(DIALOG)
    gimp.wait_for_plug_in_to_end()
    assert gimp.core_processes() == []
    assert gimp.image_ids() == []

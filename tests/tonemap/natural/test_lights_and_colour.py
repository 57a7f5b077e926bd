"""Lights that shine, the camera's own colours, and no veil."""

import cv2
import numpy as np
import pytest
from PIL import Image

import bracketry
from bracketry.tonemap.natural import look, veil
from bracketry_demo.camera import write_bracket
from bracketry_demo.sensor import RESPONSES
from tests.support.cli import run
from tests.support.scenes import settings
from tests.tonemap.scenes import X, Y, coloured, lab, room, shown, skyline, texture, toned


@pytest.mark.parametrize("stops", [2.5, 5, 9])
@pytest.mark.parametrize("colour", [(1, 1, 1), (0.9, 1, 1.15), (1, 0.85, 0.6)])
def test_what_is_brightest_in_the_scene_is_nearly_white(stops, colour):
    patches = (X % 90 < 14) & (Y % 120 < 9)
    scene = coloured(texture(0.4) * np.where(patches, 2**stops, 1), colour)
    brightest = scene[..., 1] > np.percentile(scene[..., 1], 99.7)
    assert np.median(lab(shown(scene))[brightest, 0]) > 90


@pytest.mark.parametrize("response", RESPONSES)
def test_a_place_has_the_hue_that_the_camera_gives_it_at_that_lightness(tmp_path, response):
    sodium = np.array([1, 0.42, 0.08])
    scene = coloured(texture(0.2) * 2 ** (X / 50 - 4), sodium)
    scene[:40] = coloured(texture(0.2) * 2 ** (X / 50 - 4))[:40]
    picture = bracketry.merge(
        write_bracket(tmp_path, scene, stops=(-4, -2, 0, 2), response=response)
    )
    ours = lab(picture.tone_map()[60:].mean(axis=0))
    ramp = lab(
        255 * RESPONSES[response]((2 ** np.linspace(-7, 4, 500)[:, None] * sodium).clip(0, 1))
    )
    hues = [np.degrees(np.arctan2(colours[:, 2], colours[:, 1])) for colours in (ours, ramp)]
    assert np.ptp(hues[0]) > 10
    assert np.abs(hues[0] - np.interp(ours[:, 0], ramp[:, 0], hues[1])).max() < 5


def test_the_veil_beside_a_window_is_taken_out(monkeypatch):
    scene = texture(0.9, 1.5)
    scene[60:180, 200:320] *= 100
    scene = coloured(scene + 0.04 * cv2.blur(cv2.blur(scene, (65, 65)), (65, 65)))
    monkeypatch.setattr(look, "_DAYLIT_VEIL", 0)  # a room of noise passes for foliage
    ours = lab(shown(scene))[80:160, 170:195, 0]
    monkeypatch.setattr(veil, "_REMOVED", 0)
    veiled = lab(shown(scene))[80:160, 170:195, 0]
    assert (
        np.percentile(ours, 5) < np.percentile(veiled, 5) - 4 and ours.std() > 1.15 * veiled.std()
    )


def test_interior_keeps_a_blue_sky_blue_and_even():
    scene, sky = skyline(1.5, (0.35, 0.7, 1.6)), np.s_[:150, 126:]
    scene[160:] *= (1.2, 1, 0.8)
    usual, interior = (lab(toned(scene, preset=name))[sky] for name in ("balanced", "interior"))
    chromas = [np.hypot(colours[..., 1], colours[..., 2]) for colours in (usual, interior)]
    assert chromas[1].min() > 0.7 * chromas[0].mean() and np.ptp(chromas[1]) < 3


@pytest.fixture(scope="module")
def frames(tmp_path_factory):
    return write_bracket(tmp_path_factory.mktemp("room"), room() / 16, stops=(-4, -1, 2))


@pytest.mark.parametrize("preset", ["balanced", "interior"])
def test_a_crop_or_an_angle_changes_no_tone(frames, preset):
    def picture(*changes):
        return bracketry.merge(frames, settings(f"tonemap.preset={preset}", *changes)).tone_map()

    whole = picture().astype(int)
    assert np.abs(picture("lens.crop_left=0.6") - whole[:, 216:]).mean() < 0.7
    turned = picture("lens.crop_left=0.6", "lens.angle=0.5")
    assert turned.mean() == pytest.approx(whole[:, 216:].mean(), abs=2)


@pytest.mark.parametrize("scale", ["relative", "absolute"])
def test_the_same_look_comes_again_from_the_exr_with_changes_on_top(frames, tmp_path, scale):
    first, exr = tmp_path / "first.png", tmp_path / "room.exr"
    look = ["--preset", "interior", "--set", "tonemap.exposure=0.3"]
    run("merge", *frames, "-o", first, "-o", exr, *look, "--set", f"output.radiance_scale={scale}")

    def again(name, *words):
        run("tonemap", exr, "-o", tmp_path / name, *words)
        return np.asarray(Image.open(tmp_path / name), int)

    then = np.asarray(Image.open(first), int)
    assert np.abs(again("same.png", "--same-look") - then).mean() < 0.5
    assert (
        again("more.png", "--same-look", "--set", "tonemap.exposure=0.8").mean() > then.mean() + 8
    )
    assert again("plain.png").mean() < then.mean() - 8

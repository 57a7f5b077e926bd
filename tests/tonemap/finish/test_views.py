"""A window whose view the darkest frame holds."""

import numpy as np
import pytest

import bracketry
from bracketry.tonemap.capture import Capture
from bracketry_demo.camera import write_bracket
from tests.tonemap.scenes import X, Y, coloured, lab, shown, texture, toned


def window(half_width=60, *, clipped=False, grain=6.0, contrast=0.12, stops=6):
    """A scene, its view and its wall. Clouds are at 212 in a frame that may clip a patch."""
    opening = (np.abs(X - 180) < half_width) & (np.abs(Y - 100) < half_width * 0.8)
    patch = clipped & (np.hypot(X - 180 - half_width / 2, Y - 90) < half_width / 3)
    clouds = coloured(2**stops * texture(contrast, grain), (0.93, 1, 1.1))
    scene = np.where(opening[..., None], clouds, coloured(texture(0.1, 3, seed=1), (1, 0.95, 0.9)))
    scene[200:] *= coloured(texture(0.7, seed=2) / 3)[200:]
    if clipped:
        scene = np.minimum(np.where(patch[..., None], 1e9, scene), 2**stops / 0.66)
    return scene.astype(np.float32), opening & ~patch, patch


@pytest.mark.parametrize("way", [{}, {"fallback": True}], ids=["natural", "fallback"])
@pytest.mark.parametrize("clipped", [False, True])
@pytest.mark.parametrize(("half_width", "stops"), [(25, 6), (60, 3.5), (60, 8), (95, 5)])
def test_a_view_is_held_and_highlights_take_off_twenty_levels(half_width, stops, clipped, way):
    scene, view, patch = window(half_width, clipped=clipped, stops=stops)
    picture, lower = toned(scene, **way), toned(scene, highlights=-1, **way)
    assert 170 < picture[view].mean() <= (225 if half_width > 30 else 232)  # a small one shines
    assert lower[view].mean() <= picture[view].mean() - 20
    assert picture[view][:, 2].mean() > picture[view][:, 0].mean() + (2 if way else 6)
    if clipped and not way:
        assert picture[patch].min() >= 250


@pytest.mark.parametrize("keys", [{}, {"highlights": -1}, {"preset": "interior"}])
def test_the_frame_has_no_dark_rim(keys):
    scene, view, _ = window(contrast=0.6, grain=2)
    scene[:200][~view[:200]] = 1
    wall = toned(scene, **keys)[:190, :, 1][~view[:190]]
    assert np.percentile(wall, 0.5) > np.median(wall) - 4


def test_interior_exposes_a_view_as_a_photograph_of_its_own():
    scene, view, _ = window(contrast=0.8, grain=2)
    own = lab(toned(scene[55:145, 125:235].copy()))[..., 0]
    seen, usual = (lab(toned(scene, preset=name))[view, 0] for name in ("interior", "balanced"))
    assert 50 < seen.mean() < 72 < usual.mean()
    assert seen.std() > 0.75 * own.std()


def test_a_lamp_still_shines():
    scene, lamp, _ = window(14, contrast=0.3)
    scene[lamp] *= (1.3, 1, 0.7)
    assert toned(scene)[lamp, 0].mean() > 230


def test_the_frames_tell_an_uneven_clipped_window_from_an_even_grey_sky():
    scene, view, _ = window()
    scene[view] = 64
    assert shown(scene, capture=Capture(ceiling=8))[view].mean() <= 225
    scene *= (1 + X / 900)[..., None]  # as a correction of vignetting does
    assert shown(scene, capture=Capture(ceiling=6))[view].min() >= 250


def test_clouds_in_a_bracket_of_jpegs_are_held_beside_a_clipped_patch(tmp_path):
    scene, view, patch = window(clipped=True)
    scene[patch] *= 20
    image = bracketry.merge(write_bracket(tmp_path, scene / 8, stops=(-3.8, -1.3, 1.2)))
    picture = image.tone_map()
    lower = image.tone_map(bracketry.load_settings(overrides={"tonemap.highlights": -1}))
    assert lower[view].mean() + 20 <= picture[view].mean() <= 225
    assert picture[patch].mean() > 252

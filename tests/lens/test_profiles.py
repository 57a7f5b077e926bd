import math

import numpy as np
import pytest

from bracketry.lens.profiles import NoProfile, Shot, crop_factor, find_profile, likely_lenses
from bracketry.lens.radial import RADII

SHAPE = (2000, 3000)
ZOOM = "Canon EF 24-105mm f/4L IS USM"


def shot(lens, model="Canon EOS 5D Mark III", focal=24.0, f_number=4.0):
    return Shot(model.split()[0], model, lens, focal, f_number)


def test_the_tables_are_the_databases_own_polynomials():
    import lensfunpy

    profile = find_profile(shot("EF24-105mm f/4L IS USM"), SHAPE)
    assert profile.name == "Canon EF 24-105mm f/4L IS USM"
    lens = next(
        x for x in lensfunpy.Database().lenses if x.model == profile.name and x.crop_factor < 1.1
    )
    radii = RADII[20:257]
    # PTLens counts in half heights; vignetting in half diagonals.
    a, b, c = lens.interpolate_distortion(24).terms
    r = radii * math.hypot(3, 2) / 2
    assert profile.bend[20:257] == pytest.approx(
        radii * np.polyval([a, b, c, 1 - a - b - c], r), abs=1e-4
    )
    k1, k2, k3 = lens.interpolate_vignetting(24, 4, 1000).terms
    assert 1 / profile.gains[20:257] == pytest.approx(
        np.polyval([k3, k2, k1, 1], radii**2), abs=0.01
    )
    upright = find_profile(shot("EF24-105mm f/4L IS USM"), SHAPE[::-1])
    assert upright.bend[:257] == pytest.approx(profile.bend[:257], abs=5e-4)


@pytest.mark.parametrize(
    ("given", "name", "found"),
    [
        (Shot("NIKON", "E995", "", 9, 4), "", "E995 & compatibles (Standard)"),
        (shot(""), "canon ef 24\u2013105 mm F4 L IS II USM", "Canon EF 24-105mm f/4L IS II USM"),
        (Shot("Acme", "One", "x", 24, 4, 1.5), ZOOM, ZOOM),
        (Shot("SONY", "ILCE-7RM3", "E 16mm F2.8", 16, 4, 1.5), "", "E 16mm f/2.8"),
        (shot("", focal=None), "Canon EF 50mm f/1.4 USM", "Canon EF 50mm f/1.4 USM"),
    ],
)
def test_a_lens_is_found_by_its_camera_or_by_the_users_words(given, name, found):
    assert find_profile(given, SHAPE, name=name).name == found


@pytest.mark.parametrize(
    ("given", "name", "cause"),
    [
        (shot(""), "", "name no lens"),
        (shot("Acme Wonder 33mm"), "", "no profile"),
        (shot("18.0-55.0 mm f/3.5-5.6", "NIKON D90"), "", "fits .*VR.*set lens.name"),
        (shot(""), "24-105mm", "fits"),
        (shot(""), "\u955c\u5934", "no profile"),
        (shot("EF24-105mm f/4L IS USM", focal=None), "", "no focal length"),
        (shot("", focal=300), "Canon EF 50mm f/1.4 USM", "no focal length of 300"),
        (shot(""), "Canon EF-S 18-55mm f/3.5-5.6 IS STM", "smaller sensor"),
        (shot("x", "Acme One"), ZOOM, "sensor is unknown; set lens.sensor_crop"),
    ],
)
def test_no_guess_is_made(given, name, cause):
    with pytest.raises(NoProfile, match=cause):
        find_profile(given, SHAPE, name=name)


def test_a_crop_mode_sees_the_middle_of_the_lens():
    def gains(crop):
        taken = Shot("SONY", "ILCE-7RM3", "FE 24-105mm F4 G OSS", 24, 4, crop)
        return np.log2(find_profile(taken, SHAPE).gains)

    whole, middle = gains(1), gains(1.5)
    assert middle[:257] == pytest.approx(np.interp(RADII[:257] / 1.5, RADII, whole), abs=0.03)
    assert middle[256] < whole[256] - 1


@pytest.mark.parametrize(
    ("model", "stated", "shape", "millimetres"),
    [
        ("ILCE-7RM3", None, SHAPE, (36, 24)),
        ("ILCE-7RM3", 17 / 16, SHAPE, (36, 24)),  # rounded
        ("ILCE-7RM3", 1, (1080, 1920), (36, 20.25)),
        ("ILCE-7RM3", 1, (2000, 2000), (24, 24)),
        ("ILCE-7RM3", 1.275, (2000, 2000), (24, 24)),
        ("ILCE-7RM3", 1.5, (1920, 1080), (24, 13.5)),
        ("ILCE-99", 1.5, SHAPE, (24, 16)),
    ],
)
def test_the_crop_factor_is_the_pictures(model, stated, shape, millimetres):
    found = crop_factor(Shot("SONY", model, "", 16, 4, stated), shape)
    assert found == pytest.approx(math.hypot(36, 24) / math.hypot(*millimetres), rel=0.01)


def test_every_likely_lens_corrects_the_shot_and_the_nearest_name_comes_first():
    unknown = shot("EF24-105mm f/4L IS III USM", focal=35)
    likely = likely_lenses(unknown, SHAPE)
    assert "24-105mm f/4L" in likely[0]
    assert all(find_profile(unknown, SHAPE, name=name).bend is not None for name in likely)
    assert ZOOM not in likely_lenses(shot("", f_number=2.8), SHAPE)
    assert likely_lenses(Shot("Acme", "Phone", "", 24, 4, 1.5), SHAPE) == []

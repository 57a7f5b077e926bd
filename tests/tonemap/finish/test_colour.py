"""A colour chart under light that spans ten stops."""

import numpy as np
import pytest

from benchmarks import colour_chart as chart
from tests.tonemap.scenes import X, Y, coloured, lab, shown, texture


@pytest.fixture(scope="module", params=["balanced", "soft"])
def picture(request):
    return shown(chart.scene(), bits=16, preset=request.param) * 257


def test_greys_stay_grey(picture):
    assert np.ptp(chart.patches_of(picture)[:, chart.GREYS], axis=2).max() < 0.5 / 255


def test_colours_keep_their_hue(picture):
    errors = chart.hue_errors(picture)
    assert np.isfinite(errors).mean() > 0.9
    # Near white, a colour turns as a camera's does: an orange to yellow.
    errors[chart.patches_of(picture)[:, chart.COLOURS].max(axis=2) > 0.8] = np.nan
    assert np.nanmean(errors) < 1.5
    assert np.nanmax(errors) < 8


def test_colour_is_bounded_and_skin_looks_like_skin():
    seen = chart.lab(chart.patches_of(shown(chart.scene(), bits=16) * 257))
    true = chart.lab(chart.PATCHES)

    def saturation(colours):
        return np.hypot(colours[..., 1], colours[..., 2]) / (colours[..., 0] + 16)

    ratios = saturation(seen[:, chart.COLOURS]) / saturation(true[chart.COLOURS])
    assert ratios.max() < 1.4
    assert ratios[3:8, chart.SKIN].min() > 0.7


def test_shaded_snow_is_light_and_a_sea_under_a_sky_is_not():
    ground = coloured(texture(0.15, 4), (0.6, 0.7, 1))
    snow = np.where(((Y < 70) & (X % 40 < 12))[..., None], 0.1 * ground, ground)
    snow[90:110, 100:260] *= 8
    sea = np.where((Y < 100)[..., None], 5 * ground, ground)
    assert np.median(lab(shown(snow))[130:, :, 0]) > 62
    assert np.median(lab(shown(sea))[130:, :, 0]) < 55

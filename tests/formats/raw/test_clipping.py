"""Clipping is told from an even lamp, and dual ISO from stripes in the scene."""

import numpy as np
import pytest

from tests.formats.raw.measures import radiance_of, typical_error
from tests.formats.samples import reader, scene
from tests.support.dng import LINEAR, RGGB, X_TRANS, Sensor, write_dng_bracket, write_dng_frame

LAMP = np.s_[62:98, 62:98]


def lit(level):
    truth = scene() / 16
    truth[60:100, 60:100] = level
    return truth


@pytest.mark.parametrize("pattern", [RGGB, X_TRANS, LINEAR], ids=["bayer", "x", "rgb"])
@pytest.mark.parametrize("electrons", [0.25, 4, None])
@pytest.mark.parametrize("level", [0.6, 0.85])
def test_an_even_lamp_is_not_clipping(tmp_path, pattern, electrons, level):
    sensor = Sensor(pattern, electrons_per_code=electrons or 1, noisy=bool(electrons))
    bracket = reader(*write_dng_bracket(tmp_path, lit(level), stops=(-4, -2, 0), sensor=sensor))
    assert radiance_of(bracket, 2)[LAMP].mean(axis=(0, 1)) == pytest.approx([level] * 3, rel=0.01)


def test_nor_is_it_in_a_dark_frame_of_another_iso(tmp_path):
    dark = write_dng_bracket(tmp_path, lit(0.8), stops=[0])
    bracket = reader(*dark, *write_dng_bracket(tmp_path, lit(0.8), stops=[2], stem="B", iso=200))
    assert radiance_of(bracket, 0)[LAMP].mean() == pytest.approx(0.8, rel=0.01)


@pytest.mark.parametrize("spread", [0, 60])
@pytest.mark.parametrize("level", [1.25, 3, 100])
def test_a_lamp_beyond_an_early_saturation_is(tmp_path, spread, level):
    sensor = Sensor(saturation=12000, saturation_spread=spread)
    bracket = reader(*write_dng_bracket(tmp_path, lit(level), stops=(-4, -2, 0), sensor=sensor))
    assert (bracket.read(2)[LAMP][..., 1] == bracket.white[1]).all()


@pytest.mark.parametrize("first", range(4))
@pytest.mark.parametrize("gain", [2, 16])
def test_dual_iso_is_evened_out_with_a_doubt(tmp_path, first, gain):
    truth, sensor = scene(stops=6) / 4, Sensor(noisy=False)
    strong = (np.arange(len(truth)) - first) % 4 < 2
    sites = np.where(strong[:, None], *(sensor.expose(truth, g, None) for g in (gain, 1)))
    bracket = reader(write_dng_frame(tmp_path / "a.dng", sites, sensor))
    assert "dual-ISO" in bracket.doubts[0]
    for part in (np.s_[:, :60], np.s_[:, -60:]):
        assert typical_error(radiance_of(bracket, 0)[part], truth[part]) < 0.02


def test_blinds_are_not_dual_iso(tmp_path):
    truth = scene(stops=4) / 16
    truth[np.arange(len(truth)) % 4 < 2, 40:160] *= 4
    assert reader(*write_dng_bracket(tmp_path, truth)).doubts == []

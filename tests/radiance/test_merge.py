import numpy as np
import pytest
from hypothesis import given, settings as examples, strategies as st
from hypothesis.extra.numpy import arrays

import bracketry
from bracketry.pipeline.frames import stack
from bracketry.radiance import merge
from bracketry_demo.camera import Shoot, write_bracket
from bracketry_demo.sensor import Sensor
from tests.support.dng import write_dng_bracket
from tests.support.scenes import (
    reference_of,
    rms,
    settings,
    srgb_frames,
    stops_off,
    textured,
    write_pngs,
)


@pytest.fixture(scope="module")
def shaky(tmp_path_factory):
    folder = tmp_path_factory.mktemp("shaky")
    return write_bracket(folder, textured(), stops=(-4, -2, 0, 2, 4), handheld=True, moving=True)


def test_weights_that_follow_the_noise_beat_hat_weights(tmp_path):
    shoot = Shoot(textured(), (-4, -2, 0, 2, 4), sensor=Sensor(full_well=1500))
    frames = write_pngs(tmp_path, [shoot.pixels(frame) for frame in range(5)])

    def error(method):
        chosen = settings(f"merge.method={method}", "deghost.strength=0")
        image = bracketry.merge(frames, chosen, exposures=[2.0**stop for stop in shoot.stops])
        return rms(stops_off(image.radiance, shoot.radiance))

    assert error("noise") < 0.7 * error("debevec")


def test_a_coloured_ramp_passes_between_frames_without_a_cast_or_a_step(tmp_path):
    ramp = 2 ** np.linspace(-7, 3.5, 600)[None, :, None] * np.ones((60, 1, 1)) * [1.0, 0.6, 0.3]
    shoot = Shoot(ramp.astype(np.float32), (-4, -2, 0, 2, 4))
    radiance = bracketry.merge(shoot.write(tmp_path)).radiance
    error = np.log2(radiance.mean(axis=0) / ramp[0])
    error = error.reshape(-1, 6, 3).mean(axis=1)
    assert np.abs(error - error.mean(axis=1, keepdims=True)).max() < 0.05
    assert np.abs(np.diff(error, axis=0)).max() < 0.04


def test_a_sun_clipped_in_every_frame_is_the_brightest_thing_and_white(tmp_path):
    scene = textured()
    scene[20:90, 300:370] = (9000, 6000, 3000)
    image = bracketry.merge(write_bracket(tmp_path, scene, handheld=True))
    sun = image.radiance[35:75, 315:355]
    assert sun.min() >= 0.98 * image.radiance.max()
    assert image.tone_map()[35:75, 315:355].min() >= 245
    assert image.report["clipped_share"] == pytest.approx(70 * 70 / (480 * 320), rel=0.1)
    assert any("clipped in every frame" in note for note in image.report["notes"])
    assert image.report["doubts"] == []


@st.composite
def odd_brackets(draw):
    shape = draw(st.sampled_from([(1, 1, 3), (1, 7, 3), (5, 2, 3), (40, 50, 3)]))
    codes = st.sampled_from([0, 1, 128, 254, 255])
    return draw(st.lists(arrays(np.uint8, shape, elements=codes), min_size=1, max_size=4))


@given(odd_brackets(), st.sampled_from([None, 1.0, 4.0, 1e4]))
@examples(max_examples=60)
def test_radiance_is_finite_and_non_negative_for_any_frames(tmp_path_factory, pictures, ratio):
    frames = write_pngs(tmp_path_factory.mktemp("odd"), pictures)
    times = ratio and [ratio**number for number in range(len(frames))]
    with np.errstate(invalid="raise", divide="raise", over="raise"):
        radiance = bracketry.merge(frames, exposures=times).radiance
    assert radiance.shape == pictures[0].shape and radiance.dtype == np.float32
    assert np.isfinite(radiance).all() and radiance.min() >= 0
    everywhere_white = np.all(np.array(pictures) == 255, axis=(0, 3))
    assert np.all(radiance[everywhere_white] > 0)


def test_neither_order_nor_threads_change_a_bit(shaky):
    first = bracketry.merge(shaky, settings("performance.threads=1"))
    second = bracketry.merge(shaky[::-2] + shaky[1::2], settings("performance.threads=3"))
    assert np.array_equal(first.radiance, second.radiance)
    assert np.array_equal(first.tone_map(bits=16), second.tone_map(bits=16))


@pytest.mark.parametrize("method", ["noise", "debevec"])
def test_a_bracket_too_large_to_hold_merges_the_same_in_batches(shaky, monkeypatch, method):
    chosen = settings(f"merge.method={method}")
    whole = bracketry.merge(shaky, chosen).radiance
    monkeypatch.setattr(stack, "_CARRIED_BYTES_PER_PIXEL", 0)
    monkeypatch.setattr(stack, "_HELD_BYTES", 4 * 480 * 320 * 3)
    assert np.array_equal(bracketry.merge(shaky, chosen).radiance, whole)


def test_a_preview_matches_the_full_result(tmp_path):
    frames = write_bracket(tmp_path, textured(1500, 1000), handheld=True, moving=True)
    full = stack.resized(bracketry.merge(frames).tone_map(), (333, 500))
    preview = bracketry.merge(frames, max_side=500).tone_map()
    assert np.abs(preview.astype(int) - full).mean() < 2


def test_frames_that_a_phone_toned_each_its_own_way_take_the_references_toning(tmp_path):
    scene, times = textured(stops=3), [1 / 4, 1, 4]
    y, x = np.indices(scene.shape[:2])
    local_tone = [2 ** (0.5 * np.sin(x / 90 + 2 * n) * np.cos(y / 80 + n)) for n in range(3)]
    scenes = [scene * tone[..., None] for tone in local_tone]
    frames = write_pngs(tmp_path, srgb_frames(scenes, times))
    image = bracketry.merge(frames, exposures=times)
    assert rms(stops_off(image.radiance, scenes[reference_of(image, frames)])) < 0.15
    assert image.report["doubts"] == []


def test_frames_that_shrink_as_they_are_merged_give_the_same_bits(tmp_path):
    shoot = Shoot(textured(900, 1400), handheld=True, parallax=0.008)
    frames = shoot.write(tmp_path)
    kept = bracketry.merge(frames, settings("tonemap.operator=fusion"))
    assert np.array_equal(bracketry.merge(frames).radiance, kept.radiance)


def test_a_linear_sensor_gives_the_same_without_its_tables(tmp_path, monkeypatch):
    frames, found = write_dng_bracket(tmp_path, textured()), []
    straight_gains = merge._straight_gains
    monkeypatch.setattr(
        merge, "_straight_gains", lambda v: found.append(straight_gains(v)) or found[-1]
    )
    quick = bracketry.merge(frames).radiance
    assert len(found[-1]) == len(frames)
    monkeypatch.setattr(merge, "_straight_gains", lambda _: np.empty((0, 3), np.float32))
    assert np.allclose(quick, bracketry.merge(frames).radiance, rtol=1e-4, atol=1e-9)

import numpy as np
import pytest

import bracketry
from bracketry.denoise import wavelets
from bracketry.denoise.wavelets import denoise
from bracketry.threads import limited_threads
from bracketry_demo.camera import Shoot
from bracketry_demo.sensor import Sensor
from tests.support.scenes import settings, textured

LEVELS, EVERYWHERE = np.array([0.001, 0.15]), np.ones((4, 4), np.float32)


def noisy_patches():
    truth = np.full((400, 200, 3), (0.2, 0.1, 0.05), np.float32)
    truth[:, 100:] = (0.3, 0.6, 0.9)
    noise = np.random.default_rng(0).normal(0, 0.15, truth.shape) * truth.max(axis=2)[..., None]
    return truth, np.maximum(truth + noise, 0).astype(np.float32)


def colour_error(found, truth):
    return np.std(found / found.sum(axis=-1)[..., None] - truth / truth.sum(axis=-1)[..., None])


def test_colour_is_smoothed_strongly_brightness_gently_and_an_edge_stays():
    truth, noisy = noisy_patches()
    clean = noisy.copy()
    denoise(clean, np.ones(truth.shape[:2], np.uint8), LEVELS, EVERYWHERE)
    assert colour_error(clean, truth) < 0.2 * colour_error(noisy, truth)
    assert (
        0.15 < (clean - truth)[:, 110:].sum(2).std() / (noisy - truth)[:, 110:].sum(2).std() < 0.6
    )
    assert clean[:, 99:101].mean(axis=0) == pytest.approx(truth[0, 99:101], rel=0.12)


def test_clean_pixels_and_those_not_asked_for_keep_every_bit_with_any_threads():
    _, noisy = noisy_patches()
    codes = np.ones(noisy.shape[:2], np.uint8)
    codes[:, :50] = 0
    need = np.repeat(np.float32([[1], [1], [0], [0]]), 4, axis=1)
    results = [noisy.copy(), noisy.copy()]
    for threads, result in zip((1, 3), results, strict=True):
        with limited_threads(threads):
            denoise(result, codes, LEVELS, need)
    assert np.array_equal(*results)
    changed = np.any(results[0] != noisy, axis=2)
    assert changed[:150, 50:].all() and not changed[:, :50].any() and not changed[250:].any()


@pytest.fixture(scope="module")
def dark_subject(tmp_path_factory):
    shoot = Shoot(textured(stops=1), (-5, 0), moving=True, sensor=Sensor(read_noise=25))
    return shoot, shoot.write(tmp_path_factory.mktemp("dark"), quality=80, chroma="4:2:0")


def merged(frames, *changes):
    return bracketry.merge(frames, settings("merge.reference=darkest", *changes))


def test_a_subject_left_to_a_dark_frame_is_cleaned_and_nothing_else(dark_subject):
    shoot, frames = dark_subject
    cleaned, plain = merged(frames).radiance, merged(frames, "merge.denoise=0").radiance
    subject, truth = np.s_[135:185, 163:183], shoot.truth(0)
    errors = [colour_error(radiance[subject], truth[subject]) for radiance in (cleaned, plain)]
    assert errors[0] < 0.5 * errors[1]
    assert np.mean(cleaned[:70] == plain[:70]) > 0.97


def test_a_fusion_is_cleaned_too(tmp_path):
    shoot = Shoot(textured(stops=1) / 4, (-1, 0), moving=True, sensor=Sensor(read_noise=100))
    frames = shoot.write(tmp_path, chroma="4:4:4")

    def speckle(*changes):
        picture = merged(frames, "tonemap.operator=fusion", *changes).tone_map()
        return np.diff(picture[135:185, 163:183].astype(int), axis=2).std(axis=(0, 1)).mean()

    assert speckle() < 0.7 * speckle("merge.denoise=0")


def test_the_textbook_methods_never_denoise(dark_subject):
    one, other = (
        merged(dark_subject[1], "merge.method=debevec", f"merge.denoise={n}") for n in "03"
    )
    assert np.array_equal(one.radiance, other.radiance)


def test_neither_bands_nor_the_squares_that_are_skipped_change_the_result(monkeypatch):
    _, noisy = noisy_patches()
    codes, need = np.ones(noisy.shape[:2], np.uint8), np.zeros((40, 20), np.float32)
    need[5:12, 3:6] = need[22:, 15] = 1

    def cleaned():
        denoise(result := noisy.copy(), codes, LEVELS, need)
        return result

    monkeypatch.setattr(wavelets, "_BAND_ROWS", 50)
    in_parts = cleaned()
    monkeypatch.setattr(wavelets, "_BAND_ROWS", 400)
    monkeypatch.setattr(wavelets, "_distances", lambda *_: np.zeros((25, 13), np.uint8))
    assert np.array_equal(in_parts, cleaned()) and not np.array_equal(in_parts, noisy)

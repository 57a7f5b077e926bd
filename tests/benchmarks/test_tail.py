"""The simulated tail: its score sees each fault, and a few seeds keep within their bounds."""

import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from benchmarks.tail.recipes import TRAITS, Recipe, recipe_of
from benchmarks.tail.scenes import scene_of
from benchmarks.tail.scoring import WORST, compare
from benchmarks.tail.shooting import TroubledShoot
from benchmarks.tail.trials import drawn, merging, run_trial
from tests.support.needs import REPOSITORY

STOPS = (-2, 0, 2)


def shoot_with(*traits, seed=3):
    recipe = Recipe(seed, "twigs", STOPS, traits)
    return TroubledShoot.of(recipe, scene_of(recipe))


def measures(radiance, shoot, view=1):
    return compare(radiance, shoot, view).measures()


def test_every_trait_is_in_a_twentieth_of_the_seeds():
    recipes = [recipe_of(seed) for seed in range(300)]
    assert min(sum(trait in recipe.traits for recipe in recipes) for trait in TRAITS) >= 15
    assert max(np.diff(sorted(recipe.stops)).max() for recipe in recipes) == 9


@pytest.mark.parametrize("moment", range(3))
def test_the_truth_at_any_scale_and_moment_has_no_error(moment):
    shoot = shoot_with("hand-held", "subject", "smooth-parallax", "edge-parallax", "glare")
    assert max(measures(7 * shoot.truth(0, moment), shoot, view=0).values()) < 0.001
    assert measures(shoot.truth(2, moment), shoot, view=0)["rms"] > 0.3


@pytest.mark.parametrize("fault", ["twice", "torn", "faded", "gone", "clipped"])
def test_a_spoilt_subject_of_a_thousandth_shows_in_the_worst_patch(fault):
    shoot = shoot_with("small-subject")
    first, last, empty = shoot.truth(1, 0), shoot.truth(1, 2), shoot.still_light(1)
    cover = shoot.subjects[0].at(shoot.points(1), 0)[1]
    assert 0.0005 < cover.mean() < 0.001
    upper = np.arange(len(cover))[:, None, None] < np.nonzero(cover)[0].mean()
    spoilt = {
        "twice": np.where(cover[..., None] > 0, first, last),
        "torn": np.where(upper, first, last),
        "faded": np.sqrt(first * last),
        "gone": empty,
        "clipped": np.where(cover[..., None] > 0.5, np.minimum(first, 0.25), first),
    }
    found = measures(spoilt[fault], shoot)
    assert found["rms"] < 0.2
    assert min(found["patch"], found["blemish"]) > 0.8


def test_another_contrast_is_an_error_but_no_blemish():
    shoot = shoot_with()
    found = measures(shoot.truth(1) ** 1.3, shoot)
    assert found["rms"] > 0.3
    assert found["blemish"] < 0.01


def test_light_that_no_frame_recorded_does_not_count():
    recipe = Recipe(0, "night", STOPS, ())
    shoot = TroubledShoot.of(recipe, scene_of(recipe))
    truth, clipping = shoot.truth(1), 2.0 ** -min(STOPS)
    assert truth.max() > 4 * clipping
    assert measures(np.minimum(truth, clipping), shoot)["patch"] < 0.001
    assert measures(np.minimum(truth, clipping / 4), shoot)["patch"] > 0.5


def test_frames_are_drawn_once_and_always_alike(tmp_path):
    recipe = Recipe(1, "night", STOPS, ("flicker", "phone-toning", "black-borders", "no-exif"))
    frame = drawn(recipe, tmp_path / "a")[1] / "IMG_0003.jpg"
    written = frame.stat().st_mtime_ns
    assert drawn(recipe, tmp_path / "a")[1] == frame.parent
    assert frame.stat().st_mtime_ns == written
    assert (drawn(recipe, tmp_path / "b")[1] / frame.name).read_bytes() == frame.read_bytes()
    with Image.open(frame) as picture:
        assert not picture.getexif()
        assert 0.003 < np.mean(np.asarray(picture).max(axis=2) < 12) < 0.05


def test_another_checkout_is_run_and_its_failure_is_the_worst_result(tmp_path):
    package = tmp_path / "shared/bracketry"
    package.mkdir(parents=True)
    (package / "__init__.py").write_text(
        "def load_settings(*_): pass\ndef merge(*_): raise ValueError('the other one')\n"
    )
    with merging(tmp_path) as merge:
        outcome = run_trial(Recipe(0, "twigs", STOPS, ()), merge, tmp_path).outcome
    assert (outcome.failure, outcome.measures["rms"]) == ("ValueError: the other one", WORST)


# Seeds of drawn scenes, with the most RMS and blemish allowed: a quarter above what was measured.
BOUNDS = {3: (0.09, 0.22), 7: (0.065, 0.2), 18: (0.068, 0.35), 26: (0.072, 0.34), 71: (0.07, 0.2)}


def test_a_handful_of_seeds_keep_within_their_bounds(tmp_path):
    seeds = [f"--seed={seed}" for seed in BOUNDS]
    command = [sys.executable, "-m", "benchmarks.tail", "--cache", tmp_path, *seeds]
    output = subprocess.check_output(command, cwd=REPOSITORY, text=True)
    rows = [line.split() for line in output.splitlines() if line[:4].strip().isdigit()]
    found = {int(seed): (float(rms), float(blemish)) for seed, rms, _, blemish, *_ in rows}
    assert found.keys() == BOUNDS.keys()
    assert {s: found[s] for s in BOUNDS if np.any(np.greater(found[s], BOUNDS[s]))} == {}

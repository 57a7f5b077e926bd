"""The release's config, curve, report, tone lock and radiance mean what they meant."""

import json

import numpy as np
import pytest

import bracketry
from tests.compat import release
from tests.compat.release import FIRST


def test_the_config_is_valid_and_keeps_its_values():
    release.command(FIRST, "config", "check")
    settings = bracketry.load_settings(FIRST / "config.toml")
    assert settings.watch.state == FIRST / "state"
    assert (settings.tonemap.natural.clarity, settings.output.jpeg_quality) == (0.2, 85)
    [folder] = settings.folders
    assert (folder.path, folder.output, folder.preset) == (FIRST / "in", FIRST / "out", "listing")


def test_the_curve_gives_the_radiance_that_it_gave():
    then = bracketry.open_radiance(FIRST / "with-curve.exr").radiance

    def stops_off(overrides):
        settings = bracketry.load_settings(overrides=overrides)
        now = bracketry.merge(FIRST / "in/plain", settings).radiance
        return np.median(np.abs(np.log2((now + 1e-6) / (then + 1e-6))))

    assert stops_off({"response.file": str(FIRST / "curve.csv")}) < 0.15 < stops_off({})


def test_a_report_says_the_same_of_the_same_frames(tmp_path):
    then, report = release.stored_json("report.json", FIRST), tmp_path / "report.json"
    outputs = ("-o", tmp_path / "result.jpg", "--report", report)
    release.command(FIRST, "merge", FIRST / "in/plain", *outputs)
    now = json.loads(report.read_text())
    for key in ("version", "width", "height", "exposure_source"):
        assert now[key] == then[key]
    for ours, theirs in zip(now["frames"], then["frames"], strict=True):
        assert (ours["path"], ours["used"]) == (theirs["path"], theirs["used"])
        assert ours["stated_exposure"] == pytest.approx(theirs["stated_exposure"])
    steps = [np.diff([frame["ev"] for frame in each["frames"]]) for each in (now, then)]
    assert steps[0] == pytest.approx(steps[1], abs=0.25)


def test_the_tone_lock_keeps_a_darker_scene_as_dark_as_it_did():
    stored = release.stored_json("tone-lock.json")
    settings = bracketry.load_settings(overrides={"tonemap.natural.lock": stored["lock"]})
    level = bracketry.merge(FIRST / "dusk", settings).tone_map().mean()
    locked, metered = stored["dusk_levels"]["locked"], stored["dusk_levels"]["metered"]
    assert level == pytest.approx(locked, abs=(metered - locked) / 4)


def test_every_radiance_result_can_be_tone_mapped_again():
    paths = list(FIRST.glob("out/*/*.exr"))
    assert len(paths) == 7
    for path in paths:
        image = bracketry.open_radiance(path)
        assert image.tone_map().shape == image.radiance.shape == (63, 96, 3)

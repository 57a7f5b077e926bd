import numpy as np
import pytest

import bracketry
from bracketry.engine.layers import ghost_mask
from bracketry_demo.camera import Shoot
from tests.support.scenes import rms, settings, srgb_frames, stops_off, textured, write_pngs

STOPS = (-4, -2, 0, 2, 4)


@pytest.fixture(scope="module")
def walk(tmp_path_factory):
    shoot = Shoot(textured(), STOPS, moving=True)
    return shoot, shoot.write(tmp_path_factory.mktemp("walk"))


def path_error(image, shoot, moment):
    return rms(stops_off(image.radiance, shoot.truth(2, moment))[shoot.subject_path(2)])


def test_a_walker_comes_from_the_one_moment_that_the_report_names(walk):
    shoot, frames = walk
    image = bracketry.merge(frames)
    moment = [str(frame) for frame in frames].index(image.report["moment"])
    assert path_error(image, shoot, moment) < 0.05
    assert np.mean(ghost_mask(image)[shoot.subject_path(2)] > 0) > 0.75  # its last place is clipped


def test_strength_zero_leaves_the_ghosts(walk):
    shoot, frames = walk
    image = bracketry.merge(frames, settings("deghost.strength=0"))
    assert min(path_error(image, shoot, moment) for moment in range(5)) > 0.15
    assert image.report["ghosted_share"] == 0


@pytest.mark.parametrize("moment", [1, 3])
def test_the_user_chooses_the_moment(walk, moment):
    shoot, frames = walk
    image = bracketry.merge(frames, settings(f"merge.reference={frames[moment].name}"))
    assert path_error(image, shoot, moment) < 0.11  # in the brighter frame its red is clipped


def test_a_reference_that_is_no_frame_is_refused(walk):
    with pytest.raises(bracketry.BracketryError, match=r"other\.jpg: is not a frame"):
        bracketry.merge(walk[1], settings("merge.reference=other.jpg"))


def test_a_still_scene_loses_nothing(tmp_path):
    frames = Shoot(textured(), STOPS).write(tmp_path)
    image = bracketry.merge(frames)
    assert image.report["ghosted_share"] == 0
    assert image.report["doubts"] == []
    plain = bracketry.merge(frames, settings("deghost.strength=0"))
    assert np.array_equal(image.radiance, plain.radiance)


@pytest.mark.parametrize("times", [[1 / 16, 1 / 4, 1, 4], [1 / 4, 1, 4]], ids=["seen", "hidden"])
def test_an_arm_across_a_clipped_window_leaves_no_shadow_on_it(tmp_path, times):
    """The next darker frame has the arm where the reference is clipped."""
    room = textured(stops=1)
    room[40:200, 120:400] = 2.5
    scenes = [room.copy() for _ in times]
    for number, scene in enumerate(scenes):
        scene[60 + 35 * number : 80 + 35 * number, 200:460] = (0.12, 0.05, 0.04)
    frames = write_pngs(tmp_path, srgb_frames(scenes, times))
    reference = times.index(1)
    chosen = settings(f"merge.reference={frames[reference].name}")
    error = stops_off(bracketry.merge(frames, chosen, exposures=times).radiance, scenes[reference])
    assert np.quantile(np.abs(error[45:195, 125:395]), 0.995) < 0.15

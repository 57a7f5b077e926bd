"""Each moving thing comes whole from one frame, and a user can name that frame."""

import numpy as np
import pytest
from hypothesis import given, settings as examples, strategies as st

import bracketry
from bracketry.deghost.regions import Region, read_regions
from tests.support.scenes import rms, settings, srgb_frames, stops_off, textured, write_pngs

TIMES = [1 / 16, 1]
ROAD, VAN, WALKERS = (
    np.s_[20:130, 200:460],
    np.s_[60:84, 300:340],
    (np.s_[180:300, 40:90], np.s_[180:300, 150:200]),
)


def street():
    """A white van on a sunlit road, in the bright frame alone; and a walker in deep shade."""
    scene = textured(stops=0) / 3
    scene[ROAD] *= 60
    scenes = [scene.copy(), scene.copy()]
    scenes[1][VAN] = 9
    scenes[1][64:72, 304:336] = 0.1  # its windows
    for own, place in zip(scenes, WALKERS, strict=True):
        own[place] = textured(50, 120, stops=0, seed=4) * np.float32([0.1, 0.06, 0.04])
    return scenes


@pytest.fixture(scope="module")
def frames(tmp_path_factory):
    return write_pngs(tmp_path_factory.mktemp("street"), srgb_frames(street(), TIMES))


def moment_of(image, area):
    """The one frame whose scene the area shows."""
    errors = [rms(stops_off(image.radiance, scene)[area]) for scene in street()]
    assert min(errors) < 0.6 < 1 < max(errors)
    return int(np.argmin(errors))


def merged(frames, *changes):
    return bracketry.merge(frames, settings(*changes), exposures=TIMES)


def test_a_clipped_thing_comes_from_the_frame_that_shows_it_and_the_rest_from_the_reference(frames):
    image = merged(frames)
    assert image.report["reference"].endswith("1.png")
    assert [moment_of(image, area) for area in (VAN, *WALKERS)] == [0, 1, 1]
    assert "some moving things come from 0.png" in image.report["notes"]
    assert image.report["doubts"] == []


def test_a_thing_that_is_black_in_a_set_reference_comes_from_a_frame_that_shows_it(tmp_path):
    scenes, times = street(), [1 / 256, 1]
    frames = write_pngs(tmp_path, srgb_frames([s * 8 for s in scenes], times))
    image = bracketry.merge(frames, settings("merge.reference=darkest"), exposures=times)
    assert image.report["reference"].endswith("0.png")
    assert (
        rms(stops_off(image.radiance, scenes[1], np.arange(320)[:, None] > 140)[WALKERS[1]]) < 0.2
    )


@pytest.mark.parametrize("place", ["0.14,0.75", "0.12,0.62 0.14,0.9~0.07"], ids=["point", "stroke"])
def test_a_user_names_the_frame_for_one_place(frames, place):
    image = merged(frames, f"merge.regions=0.png@{place}")
    assert [moment_of(image, area) for area in WALKERS] == [0, 1]


def test_a_later_region_lies_on_top(frames):
    image = merged(frames, "merge.regions=darkest@0.14,0.75; brightest@0.14,0.75")
    assert moment_of(image, WALKERS[0]) == 1


def test_a_region_from_a_frame_that_is_not_there_is_a_doubt_and_no_loss(frames):
    image = merged(frames, "merge.regions=gone.png@0.14,0.75")
    assert moment_of(image, WALKERS[0]) == 1
    assert any("cannot come from gone.png" in doubt for doubt in image.report["doubts"])


def test_a_dark_thing_before_a_clipped_sky_appears_once(tmp_path):
    sky = textured(stops=0) ** 0.5 * 12
    sky[220:] /= 40
    scenes, places = [sky.copy(), sky.copy()], (np.s_[60:100, 60:120], np.s_[80:120, 330:390])
    for scene, place in zip(scenes, places, strict=True):
        scene[place] = 0.3
    frames = write_pngs(tmp_path, srgb_frames(scenes, TIMES))
    light = bracketry.merge(frames, exposures=TIMES).radiance
    assert sorted(light[place].mean() < 0.2 * light[:50].mean() for place in places) == [
        False,
        True,
    ]


SHARES = st.integers(0, 1000).map(lambda n: n / 1000)
NAMES = st.from_regex(r"[\w(),.é-]([\w ;(),.é-]*[\w).])?", fullmatch=True)
REGIONS = st.builds(
    Region, NAMES, st.lists(st.tuples(SHARES, SHARES), min_size=1, max_size=4).map(tuple), SHARES
)


@given(st.lists(REGIONS, max_size=3))
@examples(deadline=None, derandomize=True)
def test_regions_are_read_as_they_were_written(regions):
    text = "; ".join(
        f"{r.frame}@{' '.join(f'{x},{y}' for x, y in r.points)}~{r.radius}" for r in regions
    )
    assert read_regions(text) == regions


@pytest.mark.parametrize("text", ["a.jpg", "@0.1,0.1", "a@0.1", "a@40,60", "a@x; b@0.1,0.1"])
def test_what_is_no_region_is_refused_in_one_line(text):
    with pytest.raises(bracketry.BracketryError, match=r"merge\.regions: .* is not a region"):
        settings(f"merge.regions={text}")

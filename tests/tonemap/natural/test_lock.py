import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from bracketry.errors import SettingsError
from bracketry.settings.loading import override
from bracketry.settings.schema import Settings
from bracketry.tonemap.capture import Capture
from bracketry.tonemap.colour.wishes import WhiteBalance
from bracketry.tonemap.natural import look as natural
from tests.tonemap.scenes import chroma, coloured, room, shown, texture, toned

STORED = "v1/-6.78/-5.11/-3.68/-1.84/2.25/0.00/0.96/0.17/0.58/3.84/-1.91"


@pytest.mark.parametrize("preset", ["balanced", "interior"])
def test_a_lock_repeats_its_own_picture(preset):
    scene = room()
    lock = natural.prepare(scene, preset=preset).lock
    assert np.abs(shown(scene, preset=preset, lock=lock) - shown(scene, preset=preset)).max() <= 2


def test_locked_views_of_a_panorama_agree_where_they_overlap():
    panorama = coloured(texture(0.5, shape=(200, 500)) * 2 ** np.linspace(0, 6, 500))
    left, right = panorama[:, :300].copy(), panorama[:, 200:].copy()

    def mismatch(**parameters):
        return np.abs(shown(left, **parameters)[:, 200:] - shown(right, **parameters)[:, :100])

    assert mismatch().mean() > 40
    assert mismatch(lock=natural.prepare(left).lock).mean() < 10


def test_a_lock_follows_the_light_and_not_the_reference_frame():
    scene = room()
    lock = natural.prepare(scene, capture=Capture(0.5)).lock
    first = shown(scene, lock=lock, capture=Capture(0.5))
    assert np.abs(shown(scene * 4, lock=lock, capture=Capture(2.0)) - first).max() <= 1
    assert shown(scene / 4, lock=lock, capture=Capture(0.5)).mean() < first.mean() - 25


@pytest.mark.parametrize("white", [{"white_balance": "auto"}, {"temperature": -0.3, "tint": 0.1}])
def test_a_lock_holds_the_white_balance(white):
    warm = coloured(texture(0.3, 6), (1, 0.7, 0.4))
    lock = {"natural.lock": natural.prepare(warm, white=WhiteBalance(**white)).lock}
    for again in (lock, lock | white):
        assert np.abs(toned(warm, **again) - toned(warm, **white)).max() <= 2
    grey = toned(coloured(texture(0.3, 6)), **lock | white).mean(axis=(0, 1))
    assert grey[2] > grey[0] + 15


def test_a_lock_of_the_first_release_means_as_shot():
    grey, warm = (coloured(texture(0.3, 6) / 12, colour) for colour in ((1, 1, 1), (1, 0.7, 0.4)))
    keys = {"natural.lock": STORED, "preset": "interior", "white_balance": "auto"}
    assert chroma(toned(warm, **keys)) > 15
    assert chroma(toned(grey, **keys)) < 0.5


def test_a_stored_lock_is_read_and_reported_unchanged():
    assert natural.prepare(room(), lock=f" {STORED}\n", capture=Capture(0.01)).lock == STORED


@pytest.mark.parametrize(
    "lock", ["true", STORED[:-6], STORED + "/1", "v2" + STORED[2:], STORED.replace("3.84", "nan")]
)
def test_a_damaged_lock_is_refused(lock):
    with pytest.raises(SettingsError, match=r"tonemap\.natural\.lock: .* not a tone lock"):
        override(Settings(), {"tonemap.natural.lock": lock})


@pytest.mark.filterwarnings("error")
@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.integers(2, 3), st.integers(1, 17), st.floats() | st.floats(-30, 30))
def test_an_edited_lock_is_refused_or_gives_a_picture(version, place, number):
    fields = f"v{version}{STORED[2:]}/0/0.5/0.1/0/0/1".split("/")
    fields[place] = str(number)
    try:
        mapper = natural.prepare(room((8, 8)), lock="/".join(fields))
    except ValueError as error:
        assert "not a tone lock" in str(error)
        return
    assert np.isfinite(mapper(slice(0, 8))).all()

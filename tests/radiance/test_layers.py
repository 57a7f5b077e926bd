"""The merge's kernel against its model in plain NumPy, and what that model promises."""

import numpy as np
import pytest
from hypothesis import given, settings as examples, strategies as st

from bracketry.align.warp import Warp
from bracketry.radiance import curves
from bracketry.radiance.layers import Layers, lay_over
from bracketry.radiance.merge import NOISE_LEVELS, MergePlan, merge_frames
from bracketry.radiance.photometry import Photometry, Sensor

SHAPE = (24, 53)


def photometry(stops, raw=False):
    if raw:
        white = np.array([30000.0, 15000, 22000])
        response = curves.linear_response(65536)
        sensor = Sensor(response - response[1, 15000], np.zeros(3), white, True, True)
    else:
        response = curves.srgb_response(256)
        sensor = Sensor(response - response[:, -1:], np.zeros(3), np.full(3, 255.0), False)
    return Photometry.plain(sensor, np.log(2) * np.array(stops, float), np.ones(len(stops)))


@pytest.mark.parametrize("raw", [False, True], ids=["jpeg", "raw"])
@pytest.mark.parametrize("batches", [[[0, 1, 2, 3]], [[0], [1, 2], [3]]], ids=["whole", "batched"])
def test_the_kernel_is_the_model(raw, batches):
    random, found = np.random.default_rng(0), photometry((-4, -2, 0, 3), raw)
    layers, scene = Layers.of(found), np.exp(random.normal(-1, 2.5, (*SHAPE, 1)))
    frames = []
    for tables in layers.values:  # frames that disagree, so that every rule has work
        light = scene * np.exp(random.normal(0, 0.5, (*SHAPE, 3)))
        codes = [np.searchsorted(t[:-1], light[..., c]) for c, t in enumerate(tables)]
        frames.append(np.dstack(codes).astype(np.uint16 if raw else np.uint8))
    trust = list(random.uniform(-0.5, 2, (4, *SHAPE)).clip(0, 1).astype(np.float32))
    gains = random.uniform(0.8, 1.2, (*SHAPE, 3)).astype(np.float32)
    fill = (random.uniform(0, 1, (*SHAPE, 4)) * (trust[0] == 0)[..., None]).astype(np.float32)

    plan = MergePlan(found, [Warp()] * 4, trust, [None, gains, None, None], (1, 1), fill=fill)
    given_frames = ({n: frames[n].copy() for n in batch} for batch in batches)
    merged = merge_frames(given_frames, SHAPE, plan, with_noise=True)
    model = lay_over(layers, frames, trust, [1, gains, 1, 1], fill)
    assert np.allclose(merged.radiance, model.light, rtol=2e-3, atol=1e-6)
    deviation = np.sqrt(model.variance) / model.light.max(axis=2)
    usual = (deviation > NOISE_LEVELS[0]) & (deviation < NOISE_LEVELS[-1])
    assert np.allclose(NOISE_LEVELS[merged.noise][usual], deviation[usual], rtol=0.07)


def merged(found, frames, trust):
    maps = [np.full(frames[0].shape[:2], own, np.float32) for own in trust]
    plan = MergePlan(found, [Warp()] * len(frames), maps, [None] * len(frames), (1, 1))
    return merge_frames([dict(enumerate(frames))], frames[0].shape[:2], plan).radiance


CODES = st.integers(0, 255) | st.integers(225, 255)


@given(
    codes=st.lists(st.tuples(CODES, CODES, CODES), min_size=3, max_size=3),
    trust=st.tuples(*[st.sampled_from([0, 0.3, 1])] * 2),
    frame=st.integers(0, 2),
    channel=st.integers(0, 2),
    gap=st.sampled_from([1, 2, 4]),
)
@examples(max_examples=150, deadline=None, derandomize=True)
def test_the_light_is_continuous_in_every_code(codes, trust, frame, channel, gap):
    """Sixteen bits sweep one channel in steps of a hundredth of an 8-bit code."""
    response = curves.srgb_response(65536)
    sensor = Sensor(response - response[:, -1:], np.zeros(3), np.full(3, 65535.0), False, True)
    found = Photometry.plain(sensor, np.log(2) * gap * np.array([-2.0, -1, 0]), np.ones(3))
    sweep = np.arange(0, 65536, 3)
    frames = [np.tile(257 * np.array(own, np.uint16), (1, len(sweep), 1)) for own in codes]
    frames[frame][0, :, channel] = sweep
    light = merged(found, frames, [*trust, 1])[0]
    steps = np.abs(np.diff(light, axis=0)).max(axis=1) / (light[1:].max(axis=1) + 0.02)
    assert steps.max() < 0.05


def pixel(*codes):
    return [np.full((1, 1, 3), code, np.uint8) for code in codes]


def test_ringing_in_a_clipped_lamp_does_not_darken_it():
    found = photometry((-5, 0))
    clean, ringing = (merged(found, pixel(200, code), [1, 1]) for code in (255, 215))
    assert ringing == pytest.approx(clean, rel=0.03)


def test_a_ghost_shows_only_through_what_is_clipped():
    found = photometry((-3, 0))
    alone = found.values(1)[0, 120]
    assert merged(found, pixel(250, 120), [0, 1]) == pytest.approx(alone, rel=1e-3)
    assert merged(found, pixel(200, 255), [0, 1]) == pytest.approx(
        found.values(0)[0, 200], rel=0.03
    )
    assert merged(found, pixel(10, 255), [0, 1]) == pytest.approx(0.9, abs=0.1)


def test_what_a_darker_frame_crushed_is_no_darker_than_a_clipped_one_says():
    assert merged(photometry((-9, 0)), pixel(1, 255), [1, 1]).min() > 0.7


def test_a_lamp_has_no_dark_speck_where_one_channel_rings_and_the_darker_frame_is_a_ghost():
    found = photometry((-3, 0))
    clean, ringing = (merged(found, pixel(230, codes), [0, 1]) for codes in (255, (255, 255, 226)))
    assert ringing == pytest.approx(clean, rel=0.1)


@pytest.mark.parametrize("trust", [0.05, 0.3, 0.7])
def test_a_frame_that_fades_in_at_its_border_leaves_no_line_in_a_clipped_sky(trust):
    found, sky = photometry((-4, -2, 0)), pixel(200, 255, 255)
    assert merged(found, sky, [0, trust, 1]) == pytest.approx(
        merged(found, sky, [1, 1, 1]), rel=0.03
    )

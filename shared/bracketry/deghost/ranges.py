"""Each pixel of a frame bounds the radiance: narrowly where it is well exposed, from one side
where it is black or clipped. Bounds are int16 logarithms, so that comparing frames is cheap."""

from typing import NamedTuple

import cv2
import numpy as np

from bracketry.jit import kernel
from bracketry.jit.lanes import (
    LANES,
    Lanes,
    clamped,
    load,
    load_rgb,
    look_up,
    most,
    real,
    store_rgb,
    where,
    whole,
)
from bracketry.radiance.photometry import Photometry

UNIT = 256  # per unit of ln radiance
OPEN = 15000
_SHOULDER = 235  # above this code, a curve is too steep to say more than "at least this bright"
_COARSE = 8
_MOST_DRIFT = 0.4  # ln radiance


class Range(NamedTuple):
    low: np.ndarray
    high: np.ndarray


class Slack(NamedTuple):
    """How far a code may be off without anything having moved."""

    codes: float
    edges: float  # of the step to a neighbouring pixel
    colour: float  # of the way to the fullest channel: cameras push saturated colours apart
    wide: bool  # beside clipping, nothing but brightness can be compared

    @classmethod
    def suiting(cls, photometry: Photometry, strength: float) -> "Slack":
        """The wider the gaps, the less alike are frames in their toes and over fine texture."""
        widest = np.abs(np.diff(photometry.log_exposures)).max(initial=0) / np.log(2)
        wide = float(np.interp(widest, [3, 7], [0, 1]))
        return cls(
            (2 + 1.5 * wide) / max(strength, 0.25) ** 0.5,
            0.3 + 0.5 * wide,
            0.1 + 0.12 * wide,
            wide > 0.5,
        )


def frame_range(
    frame: np.ndarray, covered: np.ndarray, photometry: Photometry, number: int, slack: Slack
) -> Range:
    sensor, around = photometry.sensor, np.ones((3, 3), np.uint8)
    codes, values = np.arange(256)[:, None], photometry.values(number).T
    noise = 1.5 * photometry.grain[number] + np.abs(photometry.blacks[number])
    noise *= photometry.whites[number]
    least = np.maximum(values[np.minimum(codes[:, 0], _SHOULDER)] - noise, 1e-25)
    lows = np.where(codes <= sensor.black + 1, -OPEN, np.log(least) * UNIT)
    highs = np.where(codes >= sensor.white, OPEN, np.log(values + noise) * UNIT)
    tables = np.clip([lows.T, highs.T], -OPEN, OPEN).astype(np.int16).astype(np.float32, order="C")
    planes = frame, cv2.erode(frame, around), cv2.dilate(frame, around), covered.view(np.uint8)
    numbers = np.array([*slack[:3], int(sensor.white.min()) - 9], np.float32)
    found = Range(*np.empty((2, *frame.shape), np.int16))
    _bound(*(plane.ravel() for plane in planes), numbers, tables, *(out.ravel() for out in found))
    return found


@kernel
def _bound(
    frame: np.ndarray, darkest: np.ndarray, brightest: np.ndarray, covered: np.ndarray,
    numbers: np.ndarray, tables: np.ndarray, low: np.ndarray, high: np.ndarray,
) -> None:  # fmt: skip
    """`darkest` and `brightest` are of each pixel's neighbours."""
    for x in range(0, len(covered), LANES):
        own, under, over = load_rgb(frame, x), load_rgb(darkest, x), load_rgb(brightest, x)
        top, unseen = most(most(own[0], own[1]), own[2]), where(load(covered, x) > 0, 0, 255)
        r = _codes(own[0], under[0], over[0], top, unseen, numbers)
        g = _codes(own[1], under[1], over[1], top, unseen, numbers)
        b = _codes(own[2], under[2], over[2], top, unseen, numbers)
        for end, out in enumerate((low, high)):
            red, green = look_up(tables[end, 0], r[end]), look_up(tables[end, 1], g[end])
            store_rgb(out, x, red, green, look_up(tables[end, 2], b[end]))


def _codes(
    own: Lanes, under: Lanes, over: Lanes, top: Lanes, unseen: Lanes, numbers: np.ndarray
) -> tuple[Lanes, Lanes]:
    """The least and the greatest code that one channel may stand for."""
    codes, edges, colour, clip = numbers[0], numbers[1], numbers[2], numbers[3]
    # Once one channel clips, the others are bent too.
    doubt = _rounded(codes + colour * (top - own)) + where(top > clip, 10, 0) + unseen
    low, high = _rounded(own + edges * (under - own)), _rounded(own + edges * (over - own))
    # A small copy's pixel beside a clipped one may be the mean of clipped and dark ones.
    high += where(over > clip, np.rint(10 + 50 * edges), 0)
    return clamped(low - doubt, 0, 255), clamped(high + doubt, 0, 255)


def _rounded(codes: Lanes) -> Lanes:
    return real(whole(codes + 0.5))


def drift(own: Range, known: Range, frame: np.ndarray) -> tuple[np.ndarray, float]:
    """What takes `own` to `known` as far as it is smooth, in tone or across the picture.

    That is a camera which follows no one curve, flare, or a passing cloud; and no motion. Also
    returns the share of the picture in which whole regions are lighter or darker.
    """
    grid = np.s_[_COARSE // 2 :: _COARSE, _COARSE // 2 :: _COARSE]
    if min(frame[grid].shape[:2]) < 8:
        return np.zeros_like(own.low), 0.0
    own_low, own_high, low, high = (p[grid].astype(np.float32) / UNIT for p in (*own, *known))
    difference = (low + high - own_low - own_high) / 2
    certainty = np.maximum(1 - (own_high - own_low + high - low) / 2, 0) ** 2
    entries = (frame[grid] + np.arange(3) * 256).ravel()
    side = (max(low.shape) // 10 | 1,) * 2

    by_tone: np.ndarray = np.zeros_like(difference)
    by_place: np.ndarray = np.zeros_like(difference)
    for tolerance in (2 * _MOST_DRIFT, 0.3):
        misfit = (difference - by_tone - by_place) / tolerance
        weight = certainty * np.maximum(1 - misfit * misfit, 0) ** 2
        sums, weights = (
            cv2.GaussianBlur(np.bincount(entries, v.ravel(), 768).reshape(3, 256), (41, 1), 0)
            for v in (weight * (difference - by_place), weight)
        )
        # A tone that few pixels have may be a moving thing's own.
        table = np.clip(sums / (weights + 5e-5 * len(entries)), -_MOST_DRIFT, _MOST_DRIFT)
        by_tone = table.astype(np.float32).ravel()[entries].reshape(difference.shape)
        sums, weights = (
            cv2.blur(cv2.blur(v, side), side) for v in (weight * (difference - by_tone), weight)
        )
        by_place = np.clip(sums / (weights + 0.02), -_MOST_DRIFT, _MOST_DRIFT)
    shift = cv2.add(
        cv2.resize((by_place * UNIT).astype(np.int16), frame.shape[1::-1]),
        cv2.LUT(frame, (table.T * UNIT).astype(np.int16).reshape(256, 1, 3).copy()),
    )
    regions = cv2.blur((certainty * difference)[..., 1], side), cv2.blur(certainty[..., 1], side)
    return shift, float(np.mean(np.abs(regions[0]) > 0.25 * regions[1] + 0.02))

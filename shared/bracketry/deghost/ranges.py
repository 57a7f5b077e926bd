"""Each pixel of a frame bounds the radiance: narrowly where it is well exposed, from one side
where it is black or clipped. Bounds are int16 logarithms, so that comparing frames is cheap."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from bracketry.arrays.masks import fullest
from bracketry.jit import kernel
from bracketry.jit.lanes import (
    LANES,
    Lanes,
    clamped,
    load,
    load_rgb,
    look_up,
    most,
    store_rgb,
    where,
)
from bracketry.radiance.photometry import Photometry

UNIT = 256  # per unit of ln radiance
OPEN = 15000
_SHOULDER = 235  # above this code, a curve is too steep to say more than "at least this bright"
_NEARLY_WHITE = 9  # codes
_BENT = 10  # codes by which the other channels are off, once one clips
_HIDDEN = 50  # codes that a clipped neighbour may hide, in a small copy's mean of several pixels
_GRAINS = 1.5  # deviations of the measured noise
_HIGHEST_PEDESTAL = 18  # codes
_WIDE_GAP = (3, 7)  # stops between frames, over which the slack goes from narrow to wide


class Range(NamedTuple):
    low: np.ndarray
    high: np.ndarray


class Slack(NamedTuple):
    """How far a code may be off without anything having moved."""

    codes: float
    edges: float  # of the step to a neighbouring pixel
    colour: float  # of the way to the fullest channel: cameras push saturated colours apart
    pedestal: int = 0  # the code that the camera gives to no light

    @classmethod
    def suiting(
        cls, frames: Sequence[np.ndarray], photometry: Photometry, strength: float
    ) -> "Slack":
        """The wider the gaps, the less alike are frames in their toes and over fine texture."""
        widest = np.abs(np.diff(photometry.log_exposures)).max(initial=0) / np.log(2)
        ends = zip(_NARROW[:3], _WIDE[:3], strict=True)
        codes, edges, colour = (float(np.interp(widest, _WIDE_GAP, both)) for both in ends)
        return cls(codes / max(strength, 0.25) ** 0.5, edges, colour, _pedestal(frames))


_NARROW, _WIDE = Slack(2, 0.3, 0.1), Slack(3.5, 0.8, 0.22)


def _pedestal(frames: Sequence[np.ndarray]) -> int:
    """The darkest frame's shadows show it, if they are no lighter in the next."""
    shadows = [np.percentile(fullest(frame[::6, ::6]), 10) for frame in frames[:2]]
    is_level = (
        len(shadows) > 1 and shadows[1] <= 1.5 * shadows[0] and shadows[0] < _HIGHEST_PEDESTAL
    )
    return round(shadows[1]) if is_level else 0


def frame_range(
    frame: np.ndarray, covered: np.ndarray, photometry: Photometry, number: int, slack: Slack
) -> Range:
    sensor, around = photometry.sensor, np.ones((3, 3), np.uint8)
    codes, values = np.arange(256)[:, None], photometry.values(number).T
    noise = _GRAINS * photometry.grain[number] + np.abs(photometry.blacks[number])
    noise *= photometry.whites[number]
    fog = values[slack.pedestal + 1] * (slack.pedestal > sensor.black)
    least = np.maximum(values[np.minimum(codes[:, 0], _SHOULDER)] - noise - fog, 1e-25)
    lows = np.where(codes <= sensor.black + 1, -OPEN, np.log(least) * UNIT)
    highs = np.where(codes >= sensor.white, OPEN, np.log(values + noise) * UNIT)
    tables = np.clip([lows.T, highs.T], -OPEN, OPEN).astype(np.int16).astype(np.float32, order="C")
    planes = frame, cv2.erode(frame, around), cv2.dilate(frame, around), covered.view(np.uint8)
    clip, found = sensor.white.min() - _NEARLY_WHITE, Range(*np.empty((2, *frame.shape), np.int16))
    _bound(
        *(p.ravel() for p in planes), *slack[:3], float(clip), tables, *(p.ravel() for p in found)
    )
    return found


@kernel
def _bound(
    frame: np.ndarray, darkest: np.ndarray, brightest: np.ndarray, covered: np.ndarray,
    codes: float, edges: float, colour: float, clip: float,
    tables: np.ndarray, low: np.ndarray, high: np.ndarray,
) -> None:  # fmt: skip
    """`darkest` and `brightest` are of each pixel's neighbours."""
    for x in range(0, len(covered), LANES):
        own, under, over = load_rgb(frame, x), load_rgb(darkest, x), load_rgb(brightest, x)
        top = most(most(own[0], own[1]), own[2])
        doubt = codes + where(top > clip, _BENT, 0) + where(load(covered, x) > 0, 0, 255)
        r = _codes(own[0], under[0], over[0], doubt + colour * (top - own[0]), edges, clip)
        g = _codes(own[1], under[1], over[1], doubt + colour * (top - own[1]), edges, clip)
        b = _codes(own[2], under[2], over[2], doubt + colour * (top - own[2]), edges, clip)
        for end, out in enumerate((low, high)):
            red, green = look_up(tables[end, 0], r[end]), look_up(tables[end, 1], g[end])
            store_rgb(out, x, red, green, look_up(tables[end, 2], b[end]))


def _codes(
    own: Lanes, under: Lanes, over: Lanes, doubt: Lanes, edges: float, clip: float
) -> tuple[Lanes, Lanes]:
    """The least and the greatest code that one channel may stand for, plus a half for rounding."""
    low, high = own + edges * (under - own) - doubt, own + edges * (over - own) + doubt
    high += where(over > clip, _BENT + _HIDDEN * edges, 0)
    return clamped(low + 0.5, 0, 255), clamped(high + 0.5, 0, 255)

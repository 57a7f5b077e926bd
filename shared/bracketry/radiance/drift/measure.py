"""Frames that differ although nothing moved.

A phone tones each frame its own way, a lamp flickers, a cloud passes, a long exposure blurs, and a
fit can simply be wrong. So each frame is held against the next brighter one: bands are taken off,
then its tones are matched, and what is left is smoothed into a gain. Deghosting takes all of this
off. The merge takes off only what is beyond a good camera's errors.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import cv2
import numpy as np

from bracketry.arrays.areas import shrunk_to_about
from bracketry.arrays.masks import fullest, ramp
from bracketry.radiance.drift.shading import bands_in, broad_gain
from bracketry.radiance.drift.tones import TOE, Matches, by_rank, matched, retoned, through
from bracketry.radiance.photometry import Photometry
from bracketry.threads import map_threads

_SIDE = 240
_EDGE = 30  # codes between neighbours; an edge mixes tones, and shows misalignment
_SHOWN = (12, 235)  # codes between which the brighter frame is a measure
_MIDDLE = 135
# A pixel fits within this ln ratio, beyond so many of the darker frame's codes.
_FITS, _FITS_CODES = 0.5, 4
_MOSTLY = 0.6  # of the pixels; if fewer fit the response, it is the response that is wrong
_UNEVEN = (0.05, 0.1)  # RMS of a smooth ln gain from which the merge takes it off, and does in full
_EDGE_STEP, _FEWEST_EDGES = 0.15, 0.003  # ln light across three pixels; a share of the picture
# With this much less ln steepness than the reference, a frame is blurred and errs so much.
_BLURRED, _BLUR_ERROR = (0.2, 0.45), 0.2

Gains = list[np.ndarray | None]


@dataclass(frozen=True)
class Evened:
    """Frames made to agree. `shading` is each frame's RGB gain as a small map; None for 1."""

    photometry: Photometry
    shading: Gains


@dataclass(frozen=True)
class Drift:
    exact: Evened
    gentle: Evened
    banded: list[int]  # the frames that had bands


class _Sample(NamedTuple):
    frame: np.ndarray
    codes: np.ndarray  # smaller, with their fractions
    even: np.ndarray  # where those can be compared


class _Pair(NamedTuple):
    """What takes the darker frame to the brighter. Maps are of ln gain."""

    matches: Matches
    bands: np.ndarray | None
    broad: np.ndarray
    unevenness: float  # the RMS of that
    sharpness: float  # ln of the brighter frame's steepness over the darker's


def measure_drift(
    frames: Sequence[np.ndarray], covered: Sequence[np.ndarray], fit: Photometry, reference: int
) -> Drift:
    """`frames` are small, aligned, 8-bit and darkest first."""
    samples = map_threads(lambda n: _sampled(frames[n], covered[n]), range(len(frames)))
    pairs = map_threads(
        lambda n: _compare(samples[n], samples[n + 1], fit, n), range(len(frames) - 1)
    )
    sharpness = np.cumsum([0, *(pair.sharpness for pair in pairs)])
    fit = replace(fit, blurs=_BLUR_ERROR * ramp(sharpness[reference] - sharpness, *_BLURRED))
    matches = [pair.matches for pair in pairs]
    unevenness = np.array([pair.unevenness for pair in pairs])
    # The frame with the most middle tones has the look that the others are given.
    anchor = int(np.argmin([np.abs(own.codes[..., 1] - _MIDDLE).mean() for own in samples]))
    exact = retoned(fit, matches, len(pairs), gently=False).relative_to(reference)
    gentle = retoned(fit, matches, anchor, gently=True).relative_to(reference)
    return Drift(
        Evened(exact, _shading(pairs, [1] * len(pairs), reference)),
        Evened(gentle, _shading(pairs, ramp(unevenness, *_UNEVEN).tolist(), reference)),
        [number for number, pair in enumerate(pairs) if pair.bands is not None],
    )


def shaded(frames: Sequence[np.ndarray], evened: Evened) -> list[np.ndarray]:
    """The frames as they would have been shot, had they needed no shading."""
    mended = list(frames)
    for number, gains in enumerate(evened.shading):
        if gains is not None:
            frame, tables = frames[number], np.log(evened.photometry.values(number))
            light = through(frame, tables) + cv2.resize(np.log(gains), frame.shape[1::-1])
            codes = (_codes_of(light, tables) + 0.5).astype(np.uint8)
            mended[number] = np.where(frame < _SHOWN[1], codes, frame)
    return mended


def _codes_of(light: np.ndarray, tables: np.ndarray) -> np.ndarray:
    planes = zip(cv2.split(light), tables, strict=True)
    return cv2.merge(
        [np.interp(p, table, np.arange(256)).astype(np.float32) for p, table in planes]
    )


def _sampled(frame: np.ndarray, covered: np.ndarray) -> _Sample:
    edges = cv2.morphologyEx(fullest(frame), cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    edges[~covered] = 255
    codes = shrunk_to_about(frame.astype(np.float32), _SIDE)
    return _Sample(frame, codes, shrunk_to_about(edges, _SIDE) < _EDGE)


def _compare(darker: _Sample, brighter: _Sample, fit: Photometry, number: int) -> _Pair:
    dark, bright, black = darker.codes, brighter.codes, fit.sensor.black
    low, high = black.max() + _SHOWN[0], fit.sensor.white.min() / 255 * _SHOWN[1]
    own, theirs = np.log(fit.values(number)), np.log(fit.values(number + 1))
    usable = darker.even & brighter.even & (fullest(bright) > low) & (fullest(bright) < high)
    weight = usable * ramp(fullest(dark) - float(black.max()), *TOE)
    wanted, found = through(bright, theirs), through(dark, own)
    if (bands := bands_in(wanted - found, weight)) is not None:
        dark = _codes_of(found + bands, own)

    def fitting(tables: np.ndarray) -> np.ndarray:
        least, most = (
            through(np.clip(dark + d, 0, 255), tables) for d in (-_FITS_CODES, _FITS_CODES)
        )
        return usable & (fullest(np.maximum(least - wanted, wanted - most)) < _FITS)

    if (kept := fitting(own)).sum() < _MOSTLY * usable.sum():
        kept = fitting(matched(own, theirs, by_rank(dark, bright, usable), black))
    own = matched(own, theirs, matches := by_rank(dark, bright, kept), black)
    toe = int(black[1]) + TOE[1]
    shared = max(own[1, toe], theirs[1, toe]), theirs[1, int(high)]
    sharpness = _sharpness((darker.frame, own[1]), (brighter.frame, theirs[1]), between=shared)
    broad, unevenness = broad_gain(wanted - through(dark, own), weight)
    return _Pair(matches, bands, broad, unevenness, sharpness)


def _sharpness(*pair: tuple[np.ndarray, np.ndarray], between: tuple[float, float]) -> float:
    """Of two frames and their tables: how much steeper the second is across the same strong edges.

    Only what lies between two ln lights counts. Noise has no edges that last when it is blurred.
    """
    logs = [
        cv2.LUT(cv2.extractChannel(f, 1), np.clip(t, *between).astype(np.float32)) for f, t in pair
    ]
    square = np.ones((3, 3), np.uint8)
    edges = (
        cv2.morphologyEx(cv2.blur(logs[0] + logs[1], (5, 5)), cv2.MORPH_GRADIENT, square)
        > 2 * _EDGE_STEP
    )
    if edges.mean() < _FEWEST_EDGES:
        return 0.0
    inside = (logs[1] > between[0]) & (logs[1] < between[1]) & ~edges
    steps = (cv2.dilate(cv2.morphologyEx(own, cv2.MORPH_GRADIENT, square), square) for own in logs)
    # What a frame has away from the edges is largely noise, and it has that on them too.
    dark, bright = (
        max(cv2.mean(own, edges.view(np.uint8))[0] - cv2.mean(own, inside.view(np.uint8))[0], 0.01)
        for own in steps
    )
    return float(np.log(bright / dark))


def _shading(pairs: list[_Pair], shares: Sequence[float], reference: int) -> Gains:
    """The reference keeps its light, and the longest frame, which flickers least, its evenness."""
    gains: Gains = []
    for number in range(len(pairs) + 1):
        between = range(min(number, reference), max(number, reference))
        sign = 1 if number < reference else -1
        parts = [sign * shares[n] * pairs[n].broad for n in between if shares[n]]
        parts += [pair.bands for pair in pairs[number:] if pair.bands is not None]
        gains.append(np.exp(np.sum(parts, axis=0)) if parts else None)
    return gains

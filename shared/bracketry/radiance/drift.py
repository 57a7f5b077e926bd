"""How each frame departs from the one response, in tone and from place to place.

A phone tones each frame its own way, a lamp flickers, a cloud passes, and a fit can simply be
wrong. None of that is motion. So each frame is held against the next brighter one, with no model:
the codes of one are matched to the other's by rank, and what is left is smoothed into a gain.
Deghosting takes all of this off. The merge takes off only what is beyond a good camera's errors.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import cv2
import numpy as np

from bracketry.arrays.areas import shrunk_to_about
from bracketry.arrays.masks import fullest, ramp
from bracketry.radiance.photometry import Photometry
from bracketry.threads import map_threads

_SIDE = 240
_EDGE = 30  # codes between neighbours; an edge mixes tones, and shows misalignment
_FEWEST = 60  # pixels
_MATCH_STEP = 8  # codes
_SHOWN = (12, 235)  # codes above black at which the brighter frame is a measure
_TOE = (6, 30)  # the darker frame's codes: below these it is off by a sum, above by a factor
# A pixel fits if it is within this ln ratio, or these codes of the darker frame.
_FITS, _FITS_CODES = 0.5, 4
_MIDDLE = 135
_MOSTLY = 0.6  # of the pixels; if fewer fit the response, it is the response that is wrong
_USUAL, _USUAL_CODES = 0.15, 3  # the same, for what a good camera is off by
_TONED, _TOE_ERROR = (0.04, 0.08), 1.5  # RMS ln misfit, less so many codes, of no good camera
_BROAD = 1 / 8  # of the longer side: the reach of a smooth gain
_UNEVEN = (0.05, 0.1)  # RMS of ln gain from which it is, and is fully, taken off in the merge
_BAND_LENGTH, _WIDEST_BAND = 0.4, 0.35  # of the picture
_BANDED = (0.02, 0.04)  # RMS of ln gain, likewise
_BANDS_EXPLAIN = (0.4, 0.6)  # of the variance that is left
_LEAST_EDGE = 0.05  # ln light
# A frame with this much less ln fine contrast than the reference is blurred, and errs by that share.
_BLURRED, _BLUR_ERROR = (0.35, 0.9), 0.15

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
    unevenness: float  # the largest RMS ln gain between neighbours, bands aside
    banded: list[int]  # the frames that had bands


@dataclass(frozen=True)
class _Pair:
    """The codes that match, as (3, ranks); and ln gains that take the darker to the brighter."""

    dark: np.ndarray
    bright: np.ndarray
    bands: np.ndarray | None
    broad: np.ndarray
    unevenness: float
    sharpness: float  # ln of the brighter frame's fine contrast over the darker's


def measure_drift(
    frames: Sequence[np.ndarray], covered: Sequence[np.ndarray], fit: Photometry, reference: int
) -> Drift:
    """`frames` are small, aligned, 8-bit and darkest first."""
    smalls = map_threads(_sampled, zip(frames, covered, strict=True))
    pairs = map_threads(
        lambda n: _compare(*smalls[n : n + 2], fit, n, frames[n : n + 2]), range(len(frames) - 1)
    )
    shares = [float(ramp(np.array(pair.unevenness), *_UNEVEN)) for pair in pairs]
    sharpness = np.cumsum([0, *(pair.sharpness for pair in pairs)])
    fit = replace(fit, blurs=_BLUR_ERROR * ramp(sharpness[reference] - sharpness, *_BLURRED))
    # The frame with the most middle tones has the look that the others are given.
    anchor = int(np.argmax([-np.abs(codes[..., 1] - _MIDDLE).mean() for codes, _ in smalls]))
    exact, gentle = _retoned(fit, pairs, len(pairs), 0), _retoned(fit, pairs, anchor, 1)
    return Drift(
        Evened(exact.relative_to(reference), _shading(pairs, [1] * len(pairs), reference)),
        Evened(gentle.relative_to(reference), _shading(pairs, shares, reference)),
        max((pair.unevenness for pair in pairs), default=0.0),
        [number for number, pair in enumerate(pairs) if pair.bands is not None],
    )


def _sampled(given: tuple[np.ndarray, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Codes with their fractions, and where they are even enough to be compared."""
    frame, covered = given
    edges = cv2.morphologyEx(fullest(frame), cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))
    edges[~covered] = 255
    return shrunk_to_about(frame.astype(np.float32), _SIDE), shrunk_to_about(edges, _SIDE) < _EDGE


def _through(codes: np.ndarray, tables: np.ndarray) -> np.ndarray:
    """RGB codes with fractions, through (3, 256) tables."""
    whole = np.minimum(codes, 254).astype(np.uint8)
    ends = (
        np.ascontiguousarray(t.T[:, None], np.float32) for t in (tables, np.roll(tables, -1, 1))
    )
    low, high = (cv2.LUT(whole, table) for table in ends)
    return low + (codes - whole) * (high - low)


def _compare(
    darker: tuple[np.ndarray, np.ndarray],
    brighter: tuple[np.ndarray, np.ndarray],
    fit: Photometry,
    number: int,
    frames: Sequence[np.ndarray],
) -> _Pair:
    (dark, dark_even), (bright, bright_even) = darker, brighter
    black, top = fit.sensor.black.astype(np.float32), fit.sensor.white.min() / 255 * _SHOWN[1]
    own, theirs = np.log(fit.values(number)), np.log(fit.values(number + 1))
    usable = (
        dark_even & bright_even & (fullest(bright) < top) & (fullest(bright - black) > _SHOWN[0])
    )
    weight = (usable * ramp(fullest(dark - black), *_TOE)).astype(np.float32)
    wanted, found = _through(bright, theirs), _through(dark, own)

    def fitting(tables: np.ndarray) -> np.ndarray:
        low, high = (
            _through(np.clip(dark + d, 0, 255), tables) for d in (-_FITS_CODES, _FITS_CODES)
        )
        return usable & (fullest(np.maximum(low - wanted, wanted - high)) < _FITS)

    if (bands := _bands(wanted - found, weight)) is not None:
        dark = np.dstack(
            [np.interp((found + bands)[..., c], own[c], np.arange(256)) for c in range(3)]
        )
        dark = dark.astype(np.float32)
    kept = fitting(own)
    if kept.sum() < _MOSTLY * usable.sum():
        kept = fitting(_matched(own, theirs, *_by_rank(dark, bright, usable), black, 0))
    codes = _by_rank(dark, bright, kept)
    own = _matched(own, theirs, *codes, black, 0)
    sharpness = _sharpness(frames, own[1], theirs[1], black[1], top)
    return _Pair(*codes, bands, *_broad(wanted - _through(dark, own), weight), sharpness)


def _sharpness(
    frames: Sequence[np.ndarray], own: np.ndarray, theirs: np.ndarray, black: float, top: float
) -> float:
    """By the strongest edges, in the tones that both show: noise has none as strong."""
    low, high = max(own[int(black) + _TOE[1]], theirs[int(black) + _TOE[1]]), theirs[int(top)]
    edges = []
    for frame, table in zip(frames, (own, theirs), strict=True):
        logs = cv2.LUT(cv2.extractChannel(frame, 1), np.clip(table, low, high).astype(np.float32))
        edges.append(np.quantile(np.abs(cv2.Laplacian(logs, -1)[::3, ::3]), 0.98) + _LEAST_EDGE)
    return float(np.log(edges[1] / edges[0])) if high > low else 0.0


def _by_rank(dark: np.ndarray, bright: np.ndarray, kept: np.ndarray) -> list[np.ndarray]:
    """Codes of the same rank, (3, matches), at even steps of the brighter frame's."""
    places = np.flatnonzero(kept)
    if len(places) < _FEWEST:
        return [np.empty((3, 0))] * 2
    darks, brights = (np.sort(codes.reshape(-1, 3)[places].T) for codes in (dark, bright))
    ranks = np.array([np.searchsorted(own, np.arange(0, 256, _MATCH_STEP)) for own in brights])
    ranks = np.clip(ranks, _FEWEST // 3, len(places) - _FEWEST // 3)
    return [np.take_along_axis(codes, ranks, axis=1) for codes in (darks, brights)]


def _matched(
    own: np.ndarray,
    theirs: np.ndarray,
    dark: np.ndarray,
    bright: np.ndarray,
    black: np.ndarray,
    leeway: float,
) -> np.ndarray:
    """`own`, (3, 256) ln light, bent to agree with `theirs` at the codes that match.

    With a `leeway` of 1, what is usual for a good camera is left as it is.
    """
    if not dark.size:
        return own
    codes, bent = np.arange(256), own.copy()

    def at(tables: np.ndarray, places: np.ndarray) -> np.ndarray:
        return np.array(
            [np.interp(p, codes, table) for p, table in zip(places, tables, strict=True)]
        )

    lights, misfit = at(own, dark), at(theirs, bright) - at(own, dark)
    beyond_the_toe = np.maximum(np.abs(misfit) - (at(own, dark + _TOE_ERROR) - lights), 0)
    leeway *= 1 - ramp(np.sqrt(np.mean(beyond_the_toe**2)), *_TONED)
    usual = leeway * (_USUAL + at(own, dark + _USUAL_CODES) - lights)
    gains = np.sign(misfit) * np.maximum(np.abs(misfit) - usual, 0)
    # Beyond the last match, neither an error in the toe nor a tint grows with the light.
    factor = np.median(gains[:, -1]) * ramp(np.median(dark[:, -1] - black), *_TOE)
    for c, (ours, gain) in enumerate(zip(lights, gains, strict=True)):
        bent[c] += np.interp(codes, dark[c] + 1e-6 * np.arange(len(gain)), gain)
        above, rest = codes > dark[c, -1], np.exp(ours[-1]) * (np.exp(gain[-1]) - np.exp(factor))
        bent[c, above] = np.log(np.exp(own[c, above] + factor) + rest)
    return np.maximum.accumulate(bent, axis=1)


def _retoned(fit: Photometry, pairs: list[_Pair], anchor: int, leeway: float) -> Photometry:
    """Outwards from the `anchor` frame. What a frame's white moves by is a change of exposure."""
    tones, logs, black = list(fit.tones), fit.log_exposures.copy(), fit.sensor.black
    for outward in (range(anchor - 1, -1, -1), range(anchor + 1, len(tones))):
        inner, shift = np.log(fit.values(anchor)), 0.0
        for number in outward:
            pair, own = pairs[number - (number > anchor)], np.log(fit.values(number))
            codes = pair.dark, pair.bright
            if number > anchor:  # a toe is no measure
                shown = pair.dark.min(axis=0) > black.max() + _TOE[1]
                codes = pair.bright[:, shown], pair.dark[:, shown]
            inner = _matched(own + shift, inner, *codes, black, leeway)
            shift = float(np.mean((inner - own)[:, -1]))
            logs[number] -= shift
            tones[number] = gains if np.abs(gains := inner - own - shift).max() > 1e-6 else None
    return replace(fit, tones=tones, log_exposures=logs)


def _smoothed(values: np.ndarray, weight: np.ndarray, size: tuple[int, int]) -> np.ndarray:
    """A weighted mean over about `size`, which fades to 0 far from any weight."""
    sums, weights = (
        cv2.blur(cv2.blur(v, size), size) for v in (values * weight[..., None], weight)
    )
    return sums / (weights[..., None] + 0.02)


def _rms(values: np.ndarray, weight: np.ndarray) -> float:
    return float(np.sqrt(np.vdot(values[..., 1] ** 2, weight) / (weight.sum() + _FEWEST)))


def _broad(left: np.ndarray, weight: np.ndarray) -> tuple[np.ndarray, float]:
    """The smooth part of an ln ratio, and its RMS. What is far from it moved, and has no say."""
    side, gain = round(_BROAD * max(weight.shape) / 1.4) | 1, np.zeros_like(left)
    for reach in (1.6 * _FITS, 0.6 * _FITS):
        kept = weight * np.maximum(1 - np.square(fullest(np.abs(left - gain)) / reach), 0) ** 2
        gain = _smoothed(left, kept, (side, side))
    return gain, _rms(gain, kept)


def _bands(ratio: np.ndarray, weight: np.ndarray) -> np.ndarray | None:
    """What flickering light leaves of an ln ratio: waves that run along the sensor's rows."""
    weight = weight * (np.abs(ratio[..., 1]) < 2 * _FITS)
    for turned in (False, True):
        values, weights = (cv2.transpose(p) if turned else p for p in (ratio, weight))
        height, width = weights.shape
        along, across = round(_BAND_LENGTH * width) | 1, round(_WIDEST_BAND * height) | 1
        green = values[..., 1:2]
        sums, rows = (green[..., 0] * weights).sum(axis=1), weights.sum(axis=1)
        trend = cv2.blur(sums, (1, across)).ravel() / (cv2.blur(rows, (1, across)).ravel() + 1e-3)
        waves = (sums - trend * rows) / (rows + 0.02 * width)
        size = _rms(np.broadcast_to(waves[:, None, None], values.shape), weights)
        lobes = np.sign(waves[np.abs(waves) > 0.7 * size])
        if size <= _BANDED[0] or sum(a != b for a, b in pairwise(lobes)) < 3:
            continue
        explained = (size / _rms(values - trend[:, None, None].astype(np.float32), weights)) ** 2
        if share := ramp(np.array(size), *_BANDED) * ramp(np.array(explained), *_BANDS_EXPLAIN):
            usual = np.einsum("yxc,yx->c", values, weights) / weights.sum()
            # A window in the wall has a steady light of its own, so bands end with their evidence.
            near = np.minimum(3 * cv2.blur(weights, (7, 7)), 1)[..., None]
            bands = (
                np.float32(share) * near * _smoothed(values - usual, weights, (along // 4 | 1, 1))
            )
            return cv2.transpose(bands) if turned else bands
    return None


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

"""A frame's own tone curve, found with no model: its codes are matched to a neighbour's by rank.

Tables are (3, 256) ln light. Matches are (3, any) codes.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np

from bracketry.arrays.masks import ramp
from bracketry.radiance.photometry import Photometry

TOE = (6, 30)  # codes above black: below these a frame is off by a sum, and above by a factor
FEWEST = 60  # pixels
_STEP = 8  # codes between matches
# What a good camera is off by: an ln ratio, and so many codes more.
_USUAL, _USUAL_CODES = 0.15, 3
# The RMS ln misfit, beyond so many codes, over which a camera ceases to be a good one.
_TONED, _TOE_ERROR = (0.04, 0.08), 1.5
_MOST_TINT = 0.25  # ln gain of one channel beyond the others' at the same code


class Matches(NamedTuple):
    own: np.ndarray
    theirs: np.ndarray


def by_rank(dark: np.ndarray, bright: np.ndarray, kept: np.ndarray) -> Matches:
    """Of the `kept` pixels of two RGB frames, at even steps of the brighter one's codes."""
    places = np.flatnonzero(kept)
    if len(places) < FEWEST:
        return Matches(np.empty((3, 0)), np.empty((3, 0)))
    darks, brights = (np.sort(codes.reshape(-1, 3)[places].T) for codes in (dark, bright))
    ranks = np.array([np.searchsorted(own, np.arange(0, 256, _STEP)) for own in brights])
    ranks = np.clip(ranks, FEWEST // 3, len(places) - FEWEST // 3)
    return Matches(*(np.take_along_axis(codes, ranks, axis=1) for codes in (darks, brights)))


def through(codes: np.ndarray, tables: np.ndarray) -> np.ndarray:
    """An RGB frame's codes, with their fractions, through tables."""
    whole, both = np.minimum(codes, 254).astype(np.uint8), (tables, np.roll(tables, -1, axis=1))
    low, high = (cv2.LUT(whole, np.ascontiguousarray(t.T[:, None], np.float32)) for t in both)
    return low + (codes - whole) * (high - low)


def matched(
    own: np.ndarray,
    theirs: np.ndarray,
    matches: Matches,
    black: np.ndarray,
    *,
    gently: bool = False,
) -> np.ndarray:
    """`own` tables, bent to agree with `theirs`. Done `gently`, a good camera is left as it is."""
    if not matches.own.size:
        return own
    codes, bent = np.arange(256), own.copy()

    def at(tables: np.ndarray, places: np.ndarray) -> np.ndarray:
        return np.array([np.interp(p, codes, t) for p, t in zip(places, tables, strict=True)])

    lights = at(own, matches.own)
    gains = at(theirs, matches.theirs) - lights
    if gently:
        beyond_the_toe = np.maximum(np.abs(gains) - (at(own, matches.own + _TOE_ERROR) - lights), 0)
        is_good = 1 - ramp(np.sqrt(np.mean(beyond_the_toe**2)), *_TONED)
        usual = is_good * (_USUAL + at(own, matches.own + _USUAL_CODES) - lights)
        gains = np.sign(gains) * np.maximum(np.abs(gains) - usual, 0)
    # Beyond the last match, neither an error in the toe nor a tint grows with the light.
    factor = np.median(gains[:, -1]) * ramp(np.median(matches.own[:, -1] - black), *TOE)
    for c, (places, gain) in enumerate(zip(matches.own, gains, strict=True)):
        bent[c] += np.interp(codes, places + 1e-6 * np.arange(len(gain)), gain)
        above = codes > places[-1]
        rest = np.exp(lights[c, -1]) * (np.exp(gain[-1]) - np.exp(factor))
        bent[c, above] = np.log(np.exp(own[c, above] + factor) + rest)
    if gently:
        # A channel that the gamut cuts off in one frame would tint all that is dark.
        shared = own + np.median(bent - own, axis=0)
        bent = np.clip(bent, shared - _MOST_TINT, shared + _MOST_TINT)
    return np.maximum.accumulate(bent, axis=1)


def retoned(fit: Photometry, pairs: Sequence[Matches], anchor: int, *, gently: bool) -> Photometry:
    """Outwards from the `anchor` frame. `pairs` match each frame to the next brighter one.

    What a frame's white moves by is a change of its exposure.
    """
    tones, logs, black = list(fit.tones), fit.log_exposures.copy(), fit.sensor.black
    for outward in (range(anchor - 1, -1, -1), range(anchor + 1, len(tones))):
        inner, shift = np.log(fit.values(anchor)), 0.0
        for number in outward:
            matches, own = pairs[number - (number > anchor)], np.log(fit.values(number))
            if number > anchor:
                shown = matches.own.min(axis=0) > black.max() + TOE[1]  # a toe is no measure
                matches = Matches(matches.theirs[:, shown], matches.own[:, shown])
            inner = matched(own + shift, inner, matches, black, gently=gently)
            shift = float(np.mean((inner - own)[:, -1]))
            logs[number] -= shift
            tones[number] = gains if np.abs(gains := inner - own - shift).max() > 1e-6 else None
    return replace(fit, tones=tones, log_exposures=logs)

"""Which code in one exposure goes with which in the next (Mann's comparagram).

Reading the ridge of a joint histogram, rather than single pixels, leaves out noise and whatever
moved, and costs the same for any picture.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from bracketry.threads import map_threads

_BAND = 4  # codes of dark + bright that are pooled into one point
_FEWEST_PIXELS = 6
_PROPORTIONAL = 0.07  # change of the ln ratio of codes for each unit of ln code; sRGB has over 0.15
_AS_STATED = 0.15
_TOO_LARGE = 1.15  # ln ratio of codes: 3.7 stops under a gamma of 2.2


@dataclass(frozen=True)
class Ridge:
    """Points where frame `pair` shows `dark` and frame `pair + 1` shows `bright`."""

    pair: np.ndarray
    channel: np.ndarray
    dark: np.ndarray
    bright: np.ndarray
    pixels: np.ndarray
    scatter: np.ndarray  # of single pixels' bright - dark about the ridge, in codes

    def only(self, kept: np.ndarray) -> "Ridge":
        return Ridge(*(values[kept] for values in vars(self).values()))


def trace_ridge(frames: Sequence[np.ndarray], covered: Sequence[np.ndarray]) -> Ridge:
    """`frames` are aligned 8-bit RGB, darkest first."""
    roughness = map_threads(_roughness, frames)

    def trace(pair: int) -> np.ndarray:
        both = covered[pair] & covered[pair + 1]
        # Edges mix tones, and they are where misalignment shows.
        flat = both & (cv2.max(roughness[pair], roughness[pair + 1]) < 24)
        mask = (flat if np.count_nonzero(flat) > 0.1 * flat.size else both).view(np.uint8)
        rows = []
        for channel in range(3):
            joint = cv2.calcHist(
                frames[pair : pair + 2], [channel, 3 + channel], mask, [256, 256], [0, 256, 0, 256]
            )
            points = _ridge_points(joint)
            rows.append(np.vstack([np.full((2, points.shape[1]), [[pair], [channel]]), points]))
        return np.hstack(rows)

    columns = np.hstack([np.empty((6, 0)), *map_threads(trace, range(len(frames) - 1))])
    return Ridge(columns[0].astype(int), columns[1].astype(int), *columns[2:])


def usable_codes(ridge: Ridge) -> tuple[np.ndarray, np.ndarray]:
    """Each channel's black and white: the codes at which more light no longer shows.

    Film has fog, and some cameras never reach 255.
    """
    black, white = np.zeros(3), np.full(3, 255.0)
    rise = ridge.bright - ridge.dark
    largest = np.zeros(ridge.pair.max(initial=0) + 1)
    np.maximum.at(largest, ridge.pair, rise)
    stalled = (
        (rise < 0.03 * largest[ridge.pair]) & (largest[ridge.pair] > 15) & (ridge.pixels > 100)
    )
    for channel in range(3):
        own = (ridge.channel == channel) & (ridge.pixels > 100)
        low = own & stalled & (ridge.dark < 48)
        high = own & stalled & (ridge.dark > 215)
        if low.any():
            level = np.average(ridge.dark[low], weights=ridge.pixels[low])
            # Something that lights itself can stall too; true black has next to nothing below it.
            if ridge.pixels[own & (ridge.dark < level - 5)].sum() < 0.05 * ridge.pixels[low].sum():
                black[channel] = level
        if high.any():
            level = np.average(ridge.bright[high], weights=ridge.pixels[high])
            above = own & (ridge.bright > level + 3)
            if ridge.pixels[above].sum() < 0.05 * ridge.pixels[high].sum():
                white[channel] = level
    # A few codes are the camera's noise, which is no reason to treat the channels differently.
    black = black if black.min() > 8 else np.full(3, min(np.median(black), 8))
    return np.where(black < 3, 0, black), np.where(white > 253, 255, white)


def is_linear(ridge: Ridge, stated: np.ndarray) -> bool:
    """Whether the codes are in proportion to the light, though nothing in the files says so.

    Then each frame's codes are a multiple of the last one's. So they are under a plain gamma too:
    the stated steps tell the two apart, or else that nobody brackets in steps so large.
    """
    mid_tones = ridge.only((ridge.dark > 5) & (ridge.bright < 235) & (ridge.pixels > 30))
    ratios, bends = np.full((2, len(stated)), np.nan)
    for pair in np.flatnonzero(np.bincount(mid_tones.pair) > 10):
        own = mid_tones.only(mid_tones.pair == pair)
        level, ratio = np.log(own.dark), np.log(own.bright / own.dark)
        ratios[pair], bends[pair] = np.median(ratio), np.polyfit(level, ratio, 1)[0]
    if np.isnan(ratios).all() or abs(np.nanmedian(bends)) > _PROPORTIONAL:
        return False
    if (known := np.isfinite(ratios) & (stated > 0.2)).any():
        return bool(abs(np.median(ratios[known] / stated[known]) - 1) < _AS_STATED)
    return len(stated) > 1 and bool(np.nanmedian(ratios) > _TOO_LARGE)


def _roughness(frame: np.ndarray) -> np.ndarray:
    grey = cv2.cvtColor(frame, cv2.COLOR_RGB2GRAY)
    return cv2.morphologyEx(grey, cv2.MORPH_GRADIENT, np.ones((3, 3), np.uint8))


def _ridge_points(joint: np.ndarray) -> np.ndarray:
    """Rows of dark, bright, pixels and scatter. Bands run across the ridge, favouring no frame."""
    dark, bright = np.divmod(np.flatnonzero(joint > 0), 256)
    counts = joint[dark, bright]
    bands = 511 // _BAND + 1
    band, rise = (dark + bright) // _BAND, bright - dark

    def median(values: np.ndarray) -> np.ndarray:
        below = np.bincount(band * 511 + values, counts, bands * 511).reshape(bands, -1).cumsum(1)
        return np.argmax(below >= below[:, -1:] / 2, axis=1)

    off = np.abs(rise + 255 - median(rise + 255)[band])
    scatter = 1.48 * median(off)
    inliers = counts * (off <= 2.5 * scatter[band] + 2)
    pixels = np.bincount(band, inliers, bands)
    means = [np.bincount(band, inliers * z, bands) / np.maximum(pixels, 1) for z in (dark, bright)]
    # A band that holds nothing but strays (a scan's border, a passer-by) is no part of the ridge.
    on_ridge = (pixels >= _FEWEST_PIXELS) & (scatter < 30) & (means[1] > 0.8 * means[0] - 2)
    return np.stack([*means, pixels, scatter])[:, on_ridge]

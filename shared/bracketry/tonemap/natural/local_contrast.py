"""Compress a scene's range, keep its detail and leave no halo. Pictures here are in stops."""

import cv2
import numpy as np

from bracketry.tonemap import filters, pyramids
from bracketry.tonemap.natural.tone_curves import GRID, RangeCurves

# Differences well below this many stops are detail; those well above it are edges.
_DETAIL_STOPS = 2.6
_SAMPLE_STOPS = 1.5
# Regions are dodged and burnt as a whole: their radius as a share of the picture's side, and the
# variance, in stops squared, above which a window holds more than one.
_REGION = 0.025
_REGION_VARIANCE = 1.5
# A step of this many stops between neighbours ends a smooth area.
_BORDER_STOPS = 0.12
# How far a halo is spread, as a share of the picture's side.
_SPREAD = 0.55
# The share of its own gradients that a smooth area keeps, whatever the curve does to them.
_GRADIENT_KEPT = 0.7


def compress(stops: np.ndarray, curves: RangeCurves) -> np.ndarray:
    """The exposure of each pixel, from its brightness about the scene's middle tone."""
    base = np.interp(stops, GRID, curves.exposure).astype(np.float32)
    toned = base + _restored_detail(stops, base, curves)
    # Restoring contrast pushes a small window up and a backlit face down: burn and dodge them.
    radius = max(1, round(_REGION * stops.size**0.5))
    slope, offset = filters.linear_fit(toned, toned, radius, _REGION_VARIANCE)
    region = filters.mean(slope, radius) * toned + filters.mean(offset, radius)
    toned += np.interp(region, GRID, curves.dodge).astype(np.float32)
    # A halo is whatever varies across a smooth area and is not a function of its own brightness.
    halo_free = base + (stops - base) * _GRADIENT_KEPT
    (even,) = filters.spread([toned - halo_free], stops, step=_BORDER_STOPS, reach=_SPREAD)
    return halo_free + even


def _restored_detail(stops: np.ndarray, base: np.ndarray, curves: RangeCurves) -> np.ndarray:
    """A local Laplacian filter (Paris et al. 2011), sampled at a few levels (Aubry et al. 2014)."""
    depth = pyramids.depth_of(stops.shape, 4)
    guides = pyramids.gaussian(stops / _SAMPLE_STOPS, depth)
    bands = [np.zeros_like(guide) for guide in guides]
    for sample in range(int(np.floor(guides[0].min())), int(np.ceil(guides[0].max())) + 1):
        level = sample * _SAMPLE_STOPS
        slope, height = (float(np.interp(level, GRID, c)) for c in (curves.detail, curves.exposure))
        missing = cv2.addWeighted(stops, slope, base, -1, height - slope * level)
        nearness = np.square(stops - level)
        nearness *= -0.5 / _DETAIL_STOPS**2
        cv2.multiply(missing, cv2.exp(nearness, nearness), missing)
        for n, band in enumerate(pyramids.laplacian(missing, depth)[:-1]):
            share = 1 - np.abs(guides[n] - sample)
            cv2.accumulateProduct(band, cv2.threshold(share, 0, 0, cv2.THRESH_TOZERO)[1], bands[n])
    return pyramids.collapse(bands)

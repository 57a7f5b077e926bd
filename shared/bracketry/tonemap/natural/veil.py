"""The veil that a lens spreads around what is bright, which a lifted shadow would bring up.

A lens scatters a few hundredths of each point's light, near and far (Talvala and others 2007). How
much goes how far is fitted to the darkest things in view: where they grow lighter towards the
lights, that is veil. What they have everywhere alike is their own.
"""

import cv2
import numpy as np

from bracketry.arrays.areas import shrunk_to_about

_SIDE = 90
_REACHES = (0.08, 0.18, 0.45)  # of the longer side
_MOST_SCATTERED = 0.05  # to each
_AROUND = 0.025  # of the side: the darkest thing is sought so far
_UNDER = 0.1  # the share of those things that may lie under the fit
_DOUBTERS = 0.5  # the share of the places in which the light may fade less than the veil
_LIFTED = (6.0, 9.0)  # stops of range from which shadows are lifted enough to show it
_ROUNDS = 25
_REMOVED = 0.9  # of the veil
_LEAST_LEFT = 0.25  # of a pixel's light; with less, its noise would be all that is left


def without_veil(stops: np.ndarray, span: float, share: float) -> np.ndarray:
    """The miniature's stops as a perfect lens would have drawn them, or that `share` of the way.

    `span` is the scene's.
    """
    if not (wanted := share * float(np.interp(span, _LIFTED, [0, _REMOVED]))):
        return stops
    light = np.exp2(stops)
    small, near = shrunk_to_about(light, _SIDE), round(_AROUND * max(light.shape)) | 1
    darkest = cv2.erode(cv2.blur(light, (3, 3)), np.ones((near, near), np.uint8))
    darkest = cv2.resize(darkest, small.shape[::-1], interpolation=cv2.INTER_NEAREST)
    sizes = [(round(reach * max(small.shape)) | 1,) * 2 for reach in _REACHES]
    spreads = np.array([cv2.blur(cv2.blur(small, size), size) for size in sizes])
    terms = np.vstack([np.ones((1, *small.shape)), spreads]) / darkest
    amounts = _fit_beneath(terms.reshape(len(terms), -1), [np.inf] + [_MOST_SCATTERED] * len(sizes))
    fitted = np.tensordot(amounts[1:], spreads, 1).astype(np.float32)
    removed = wanted * _borne_out(fitted, small) / (1 - _LEAST_LEFT)
    veil = cv2.resize(fitted * np.float32(removed), light.shape[::-1])
    # Close to subtracting it, where there is much more light than veil.
    return stops + np.log2(_LEAST_LEFT + (1 - _LEAST_LEFT) * np.exp(-veil / light))


def _borne_out(veil: np.ndarray, light: np.ndarray) -> float:
    """From 0 to 1: how far the light fades where the veil does. An even wall would get a ring."""
    ours, theirs = (
        cv2.Sobel(plane, -1, 1, 0) + 1j * cv2.Sobel(plane, -1, 0, 1) for plane in (veil, light)
    )
    weights = np.minimum(np.abs(ours) / cv2.dilate(light, np.ones((3, 3), np.uint8)), 1).ravel()
    if not weights.any():
        return 0.0
    followed = ((theirs * ours.conj()).real / (np.abs(ours) ** 2 + 1e-20)).ravel()
    return float(
        np.clip(np.quantile(followed, _DOUBTERS, method="inverted_cdf", weights=weights), 0, 1)
    )


def _fit_beneath(terms: np.ndarray, most: list[float]) -> np.ndarray:
    """Amounts of the terms, from 0 to `most`, whose sum comes near 1 and is seldom above it."""
    amounts, weights = np.zeros(len(terms)), np.ones(terms.shape[1])
    for _ in range(_ROUNDS):
        normal, target = (terms * weights) @ terms.T, terms @ weights
        for n in list(range(len(terms))) * 4:
            amounts[n] = np.clip(
                amounts[n] + (target[n] - normal[n] @ amounts) / normal[n, n], 0, most[n]
            )
        left = 1 - amounts @ terms
        weights = np.where(left > 0, _UNDER, 1 - _UNDER) / (np.abs(left) + 0.1)
    return amounts

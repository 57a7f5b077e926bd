"""How a camera renders colour: one curve from light to display, on each channel by itself.

The merge undid that curve. Putting the light through it again, at whatever exposure a place is
given, yields the colour that the camera gives that place at that lightness: deeper in the shadows,
and paler and yellower in a lamp. A curve is the stops below white at each of `CODES`.
"""

import numpy as np

from bracketry.srgb import srgb_to_linear

Curve = tuple[float, ...]

CODES = np.array([16, 32, 56, 88, 120, 152, 184, 208, 228, 244, 255])
_SHOWN = np.log2(srgb_to_linear(CODES / 255))
# Stops of display for a stop of light. A steeper toe is a fit's error, and would colour the noise.
_SLOPES = (0.1, 1.8)
_SHOULDER = 0.9  # stops more that the four lightest steps of the plain curve hold
_EASED = 0.45  # the share of the way from a camera's shoulder to the plain one
_MID_TONES = slice(2, 6)

STRAIGHT: Curve = tuple(_SHOWN.tolist())
# For RAW frames and radiance of unknown origin: true hues, until a channel nears white.
PLAIN: Curve = tuple((_SHOWN - _SHOULDER * np.sqrt(np.minimum((255 - CODES) / 71, 1))).tolist())


def curve_of(response: np.ndarray) -> Curve:
    """From the ln light of 256 codes."""
    rises = np.diff(response[CODES]) / np.log(2)
    rises = np.clip(rises, np.diff(_SHOWN) / _SLOPES[1], np.diff(_SHOWN) / _SLOPES[0])
    # A long shoulder bleaches what a single frame would not have shown so light.
    rises -= _EASED * np.maximum(rises - np.diff(PLAIN), 0)
    return tuple(np.append(-np.cumsum(rises[::-1])[::-1], 0).round(3).tolist())


def contrast_of(curve: Curve) -> float:
    """In the middle tones, where 1 is the scene's own. Colours deepen with it."""
    return float(np.ptp(_SHOWN[_MID_TONES]) / np.ptp(curve[_MID_TONES]))


def sampled(curve: Curve, stops: np.ndarray) -> np.ndarray:
    """The display's light at these stops about white, which are evenly spaced and rising."""
    shown = np.interp(stops, curve, _SHOWN) + np.minimum(stops - curve[0], 0)
    # Smoothed, so that the knots leave no kinks.
    reach = 0 if curve == STRAIGHT else round(0.2 * (len(stops) - 1) / np.ptp(stops))
    smooth = np.convolve(np.pad(shown, reach, "edge"), np.ones(2 * reach + 1), "valid")
    return np.exp2(smooth / (2 * reach + 1))

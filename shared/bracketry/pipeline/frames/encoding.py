"""How a bracket's codes stand to light, before any response is fitted."""

from collections.abc import Sequence

import numpy as np

from bracketry.formats.colour import SRGB
from bracketry.formats.frames import BracketReader

_USUAL = 0.04  # of white: a gamma of 2.2 is closer than this to sRGB, and one of 1.8 is not


def unusual_curve(
    reader: BracketReader, smalls: Sequence[np.ndarray], stated: Sequence[float | None]
) -> np.ndarray | None:
    """The light of each 16-bit code. Stated exposures and the pixels outrank the profile."""
    if reader.linear or reader.dtype == np.uint8:
        return None
    codes, curve = np.linspace(0, 1, 65536), reader.space.curve
    light = np.interp(codes, np.linspace(0, 1, len(curve)), curve)
    if reader.space.is_hdr:
        return np.minimum(light / light[round(reader.white[1])], 1)
    powers = _powers(smalls, stated)
    if powers and np.quantile(powers, 0.25) > 0.88:
        return codes
    refuted = reader.space.is_linear and powers and np.median(powers) < 0.7
    if refuted or np.allclose(curve, SRGB.curve, atol=_USUAL):
        return None
    return light


def _powers(smalls: Sequence[np.ndarray], stated: Sequence[float | None]) -> list[float]:
    """By what power of the exposure the codes rise: 1 in a developer's linear TIFFs."""
    quantiles = np.quantile([s[::4, ::4, 1].ravel() for s in smalls], np.arange(1, 20) / 20, axis=1)
    return [
        np.log(bright / dark) / np.log(longer / shorter)
        for row in quantiles
        for dark, bright, shorter, longer in zip(row, row[1:], stated, stated[1:], strict=False)
        if shorter and longer and longer > 1.2 * shorter and 50 < dark < bright < 60000
    ]

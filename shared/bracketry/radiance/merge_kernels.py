"""The per-pixel loops that enlarge trust, and that add frames by the textbook methods."""

import numpy as np

from bracketry.arrays.enlarging import blend_rows, stretched
from bracketry.jit import kernel
from bracketry.jit.lanes import LANES, store


@kernel
def stretch_trust(
    smalls: np.ndarray, above: np.ndarray, down: np.ndarray, left: np.ndarray, across: np.ndarray,
    lines: np.ndarray, trust: np.ndarray,
) -> None:  # fmt: skip
    """Bilinear rows of each frame's small map."""
    for y in range(trust.shape[1]):
        blend_rows(smalls, above[y], down[y], lines)
        for frame in range(len(smalls)):
            for x in range(0, len(left), LANES):
                store(trust[frame, y], x, stretched(lines[frame], left, across, x))


@kernel
def add_by_channel(
    pixels: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
    trust: np.ndarray,
    sums: np.ndarray,
    tally: np.ndarray,
) -> None:
    """Add one frame with a weight per channel, summed in `tally`."""
    for y in range(len(trust)):
        for x in range(trust.shape[1]):
            if trust[y, x] < 0:
                continue
            for c in range(3):
                code = pixels[y, 3 * x + c]
                weight = weights[c, code] * max(trust[y, x], np.float32(1e-6))
                sums[y, 3 * x + c] += weight * values[c, code]
                tally[y, 3 * x + c] += weight

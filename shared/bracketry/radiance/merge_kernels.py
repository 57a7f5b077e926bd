"""The per-pixel loops that enlarge trust, and that add frames by the textbook methods."""

import numpy as np

from bracketry.jit import kernel
from bracketry.jit.lanes import LANES, any_of, load, look_up, splat, store


@kernel
def stretch_trust(
    smalls: np.ndarray,
    above: np.ndarray,
    down: np.ndarray,
    left: np.ndarray,
    across: np.ndarray,
    line: np.ndarray,
    trust: np.ndarray,
) -> None:
    """Bilinear rows of each frame's small map. `line` is scratch: ones, and LANES longer."""
    height, width = smalls.shape[1:]
    for frame in range(len(smalls)):
        for y in range(trust.shape[1]):
            upper, lower = smalls[frame, above[y]], smalls[frame, min(above[y] + 1, height - 1)]
            for x in range(0, width, LANES):
                store(line[:width], x, load(upper, x) + down[y] * (load(lower, x) - load(upper, x)))
            for x in range(0, len(left), LANES):
                is_near = left[min(x + LANES, len(left)) - 1] - left[x] < LANES - 1
                trusted = splat(line[left[x]])
                if not is_near or any_of(~(load(line, left[x]) == trusted)):
                    here, there = look_up(line, load(left, x)), look_up(line[1:], load(left, x))
                    trusted = here + load(across, x) * (there - here)
                store(trust[frame, y], x, trusted)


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

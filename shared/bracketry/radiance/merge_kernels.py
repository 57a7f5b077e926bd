"""The per-pixel loops that enlarge trust, and that add frames by the textbook methods."""

import numpy as np

from bracketry.jit import kernel
from bracketry.jit.lanes import LANES, Lanes, any_of, load, load_inside, look_up, splat, store


def blend_rows(smalls: np.ndarray, above: int, down: float, lines: np.ndarray) -> None:
    """One full-size row's line of each frame's small map. `lines` are LANES longer than those."""
    height, width = smalls.shape[1:]
    for frame in range(len(smalls)):
        upper, lower = smalls[frame, above], smalls[frame, min(above + 1, height - 1)]
        for x in range(0, width, LANES):
            store(lines[frame], x, load(upper, x) + down * (load(lower, x) - load(upper, x)))
        store(lines[frame], width, splat(lines[frame, width - 1]))


def stretched(line: np.ndarray, left: np.ndarray, across: np.ndarray, x: int) -> Lanes:
    """Such a line's values at the full-size pixels from `x` on."""
    first = left[np.uint64(x)]
    is_near = left[np.uint64(min(x + LANES, len(left)) - 1)] - first < LANES - 1
    if is_near and not any_of(~(load_inside(line, first) == line[first])):
        return splat(line[first])
    here, there = look_up(line, load(left, x)), look_up(line, load(left, x) + 1)
    return here + load(across, x) * (there - here)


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

"""Magic Lantern's dual ISO, in which every other pair of rows has several times the gain."""

import numpy as np

_SAMPLES = 48  # places down and across
_LEAST_GAIN = 1.6
_AGREEMENT = 0.9
_DARKEST, _CLIPPED = 0.003, 0.92  # of the range


def even_out(sites: np.ndarray, black: float, white: float) -> bool:
    """Whether a Bayer frame is of that kind. If so, all its rows get the lower gain, in place."""
    span, (height, width) = white - black, sites.shape
    if height < 32:
        return False
    tops = np.linspace(0, height // 4 - 3, _SAMPLES).astype(int) * 4
    sample = sites[:, :: width // _SAMPLES | 1][tops[:, None] + np.arange(8)] - np.float32(black)
    gains = {}
    for row in range(4):
        # Against the rows of the same colours on either side, so that a gradient does not count.
        strong, weak = sample[:, row + 2], (sample[:, row] + sample[:, row + 4]) / 2
        lit = (weak > _DARKEST * span) & (weak < span / 4)
        if lit.sum() > _SAMPLES and np.mean(strong[lit] > _LEAST_GAIN * weak[lit]) > _AGREEMENT:
            clear = lit & (strong < 0.7 * span)
            clear = clear if clear.any() else lit
            gains[(row + 2) % 4] = float(np.median(strong[clear] / weak[clear]))
    if len(gains) != 2 or sum(gains) % 2 == 0:  # two rows that lie together
        return False
    gain = np.float32(np.mean(list(gains.values())))
    for first in gains:
        rows = np.arange(first, height, 4)
        own = sites[rows] - np.float32(black)
        above, below = (
            np.where(rows < 2, rows + 2, rows - 2),
            np.where(rows + 2 < height, rows + 2, rows - 2),
        )
        between = (sites[above].astype(np.float32) + sites[below]) / 2 - black
        clipped = own > _CLIPPED * max(float(np.quantile(own[:, ::7], 0.999)), 0.6 * span)
        sites[rows] = np.rint(
            black + np.where(clipped, np.maximum(between, own / gain), own / gain)
        )
    return True

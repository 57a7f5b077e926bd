"""The per-pixel loop that gives clipped highlights the level and the hue of those around them."""

import numpy as np

from bracketry.jit import kernel
from bracketry.jit.lanes import LANES, load, load_rgb, store, where


@kernel
def blend_fill(
    radiance: np.ndarray,
    tally: np.ndarray,
    fill: np.ndarray,
    white: np.ndarray,
    above: np.ndarray,
    down: np.ndarray,
    left: np.ndarray,
    across: np.ndarray,
    columns: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """`fill` is a small map of RGB and its share; the moment's frame nears clipping at `white`.

    `tally` is as `add_by_noise` leaves it, and is used up. Only `columns` have a share.
    """
    height, width = len(radiance), radiance.shape[1] // 3
    around, unknown, clipped = scratch[0], scratch[1], tally[:, 3]
    # Each pixel votes on whether its neighbours are in a highlight: 2 for one that was measured.
    for y in range(height):
        for x in range(0, width, LANES):
            level, gone = load_rgb(radiance[y], x)[1] / white[1], load(tally[y, 3], x)
            vote = where(level < 0.2, -1, where(level > 1.3, 2, 0))
            store(tally[y, 3], x, where(gone == 0, vote, gone))
    for y in range(height):
        y0 = np.int64(above[y])
        y1 = min(y0 + 1, fill.shape[0] - 1)
        for x in columns:
            x0 = np.int64(left[x])
            if clipped[y, x] < 0 or fill[y0, x0, 3] == 0:
                continue
            own, votes, voters = radiance[y, 3 * x :], 0.0, 0
            for j in range(max(y - 1, 0), min(y + 2, height)):
                for i in range(max(x - 1, 0), min(x + 2, width)):
                    votes += min(max(clipped[j, i], 0), 1)
                    voters += clipped[j, i] >= 0
            # So a JPEG's ringing is filled with the sky around it, and an edge fades.
            hidden = min(max(1.6 * votes / voters - 0.45, 0.0), 1.0) if clipped[y, x] < 2 else 0.0
            hidden *= min(max(3 * own[1] / white[1] - 0.9, 0.0), 1.0)
            for c in range(3):
                # Clipped at the chosen moment, and shown well by no other frame.
                own[c] = max(own[c], 1e-6 * white[c])
                vague = 1 / (tally[y, c, x] * own[c] * own[c] + 1e-30)
                unknown[c] = min(max(7 * (own[c] / white[c] - 0.9), 0.0), 1.0)
                unknown[c] *= min(max(12 * vague - 0.25, 0.0), 1.0)
            if max(unknown[0], unknown[1], unknown[2], hidden) == 0:
                continue

            x1 = min(x0 + 1, fill.shape[1] - 1)
            for c in range(4):
                upper = fill[y0, x0, c] + across[x] * (fill[y0, x1, c] - fill[y0, x0, c])
                lower = fill[y1, x0, c] + across[x] * (fill[y1, x1, c] - fill[y1, x0, c])
                around[c] = upper + down[y] * (lower - upper)
            ours = theirs = 1e-30
            for c in range(3):
                ours += (1.001 - unknown[c]) * own[c]
                theirs += (1.001 - unknown[c]) * around[c]
            peak, misfit, excess = max(own[0], own[1], own[2]), 0.0, 0.0
            for c in range(3):
                expected = around[c] * ours / theirs
                misfit += (1 - unknown[c]) * abs(expected - own[c]) / (ours + 0.2 * white[c])
                weak = min(max(3.2 - 4 * own[c] / peak, 0.0), 1 - unknown[c])
                excess = max(excess, weak * (around[c] / own[c] - 1))

            # Where the measured channels are like those around, the hue is too. Brightness stays.
            measured = 1 - min(unknown[0], unknown[1], unknown[2])
            part = around[3] * measured * min(max(1.6 - 5 * misfit, 0.0), 1.0)
            before = 0.25 * own[0] + 0.6 * own[1] + 0.15 * own[2]
            for c in range(3):
                missing = min(around[c] * ours / theirs, 1.8 * own[c]) - own[c]
                own[c] += part * unknown[c] * max(missing, 0.0)
            kept = before / (0.25 * own[0] + 0.6 * own[1] + 0.15 * own[2])

            # What was hidden rises to their level, unless a weaker channel shows that it is less.
            part = around[3] * hidden * min(max(1.5 - 2 * excess, 0.0), 1.0)
            for c in range(3):
                own[c] *= kept
                if part > 0 and around[c] > own[c]:
                    own[c] *= (around[c] / own[c]) ** part

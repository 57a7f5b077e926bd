"""The per-pixel loop that adds frames by their noise."""

import numpy as np

from bracketry.arrays.enlarging import blend_rows, stretched
from bracketry.jit import kernel
from bracketry.jit.lanes import (
    LANES,
    Lanes,
    any_of,
    clamped,
    least,
    load,
    load_rgb,
    look_up,
    most,
    reinterpreted,
    splat,
    sqrt,
    store,
    store_rgb,
    where,
    whole,
)

Rgb = tuple[Lanes, Lanes, Lanes]

# Noise is kept as the leading bits of its relative variance: 16 steps to a stop of deviation.
NOISE_SHIFT, NOISE_FIRST = 20, (127 - 26) << 3
_TINY = 1e-30


@kernel
def add_by_noise(
    pixels: np.ndarray,
    smalls: np.ndarray, above: np.ndarray, down: np.ndarray, left: np.ndarray, across: np.ndarray,
    lines: np.ndarray,
    values: np.ndarray, gains: np.ndarray, weights: np.ndarray, scales: np.ndarray,
    marks: np.ndarray, shoulder: np.ndarray,
    sums: np.ndarray, tally: np.ndarray, noise_codes: np.ndarray,
) -> None:  # fmt: skip
    """Add frames, brightest first, to each channel's weighted sum; after frame 0 that is radiance.

    The small maps of trust come as for `stretch_trust`.

    A row of `tally` holds planes of the three sums of weights, and one of the state: 1 + the
    number of the last frame that was added, negative if that frame's highlights are the least
    that the radiance can be. At the end the state makes way for how far the pixel is clipped, from
    0 to 1. `scales` (in 1/65536) take each channel's codes to entries of `weights`. `gains` is
    empty, or says by how much a code `values` rise between their ends, for each frame and channel.
    """
    first, moment, bounding, knee, clip = marks[0], marks[1], marks[2], marks[3], marks[4]
    end, tops = weights.shape[1] - 1, values[:, :, -1]
    at_knee, foot, at_clip = splat(shoulder[0]), splat(shoulder[1]), splat(shoulder[2])
    per_shoulder, per_step = 1 / (at_clip - at_knee), 1 / (at_clip - foot)
    # A RAW frame's channels clip at different levels.
    to_red, to_blue = (
        splat(tops[moment, 0]) / tops[moment, 1],
        splat(tops[moment, 2]) / tops[moment, 1],
    )
    per_red, per_blue = 1 / to_red, 1 / to_blue
    for y in range(len(sums)):
        blend_rows(smalls, above[y], down[y], lines)
        for x in range(0, len(left), LANES):
            sum_r = sum_g = sum_b = on_r = on_g = on_b = state = splat(0)
            top = splat(1e12)  # the white of the last frame that was added
            if first < len(values) - 1:
                sum_r, sum_g, sum_b = load_rgb(sums[y], x)
                on_r, on_g = load(tally[y, 0], x), load(tally[y, 1], x)
                on_b, state = load(tally[y, 2], x), load(tally[y, 3], x)
                for n in range(first + 1, len(values)):
                    top = where(abs(state) == n + 1, tops[n, 1], top)

            for k in range(len(pixels)):
                n = first - k
                r, g, b = load_rgb(pixels[k, y], x)
                trusted = stretched(lines[k], left, across, x)
                level = most(most(r, g), b)
                if values.shape[2] > 256:
                    r_level, g_level = whole(r) * scales[0], whole(g) * scales[1]
                    level = 1.0 * least(
                        most(most(r_level, g_level), whole(b) * scales[2]) >> 16, end
                    )
                ignored_from, floor_from = (end + 1, knee) if n <= bounding else (clip, end)
                usable = level < ignored_from
                if not any_of(usable & (trusted >= 0)):
                    continue
                if len(gains):
                    red = clamped(r * gains[n, 0], values[n, 0, 0], tops[n, 0])
                    green = clamped(g * gains[n, 1], values[n, 1, 0], tops[n, 1])
                    blue = clamped(b * gains[n, 2], values[n, 2, 0], tops[n, 2])
                else:
                    red, green = look_up(values[n, 0], r), look_up(values[n, 1], g)
                    blue = look_up(values[n, 2], b)
                weight = look_up(weights[n], level)

                is_over = usable & (most(most(red * per_red, green), blue * per_blue) > 1.1 * top)
                is_bright = level > floor_from
                # Away from highlights, all that follows comes down to this.
                if not any_of(is_over | is_bright | (state < 0)):
                    trusted = where(usable, most(trusted, 0), 0)
                    weight *= trusted
                    sum_r, sum_g = sum_r + weight * red, sum_g + weight * green
                    sum_b += weight * blue
                    on_r, on_g, on_b = on_r + weight, on_g + weight, on_b + weight
                    state, top = (
                        where(trusted > 0, n + 1, state),
                        where(trusted > 0, tops[n, 1], top),
                    )
                    continue

                # From here on, light is in whites of the last frame that was added.
                unit, later = 1 / top, splat(n < moment)
                noise = 2.5 * unit / sqrt(most(weight, weights[n, knee]))
                new_r, new_g, new_b = red * unit * per_red, green * unit, blue * unit * per_blue
                had_r = sum_r / (on_r + _TINY) * unit * per_red
                had_g = sum_g / (on_g + _TINY) * unit
                had_b = sum_b / (on_b + _TINY) * unit * per_blue
                full = most(most(had_r, had_g), had_b)

                # The top of a shoulder is too steep to promise more than its foot.
                bound = where(state < 0, foot, 0)
                least_r = least(had_r * clamped((had_r - at_knee) * per_shoulder, 0, 0.9), bound)
                least_g = least(had_g * clamped((had_g - at_knee) * per_shoulder, 0, 0.9), bound)
                least_b = least(had_b * clamped((had_b - at_knee) * per_shoulder, 0, 0.9), bound)
                lack = most(most(least_r, least_g), least_b) - most(most(new_r, new_g), new_b)
                lack = later * most(lack - noise, 0)

                # Beside a ghost, a frame stands in for clipped pixels that it fits.
                off_r = where(had_r < foot, abs(new_r - had_r) - 0.2, least_r - new_r)
                off_g = where(had_g < foot, abs(new_g - had_g) - 0.2, least_g - new_g)
                off_b = where(had_b < foot, abs(new_b - had_b) - 0.2, least_b - new_b)
                stands_in = (state < 0) & (full > foot) & (most(most(off_r, off_g), off_b) < noise)
                unused = (trusted < 0) | ~usable | (lack > 0.4)
                trusted = where(unused, 0, where(stands_in, 1, trusted))

                # Where one channel clips, the others are bent by a tenth of white or so. They
                # still count when no darker frame shows them well.
                by_r = by_g = by_b = weight
                if n > 0 and any_of(is_bright):
                    per_own = 1 / splat(tops[n, 1])
                    spare = where(is_bright, 100 * per_own * per_own, 0)
                    by_r = most(weight, spare * _spared(red * per_own * per_red, at_clip, per_step))
                    by_g = most(weight, spare * _spared(green * per_own, at_clip, per_step))
                    by_b = most(
                        weight, spare * _spared(blue * per_own * per_blue, at_clip, per_step)
                    )
                by_r, by_g, by_b = trusted * by_r, trusted * by_g, trusted * by_b

                # A channel rises to what was clipped, as far as noise can be blamed.
                red += (least(most(least_r - new_r, 0), noise) + lack) * top * to_red
                green += (least(most(least_g - new_g, 0), noise) + lack) * top
                blue += (least(most(least_b - new_b, 0), noise) + lack) * top * to_blue

                # Brighter frames should have clipped here. If they did not, it is a JPEG's
                # ringing; but what is dark at the chosen moment is really there.
                if any_of(is_over):
                    sure = 6 * trusted * least(most(5 * full - 0.75, 1 - later), 1)
                    over_r = least(sure * most(new_r - noise - 1.1, 0), 30)
                    over_g = least(sure * most(new_g - noise - 1.1, 0), 30)
                    over_b = least(sure * most(new_b - noise - 1.1, 0), 30)
                    over_r, over_g, over_b = over_r * over_r, over_g * over_g, over_b * over_b
                    bent = 1 + 0.007 * most(most(over_r, over_g), over_b)
                    kept_r, kept_g = 1 / (bent + over_r * over_r), 1 / (bent + over_g * over_g)
                    kept_b = 1 / (bent + over_b * over_b)
                    sum_r, sum_g, sum_b = sum_r * kept_r, sum_g * kept_g, sum_b * kept_b
                    on_r, on_g, on_b = on_r * kept_r, on_g * kept_g, on_b * kept_b

                sum_r, sum_g, sum_b = sum_r + by_r * red, sum_g + by_g * green, sum_b + by_b * blue
                on_r, on_g, on_b = on_r + by_r, on_g + by_g, on_b + by_b
                is_floor = is_bright & ((trusted > 0.5) | (state < 0))
                state = where(trusted > 0, where(is_floor, -n - 1, n + 1), state)
                top = where(trusted > 0, tops[n, 1], top)

            if first + 1 == len(pixels):
                per_r, per_g, per_b = 1 / (on_r + _TINY), 1 / (on_g + _TINY), 1 / (on_b + _TINY)
                sum_r, sum_g, sum_b = sum_r * per_r, sum_g * per_g, sum_b * per_b
                peak, is_floor, state = most(most(sum_r, sum_g), sum_b), state < 0, splat(0)
                if any_of(is_floor):
                    unit = where(is_floor, 1 / top, 0)
                    full = sum_r * unit * per_red, sum_g * unit, sum_b * unit * per_blue
                    sum_r, sum_g, sum_b, state = _paled((sum_r, sum_g, sum_b), full, foot, per_step)
                if noise_codes.shape[1]:
                    variance = most(most(per_r, per_g), per_b) * (1 - state) / (peak * peak + _TINY)
                    code = (reinterpreted(variance) >> NOISE_SHIFT) - NOISE_FIRST
                    store(noise_codes[y], x, clamped(code, 0, 255))
            store_rgb(sums[y], x, sum_r, sum_g, sum_b)
            if tally.shape[1]:
                store(tally[y, 0], x, on_r)
                store(tally[y, 1], x, on_g)
                store(tally[y, 2], x, on_b)
                store(tally[y, 3], x, state)


def _spared(own: Lanes, at_clip: Lanes, per_step: Lanes) -> Lanes:
    """The worth of one channel, by its share of white, in a pixel where another clips."""
    worth = clamped((at_clip - own) * per_step, 0, 1) / (0.4 + own)
    return worth * worth


def _paled(
    light: Rgb, full: Rgb, foot: Lanes, per_step: Lanes
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The colour of what is clipped, and how far it is. `full` is in shares of white.

    Skies, flames and lamps have their green between red and blue, so a clipped green is put
    there. A colour pales to white as its other channels run out.
    """
    red, green, blue = light
    gone_r = clamped((full[0] - foot) * per_step, 0, 1)
    gone_g = clamped((full[1] - foot) * per_step, 0, 1)
    gone_b = clamped((full[2] - foot) * per_step, 0, 1)
    pale = most(gone_b, gone_r * clamped(2.5 * full[2] - 1.4, 0, 1))
    blue = blue + gone_g * pale * most(red - blue, 0)
    red = red + gone_g * gone_r * most(blue - red, 0)
    green = green + gone_g * most(sqrt(red * blue) - green, 0)
    red += gone_r * gone_g * gone_b * most(green - red, 0)
    blue += gone_r * gone_g * gone_b * most(green - blue, 0)
    return red, green, blue, most(most(gone_r, gone_g), gone_b)

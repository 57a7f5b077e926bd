"""The per-pixel loop of the merge: `layers.lay_over`, sixteen pixels at a time."""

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
)
from bracketry.radiance.layers import (
    ERROR_BEYOND_WHITE,
    FIT,
    FLAME,
    LAMP,
    NEARLY,
    NO_TRUST,
    RINGING,
    SOLID,
    SURELY,
    UNFIT,
)

Rgb = tuple[Lanes, Lanes, Lanes]

# Noise is kept as the leading bits of its relative variance: 16 steps to a stop of deviation.
NOISE_SHIFT, NOISE_FIRST = 20, (127 - 26) << 3


@kernel
def lay_rows(
    pixels: np.ndarray, first: int,
    values: np.ndarray, slopes: np.ndarray, variances: np.ndarray, levels_per_code: np.ndarray,
    clipping: np.ndarray,
    maps: np.ndarray, shading_at: np.ndarray, fill_at: int,
    above: np.ndarray, down: np.ndarray, left: np.ndarray, across: np.ndarray, lines: np.ndarray,
    radiance: np.ndarray, carried: np.ndarray, noise: np.ndarray,
) -> None:  # fmt: skip
    """Lay rows of the frames from number `first` on over what `radiance` holds of earlier ones.

    The tables are those of `Layers`. `slopes` is empty, or says that `values` are straight lines.
    `maps` are small, and are enlarged by the four arrays of `enlarging.taps`: each frame's trust,
    then three planes of shading from `shading_at[frame]` and four of fill from `fill_at`, unless
    that is 0. `carried` keeps variance and trust for later frames, and `noise` gets the variance's
    code; either may be empty.
    """
    for y in range(len(radiance)):
        blend_rows(maps, above[y], down[y], lines)
        for x in range(0, len(left), LANES):
            light, variance, below = (splat(0), splat(0), splat(0)), splat(0), splat(0)
            if first:
                light = load_rgb(radiance[y], x)
                variance, below = load(carried[y, 0], x), load(carried[y, 1], x)
            for k in range(len(pixels)):
                n, codes = first + k, load_rgb(pixels[k, y], x)
                trusted, own = (
                    stretched(lines[k], left, across, x),
                    _light(codes, values, slopes, n),
                )
                white = splat(values[n, 0, -1]), splat(values[n, 1, -1]), splat(values[n, 2, -1])
                full = own[0] * (1 / white[0]), own[1] * (1 / white[1]), own[2] * (1 / white[2])
                own_variance = look_up(variances[n], _fullest(_times(codes, levels_per_code)))
                if shading_at[k]:
                    gain = _three(lines, shading_at[k], left, across, x)
                    own, white = _times(own, gain), _times(white, gain)
                if n:
                    light, variance, below = _laid_over(
                        light, variance, below, own, own_variance, trusted, white, full, clipping
                    )
                    continue
                light, variance, below = own, own_variance, trusted
                if any_of(_fullest(full) > clipping[0]):
                    light = _paled(own, full[2], _clipped(full, clipping))
                if fill_at:
                    kept = 1 - stretched(lines[fill_at + 3], left, across, x)
                    r, g, b = _three(lines, fill_at, left, across, x)
                    light = light[0] * kept + r, light[1] * kept + g, light[2] * kept + b
            store_rgb(radiance[y], x, light[0], light[1], light[2])
            if carried.shape[1]:
                store(carried[y, 0], x, variance)
                store(carried[y, 1], x, below)
            if noise.shape[1]:
                relative = variance / (_fullest(light) * _fullest(light) + 1e-30)
                code = (reinterpreted(relative) >> NOISE_SHIFT) - NOISE_FIRST
                store(noise[y], x, clamped(code, 0, 255))


def _laid_over(
    light: Rgb, variance: Lanes, below: Lanes, own: Rgb, own_variance: Lanes, trusted: Lanes,
    white: Rgb, full: Rgb, clipping: np.ndarray,
) -> tuple[Rgb, Lanes, Lanes]:  # fmt: skip
    """`full` is `own` in shares of `white`."""
    beyond = most(_fullest((light[0] - white[0], light[1] - white[1], light[2] - white[2])), 0)
    rings = clamped((_fullest(full) - SOLID) * (1 / (RINGING - SOLID)), 0, 1)
    error = ERROR_BEYOND_WHITE**2 * most(beyond * beyond - SURELY**2 * variance, 0) * rings
    clipped, sure = _clipped(full, clipping), splat(clipping[0] + clipping[1]) * 0.5
    own = (
        least(own[0], white[0] * sure),
        least(own[1], white[1] * sure),
        least(own[2], white[2] * sure),
    )
    excess = _times(
        clipped,
        (most(light[0] - own[0], 0), most(light[1] - own[1], 0), most(light[2] - own[2], 0)),
    )
    r, g, b = own[0] - light[0], own[1] - light[1], own[2] - light[2]
    under = below
    if any_of(below < 1):
        foot = splat(clipping[0])
        misfit = _fullest(
            (_misfit(r, full[0] / foot), _misfit(g, full[1] / foot), _misfit(b, full[2] / foot))
        )
        misfit /= most(_fullest(light), _fullest(white))
        explains = clamped((UNFIT - misfit) * (1 / (UNFIT - FIT)), 0, 1) * _fullest(clipped)
        under = most(below, explains * explains)
    total, either = variance + own_variance + error, under + trusted - under * trusted
    opacity = trusted * (under * variance + (1 - under) * total) / (total * most(either, NO_TRUST))
    r, g, b = r + under * excess[0], g + under * excess[1], b + under * excess[2]
    light = light[0] + opacity * r, light[1] + opacity * g, light[2] + opacity * b
    measured = opacity * (1 - _fullest(clipped))
    variance = (1 - measured) * (1 - measured) * variance + measured * measured * own_variance
    return light, variance, below + trusted - below * trusted


def _misfit(more: Lanes, fullness: Lanes) -> Lanes:
    return most(more, more * clamped((fullness - 1) * (1 / (1 - NEARLY)), -1, 0))


def _paled(light: Rgb, full_blue: Lanes, clipped: Rgb) -> Rgb:
    (red, green, blue), (no_red, no_green, no_blue) = light, clipped
    lamp = clamped((full_blue - FLAME) * (1 / (LAMP - FLAME)), 0, 1)
    blue = blue + no_green * most(no_blue, no_red * lamp) * most(red - blue, 0)
    red = red + no_green * no_red * most(blue - red, 0)
    green = green + no_green * most(sqrt(red * blue) - green, 0)
    return red + no_red * most(green - red, 0), green, blue + no_blue * most(green - blue, 0)


def _light(codes: Rgb, values: np.ndarray, slopes: np.ndarray, n: int) -> Rgb:
    if len(slopes):  # quicker than looking up in a table of 65,536
        r, g, b = _times(codes, slopes[n])
        r, g = most(r, values[n, 0, 0]), most(g, values[n, 1, 0])
        b = least(most(b, values[n, 2, 0]), values[n, 2, -1])
        return least(r, values[n, 0, -1]), least(g, values[n, 1, -1]), b
    red, green = look_up(values[n, 0], codes[0]), look_up(values[n, 1], codes[1])
    return red, green, look_up(values[n, 2], codes[2])


def _clipped(full: Rgb, clipping: np.ndarray) -> Rgb:
    foot, rate = clipping[0], 1 / splat(clipping[1] - clipping[0])
    red, green = clamped((full[0] - foot) * rate, 0, 1), clamped((full[1] - foot) * rate, 0, 1)
    return red, green, clamped((full[2] - foot) * rate, 0, 1)


def _three(lines: np.ndarray, at: int, left: np.ndarray, across: np.ndarray, x: int) -> Rgb:
    red, green = stretched(lines[at], left, across, x), stretched(lines[at + 1], left, across, x)
    return red, green, stretched(lines[at + 2], left, across, x)


def _times(colour: Rgb, factors: Rgb | np.ndarray) -> Rgb:
    return colour[0] * factors[0], colour[1] * factors[1], colour[2] * factors[2]


def _fullest(colour: Rgb) -> Lanes:
    return most(most(colour[0], colour[1]), colour[2])

"""Edge-avoiding a-trous smoothing (Dammertz, Sewtz, Hanika and Lensch 2010), by known noise.

Neighbours are averaged while they differ by no more than the noise explains, and the cleaner ones
count for more. Colour is smoothed across a JPEG's blocks; brightness only over a few pixels, and
some of its grain is kept.
"""

import cv2
import numpy as np

from bracketry.arrays.enlarging import blend_rows, neighbours, stretched
from bracketry.jit import kernel
from bracketry.jit.lanes import (
    LANES,
    Lanes,
    clamped,
    least,
    load,
    load_inside,
    load_rgb,
    look_up,
    most,
    splat,
    store,
    store_rgb,
    where,
)
from bracketry.threads import map_threads, strips

_PASSES, _BRIGHTNESS_PASSES = 5, 3  # each with twice the step of the one before
_PAD = 2 ** (_PASSES - 1)
_BLOTCHY = 0.04
_IMPERCEPTIBLE = 1 / 8  # of a noise that only just shows: less than a tenth of an L*
_BAND_ROWS = 384
_RECENT = 64  # rows; enough for all steps together, and the widest again
_OF_RED, _OF_GREEN, _OF_BLUE = 0.25, 0.6, 0.15


def denoise(radiance: np.ndarray, noise: np.ndarray, levels: np.ndarray, need: np.ndarray) -> None:
    """In place. `levels[noise]` is each pixel's deviation relative to its fullest channel.

    `need` is a small map from 0 to 1; where it is 0, pixels are not changed.
    """
    height, width = noise.shape
    levels = np.minimum(levels, 2).astype(np.float32)
    # Only strong noise comes in blotches, which take the wide steps.
    sample = cv2.resize(noise, need.shape[::-1], interpolation=cv2.INTER_NEAREST)
    strong = np.sum(need * (levels[sample] > _BLOTCHY)) > 0.01 * need.size
    passes = _PASSES if strong else _BRIGHTNESS_PASSES
    reach, rows = 2**passes - 1, radiance.reshape(height, -1)

    need = np.where(need < _IMPERCEPTIBLE, 0, need).astype(np.float32)
    above, _, down = neighbours(height, need.shape[0])
    left, _, across = neighbours(width, need.shape[1])
    distances = _distances(need > 0, above, left)
    # A band's neighbours may be done before it is.
    bands = [
        (
            band,
            rows[max(band.start - reach, 0) : band.start].copy(),
            rows[band.stop :][:reach].copy(),
        )
        for band in strips(height, _BAND_ROWS)
        if not distances[band.start // LANES : -(-band.stop // LANES)].all()
    ]

    def clean(part: tuple[slice, np.ndarray, np.ndarray]) -> None:
        band, before, after = part
        padded = width + 2 * _PAD + LANES
        planes = np.ones((_first_of(passes + 1), 3, padded), np.float32)
        scratch = (
            planes,
            np.ones((_RECENT, padded), np.float32),
            np.empty((1, need.shape[1] + LANES), np.float32),
        )
        maps = distances, need[None], above, down, left, across
        _clean(before, rows[band], after, band.start, noise, levels, passes, *maps, *scratch)

    map_threads(clean, bands)


def _distances(wanted: np.ndarray, above: np.ndarray, left: np.ndarray) -> np.ndarray:
    """For each square of LANES pixels, how many squares it is from one that is to be changed."""
    wanted = cv2.dilate(wanted.view(np.uint8), np.ones((2, 2), np.uint8), anchor=(0, 0))
    for before in (above, left):
        starts, ends = before[::LANES], np.append(before[LANES - 1 : -1 : LANES], before[-1])
        counts = np.cumsum(np.pad(wanted, ((1, 0), (0, 0))), axis=0, dtype=np.int32)
        wanted = (counts[ends + 1] > counts[starts]).T
    far = cv2.distanceTransform(np.ascontiguousarray(wanted == 0).view(np.uint8), cv2.DIST_C, 3)
    return np.minimum(far, 9).astype(np.uint8)


@kernel
def _clean(
    before: np.ndarray, band: np.ndarray, after: np.ndarray, top: int,
    noise: np.ndarray, levels: np.ndarray, passes: int,
    distances: np.ndarray, need: np.ndarray,
    above: np.ndarray, down: np.ndarray, left: np.ndarray, across: np.ndarray,
    planes: np.ndarray, variances: np.ndarray, amounts: np.ndarray,
) -> None:  # fmt: skip
    """All passes move down the band together, each as far behind the last as its step.

    So only their latest rows are kept, in `planes`: brightness, red share and blue share.
    """
    (height, width), bottom, reach = noise.shape, top + len(band), 2**passes - 1
    for front in range(top - len(before), bottom + reach):
        for done in range(passes + 1):
            y, to_go = front - (2**done - 1), reach - (2**done - 1)
            if not max(top - to_go, 0) <= y < min(bottom + to_go, height):
                continue
            out, near, farthest = planes[_slot(done, y)], distances[y // LANES], -(-to_go // LANES)
            variance = variances[y % _RECENT]
            if done:
                step = 2 ** (done - 1)
                ys = max(y - step, 0), y, min(y + step, height - 1)
                _smooth(planes, variances, done - 1, ys, near, farthest, out)
            else:
                source = (
                    after[y - bottom] if y >= bottom else (before if y < top else band)[y - top]
                )
                _split(source, noise[y], levels, near, farthest, out, variance)
            for plane in range(3):
                _widen(out[plane], width)
            if done == passes:
                blend_rows(need, above[y], down[y], amounts)
                for x in range(0, width, LANES):
                    if not near[x // LANES]:
                        amount = stretched(amounts[0], left, across, x)
                        _blend(band[y - top], x, out, load(variance, _PAD + x), amount)


def _first_of(done: int) -> int:
    """Where the rows begin that have had so many passes; the next one needs 2 x its step + 1."""
    return (2 << done) - 2 + done


def _slot(done: int, y: int) -> int:
    return _first_of(done) + y % ((2 << done) + 1)


def _widen(row: np.ndarray, width: int) -> None:
    store(row, 0, splat(row[_PAD]))
    store(row, _PAD + width, splat(row[_PAD + width - 1]))


def _split(
    row: np.ndarray, noise: np.ndarray, levels: np.ndarray, near: np.ndarray, farthest: int,
    out: np.ndarray, variances: np.ndarray,
) -> None:  # fmt: skip
    for x in range(0, len(noise), LANES):
        if near[x // LANES] > farthest:
            continue
        (r, g, b), deviation = load_rgb(row, x), look_up(levels, load(noise, x))
        # What is no brighter than its noise has no colour that could be known.
        grey = most(most(r, g), b) * least(deviation * deviation, 1) + 1e-30
        share = 1 / (r + g + b + 3 * grey)
        store(out[0], _PAD + x, _OF_RED * r + _OF_GREEN * g + _OF_BLUE * b + 1e-30)
        store(out[1], _PAD + x, (r + grey) * share)
        store(out[2], _PAD + x, (b + grey) * share)
        store(variances, _PAD + x, deviation * deviation + 1e-6)
    _widen(variances, len(noise))


def _smooth(
    planes: np.ndarray, variances: np.ndarray, level: int, ys: tuple[int, int, int],
    near: np.ndarray, farthest: int, out: np.ndarray,
) -> None:  # fmt: skip
    """One row of one pass, from the three rows `ys` of the pass before."""
    step, smooths_light = 2**level, level < _BRIGHTNESS_PASSES
    # Each pass leaves less noise, but that of a JPEG's blocks is slow to go.
    for_light, for_colour = splat(4 / (6 * 0.3**level)), splat(4 / (12 * 0.38**level))
    slots = _slot(level, ys[0]), _slot(level, ys[1]), _slot(level, ys[2])
    middle = planes[slots[1]]
    for square in range(len(near)):
        if near[square] > farthest:
            continue
        x = _PAD + square * LANES
        light, red, blue = (
            load_inside(middle[0], x),
            load_inside(middle[1], x),
            load_inside(middle[2], x),
        )
        own = load_inside(variances[ys[1] % _RECENT], x)
        lights = reds = blues = on_light = on_colour = splat(0)
        for j in range(3):
            row, variance = planes[slots[j]], variances[ys[j] % _RECENT]
            for i in range(3):
                if i == 1 and j == 1:
                    continue
                at = x + (i - 1) * step
                other, both = load_inside(row[0], at), own + load_inside(variance, at)
                lighter, redder, bluer = (
                    other - light,
                    load_inside(row[1], at) - red,
                    load_inside(row[2], at) - blue,
                )
                apart = lighter / (other + light)
                apart *= apart
                inverse = 1 / both
                weight = inverse * (1.4 if i == 1 or j == 1 else 1.0)
                if smooths_light:
                    alike = most(1 - apart * inverse * for_light, 0)
                    alike *= weight * alike
                    lights, on_light = lights + alike * lighter, on_light + alike
                # Colour passes over texture, but not over an edge that the noise cannot explain.
                hue = redder * (redder + bluer) + bluer * bluer
                alike = most(1 - hue * inverse * for_colour - apart / (0.125 + 2 * both), 0)
                alike *= weight * alike
                reds, blues, on_colour = (
                    reds + alike * redder,
                    blues + alike * bluer,
                    on_colour + alike,
                )
        of_colour = own / (1 + own * on_colour)
        store(out[0], x, light + lights * own / (1 + own * on_light))
        store(out[1], x, red + reds * of_colour)
        store(out[2], x, blue + blues * of_colour)


def _blend(row: np.ndarray, x: int, smooth: np.ndarray, variance: Lanes, amount: Lanes) -> None:
    amount = amount * clamped(variance * 1500 - 0.3, 0, 1)  # from 1.5% to 3% of noise
    r, g, b = load_rgb(row, x)
    light = _OF_RED * r + _OF_GREEN * g + _OF_BLUE * b
    # The more grain there is, the less of it is kept.
    light += (load(smooth[0], _PAD + x) - light) * least(0.55 + 12 * variance, 0.9)
    red, blue = load(smooth[1], _PAD + x), load(smooth[2], _PAD + x)
    green = most(1 - red - blue, 0)
    light /= _OF_RED * red + _OF_GREEN * green + _OF_BLUE * blue
    r = where(amount > 0, most(r + amount * (light * red - r), 0), r)
    g = where(amount > 0, most(g + amount * (light * green - g), 0), g)
    store_rgb(row, x, r, g, where(amount > 0, most(b + amount * (light * blue - b), 0), b))

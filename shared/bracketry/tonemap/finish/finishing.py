"""From a look's decisions and the user's adjustments to the full-size picture."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import cv2
import numpy as np

from bracketry.arrays.masks import ramp
from bracketry.tonemap import filters
from bracketry.tonemap.finish import limits
from bracketry.tonemap.finish.adjustments import Adjustments, View
from bracketry.tonemap.finish.develop import Colour, developer
from bracketry.tonemap.finish.film import Film
from bracketry.tonemap.finish.lights import shine
from bracketry.tonemap.finish.views import pull
from bracketry.tonemap.operator import Mapper

# In the open by day: a view is so many stops brighter still, and full shine would bleach a cloud.
_SUNLIT, _LESS_SHINE = 0.9, 0.4
_LAMPLIGHT = (0.45, 0.75)  # the warmth from which what is bright is no view


@dataclass(frozen=True)
class Grade:
    """What a look decided on its miniature. Planes and levels are in stops about `middle`."""

    middle: float
    stops: np.ndarray  # the light
    toned: np.ndarray  # the exposure that it gets
    film: Film
    colour: Colour
    view: View | None  # None leaves views alone
    daylit: float = 0.0  # from 0 to 1: in the open, by day
    warmth: np.ndarray | None = None  # as shot
    highlights: float = math.inf  # the light of the scene's brightest half percent
    crispness: float = 0.0
    floor: float = -math.inf  # the least light that was recorded
    clipped: float = math.inf  # the light of what is clipped in every frame


def finish(
    light: Mapper,
    shape: tuple[int, ...],
    grade: Grade,
    wanted: Adjustments,
    framed: Callable[[np.ndarray], np.ndarray] = np.asarray,
) -> Mapper:
    """`light` gives the picture's rows, and `framed` takes the miniature's maps to its view."""
    stops, toned = grade.stops, grade.toned
    rough = filters.mean(np.minimum(np.abs(stops - filters.mean(stops, 1)), 0.15), 1)
    # A lone edge, such as a glazing bar, is no texture.
    rough = 2.3 * cv2.morphologyEx(rough, cv2.MORPH_OPEN, np.ones((7, 7), np.uint8))
    around, region, rough = filters.regions([stops, toned, rough], stops)
    change = wanted.clarity * 0.45 * np.tanh(toned - region) * ramp(region, -5, -2)
    if grade.view:
        beyond_sunlight = around - np.float32(_SUNLIT * grade.daylit)
        if grade.warmth is not None:
            beyond_sunlight *= 1 - ramp(filters.mean(grade.warmth, 3), *_LAMPLIGHT)
        burn, detail = pull(stops, beyond_sunlight, region, rough, grade.film, grade.view)
        change += detail - burn
        region = region - burn
    if grade.highlights < math.inf:
        lift = shine(stops, toned + change, grade.highlights, grade.film)
        change += (1 - _LESS_SHINE * grade.daylit) * lift
    if wanted.highlights:
        # Measured on the film, so that the step is as large in every picture.
        begin, low, high = map(grade.film.stops_of_level, (105, 182, 215))
        reach = min(high - low, 0.6 * (high - begin))
        change += wanted.highlights * reach * ramp(region, begin, (low + high) / 2)
    if wanted.shadows:
        change += wanted.shadows * 1.1 * ramp(region, 0.7, -2.2)
    toned = toned + change
    toned += wanted.exposure - limits.unrecorded(stops, toned, grade.floor)

    # The finest texture gets most on the film's shoulder, and none in the shadows.
    crispness = np.clip(0.12 + 0.12 * toned, 0, 0.4) * max(grade.crispness + wanted.clarity, 0)
    film = replace(
        grade.film,
        contrast=grade.film.contrast * 1.4**wanted.contrast,
        black=grade.film.black + min(wanted.exposure, 0),
        whites=wanted.whites,
        blacks=wanted.blacks,
    )
    colour = replace(grade.colour, vibrance=grade.colour.vibrance + 0.8 * wanted.vibrance)
    gain = framed(_fit_gain(stops, toned, crispness))
    return developer(light, shape, gain, film, colour, middle=grade.middle, clipped=grade.clipped)


def _fit_gain(stops: np.ndarray, toned: np.ndarray, crispness: np.ndarray) -> np.ndarray:
    """The gain from `stops` to `toned`, as (rows, columns, slope and offset).

    Enlarged and applied at full size, such a pair follows edges finer than the miniature's pixels.
    `crispness` is contrast added to fine texture, though neither to edges nor to plain areas.
    """
    slope, offset = filters.linear_fit(stops, toned - stops, 1, 0.03)
    mean = filters.mean(stops, 1)
    variance = filters.mean(np.square(stops - mean), 1)
    texture = variance / (variance + 0.001) * 0.15 / (variance + 0.15)
    # Across a strong edge, a slope that is cut short would leave a rim.
    least = -0.85 - 0.15 * variance / (variance + 0.5)
    change = np.clip(slope + crispness * texture, least, 0.7) - slope
    planes = (slope + change, offset - change * mean)
    return np.stack([filters.mean(plane, 1) for plane in planes], axis=2, dtype=np.float32)

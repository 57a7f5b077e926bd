"""The presets, adjustments and white balance, for a picture that is made from the frames.

The picture is taken back through a film curve, so that it ends as the natural look does.
"""

import math
from dataclasses import replace

import cv2
import numpy as np

from bracketry.threads import map_threads, strips
from bracketry.tonemap import miniature
from bracketry.tonemap.capture import UNKNOWN, Capture
from bracketry.tonemap.colour.balance import find_balance
from bracketry.tonemap.colour.wishes import AS_PRESET, WhiteBalance
from bracketry.tonemap.finish import limits
from bracketry.tonemap.finish.adjustments import NONE, Adjustments, Style
from bracketry.tonemap.finish.develop import Colour
from bracketry.tonemap.finish.film import Film
from bracketry.tonemap.finish.finishing import Grade, finish
from bracketry.tonemap.natural import metering
from bracketry.tonemap.natural.levels import BRIGHTNESS_PER_STOP, brightening
from bracketry.tonemap.operator import Mapper

_FILM = Film(white=2.9, contrast=1.25)
# The film is flat near white, so this is only some 10 levels below it.
_NEARLY_CLIPPED = 0.56
_NIGHT_BRIGHTNESS = 0.33
_TOP = 65535
# Fusion has brought a view most of the way down to the room.
_VIEW_STOPS = (0.8, 2.0)


def finished(
    fused: Mapper,
    shape: tuple[int, ...],
    wanted: Adjustments = NONE,
    white: WhiteBalance = AS_PRESET,
    *,
    scene: np.ndarray | None = None,
    capture: Capture = UNKNOWN,
) -> Mapper:
    """With the `scene`'s radiance, nights, views and black are treated as `natural` does."""
    light = _exposures(fused, shape)
    small = miniature.shrink_rows(light, shape)
    style, usual = wanted.style, NONE.style
    true_stops, clipped = None, math.inf
    if scene is not None:
        true = miniature.shrink(scene)
        true_stops = miniature.brightness_stops(true)
        if limits.clipping(true, true_stops, capture.ceiling)[1] < math.inf:
            clipped = _FILM.white
    balance = find_balance(small, white, neutral=style.neutral, scene=true_stops)
    stops = np.maximum(miniature.brightness_stops(balance.whole(small, clipped)), -16)
    median = float(np.median(stops[::2, ::2]))
    toned = stops + _brightening(small, style)
    view = None
    if scene is not None and true_stops is not None:
        found = metering.meter(
            true_stops, miniature.warmth(true), metering.grain_of(scene), capture
        )
        at_night = brightening(toned[::3, ::3], _FILM, _NIGHT_BRIGHTNESS)
        toned += min(found.scene.night, 1) * min(at_night, 0)
        toned -= limits.unrecorded(true_stops, toned, found.floor)
        view = replace(style.view, stops=(median + _VIEW_STOPS[0], median + _VIEW_STOPS[1]))
    grade = Grade(
        0.0,
        stops,
        toned,
        replace(_FILM, contrast=_FILM.contrast * style.contrast / usual.contrast),
        Colour(vibrance=style.colour - usual.colour, nearly_clipped=_NEARLY_CLIPPED),
        view,
        clipped=clipped,
    )
    wanted = replace(
        wanted,
        shadows=wanted.shadows + style.shadows - usual.shadows,
        highlights=wanted.highlights - style.highlights / 2,
        clarity=wanted.clarity + 2 * (style.clarity - usual.clarity),
    )
    return finish(balance.applied(light, shape, clipped), shape, grade, wanted)


def _brightening(small: np.ndarray, style: Style) -> float:
    """The preset's stops. A dark room is brought further."""
    stops = 0.7 * (style.brightness - NONE.style.brightness) / BRIGHTNESS_PER_STOP
    if not style.neutral:
        return stops
    now = float(np.mean(_FILM(small[::5, ::5].astype(np.float64)) ** (1 / 2.2)))
    return min(max(stops, (style.brightness - now) / BRIGHTNESS_PER_STOP), 1.3)


def _exposures(fused: Mapper, shape: tuple[int, ...]) -> Mapper:
    """The light that the film turns into `fused`, which is asked for each row only once."""
    roots = np.empty((*shape[:2], 3), np.uint16)

    def keep(rows: slice) -> None:
        roots[rows] = np.sqrt(np.clip(fused(rows), 0, 1)) * _TOP + 0.5

    map_threads(keep, strips(shape[0]))
    codes = np.maximum(np.arange(_TOP + 1), 1.0)
    per_square = (np.exp2(_FILM.stops_of(np.square(codes / _TOP))) / codes**2).astype(np.float32)

    def light(rows: slice) -> np.ndarray:
        part = roots[rows]
        shown = np.square(part, dtype=np.float32)
        level = np.sqrt(miniature.brightness(shown)) + 0.5
        gain = per_square.take(level.astype(np.uint16))
        return shown * cv2.cvtColor(gain, cv2.COLOR_GRAY2RGB)

    return light

"""The default look: automatic exposure, edge-aware compression, then a film curve.

Every decision is made on a miniature of fixed size. The radiance's scale counts only through
what a `Capture` says of it.
"""

from dataclasses import dataclass, replace

import numpy as np

from bracketry.tonemap import miniature
from bracketry.tonemap.capture import UNKNOWN, Capture
from bracketry.tonemap.colour.balance import find_balance, held_at_its_point
from bracketry.tonemap.colour.wishes import AS_PRESET, WhiteBalance
from bracketry.tonemap.finish import limits
from bracketry.tonemap.finish.adjustments import Adjustments
from bracketry.tonemap.finish.film import Film
from bracketry.tonemap.finish.finishing import Grade, finish
from bracketry.tonemap.natural import earlier, local_contrast, metering, suiting, tone_curves
from bracketry.tonemap.natural.decisions import HeldColour, Lock, read_lock, write_lock
from bracketry.tonemap.natural.levels import find_levels
from bracketry.tonemap.natural.veil import without_veil
from bracketry.tonemap.operator import Mapper

_DAYLIT_VEIL = 0.6  # the share that is left by day, when it opens a backlit subject


@dataclass(frozen=True)
class Look:
    """A mapper that also tells the `lock` which repeats its tones on other brackets."""

    mapper: Mapper
    lock: str

    def __call__(self, rows: slice) -> np.ndarray:
        return self.mapper(rows)


def prepare(
    radiance: np.ndarray,
    *,
    preset: str = "balanced",
    lock: str = "",
    white: WhiteBalance = AS_PRESET,
    capture: Capture = UNKNOWN,
    uncropped: miniature.Uncropped | None = None,
    **adjustments: float,
) -> Look:
    wanted = Adjustments(preset, **adjustments)
    small, framed = uncropped or (miniature.shrink(radiance), np.asarray)
    if uncropped and white.grey_point:
        white = held_at_its_point(white, miniature.shrink(radiance))
    stops = miniature.brightness_stops(small)
    neutral = wanted.style.neutral
    plateau, clipped = limits.clipping(small, stops, capture.ceiling)
    warm, grain = miniature.warmth(small), metering.grain_of(radiance)
    scene, _, floor = metering.meter(stops, warm, grain, capture, as_room=neutral)

    held = read_lock(lock, capture.exposure)
    if held:
        scene, neutral = held.scene, bool(held.colour and held.colour.evened)
        white = _held_balance(held.colour, white)
    balance = find_balance(small, white, neutral=neutral)
    if not balance.as_shot:
        small = balance.whole(small, clipped)
        stops = miniature.brightness_stops(small)

    middle = scene.tones[2]
    if held and held.version < Lock.version:
        style, unveiled = earlier.style(preset, held), 0.0
        colour = earlier.colour(style, held, capture)
    else:
        style, unveiled = suiting.style(wanted.style, scene), 1 - _DAYLIT_VEIL * scene.daylit
        colour = suiting.colour(style, scene, capture)
    # Far below the blacks there is nothing to compress, only more levels to filter.
    stops = np.clip(stops - middle, scene.tones[0] - middle - 3, 30)
    clear = without_veil(stops, scene.tones[4] - scene.tones[0], unveiled)
    toned = local_contrast.compress(clear, tone_curves.range_curves(scene, style))
    if held is None:
        levels = find_levels(small, stops, toned, scene, style, plateau, floor - middle)
        balanced = HeldColour(*balance.light, white.temperature, white.tint, balance.evened)
        held = Lock(scene, levels, balanced)
    grade = Grade(
        middle,
        stops,
        toned + held.levels.shift,
        Film(held.levels.white, style.contrast, held.levels.black),
        colour,
        # The curve of the first locks did nothing about views.
        view=style.view if held.colour else None,
        daylit=scene.daylit,
        warmth=warm,
        highlights=scene.tones[4] - middle,
        crispness=max(1 + 2 * style.clarity - 0.6 * scene.busy, 0),
        floor=floor - middle,
        clipped=clipped - middle,
    )
    if balance.planes is not None:
        balance = replace(balance, planes=framed(balance.planes))
    light = balance.applied(radiance.__getitem__, radiance.shape, clipped)
    return Look(
        finish(light, radiance.shape, grade, wanted, framed), write_lock(held, capture.exposure)
    )


def _held_balance(colour: HeldColour | None, white: WhiteBalance) -> WhiteBalance:
    """A lock's white balance. A temperature or tint that is set takes the place of its own."""
    colour = colour or HeldColour(0, 0, 0, 0, 0)
    return WhiteBalance(
        temperature=white.temperature or colour.temperature,
        tint=white.tint or colour.tint,
        held=(colour.warmth, colour.greenness),
    )

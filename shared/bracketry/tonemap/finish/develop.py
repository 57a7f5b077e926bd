"""The full-size pass of a finished look, in one kernel.

A pixel's brightness gets its local gain, and the film says how light that is to be. The pixel is
then exposed so that the camera's curve makes it that light, which gives it the camera's colour.
"""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np

from bracketry.arrays.enlarging import neighbours
from bracketry.jit import kernel
from bracketry.jit.lanes import (
    LANES,
    Lanes,
    clamped,
    least,
    load,
    load_rgb,
    look_up_pair,
    most,
    real,
    reinterpreted,
    splat,
    sqrt,
    store,
    store_rgb,
    whole,
)
from bracketry.tonemap.finish import camera
from bracketry.tonemap.finish.film import Film
from bracketry.tonemap.operator import Mapper

Number = Any  # a float32
Rgb = tuple[Lanes, Lanes, Lanes]

# Tables are indexed by a float's own bits: 64 entries a stop, from 2**-20 to 2**12.
_TABLE_SHIFT = 17
_TABLE_FIRST = (127 - 20) << 6
_TABLE_SIZE = 32 << 6
_LIGHTS = ((np.arange(_TABLE_SIZE + 1, dtype=np.int32) + _TABLE_FIRST) << _TABLE_SHIFT).view(
    np.float32
)
_STOPS = np.linspace(-32, 12, 44 * 32 + 1)
# The deepest shadows lose this share of their brightness, beside the film's own toe.
_TOE = 0.68
_FULLY_CLIPPED = 0.98
_ALSO_STRONG = 0.6  # at 0, vibrance would spare strong colours more
_CAST = 0.84  # the weakest channel over the fullest, from which a colour may be a cast
# Shares of white: the blue beyond the other channels in a sky; from where, and over how much, a
# colour is light.
_BLUE, _LIGHT, _LIGHTENING = 0.07, 0.6, 0.2


@dataclass(frozen=True)
class Colour:
    curve: camera.Curve = camera.STRAIGHT
    vibrance: float = 0.0  # saturation added to dull colours
    # Light turns white from this share of the clipped level on, so that clipping has no edge.
    nearly_clipped: float = 0.68
    # Saturation given back to what a camera's shoulder greys: to light blues, and to other hues.
    sky: float = 0.0
    glow: float = 0.0
    true_hue: float = 0.0  # the share of the way from the camera's hue to the light's own
    rich: float = 0.0  # saturation added to dark colours, strong ones too
    cleaned: float = 0.0  # saturation taken from what is light and nearly grey


def developer(
    light: Mapper,
    shape: tuple[int, ...],
    gain: np.ndarray,
    film: Film,
    colour: Colour,
    *,
    middle: float,
    clipped: float,
) -> Mapper:
    """`gain` is (rows, columns, slope and offset), in stops about the brightness 2**`middle`.

    Light that is `clipped` stops above that in every channel turns white, whatever its gain.
    """
    height, width = shape[:2]
    lights, curve = _LIGHTS.astype(np.float64), camera.sampled(colour.curve, _STOPS)
    wanted = film(lights * (1 - _TOE / (1 + (lights / 2**film.black) ** 2)))
    rising = slice(int(np.argmax(curve)) + 1)
    exposures = np.exp2(np.interp(np.log(wanted + 1e-30), np.log(curve[rising]), _STOPS[rising]))
    # Beyond white a grey is white, and a strong colour goes on paling.
    exposures *= np.maximum(lights / 2**film.white, 1) ** (wanted[-1] > 0.999)
    roots = np.sqrt(np.interp(np.log2(lights), _STOPS, curve))
    tables = _table(exposures), _table(np.minimum(roots, np.sqrt(wanted[-1])))
    scale, per_clipped = np.exp2(np.clip([-middle, -clipped], -126, 126)) * (1, clipped < np.inf)
    numbers = map(
        np.float32,
        (
            scale,
            per_clipped,
            colour.nearly_clipped,
            colour.vibrance,
            colour.sky,
            colour.glow,
            colour.true_hue,
            colour.rich,
            colour.cleaned,
        ),
    )
    constants = (*tables, *numbers)
    gain = np.ascontiguousarray(gain.transpose(0, 2, 1))

    def mapper(rows: slice) -> np.ndarray:
        strip = np.ascontiguousarray(light(rows), np.float32).reshape(-1, width * 3)
        out = np.empty(strip.shape, np.float32)
        if len(strip):
            above, below, down = (part[rows] for part in neighbours(height, len(gain)))
            near = gain[above[0] : below[-1] + 1].reshape(-1, gain.shape[2])
            lines = cv2.resize(near, (width, len(near))).reshape(-1, 2, width)
            places = above - above[0], below - above[0], down
            _develop(strip, lines, *places, *constants, np.empty(width, np.float32), out)
        return out.reshape(-1, width, 3)

    return mapper


def _table(values: np.ndarray) -> np.ndarray:
    return np.column_stack([values, np.diff(values, append=values[-1])]).astype(np.float32).ravel()


@kernel
def _develop(
    strip: np.ndarray, lines: np.ndarray, above: np.ndarray, below: np.ndarray, down: np.ndarray,
    exposures: np.ndarray, roots: np.ndarray,
    scale: Number, per_clipped: Number, nearly_clipped: Number, vibrance: Number,
    sky: Number, glow: Number, true_hue: Number, rich: Number, cleaned: Number,
    factors: np.ndarray, out: np.ndarray,
) -> None:  # fmt: skip
    """Colour is worked in square roots of the display's light, where mixing keeps the hue."""
    paper, per_fade = roots[2 * _TABLE_SIZE], 1 / (_FULLY_CLIPPED - splat(nearly_clipped))
    # Two short loops a row: in one long one, the processor would wait for each step in turn.
    for y in range(len(strip)):
        upper, lower = lines[above[y]], lines[below[y]]
        for x in range(0, len(factors), LANES):
            r, g, b = _scaled(strip[y], x, scale)
            level = 0.1063 * r + 0.3576 * g + 0.0361 * b + 0.5 * most(most(r, g), b)
            slope, offset = load(upper[0], x), load(upper[1], x)
            slope += (load(lower[0], x) - slope) * down[y]
            offset += (load(lower[1], x) - offset) * down[y]
            lit = level * _exp2(clamped(slope * _log2(level) + offset, -40, 40))
            store(factors, x, _looked_up(exposures, lit) / level)
        for x in range(0, len(factors), LANES):
            (r, g, b), factor = _scaled(strip[y], x, scale), load(factors, x)
            lost = clamped((least(least(r, g), b) * per_clipped - nearly_clipped) * per_fade, 0, 1)
            lost *= lost * (3 - 2 * lost)
            own = sqrt(r), sqrt(g), sqrt(b)
            r, g = _looked_up(roots, r * factor), _looked_up(roots, g * factor)
            r, g, b = _towards_hue((r, g, _looked_up(roots, b * factor)), own, true_hue)
            grey = g + 0.25 * (r - g) + 0.1 * (b - g)
            dull = least(least(r, g), b) / most(most(r, g), b)
            blue = clamped((b - most(r, g)) * (1 / _BLUE), 0, 1)
            light = clamped((most(most(r, g), b) - _LIGHT) * (1 / _LIGHTENING), 0, 1)
            cast = clamped((dull - _CAST) * (1 / (1 - _CAST)), 0, 1) * (1 - blue) * light
            deeper = vibrance + light * (glow + (sky - glow) * blue)
            more = deeper * dull * (_ALSO_STRONG + (1 - _ALSO_STRONG) * dull) + rich * (1 - light)
            rate = most(1 + more - cleaned * cast, 0) * (1 - lost)
            base = grey + (paper - grey) * lost
            r, g = clamped(base + rate * (r - grey), 0, 1), clamped(base + rate * (g - grey), 0, 1)
            b = clamped(base + rate * (b - grey), 0, 1)
            store_rgb(out[y], x, r * r, g * g, b * b)


def _towards_hue(shown: Rgb, own: Rgb, share: Number) -> Rgb:
    """The middle channel moves to where it lies between the others in `own`."""
    (r, g, b), own_low = shown, least(least(own[0], own[1]), own[2])
    low, own_span = least(least(r, g), b), most(most(own[0], own[1]), own[2]) - own_low
    scale = (most(most(r, g), b) - low) / (own_span + 1e-12)
    r += share * (low + (own[0] - own_low) * scale - r)
    g += share * (low + (own[1] - own_low) * scale - g)
    return r, g, b + share * (low + (own[2] - own_low) * scale - b)


def _scaled(row: np.ndarray, x: int, scale: Number) -> Rgb:
    r, g, b = load_rgb(row, x)
    r, g = clamped(r * scale, 1e-12, 1e9), clamped(g * scale, 1e-12, 1e9)
    return r, g, clamped(b * scale, 1e-12, 1e9)


def _log2(values: Lanes) -> Lanes:
    """The exponent's bits, and a cubic that is smooth across octaves."""
    bits = reinterpreted(values)
    t = (bits & 0x7FFFFF) * 2.0**-23
    return real((bits >> 23) - 127) + t * (1.42287 + t * (-0.58209 + t * 0.15922))


def _exp2(stops: Lanes) -> Lanes:
    octave = whole(stops + 127)
    t = stops + 127 - octave
    return reinterpreted(octave << 23) * (1 + t * (0.69543 + t * (0.22694 + t * 0.07763)))


def _looked_up(table: np.ndarray, light: Lanes) -> Lanes:
    bits = reinterpreted(clamped(light, 2.0**-20, 4095))
    shown, rise = look_up_pair(table, (bits >> _TABLE_SHIFT) - _TABLE_FIRST)
    return shown + rise * ((bits & ((1 << _TABLE_SHIFT) - 1)) * 2.0**-_TABLE_SHIFT)

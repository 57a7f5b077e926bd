"""The full-size pass of a finished look: local gain, film curve and colour, in one kernel."""

from dataclasses import dataclass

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
    where,
    whole,
)
from bracketry.tonemap.finish.film import Film
from bracketry.tonemap.operator import Mapper

# The film table is indexed by a float's own bits: 64 entries a stop, from 2**-20 to 2**12.
_TABLE_SHIFT = 17
_TABLE_FIRST = (127 - 20) << 6
_TABLE_SIZE = 32 << 6
# The deepest shadows lose this share of their brightness, beside the film's own toe.
_TOE = 0.68
# The film adds at most this share to a dull colour's saturation, and less to a strong one's.
_DEEPEST = 0.25
_GLOW = 1.7


@dataclass(frozen=True)
class Colour:
    """A film curve on each channel deepens mid-tones' colours and pales highlights.

    Hue never follows it. With the defaults, saturation does not either.
    """

    deepened: float = 0.0  # the share of the first that dull colours get
    paled: float = 0.0  # the share of the second
    vibrance: float = 0.0  # saturation added to dull colours
    restraint: float = 0.0  # saturation taken from strong ones
    # Light turns white from this share of the clipped level on, so that clipping has no edge.
    nearly_clipped: float = 0.68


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
    """`gain` is (rows, slope and offset, columns), in stops about the brightness 2**`middle`.

    Light that is `clipped` stops above that in every channel turns white, whatever its gain.
    """
    height, width = shape[:2]
    bits = (np.arange(_TABLE_SIZE + 1, dtype=np.int32) + _TABLE_FIRST) << _TABLE_SHIFT
    shown = film(bits.view(np.float32).astype(np.float64)).astype(np.float32)
    table = np.column_stack([shown, np.diff(shown, append=shown[-1])]).ravel()
    levels = np.exp2(np.clip([-middle, film.black, film.white, -clipped], -126, 126))
    if clipped == np.inf:
        levels[3] = 0
    numbers = np.array([*levels, *vars(colour).values()], np.float32)

    def mapper(rows: slice) -> np.ndarray:
        strip = np.ascontiguousarray(light(rows), np.float32).reshape(-1, width * 3)
        out = np.empty(strip.shape, np.float32)
        if len(strip):
            above, below, down = (part[rows] for part in neighbours(height, len(gain)))
            near = gain[above[0] : below[-1] + 1].reshape(-1, gain.shape[2])
            lines = cv2.resize(near, (width, len(near))).reshape(-1, 2, width)
            places = above - above[0], below - above[0], down
            _develop(strip, lines, *places, table, numbers, np.empty((5, width), np.float32), out)
        return out.reshape(-1, width, 3)

    return mapper


@kernel
def _develop(
    strip: np.ndarray,
    lines: np.ndarray,
    above: np.ndarray,
    below: np.ndarray,
    down: np.ndarray,
    table: np.ndarray,
    numbers: np.ndarray,
    scratch: np.ndarray,
    out: np.ndarray,
) -> None:
    scale, toe, white, per_clipped = numbers[0], numbers[1], numbers[2], numbers[3]
    deepened, paled, vibrance, restraint = numbers[4], numbers[5], numbers[6], numbers[7]
    nearly_clipped, paper = numbers[8], table[2 * _TABLE_SIZE]
    per_toe, per_white = 1 / splat(toe), 1 / splat(white)
    per_fade = 1 / (0.98 - splat(nearly_clipped))
    lits, tops, bottoms, filmeds, news = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    # Several short loops a row: in one long one, the processor would wait for each step in turn.
    for y in range(len(strip)):
        upper, lower = lines[above[y]], lines[below[y]]
        for x in range(0, lines.shape[2], LANES):
            r, g, b = _scaled(strip[y], x, scale)
            weakest, strongest = least(least(r, g), b), most(most(r, g), b)
            level = 0.1063 * r + 0.3576 * g + 0.0361 * b + 0.5 * strongest
            slope, offset = load(upper[0], x), load(upper[1], x)
            slope += (load(lower[0], x) - slope) * down[y]
            offset += (load(lower[1], x) - offset) * down[y]
            gain = _exp2(clamped(slope * _log2(level) + offset, -40, 40))
            depth = least(level * gain * per_toe, 1e9)
            gain *= 1 - _TOE / (1 + depth * depth)
            store(lits, x, clamped(strongest * gain, 2.0**-20, 4095))
            store(bottoms, x, clamped(weakest * gain, 2.0**-20, 4095))
        for x in range(0, lines.shape[2], LANES):
            store(tops, x, _filmed(table, load(lits, x)))
            store(bottoms, x, _filmed(table, load(bottoms, x)))
        for x in range(0, lines.shape[2], LANES):
            r, g, b = _scaled(strip[y], x, scale)
            own = 1 - sqrt(least(least(r, g), b) / most(most(r, g), b))
            change = 1 - sqrt(load(bottoms, x) / (load(tops, x) + 1e-30)) - own
            held = (1 - paled) * least(white / load(lits, x), 1)
            filmed = own + change * where(change > 0, deepened, 1 - held)
            new = least(filmed, own * (1 + _DEEPEST * (1 - own * own)))
            store(filmeds, x, filmed)
            store(news, x, new * (1 + vibrance * (1 - new) * (1 - new) - restraint * new))
        for x in range(0, lines.shape[2], LANES):
            r, g, b = _scaled(strip[y], x, scale)
            weakest, per_strongest = least(least(r, g), b), 1 / most(most(r, g), b)
            # Each channel's shortfall from the strongest, in square roots of light. Scaling all
            # three alike changes saturation and keeps the hue that the eye sees.
            r, g = 1 - sqrt(r * per_strongest), 1 - sqrt(g * per_strongest)
            b = 1 - sqrt(b * per_strongest)
            own = most(most(r, g), b)
            per_own, lit, top = 1 / (own + 1e-6), load(lits, x), load(tops, x)
            filmed, new = load(filmeds, x), clamped(load(news, x), 0, 1)
            # Less colour must not mean more light, or wood and leather look faded.
            first = (0.2126 * r + 0.7152 * g + 0.0722 * b) * per_own
            second = (0.2126 * r * r + 0.7152 * g * g + 0.0722 * b * b) * per_own * per_own
            before = 1 + filmed * (filmed * second - 2 * first)
            top *= least(before / (1 + new * (new * second - 2 * first)), 1)
            # A pale colour that clips in one channel is as good as lost; a strong one is not.
            lost = clamped((weakest * per_clipped * (1 + own) - nearly_clipped) * per_fade, 0, 1)
            lost *= lost * (3 - 2 * lost)
            rate = new * (1 - lost) * per_own
            top += (paper - top) * lost
            # An orange that is brighter than white turns yellow, or suns and flames look pink.
            glow = clamped(lit * per_white - 0.7, 0, 1) * paled * _GLOW
            g -= glow * most(g - r, 0) * most(b - g, 0) * per_own
            r, g, b = 1 - r * rate, 1 - g * rate, 1 - b * rate
            r, g, b = least(top * r * r, 1), least(top * g * g, 1), least(top * b * b, 1)
            store_rgb(out[y], x, r, g, b)


def _scaled(row: np.ndarray, x: int, scale: float) -> tuple[Lanes, Lanes, Lanes]:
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


def _filmed(table: np.ndarray, lit: Lanes) -> Lanes:
    bits = reinterpreted(lit)
    shown, rise = look_up_pair(table, (bits >> _TABLE_SHIFT) - _TABLE_FIRST)
    return shown + rise * ((bits & ((1 << _TABLE_SHIFT) - 1)) * 2.0**-_TABLE_SHIFT)

"""What the natural look measures in a scene: where its tones lie, and what kind of scene it is."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from bracketry.arrays.masks import ramp
from bracketry.tonemap import filters
from bracketry.tonemap.capture import Capture
from bracketry.tonemap.miniature import PIXELS, shape_of
from bracketry.tonemap.natural.decisions import Scene
from bracketry.tonemap.natural.measures import Measures, measure, plainness, texture_of
from bracketry.tonemap.natural.weights import NIGHT, ROOM

# The shares of the picture, darkest first, whose brightness describes a scene.
_SHARES = (0.01, 0.15, 0.5, 0.85, 0.995)
_BIN_STOPS = 1 / 32
# A flat sky or wall counts this much beside a textured subject.
_FLAT_WEIGHT = 0.3
_BORDER_STOPS = 24  # below the brightest: the empty border of a stitched picture, and no shadow
_LIKELY_NIGHT = (0.3, 0.72)  # the chance from which a picture is darkened, and is so in full
_LIKELY_ROOM = (0.1, 0.4)  # likewise, for plain areas to count as walls
_TOLD = 1.5  # log odds for a room, where the user chose the preset for rooms
_BUSY = (0.04, 0.16)  # stops of mean texture
_ALL_WALL = 0.45  # of the picture
# Darkness holds nothing if most of the picture lies within so few stops, and the lights stand so
# many above it. Up to so many stops above it is then noise.
_EVEN, _LIGHTS_ABOVE, _NOISE = (1.0, 0.5), (3, 6), 1.5
_GRAINY, _DEEP = 0.4, 11  # stops between pixels, or below the lights, that show it to be noise


class Metering(NamedTuple):
    scene: Scene
    measures: Measures
    floor: float  # in stops: what lies under it is noise


def meter(
    stops: np.ndarray, warmth: np.ndarray, grain: float, capture: Capture, *, as_room: bool = False
) -> Metering:
    """`stops` and `warmth` are of the miniature, and `grain` is that of the full-size picture."""
    sample = stops[::3, ::3]
    of_the_lit = float(np.median(warmth[::3, ::3][sample >= np.percentile(sample, 80)]))
    # Texture is judged at one size, also in a picture smaller than the usual miniature.
    stops = cv2.resize(stops, shape_of(stops.shape, PIXELS)[::-1], interpolation=cv2.INTER_LINEAR)
    plain = plainness(texture := texture_of(stops))
    weights = 1 - plain * (1 - _FLAT_WEIGHT)
    weights[stops < stops.max() - _BORDER_STOPS] = 1e-6
    tones, measures = _tones(stops, weights), measure(stops, plain, of_the_lit, capture)
    empty, floor = _emptiness(stops, grain)
    # No night is as bright as daylight, whatever it looks like.
    chance = _chance(NIGHT, measures) * min(2 - 2 * measures.daylight, 1)
    night = max(float(np.interp(chance, _LIKELY_NIGHT, [0, 1])), 2 * empty)
    room = float(np.interp(_chance(ROOM, measures, _TOLD * as_room), _LIKELY_ROOM, [0, 1]))
    walls = room * _walls(stops, plain, tones)
    busy = np.interp(np.minimum(texture, 2 * _BUSY[1]).mean(), _BUSY, [0, 1])
    daylit = 0.0 if as_room else 1 - min(max(room, night), 1)
    scene = Scene(tuple(tones.tolist()), night, walls * max(1 - night, 0), float(busy), daylit)
    return Metering(scene, measures, max(floor, capture.floor))


def _chance(weights: tuple[float, ...], measures: Measures, prior: float = 0) -> float:
    return 1 / (1 + math.exp(-prior - weights[0] - np.dot(weights[1:], np.array(measures) - 0.5)))


def _walls(stops: np.ndarray, plain: np.ndarray, tones: np.ndarray) -> float:
    """Plain areas of middle tone, beside a window or a lamp, are paler than mid-grey."""
    middling = np.clip(1.5 - np.abs(stops - float(tones[2]) - 0.3) / 1.2, 0, 1)
    below_a_sky = np.interp(np.linspace(0, 1, len(stops)), [0.1, 0.5], [0.4, 1.2])[:, None]
    beside_lights = np.interp(tones[4] - tones[2], [1, 3], [0.3, 1])
    return float(min(np.mean(plain * middling * below_a_sky) / _ALL_WALL, 1) * beside_lights)


def grain_of(radiance: np.ndarray) -> float:
    """The usual difference in stops between pixels a JPEG block apart."""
    step = max(1, round((radiance.size / 12_000) ** 0.5))
    pairs = radiance[::step, :-8:step, 1], radiance[::step, 8::step, 1]
    first, second = (np.log2(np.maximum(light, 1e-38)) for light in pairs)
    return float(np.percentile(np.abs(first - second), 70)) if first.size else 0.0


def _emptiness(stops: np.ndarray, grain: float) -> tuple[float, float]:
    """From 0 to 1, as around the moon or a candle; and the level of that darkness's noise."""
    dark, dim, edge = np.percentile(filters.mean(stops, 4)[::3, ::3], [15, 75, 90])
    lights = np.percentile(filters.mean(stops, 1)[::2, ::2], 99.9)
    empty = float(ramp(dim - dark, *_EVEN) * ramp(lights - edge, *_LIGHTS_ABOVE))
    is_noise = empty > 0.5 and (grain > _GRAINY or lights - dim > _DEEP)
    return empty, float(dim + _NOISE) if is_noise else -math.inf


def _tones(stops: np.ndarray, weights: np.ndarray) -> np.ndarray:
    darkest = float(stops.min())
    bins = np.rint((stops - darkest) / _BIN_STOPS).astype(np.intp)
    counts = np.bincount(bins.ravel(), weights.ravel())
    below = np.concatenate([[0], np.cumsum(counts)]) / counts.sum()
    # Each tone is a mean over neighbouring shares, so that it cannot jump across a gap in the
    # histogram (sky above, land below) when the framing changes a little.
    shares = np.array(_SHARES)[:, None]
    shares = shares + np.minimum(shares, 1 - shares) * np.linspace(-0.4, 0.4, 33)
    return darkest + np.interp(shares, below, np.arange(len(below)) - 0.5).mean(axis=1) * _BIN_STOPS

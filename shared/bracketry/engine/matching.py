"""Making several pictures alike: in brightness and neutrality, or under one tone lock.

Rooms are alike when their middle tones and their main pale surface are. A sky or a lawn is no such
surface, so exteriors are told from rooms.
"""

from typing import NamedTuple

import cv2
import numpy as np

from bracketry.pipeline.image import HdrImage, origin_of
from bracketry.settings.loading import override
from bracketry.settings.schema import Settings
from bracketry.settings.shape import value_of
from bracketry.tonemap import miniature
from bracketry.tonemap.capture import UNKNOWN
from bracketry.tonemap.finish.adjustments import Adjustments
from bracketry.tonemap.natural.decisions import read_lock
from bracketry.tonemap.natural.metering import meter

# The settings that are moved, how far they may go, and a step that shows their effect.
_KEYS = ("tonemap.exposure", "tonemap.temperature", "tonemap.tint")
_LIMITS = np.array([3.0, 1.0, 1.0])
_GENTLE_STOPS = 0.7  # lamplit surfaces burn out before the middle tones show more exposure
_PROBES = np.array([0.3, 0.08, 0.15])
_ROUNDS = 8
_UNSEEN = 0.4  # a difference in CIELAB
_SHINING = 94.0  # the L* above which it is a window or a lamp
_SURFACE_SPREAD = 8.0  # of one surface's a* and b*

# A room's ideal, in CIELAB. An editor's listing has middle tones of L* 77 and walls just warm.
_IDEAL_LIGHTNESS = {"interior": 75.0, "soft": 66.0}
_USUAL_LIGHTNESS, _IDEAL_WALL = 63.0, (0.5, 3.0)
_MOST_LIFT = 10.0  # L*: more washes out a room of dark wood, and its lamps
_UNBURNT = 85  # percent of a picture that no lift may make shine
# What is left of a cast beyond this is paint: under a preset that balances the light, and not.
_MOST_CAST_BALANCED, _MOST_CAST = 6.0, 35.0

# The log odds of an exterior: a constant, then a weight for each of `outdoor_signs`.
# Fitted by `python -m benchmarks.fitting.match`.
_OUTDOORS = (-1.8, 3.4, -3.5, 3.4, 1.4)
_SKY_BLUE, _SKY_ABOVE = 0.4, 4.0  # stops of blue over red; of a bright sky over the middle tone
_NIGHT = 0.7  # of `Scene.night`, which dim rooms stay under


class Cast(NamedTuple):
    """In CIELAB: the lightness of the middle tones, and the colour of the main pale surface."""

    lightness: float
    a: float
    b: float


def _lab(picture: np.ndarray) -> np.ndarray:
    return cv2.cvtColor(picture[::2, ::2] / np.float32(255), cv2.COLOR_RGB2Lab).reshape(-1, 3)


def cast_of(picture: np.ndarray) -> Cast:
    """`picture` is 8-bit sRGB. Windows, lamps and dark furniture have little say."""
    lab = _lab(picture)
    lab = lab[np.argsort(lab[:, 0])]
    lab = lab[: max(int(np.searchsorted(lab[:, 0], _SHINING)), len(lab) // 2) + 1]

    def between(low: float, high: float) -> np.ndarray:
        return lab[int(low * len(lab)) : int(high * len(lab)) + 1]

    pale = between(0.45, 0.9)[:, 1:]
    colour = np.median(pale, axis=0)
    for _ in range(5):  # towards the commonest colour, so that a red sofa does not count
        distances = np.square((pale - colour) / _SURFACE_SPREAD).sum(axis=1)
        colour = np.average(pale, axis=0, weights=np.exp((distances.min() - distances) / 2))
    return Cast(float(between(0.25, 0.85)[:, 0].mean()), float(colour[0]), float(colour[1]))


def matched(
    image: HdrImage, settings: Settings, aim: Cast, *, gently: bool = False
) -> dict[str, float]:
    """The exposure, temperature and tint that bring the picture nearest to `aim`."""

    def changes(values: np.ndarray) -> dict[str, float]:
        return {key: float(value) + 0.0 for key, value in zip(_KEYS, values, strict=True)}

    def miss(values: np.ndarray) -> np.ndarray:
        return np.subtract(cast_of(image.tone_map(override(settings, changes(values)))), aim)

    highest = np.array([_GENTLE_STOPS, *_LIMITS[1:]]) if gently else _LIMITS
    values = np.minimum([value_of(settings, key) for key in _KEYS], highest)
    error = miss(values)
    stride = 1.0
    for _ in range(_ROUNDS):
        if np.abs(error).max() < _UNSEEN:
            break
        if stride == 1:  # at a new place, where another surface may be the main one
            probes = np.where(values > 0, -_PROBES, _PROBES)
            slopes = np.transpose([miss(values + one) - error for one in np.diag(probes)]) / probes
        step = np.linalg.lstsq(slopes, -error, rcond=0.01)[0]
        trial = np.clip(values + stride * step, -_LIMITS, highest).round(3)
        if np.linalg.norm(left := miss(trial)) < np.linalg.norm(error):
            values, error, stride = trial, left, 1.0
        else:
            stride /= 2
    return changes(values)


def aim_for(image: HdrImage, settings: Settings, chosen: Cast | None) -> Cast:
    """As near to a `chosen` picture, or to the preset's ideal, as this one can go unspoilt."""
    picture = image.tone_map(override(settings, dict.fromkeys(_KEYS, 0.0)))
    plain, look = cast_of(picture), Adjustments(**settings.tonemap.adjustments())
    if chosen is None:  # a room that is brighter than the ideal is the better for it
        ideal = _IDEAL_LIGHTNESS.get(look.preset, _USUAL_LIGHTNESS)
        headroom = _SHINING - np.percentile(_lab(picture)[:, 0], _UNBURNT)
        most = np.clip(headroom, 0, _MOST_LIFT)
        lightness = np.clip(ideal, plain.lightness, plain.lightness + most)
        chosen = Cast(float(lightness), *_IDEAL_WALL)
    most = _MOST_CAST_BALANCED if look.style.neutral else _MOST_CAST
    way = np.subtract(chosen[1:], plain[1:])
    a, b = plain[1:] + way * most / max(float(np.hypot(*way)), most)
    return Cast(chosen.lightness, float(a), float(b))


def outdoor_signs(image: HdrImage) -> tuple[list[float], float]:
    """What tells an exterior from a room, each up to 1; and how much it is night."""
    small, capture = miniature.shrink(image.radiance), origin_of(image).capture or UNKNOWN
    stops = miniature.brightness_stops(small)
    scene, measures, _ = meter(stops, miniature.warmth(small), 0, capture)
    middle, (red, green, blue) = float(np.median(stops)), cv2.split(small)
    is_sky = (blue > red * 2**_SKY_BLUE) & (blue > green) & (stops > middle)
    above = np.percentile(stops[: len(stops) // 5 + 1], 60) - middle
    return [
        measures.tangled,
        measures.plain_below,
        float(is_sky[: len(stops) // 3 + 1].mean()),
        float(np.clip(above / _SKY_ABOVE, 0, 1)),
    ], scene.night


def is_exterior(image: HdrImage) -> bool:
    """By day, or by night."""
    signs, night = outdoor_signs(image)
    return bool(night > _NIGHT or np.dot(_OUTDOORS, [1, *signs]) > 0)


def lock_level(text: str) -> float:
    """The light of the scene's middle tone, in stops, by which tone locks can be ranked."""
    lock = read_lock(text)
    return lock.scene.tones[2] if lock else 0.0

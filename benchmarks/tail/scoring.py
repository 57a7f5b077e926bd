"""A result against the truth in its reference's view, in stops of luminance, after one scale.

Only light that some frame recorded counts. The scene behind a subject must have been in plain view
of such a frame. A subject counts wherever it is shown, since one frame always shows it well. Each
is compared with the one moment that fits its whole path best, so that a subject that is doubled,
torn, faded, clipped or painted over fits none.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from benchmarks.accuracy import LUMINANCE, WELL_EXPOSED
from benchmarks.tail.layers import Layer
from benchmarks.tail.shooting import TroubledShoot, laid_over

MEASURES = ("rms", "patch", "blemish")
WORST = 6.0  # stops: black is a large error, not an infinite one
_LEAST_CODE = 24  # darker than this, a JPEG holds little but its own blocks
_PATCH = 12  # pixels a side: half of a thousandth of the picture
_SMOOTH = 40  # pixels: an error that varies more slowly is no blemish


@dataclass(frozen=True)
class Comparison:
    truth: np.ndarray  # RGB, with each subject at the moment that fits
    scored: np.ndarray
    error: np.ndarray  # stops; 0 where not scored
    scale: float  # of the result against the truth

    def measures(self) -> dict[str, float]:
        rms = self.error[self.scored].std()
        values = (rms, _worst_patch(self.error), _worst_patch(self._without_toning()))
        return dict(zip(MEASURES, map(float, values), strict=True))

    def _without_toning(self) -> np.ndarray:
        """The error less what a tone curve and a smooth gain explain, which nobody would see."""
        level = np.log2(self.truth @ LUMINANCE)[self.scored]
        error, weight = np.zeros_like(self.error), self.scored.astype(np.float32)
        # Medians of equal shares of the picture, which a small subject cannot pull towards itself.
        shares = np.array_split(np.argsort(level), 12)
        own = self.error[self.scored]
        curve = np.array([(np.median(level[share]), np.median(own[share])) for share in shares])
        straight = np.polyfit(*curve.T, 1)
        bends = np.interp(level, curve[:, 0], curve[:, 1] - np.polyval(straight, curve[:, 0]))
        error[self.scored] = own - np.polyval(straight, level) - bends
        sums, weights = (cv2.stackBlur(p, (4 * _SMOOTH + 1,) * 2) for p in (error, weight))
        return (error - sums / np.maximum(weights, 1e-3)) * weight


def compare(radiance: np.ndarray, shoot: TroubledShoot, view: int) -> Comparison:
    if radiance.shape != shoot.radiance.shape:
        raise ValueError(f"the result is {radiance.shape}, the frames {shoot.radiance.shape}")
    points, glare = shoot.points(view), shoot.glare(view)
    light = shoot.still_light(view)
    scored = _recorded(light + glare, shoot, view)
    merged = np.log2(np.maximum(radiance @ LUMINANCE, 1e-30))
    offset = float(np.median((merged - np.log2((light + glare) @ LUMINANCE))[scored]))

    def error(truth: np.ndarray, counted: np.ndarray, part: tuple[slice, ...] = ()) -> np.ndarray:
        stops = merged[part] - offset - np.log2((truth + glare[part]) @ LUMINANCE)
        return stops.clip(-WORST, WORST) * counted

    for subject in shoot.subjects:
        part = _path(subject, points)
        moments = [
            (laid_over(light[part], own, cover), (scored[part] & (cover < 0.01)) | (cover > 0.9))
            for own, cover in _appearances(subject, shoot, view, part)
        ]
        light[part], scored[part] = min(moments, key=lambda m: np.sum(error(*m, part) ** 2))
    return Comparison(light + glare, scored, error(light, scored), 2.0**offset)


def _recorded(light: np.ndarray, shoot: TroubledShoot, view: int) -> np.ndarray:
    points, luminance, brightest = shoot.points(view), light @ LUMINANCE, light.max(axis=2)
    least, most = shoot.sensor.light_of_codes()[_LEAST_CODE], WELL_EXPOSED[1]
    recorded = np.zeros(luminance.shape, bool)
    for frame, stop in enumerate(shoot.stops):
        seen = (luminance * 2.0**stop > least) & (brightest * 2.0**stop < most)
        seen &= shoot.holds(frame, points)
        for subject in shoot.subjects:
            seen &= subject.at(points, frame)[1] < 0.01
        if shoot.near and frame != view:
            seen &= (shoot.near.at(points, frame)[1] < 0.01) | (
                shoot.near.at(points, view)[1] > 0.99
            )
        recorded |= seen
    return recorded


def _path(subject: Layer, points: np.ndarray) -> tuple[slice, ...]:
    """The rows and columns that hold the subject at every moment, with room for parallax."""
    covers = [subject.at(points, moment)[1] > 0 for moment in range(len(subject.sprites))]
    left, top, width, height = cv2.boundingRect(np.any(covers, axis=0).view(np.uint8))
    return np.s_[max(top - 8, 0) : top + height + 8, max(left - 8, 0) : left + width + 8]


def _appearances(
    subject: Layer, shoot: TroubledShoot, view: int, part: tuple[slice, ...]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """At each moment. Nothing tells a subject's parallax from its motion, so any share may stay."""
    points, bend = shoot.points(view)[part], shoot.bend(view)[part]
    for moment in range(len(shoot.stops)):
        parallax = shoot.bend(moment)[part] - bend
        for share in np.linspace(0, 1, 9 if parallax.any() else 1, dtype=np.float32):
            yield subject.at(points + share * parallax, moment)


def _worst_patch(error: np.ndarray) -> float:
    return float(np.sqrt(cv2.blur(error * error, (_PATCH, _PATCH)).max()))

"""What each code of each frame is worth in light, and how noisy it is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

# Variance of a linear value whose white is 1, at the lowest ISO.
_SHOT, _READ, _CURVE_ERROR = 1e-4, 2e-7, 0.004
_CODE_NOISE = 0.8 / 255
_TONING_ERROR = 0.5  # of what had to be corrected
_TOE = 16 / 255  # a JPEG's errors do not shrink with the curve's slope below this
_WIDEST_SPAN = 25.0  # ln exposure either side of the reference; keeps the weights inside float32


@dataclass(frozen=True)
class Sensor:
    """What the codes of a bracket's frames mean."""

    response: np.ndarray  # (3, levels) ln exposure
    black: np.ndarray  # per channel, in codes
    white: np.ndarray
    raw: bool
    deep: bool = False  # the files have more than 8 bits, whatever `response` is for

    @property
    def fade(self) -> tuple[float, float]:
        """From where to where, as shares of white, a code loses its weight."""
        # A JPEG's shoulder bends colours long before it clips; a sensor is linear to the end.
        return (0.75, 0.96) if self.raw else (0.80, 0.985)

    def light(self, level: np.ndarray) -> np.ndarray:
        """The light, 1 at white, behind these shares of the white code."""
        codes, shares = np.arange(self.response.shape[1]), np.append(level, 1)
        curves = zip(self.response, self.white, strict=True)
        curve = np.mean([np.interp(shares * white, codes, g) for g, white in curves], axis=0)
        return np.exp(curve[:-1] - curve[-1])


@dataclass(frozen=True)
class Photometry:
    """Frames are numbered darkest first. Light is 1 at a frame's white."""

    sensor: Sensor
    log_exposures: np.ndarray  # 0 for the frame whose white is a radiance of 1
    speeds: np.ndarray  # ISO relative to the lowest: amplified light is noisier light
    tints: np.ndarray  # (frames, 3) ln gain that undoes a drift of the white balance
    blacks: np.ndarray  # (frames, 3) light that the camera took off, or added if negative
    grain: np.ndarray  # noise that was measured in the shadows, in light
    tones: Sequence[np.ndarray | None]  # (3, levels) ln gain that undoes a departure from the curve
    blurs: np.ndarray  # the share of its light by which a blurred frame errs

    @classmethod
    def plain(cls, sensor: Sensor, log_exposures: np.ndarray, speeds: np.ndarray) -> "Photometry":
        """Of frames that follow the curve exactly."""
        none = np.zeros((len(speeds), 3))
        return cls(
            sensor, log_exposures, speeds, none, none, none[:, 0], [None] * len(speeds), none[:, 0]
        )

    def relative_to(self, frame: int) -> "Photometry":
        """The same light on this frame's scale and in its white balance."""
        logs = self.log_exposures - self.log_exposures[frame]
        return replace(self, log_exposures=logs, tints=self.tints - self.tints[frame])

    @property
    def whites(self) -> np.ndarray:
        """The radiance at which each frame clips."""
        return np.exp(-np.clip(self.log_exposures, -_WIDEST_SPAN, _WIDEST_SPAN))

    def values(self, frame: int) -> np.ndarray:
        """(3, levels) radiance."""
        sensor = self.sensor
        codes = np.minimum(np.arange(sensor.response.shape[1]), np.ceil(sensor.white)[:, None])
        light = np.exp(np.take_along_axis(sensor.response, codes.astype(int), axis=1))
        light = np.maximum(light + self.blacks[frame][:, None], 0.1 * light)
        if (gains := self.tones[frame]) is not None:
            light = light * np.exp(gains)
        return light * np.exp(self.tints[frame] - self.log_exposures[frame])[:, None]

    def variance(self, frame: int, level: np.ndarray) -> np.ndarray:
        """Of the light in a pixel whose fullest channel is at these shares of white."""
        sensor, speed = self.sensor, self.speeds[frame]
        light = sensor.light(level)
        variance = (
            speed * (_SHOT * light + _READ) + (_CURVE_ERROR**2 + self.blurs[frame] ** 2) * light**2
        )
        variance += self.grain[frame] ** 2
        if (gains := self.tones[frame]) is not None:
            places = level * sensor.white.min(), np.arange(gains.shape[1])
            variance += (
                _TONING_ERROR * light * np.expm1(np.interp(*places, gains.max(axis=0)))
            ) ** 2
        if sensor.raw or sensor.deep:
            return variance
        black = float(np.max(sensor.black / sensor.white))
        around = np.clip(level, black + _TOE, 1 - _TOE / 4)
        slope = (sensor.light(around + _TOE / 4) - sensor.light(around - _TOE / 4)) / (_TOE / 2)
        # Near black a camera crushes, and film fogs: neither averages out.
        crushed = np.interp(level, [black, black + _TOE], [2.5, 1])
        return variance + (_CODE_NOISE * crushed * slope) ** 2

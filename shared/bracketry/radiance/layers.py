"""The merge's model, in plain NumPy. `layer_kernel` is the same, several times as fast.

The frames are laid over each other, darkest first. Each new frame moves the light found so far
towards its own, by its share of their two precisions: the mean that leaves the least noise
(Granados and others 2010). Three things are added to that, all continuous in the pixels' values.

- A clipped channel says only "at least this much", so it can raise the light and never lower it.
- A frame errs more the further the light lies beyond its white. So what a darker frame shows to be
  far brighter is not darkened by a JPEG's ringing, nor tinted by a camera's shoulder.
- Trust, from 0 to 1, is a layer's opacity. Over frames that are not trusted, a frame counts in
  full, and they show only through what it clips.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bracketry.radiance.photometry import Photometry

# The deviation that a frame gets for each unit of light beyond its white.
ERROR_BEYOND_WHITE = 0.7
# Light counts as beyond white only by more than this many deviations of the darker frames' noise.
SURELY = 2.0
# In shares of white. What a frame shows darker than the first is a thing in front of the light,
# and no ringing; from the second on it may be ringing.
SOLID, RINGING = 0.08, 0.3
# The deviation, as a share of white, at the top of a camera's shoulder.
_SHOULDER_ERROR = 0.2
_SHOULDER_POWER = 3
_CLIPPING_CODES = 0.08  # of white: a channel goes from measured to clipped over so many
# Distrusted frames still count under a clipped pixel that they fit: in full if they miss it by less
# than the first share of its light, and not at all from the second.
FIT, UNFIT = 0.15, 0.4
NEARLY = 0.5  # of where clipping starts: a channel above this, in a clipped pixel, refutes less
NO_TRUST = 1e-4


@dataclass(frozen=True)
class Layers:
    """What the codes of each frame are worth. Frames are numbered darkest first."""

    values: np.ndarray  # (frames, 3, codes) light
    variances: np.ndarray  # (frames, levels) of a pixel, by the level of its fullest channel
    levels_per_code: np.ndarray  # (3,)
    clipping: np.ndarray  # the two shares of white's light between which a channel clips

    @classmethod
    def of(cls, photometry: Photometry) -> "Layers":
        sensor, frames = photometry.sensor, range(len(photometry.speeds))
        deep, (knee, clip) = sensor.response.shape[1] > 256, sensor.fade
        top = 1023 if deep else int(sensor.white.min())
        level = np.minimum(np.arange(1024 if deep else 256) / top, 1)
        up_the_shoulder = np.clip((level - knee) / (clip - knee), 0, 1) ** _SHOULDER_POWER
        bent = (_SHOULDER_ERROR * up_the_shoulder * sensor.light(level)) ** 2
        # Nothing can take over from the darkest frame's shoulder.
        variances = [photometry.variance(n, level) + bent * (n > 0) for n in frames]
        return cls(
            np.array([photometry.values(n) for n in frames], np.float32),
            np.array(variances * photometry.whites[:, None] ** 2, np.float32),
            np.array(top / sensor.white if deep else np.ones(3), np.float32),
            sensor.light(np.array([clip - _CLIPPING_CODES, clip])).astype(np.float32),
        )


class Laid(NamedTuple):
    light: np.ndarray
    variance: np.ndarray
    shares: list[np.ndarray]  # each frame's part in each pixel


def lay_over(
    layers: Layers,
    frames: Sequence[np.ndarray],
    trust: Sequence[np.ndarray],
    shading: Sequence[np.ndarray | float],
    fill: np.ndarray | None = None,
) -> Laid:
    """From (height, width, 3) codes and maps of that size.

    `shading` is each frame's gain. `fill` is RGB and the share of it that replaces the darkest
    frame, the first already multiplied by the second.
    """

    def read(number: int) -> tuple[np.ndarray, ...]:
        """A frame's light, its white, how far each channel is clipped, and its variance."""
        codes, tables, (foot, top) = frames[number], layers.values[number], layers.clipping
        own, white = tables[np.arange(3), codes], tables[:, -1]
        level = np.minimum((codes * layers.levels_per_code).max(-1), layers.variances.shape[1] - 1)
        variance = layers.variances[number, level.astype(int)][..., None].astype(float)
        clipped = np.clip((own / white - foot) / (top - foot), 0, 1)
        return own * shading[number], white * shading[number], clipped, variance

    light, white, clipped, variance = read(0)
    light, below = _paled(light, white, clipped), trust[0][..., None]
    shares = [np.ones(trust[0].shape)]
    if fill is not None:
        light = light * (1 - fill[..., 3:]) + fill[..., :3]
    for number in range(1, len(frames)):
        (own, white, clipped, own_variance), trusted = read(number), trust[number][..., None]
        beyond = np.maximum((light - white).max(-1, keepdims=True), 0)
        rings = np.clip(((own / white).max(-1, keepdims=True) - SOLID) / (RINGING - SOLID), 0, 1)
        error = ERROR_BEYOND_WHITE**2 * np.maximum(beyond**2 - SURELY**2 * variance, 0) * rings
        share = variance / (variance + own_variance + error)
        own = np.minimum(own, white * layers.clipping.mean())  # a curve's very top is a guess
        excess = clipped * np.maximum(light - own, 0)
        nearly = np.clip((own / white / layers.clipping[0] - NEARLY) / (1 - NEARLY), 0, 1)
        misfit = np.abs(own + nearly * np.maximum(light - own, 0) - light).max(-1, keepdims=True)
        misfit /= np.maximum(light, white).max(-1, keepdims=True)
        explains = np.clip((UNFIT - misfit) / (UNFIT - FIT), 0, 1) * clipped.max(-1, keepdims=True)
        under = np.maximum(below, explains**2)  # gently: it may be far brighter
        either = under + trusted - under * trusted
        opacity = trusted * (under * share + 1 - under) / np.maximum(either, NO_TRUST)
        light = light + opacity * (own + under * excess - light)
        measured = opacity * (1 - clipped.max(-1, keepdims=True))
        variance = (1 - measured) ** 2 * variance + measured**2 * own_variance
        taken = (opacity * (1 - under * clipped.min(-1, keepdims=True)))[..., 0]
        below = below + trusted - below * trusted
        shares = [*(share * (1 - taken) for share in shares), taken]
    return Laid(light, variance[..., 0], shares)


# By the share of white in its blue: from a flame, which stays yellow, to a lamp, which pales.
FLAME, LAMP = 0.56, 0.96


def _paled(light: np.ndarray, white: np.ndarray, clipped: np.ndarray) -> np.ndarray:
    """A sensor's channels clip at different levels, which would turn a highlight cyan or magenta.

    Skies, flames and lamps have their green between red and blue, so a clipped green is put
    there, and a clipped red or blue is no less than green. A colour pales to white as its other
    channels run out.
    """
    (red, green, blue), (no_red, no_green, no_blue) = (
        np.moveaxis(a, -1, 0) for a in (light, clipped)
    )
    lamp = np.clip(((light / white)[..., 2] - FLAME) / (LAMP - FLAME), 0, 1)
    blue = blue + no_green * np.maximum(no_blue, no_red * lamp) * np.maximum(red - blue, 0)
    red = red + no_green * no_red * np.maximum(blue - red, 0)
    green = green + no_green * np.maximum(np.sqrt(red * blue) - green, 0)
    red, blue = (
        own + no * np.maximum(green - own, 0) for own, no in ((red, no_red), (blue, no_blue))
    )
    return np.stack([red, green, blue], axis=-1)

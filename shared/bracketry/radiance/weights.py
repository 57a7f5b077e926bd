"""Look-up tables that say how far to believe each code."""

import numpy as np

from bracketry.arrays.masks import ramp
from bracketry.radiance.photometry import Photometry, Sensor

# Far below any real weight: these only choose among frames that are all black or all clipped.
LAST_RESORT = 1e-12
_SHOULDER_ERROR = 0.17  # of the light, at the top of a shoulder


def noise_weights(photometry: Photometry, levels: np.ndarray) -> np.ndarray:
    """(frames, levels) inverse variance, by the share of white in a pixel's fullest channel.

    One weight serves all three channels, so a hand-over between frames cannot shift the colour.
    """
    sensor, level = photometry.sensor, np.linspace(0, 1, 1021)
    knee, clip = sensor.fade
    shoulder = np.maximum((level - knee) / (clip - knee), 0) ** 2.5 * sensor.light(level)
    unclipped = (1 - ramp(level, clip - 0.02, clip + 0.012)) ** 2

    tables = []
    for number, white in enumerate(photometry.whites):
        variance = photometry.variance(number, level)
        weight = 1 / variance  # nothing can take over from the darkest frame's highlights
        if number:
            weight = unclipped / (variance + (_SHOULDER_ERROR * shoulder) ** 2) + LAST_RESORT
        tables.append(np.interp(levels, level, weight / white**2))
    return np.array(tables, np.float32)


def classic_weights(method: str, sensor: Sensor, log_exposures: np.ndarray) -> np.ndarray:
    """(frames, 3, levels) for the textbook merges, which weigh each channel on its own."""
    level = np.arange(sensor.response.shape[1]) / sensor.white[:, None]
    if method == "mean":
        weight = np.ones_like(level)
    elif method == "discard":
        weight = ((level > 0) & (level < (sensor.fade[1] if sensor.raw else 1))).astype(float)
    else:
        weight = np.maximum(np.minimum(level, 1 - level), 0)
    # Clipped everywhere, a value is the darkest frame's; black everywhere, the brightest's.
    order = np.argsort(log_exposures, kind="stable")
    resort = np.full((len(order), *level.shape), 1e-20)
    resort[order[0]][level > 0.5] = resort[order[-1]][level <= 0.5] = LAST_RESORT
    return (weight + resort).astype(np.float32)

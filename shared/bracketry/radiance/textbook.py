"""The textbook merges: a weighted mean of each channel on its own."""

import numpy as np

from bracketry.arrays.enlarging import blend_rows, stretched
from bracketry.jit import kernel
from bracketry.jit.lanes import LANES, store
from bracketry.radiance.photometry import Photometry, Sensor

# Far below any real weight: this only chooses among frames that are all black or all clipped.
_LAST_RESORT = 1e-12


class Sums:
    def __init__(self, method: str, photometry: Photometry) -> None:
        values = np.array([photometry.values(n) for n in range(len(photometry.speeds))])
        self._in_logs = method == "debevec"
        self._values = (np.log(values) if self._in_logs else values).astype(np.float32)
        self._weights = classic_weights(method, photometry.sensor, photometry.log_exposures)

    def add(
        self,
        numbers: list[int],
        codes: np.ndarray,
        trust: np.ndarray,
        sums: np.ndarray,
        weights: np.ndarray,
    ) -> None:
        """Rows of some frames, darkest first. After the last frame, `sums` is radiance."""
        if not numbers[0]:
            sums.fill(0)
            weights.fill(0)
        for own, n, trusted in zip(codes, numbers, trust, strict=True):
            _add_by_channel(own, self._values[n], self._weights[n], trusted, sums, weights)
        if numbers[-1] == len(self._values) - 1:
            sums /= np.maximum(weights, np.finfo(np.float32).tiny)
            if self._in_logs:
                np.exp(sums, out=sums)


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
    resort[order[0]][level > 0.5] = resort[order[-1]][level <= 0.5] = _LAST_RESORT
    return (weight + resort).astype(np.float32)


@kernel
def stretch_trust(
    smalls: np.ndarray, above: np.ndarray, down: np.ndarray, left: np.ndarray, across: np.ndarray,
    lines: np.ndarray, trust: np.ndarray,
) -> None:  # fmt: skip
    """Bilinear rows of each frame's small map."""
    for y in range(trust.shape[1]):
        blend_rows(smalls, above[y], down[y], lines)
        for frame in range(len(smalls)):
            for x in range(0, len(left), LANES):
                store(trust[frame, y], x, stretched(lines[frame], left, across, x))


@kernel
def _add_by_channel(
    pixels: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
    trust: np.ndarray,
    sums: np.ndarray,
    tally: np.ndarray,
) -> None:
    """Add one frame with a weight per channel, summed in `tally`."""
    for y in range(len(trust)):
        for x in range(trust.shape[1]):
            for c in range(3):
                code = pixels[y, 3 * x + c]
                weight = weights[c, code] * max(trust[y, x], np.float32(1e-15))
                sums[y, 3 * x + c] += weight * values[c, code]
                tally[y, 3 * x + c] += weight

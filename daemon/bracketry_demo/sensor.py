"""From light to 8-bit codes: shot noise, read noise, clipping and an S-shaped response."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bracketry.engine import map_threads, strips


def _standard(light: np.ndarray) -> np.ndarray:
    encoded = light ** (1 / 2.2)
    return 0.45 * encoded + 0.55 * encoded * encoded * (3 - 2 * encoded)


def _filmic(light: np.ndarray) -> np.ndarray:
    """Naka and Rushton's curve: a long shoulder."""
    raised = light**0.85
    return 1.33 * raised / (raised + 0.33)


def _punchy(light: np.ndarray) -> np.ndarray:
    """A deep toe and steep mid-tones."""
    return (1 - np.exp(-3.2 * light**0.9)) / (1 - float(np.exp(-3.2)))


# Each takes light, 1 at clipping, to a code, 1 at white.
RESPONSES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "standard": _standard,
    "filmic": _filmic,
    "punchy": _punchy,
}


@dataclass(frozen=True)
class Sensor:
    response: str = "standard"
    full_well: float = 20000.0  # electrons at clipping
    read_noise: float = 4.0  # electrons
    linear: bool = False  # codes in proportion to the light, with no response

    def expose(self, radiance: np.ndarray, exposure: float, seed: tuple[int, ...]) -> np.ndarray:
        codes = np.empty(radiance.shape, np.uint8)

        def expose_strip(rows: slice) -> None:
            light = radiance[rows] * np.float32(exposure)
            spread = np.sqrt(light * self.full_well + self.read_noise**2) / self.full_well
            random = np.random.default_rng((*seed, rows.start))
            light += spread * random.standard_normal(light.shape, np.float32)
            codes[rows] = 255 * self._encoded(light.clip(0, 1)) + 0.5

        map_threads(expose_strip, strips(len(radiance)))
        return codes

    def light_of_codes(self) -> np.ndarray:
        """The true inverse response: the light behind each of the 256 codes."""
        light = np.linspace(0, 1, 20001) ** 3
        return np.interp(np.arange(256) / 255, self._encoded(light), light)

    def _encoded(self, light: np.ndarray) -> np.ndarray:
        return light if self.linear else RESPONSES[self.response](light)

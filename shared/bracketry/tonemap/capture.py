"""What the frames say about a picture's light, beyond its pixels."""

import math
from dataclasses import dataclass
from itertools import pairwise

from bracketry.tonemap.finish import camera

# A camera shows what it meters this many stops below its white.
METERED_BELOW_WHITE = 3.0
_MOST_STOPS = 60


@dataclass(frozen=True)
class Capture:
    """Levels are in stops of radiance."""

    exposure: float = 1.0  # time x ISO / N^2 of a frame whose white is a radiance of 1
    absolute: bool = False  # `exposure` holds the aperture, and so tells how much light there was
    floor: float = -math.inf  # the least light that any frame recorded
    ceiling: float = -math.inf  # the white of the darkest frame, if that is known
    shoulder: float = 0.55  # from this share of their white's light on, frames hold little
    curve: camera.Curve = camera.PLAIN
    metered: float | None = None  # what the middle of the bracket shows as mid-grey

    def light_value(self, stops: float) -> float | None:
        """The exposure value, at ISO 100, that exposes this level well."""
        if not self.absolute:
            return None
        return math.log2(100 / self.exposure) + stops + METERED_BELOW_WHITE

    def as_text(self) -> str:
        """What the frames' own tags do not say."""
        numbers = (self.floor, self.ceiling, self.metered or 0.0, self.shoulder, *self.curve)
        return " ".join(f"{number:.3f}" for number in numbers)

    def with_text(self, text: str, scale: float) -> "Capture":
        """For radiance that was stored times `scale`. Text that makes no sense changes nothing."""
        try:
            *levels, shoulder, curve = *(numbers := list(map(float, text.split())))[:4], numbers[4:]
        except ValueError:
            return self
        is_curve = len(curve) == len(self.curve) and all(a < b for a, b in pairwise(curve))
        if not (is_curve and 0 < shoulder < 0.9 and all(abs(n) < _MOST_STOPS for n in numbers)):
            return self
        floor, ceiling, metered = (level + math.log2(scale) for level in levels)
        return Capture(
            self.exposure, self.absolute, floor, ceiling, shoulder, tuple(curve), metered
        )


UNKNOWN = Capture()

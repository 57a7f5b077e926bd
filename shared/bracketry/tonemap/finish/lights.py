"""What is brightest in the scene is brightest in the picture. Planes are in stops.

Compressing the range, and holding views back, leave lamps, glints and sunlit patches grey. They
are raised towards white by the scene's own brightness. The more of the picture that would raise,
the less it is done: so a lamp shines, and a sky keeps its colour.
"""

import numpy as np

from bracketry.arrays.masks import ramp
from bracketry.tonemap.finish.film import Film

_LEVEL, _HIGHEST = 243, 250  # of 255: for the scene's highlights; and beyond which none is raised
_FROM, _TO = -1.7, 0.4  # stops about those, over which light comes to be raised in full
_MOST = 2.0
_BUDGET = 0.014  # the mean over the picture


def shine(stops: np.ndarray, toned: np.ndarray, highlights: float, film: Film) -> np.ndarray:
    """The stops to add, where the scene's `highlights` lie at that many stops."""
    share = np.square(ramp(stops, highlights + _FROM, highlights + _TO))
    lights = toned[stops >= highlights]
    missing = film.stops_of_level(_LEVEL) - np.median(lights) if lights.size else 0.0
    lift = share * np.float32(np.clip(missing, 0, min(_MOST, _BUDGET / (share.mean() + 1e-6))))
    room = np.maximum(film.stops_of_level(_HIGHEST) - toned, 1e-3)
    return room * np.tanh(lift / room)

"""Whether the merge's picture will do, or one made from the frames is clearly better."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from bracketry.quality.comparison import Faults, Witnesses

# Shares of the picture that are faulty.
_FAILED = 0.03
_HOPELESS = 0.1  # with less, a merge is still better than one frame
_CLEARLY = 0.55  # of the faults: what a fallback must get below
_UNEXPOSED, _UNEXPOSED_COST = (25, 245), 0.25  # levels beyond which a single frame shows nothing


@dataclass(frozen=True)
class Fallback:
    """The default look's picture is made from the frames, and not from the radiance."""

    only_frame: int | None  # None fuses them all
    faults: Faults


def find_fallback(
    witnesses: Witnesses, faults: Faults, fused: Callable[[], np.ndarray], singles: Sequence[int]
) -> Fallback | None:
    """`faults` are the merge's, `fused` makes the other picture, and `singles` may stand alone."""
    if faults.share < _FAILED:
        return None
    fusion = witnesses.judge(fused())
    if fusion.share < _CLEARLY * faults.share:
        return Fallback(None, fusion)

    def unexposed(number: int) -> float:
        green = witnesses.frames[number][..., 1]
        return float(np.mean((green < _UNEXPOSED[0]) | (green > _UNEXPOSED[1])))

    best = min(singles, key=unexposed)
    if np.mean(faults.torn | faults.black) < max(
        _HOPELESS, _UNEXPOSED_COST * unexposed(best) / _CLEARLY
    ):
        return None
    return Fallback(best, witnesses.judge(witnesses.frames[best]))

"""Which frame's moment each moving thing is taken from, whole.

The reference is the moment that costs least over the whole picture. A thing comes from another
only where that costs clearly less, together with the other place at which it was.
"""

from collections.abc import Callable, Sequence

import cv2
import numpy as np

from bracketry.arrays.masks import disc
from bracketry.deghost.costs import Costs
from bracketry.deghost.evidence import REACH, coarse
from bracketry.deghost.regions import BRUSH, Region
from bracketry.deghost.seams import cheapest_mask

# Costs are as in `costs`. Another moment must bring them below this share.
_CLEARLY = 0.7
# For another reference: mean costs to spare, for each step to it, and for being wholly blind.
_TO_SPARE, _PER_STEP, _BLINDNESS = 0.001, 0.00025, 0.03
_LEAST_GAIN = 4.0  # pixels, for one thing
_LOYALTY = 0.01  # what any other moment costs more than the reference's
_BENT = 2.0  # where following a frame has torn it
# Leaving the reference where it shows something that moved; and if the user set it.
_LEAVING, _RULING = 0.25, 2.0
_ALIKE, _SAME_SIZE = 0.6, 0.9  # ln ratios of light and of area, between two places of one thing
_PARTLY = 0.3  # of a place: with so much clipped, its light is only the least that it can be
_BEYOND_A_STROKE, _SEAM = 0.04, 0.05  # where a seam through motion costs 1


def best_reference(
    costs: Costs, reference: int, coverage_from: Callable[[int], Sequence[np.ndarray]]
) -> int:
    """`coverage_from` tells where each frame has pixels, in one frame's own view."""

    def mean_cost(number: int) -> float:
        blinder = max(costs.blindness(number).mean() - costs.blindness(reference).mean(), 0)
        own = costs.of_moment(number, coverage_from(number)).mean()
        return float(own + _BLINDNESS * blinder + _PER_STEP * abs(number - reference))

    to_beat = _CLEARLY * mean_cost(reference) - _TO_SPARE
    others = [n for n in range(costs.count) if 0 < abs(n - reference) <= REACH and to_beat > 0]
    return min([(to_beat, reference), *((mean_cost(n), n) for n in others)])[1]


def choose_moments(
    costs: Costs, reference: int, spoiled: Sequence[np.ndarray | None], *, ruling: bool
) -> np.ndarray:
    """A coarse map of frame numbers. A `ruling` reference gives way only where it shows nothing.

    `spoiled` is 255 where following a frame's motion has torn it.
    """

    def by_thing(cost: np.ndarray) -> np.ndarray:
        return np.bincount(costs.things.ravel(), cost.ravel())

    paid = by_thing(costs.of_moment(reference, costs.covered))
    best, paid[0] = np.full(len(paid), reference, np.int16), 0  # what stood still costs nothing
    leaving = (_RULING if ruling else _LEAVING) * (costs.blindness(reference) < 0.5)
    for other in sorted(range(costs.count), key=lambda n: abs(n - reference))[1:]:
        if _CLEARLY * paid.max() < _LEAST_GAIN:
            break
        moved = costs.evidence.between(reference, other).share
        bent = 0 if (torn := spoiled[other]) is None else _BENT * coarse(torn) / 255
        cost = by_thing(costs.of_moment(other, costs.covered) + bent + leaving * moved + _LOYALTY)
        for thing in np.flatnonzero(cost < _CLEARLY * paid - _LEAST_GAIN).tolist():
            places = [thing, *_other_place(costs, thing, moved, reference, other)]
            if cost[places].sum() < _CLEARLY * paid[places].sum() - _LEAST_GAIN:
                best[places], paid[places] = other, cost[places]
    return best[costs.things]


def take_region(moments: np.ndarray, costs: Costs, frame: int, region: Region) -> None:
    """Put a user's choice into the coarse map."""
    drawn, last = np.zeros(moments.shape, np.uint8), np.array(moments.shape[::-1]) - 1
    points = (np.array(region.points) * last).round().astype(np.int32)
    width = max(round(2 * max(moments.shape) * (region.radius or BRUSH)), 1)
    cv2.polylines(drawn, [np.vstack([points, points[-1:]])], False, [1], width)
    touched = np.bincount(costs.things[drawn > 0], minlength=2)
    if region.radius is None and touched[1:].any():
        thing = costs.things[tuple(points[0, ::-1])] or 1 + np.argmax(touched[1:])
        moments[costs.things == thing] = frame
        return
    # The seam moves out from the stroke to where the frames agree, if that is near.
    area = np.where(drawn > 0, -100, _BEYOND_A_STROKE).astype(np.float32)
    moments[cheapest_mask(area, _SEAM + cv2.dilate(costs.motion, disc(1))) > 0.5] = frame


def _other_place(costs: Costs, thing: int, moved: np.ndarray, one: int, other: int) -> list[int]:
    """Where else the same subject is in these two frames, or it would appear twice or not at all.

    That is the nearest thing of its size, which is in one frame as bright as it is in the other.
    """
    labels = costs.things.ravel()
    areas = np.bincount(labels, moved.ravel()) + 1e-6

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(labels, (moved * values).ravel()) / areas

    def alike(here: int, there: int) -> np.ndarray:
        brighter = mean(costs.logs[there]) - mean(costs.logs[here])[thing]
        may_be_brighter = mean(costs.clipped[here])[thing] > _PARTLY
        may_be_darker = mean(costs.clipped[there]) > _PARTLY
        return ((brighter < _ALIKE) | may_be_brighter) & ((brighter > -_ALIKE) | may_be_darker)

    fits = alike(one, other) | alike(other, one)
    fits &= np.abs(np.log(areas / areas[thing])) < _SAME_SIZE
    fits[[0, thing]] = False
    rows, columns = (mean(places) for places in np.mgrid[: len(moved), : moved.shape[1]])
    distances = np.where(fits, np.hypot(rows - rows[thing], columns - columns[thing]), np.inf)
    return [int(np.argmin(distances))] if fits.any() else []

"""Which frame's moment each place is taken from.

Where nothing moved, all moments give the same picture. Where something did, a moment costs the
noise of the frames that agree with it, and the highlights that none of them holds. The reference
is kept unless another moment is cheaper by more than the seam around it, and a seam is dear near
anything that moved: so things are taken whole. Costs are per pixel of a coarse map, where 1 is
spoiled. They were set by eye on the bench's brackets, and checked on its simulated tail.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import cv2
import numpy as np

from bracketry.arrays.masks import disc, fullest, ramp
from bracketry.deghost.evidence import REACH, Evidence, coarse
from bracketry.deghost.regions import BRUSH, Region
from bracketry.deghost.seams import cheapest_mask

# A relative deviation from which noise costs, as it is smoothed away below that; one at which it
# costs in full; and what that is.
_NOISE, _GRAINY = (0.1, 0.55), 2.0
_NOISE_AT_A_BORDER = 0.3  # there it is little noticed
_LOST_PLAIN, _LOST_DETAIL = 0.3, 2.5  # a highlight that is lost among plain ones; among detail
_DETAIL = 0.25  # ln light between neighbours that is detail in full
_OUTLINE = 2  # pixels around a difference, in which a clipped thing may go on unseen
_TOGETHER = 0.025  # of the longer side: differences this near may be of one thing
_LOYALTY = 0.01  # what any other moment costs more than the reference's
_BENT = 2.0  # where following a frame has torn it
_NO_PIXELS = 2.0  # in a black border of the moment's own frame
_LEAST_GAIN = 4.0  # pixels
# Another reference must bring the mean cost below this share, with this much to spare, and
# more for each share of the picture in which it is blind to motion.
_CLEARLY, _TO_SPARE, _BLINDNESS = 0.7, 0.001, 0.01
# Leaving the reference where it shows something that moved; and if the user set it.
_LEAVING, _RULING = 0.25, 2.0
_BEYOND_A_STROKE, _SEAM = 0.04, 0.05  # where a seam through motion costs 1
_ALIKE, _SAME_SIZE = 0.6, 0.9  # ln ratios of light and of area


class Costs:
    def __init__(self, evidence: Evidence) -> None:
        self.evidence, self.count = evidence, len(evidence.frames)
        photometry = evidence.photometry
        codes = [coarse(fullest(frame)).astype(np.uint8) for frame in evidence.frames]
        self.clipped = [coarse(clipped * np.uint8(255)) / 255 for clipped in evidence.clipped]
        self.covered = [coarse(covered * np.uint8(255)) / 255 for covered in evidence.covered]
        level = np.minimum(np.arange(256) / photometry.sensor.white.min(), 1)
        light = photometry.sensor.light(level)
        lights = [
            np.float32(light * w).take(c) for w, c in zip(photometry.whites, codes, strict=True)
        ]
        self.lights, still = lights, lights[0]
        for own, clipped in zip(lights[1:], self.clipped[1:], strict=True):
            still = np.where(clipped > 0.2, np.maximum(still, own), own)
        self.noise = []
        for number, own in enumerate(codes):
            deviation = np.sqrt(photometry.variance(number, level)) / light
            self.noise.append(
                cv2.blur(np.float32(_GRAINY * ramp(deviation, *_NOISE)).take(own), (3, 3))
            )
        steps = cv2.morphologyEx(np.log(still), cv2.MORPH_GRADIENT, disc(1))
        self._detail = np.minimum(steps / _DETAIL, 1)

    @cached_property
    def motion(self) -> np.ndarray:
        """From 0 to 1, between any two frames."""
        pairs = ((n, k) for n in range(self.count) for k in range(max(n - REACH, 0), n))
        shares = [self.evidence.between(*pair).share for pair in pairs]
        return np.minimum(3 * np.max([np.zeros_like(self._detail), *shares], axis=0), 1)

    @cached_property
    def things(self) -> np.ndarray:
        """A number for each thing that moved, with all the places where it was; 0 elsewhere."""
        moved = (self.motion > 0.3).view(np.uint8)
        moved = cv2.morphologyEx(moved, cv2.MORPH_CLOSE, disc(round(_TOGETHER * max(moved.shape))))
        outlines = cv2.findContours(
            cv2.dilate(moved, disc(_OUTLINE + 1)), cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE
        )[0]
        things = np.zeros(moved.shape, np.int32)
        for number, outline in enumerate(outlines, 1):
            cv2.fillPoly(things, [outline], [number])
        return things

    def of_moment(self, moment: int, covered: Sequence[np.ndarray]) -> np.ndarray:
        clipped = self.clipped[moment]
        held = (1 - clipped) * covered[moment]
        noise = self.noise[moment] * held
        for number, ghost in self._ghosts(moment):
            shows = (1 - self.clipped[number]) * covered[number]
            if number > moment:
                less = np.maximum(noise - self.noise[number], 0) * shows
                noise -= less * (1 - ghost)
                continue
            held = np.maximum(held, shows * (1 - cv2.dilate(ghost, disc(_OUTLINE))))
        if moment < self.count - 1:
            noise *= 1 - (1 - _NOISE_AT_A_BORDER) * (1 - covered[moment + 1])
        # What is clipped in the darkest frame too is no moment's loss.
        lost = (1 - held) * (1 - self.clipped[0] * covered[0] * clipped)
        side = (2 * round(_TOGETHER * max(lost.shape)) + 1,) * 2
        known = cv2.erode(clipped * held, disc(1))
        detail = cv2.blur(self._detail * known, side) / (cv2.blur(known, side) + 0.01)
        return (
            noise
            + _NO_PIXELS * (1 - covered[moment])
            + lost * (_LOST_PLAIN + (_LOST_DETAIL - _LOST_PLAIN) * detail)
        )

    def blindness(self, number: int) -> float:
        return float(np.mean(np.maximum(self.clipped[number], self.noise[number] / _GRAINY)))

    def _ghosts(self, moment: int) -> Iterator[tuple[int, np.ndarray]]:
        """Roughly what `ghosts` would find, from 0 to 1, for each other frame."""
        for outward in (range(moment - 1, -1, -1), range(moment + 1, self.count)):
            inner = {moment: np.zeros_like(self.noise[0])}
            for number in outward:
                near = list(inner)[-REACH:]
                ghost = np.min([inner[n] for n in near], axis=0)  # nothing is left to vouch for it
                for other in near:
                    share = np.minimum(3 * self.evidence.between(other, number).share, 1)
                    ghost = np.maximum(ghost, share * (1 - inner[other]))
                inner[number] = cv2.morphologyEx(ghost, cv2.MORPH_CLOSE, disc(2))
                yield number, inner[number]


def best_reference(
    costs: Costs, reference: int, coverage_from: Callable[[int], Sequence[np.ndarray]]
) -> int:
    """The one moment that suits the whole picture best, with the borders of its own view."""

    def mean_cost(number: int) -> float:
        return float(costs.of_moment(number, coverage_from(number)).mean())

    to_beat = _CLEARLY * mean_cost(reference) - _TO_SPARE
    others = [n for n in range(costs.count) if 0 < abs(n - reference) <= REACH and to_beat > 0]
    blinder = {n: max(costs.blindness(n) - costs.blindness(reference), 0) for n in others}
    found = {
        n: mean_cost(n) + _BLINDNESS * blinder[n] + _TO_SPARE * abs(n - reference) / 4
        for n in others
    }
    best = min(found, key=found.__getitem__, default=reference)
    return best if found.get(best, np.inf) < to_beat else reference


def choose_moments(
    costs: Costs, reference: int, spoiled: Sequence[np.ndarray | None], *, ruling: bool
) -> np.ndarray:
    """A coarse map of frame numbers. A `ruling` reference gives way only where it shows nothing.

    `spoiled` is 255 where following a frame's motion has torn it.
    """
    things, own = costs.things, costs.of_moment(reference, costs.covered)

    def by_thing(cost: np.ndarray) -> np.ndarray:
        return np.bincount(things.ravel(), cost.ravel())

    paid, best = by_thing(own), np.full(things.max() + 1, reference)
    paid[0] = 0  # what stood still
    shown = (1 - costs.clipped[reference]) * (costs.noise[reference] < 1)
    for other in sorted(range(costs.count), key=lambda n: abs(n - reference))[1:]:
        if _CLEARLY * paid.max() < _LEAST_GAIN:
            break
        moved = costs.evidence.between(reference, other).share
        bent = 0 if (torn := spoiled[other]) is None else _BENT * coarse(torn) / 255
        cost = costs.of_moment(other, costs.covered) + bent + _LOYALTY
        cost = by_thing(cost + (_RULING if ruling else _LEAVING) * shown * moved)
        for thing in np.flatnonzero(cost < _CLEARLY * paid - _LEAST_GAIN):
            places = [thing, *_other_place(costs, thing, moved, reference, other)]
            if cost[places].sum() < _CLEARLY * paid[places].sum() - _LEAST_GAIN:
                best[places], paid[places] = other, cost[places]
    return best.astype(np.int16)[things]


def take_region(moments: np.ndarray, costs: Costs, frame: int, region: Region) -> None:
    """Put a user's choice into the coarse map."""
    side, drawn = max(moments.shape), np.zeros(moments.shape, np.uint8)
    points = (
        (np.array(region.points) * (np.array(moments.shape[::-1]) - 1)).round().astype(np.int32)
    )
    width = max(round(2 * side * (region.radius or BRUSH)), 1)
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
        ours, theirs = (mean(np.log(costs.lights[n])) for n in (here, there))
        at_least, at_most = mean(costs.clipped[there]) > 0.3, mean(costs.clipped[here])[thing] > 0.3
        return ((theirs - ours[thing] < _ALIKE) | at_most) & (
            (ours[thing] - theirs < _ALIKE) | at_least
        )

    fits = (alike(one, other) | alike(other, one)) & (
        np.abs(np.log(areas / areas[thing])) < _SAME_SIZE
    )
    fits[[0, thing]] = False
    rows, columns = map(mean, np.indices(moved.shape))
    distances = np.where(fits, np.hypot(rows - rows[thing], columns - columns[thing]), np.inf)
    return [int(np.argmin(distances))] if fits.any() else []

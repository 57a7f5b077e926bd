"""Whether unmarked frames of one picture are a bracket: the settings and the pixels must agree."""

import math
from collections.abc import Sequence
from itertools import accumulate, pairwise

from bracketry.grouping.likeness import Signature, has_moved, stops_brighter
from bracketry.grouping.outcome import MAYBE_RETAKES, Rules
from bracketry.grouping.shots import (
    BURST_GAP,
    Finding,
    Shot,
    distinct_count,
    pause,
    spread,
    stated_evs,
)

# Two frames may be a photograph and its retake, so they must lie further apart than three.
_PAIR_MARGIN = 0.5
# Phones undo much of an exposure change; automatic exposure undoes all of it.
_LEAST_RESPONSE = 0.3
# A meter keeps the average, but as clouds pass, much of a picture still follows the exposure.
_LEAST_METERED_RESPONSE = 0.55
_VISIBLE_STEP = 0.4
_SHUTTER_STEP = 0.8  # a whole stop, as a dial rounds it
# In EV: less than a stop each way is hardly worth a bracket, and no retake is wider than the other.
_NARROW_SPAN, _WIDEST_RETAKES = 1.8, 3.2


def follows_settings(first: Shot, second: Shot, measured: tuple[float, float]) -> bool:
    """Whether the change of settings can look like the `measured` one, on any response curve."""
    if first.ev is None or second.ev is None:
        return False
    if shutter := traded_for_gain(first, second):
        # Phones state a gain that they did not reach, so the shutter alone may show.
        seen = measured[0] if shutter > 0 else measured[1]
        if _LEAST_METERED_RESPONSE <= seen / shutter <= 2.3:
            return True
    stated = abs(second.ev - first.ev)
    low, high = measured
    if second.ev < first.ev:
        first, second, low, high = second, first, -high, -low
    return high >= _LEAST_RESPONSE * _intended(first, second) - 0.5 and low <= 2.3 * stated + 0.5


def traded_for_gain(first: Shot, second: Shot) -> float:
    """The shutter's step in EV, if it is a deliberate one that ISO or aperture made up for."""
    if first.ev is None or second.ev is None or not (first.duration and second.duration):
        return 0.0
    step = math.log2(second.duration / first.duration)
    return step if abs(step) > _SHUTTER_STEP > 2 * abs(second.ev - first.ev) else 0.0


def _intended(darker: Shot, brighter: Shot) -> float:
    """The step in EV; phones aim at the compensation, whatever exposure they use to get there."""
    stated = (brighter.ev or 0) - (darker.ev or 0)
    compensation = (brighter.info.bias or 0) - (darker.info.bias or 0)
    return min(stated, compensation) if compensation > 0.2 else stated


def left_to_the_meter(shots: Sequence[Shot]) -> bool:
    """Whether the camera aimed at one brightness throughout, as far as the headers tell."""
    biases = [shot.info.bias or 0.0 for shot in shots]
    return all(shot.info.metered for shot in shots) and spread(biases) < 0.2


def visible_steps(signatures: Sequence[Signature]) -> list[float]:
    """The least that each picture is brighter than the next darker one, in stops."""
    ordered = sorted(signatures, key=lambda signature: signature.brightness)
    return [max(stops_brighter(dark, bright)[0], 0.0) for dark, bright in pairwise(ordered)]


def judge_by_settings(
    shots: Sequence[Shot], signatures: Sequence[Signature], rules: Rules, *, beside_burst: bool
) -> Finding:
    evs = stated_evs(shots)
    span, settings = spread(evs), distinct_count(evs)
    if settings == 1:
        return Finding(shots, "the same picture as its neighbours, at the same exposure")
    margin = _PAIR_MARGIN if settings == 2 else 0.0
    if not rules.is_wide_enough(span - margin):
        needed = f"under {rules.min_span + margin:g} EV"
        return Finding(shots, f"{len(shots)} frames of one picture span {span:.1f} EV, {needed}")
    if len(shots) > 3 * settings or (settings == 2 and (len(shots) > 4 or beside_burst)):
        return Finding(shots, "part of a burst or time-lapse: few changes of exposure")
    order = sorted(range(len(shots)), key=evs.__getitem__)
    stated = measured = 0.0
    for darker, brighter in pairwise(order):
        low, high = stops_brighter(signatures[darker], signatures[brighter])
        step = _intended(shots[darker], shots[brighter])
        if low == high or low >= _LEAST_RESPONSE * step > 0:
            stated, measured = stated + step, measured + low
    response = _LEAST_METERED_RESPONSE if left_to_the_meter(shots) else _LEAST_RESPONSE
    if measured < max(response * stated, _VISIBLE_STEP * min(rules.min_span, 1)):
        return Finding(shots, "the settings change but the brightness does not: automatic exposure")
    reason = f"{len(shots)} frames of one picture over {span:.1f} EV{_duration(shots)}"
    flags = (MAYBE_RETAKES,) if _may_be_retakes(shots, signatures) else ()
    return Finding(shots, reason, is_bracket=True, flags=flags)


def _may_be_retakes(shots: Sequence[Shot], signatures: Sequence[Signature]) -> bool:
    """Someone who looks at a picture and tries again leaves the same traces as a narrow series."""
    evs = stated_evs(shots)
    if spread(evs) > _WIDEST_RETAKES or all(pause(a, b) <= BURST_GAP for a, b in pairwise(shots)):
        return False
    if spread(evs) < _NARROW_SPAN or distinct_count(evs) == 2 or left_to_the_meter(shots):
        return True
    return any(has_moved(before, after) for before, after in pairwise(signatures))


def judge_by_pixels(
    shots: Sequence[Shot], signatures: Sequence[Signature], rules: Rules
) -> Finding:
    """For missing or wrong exposures. Light changes too, so nearly every frame must be a step."""
    steps = visible_steps(signatures)
    span, levels = sum(steps), distinct_count([0.0, *accumulate(steps)], _VISIBLE_STEP)
    clear_steps = sum(step >= _VISIBLE_STEP for step in steps)
    if (
        levels < 3
        or clear_steps < 0.6 * len(steps)
        or not rules.is_wide_enough(span - _PAIR_MARGIN)
    ):
        return Finding(shots, "the same picture as its neighbours, in no clear steps of exposure")
    reason = (
        f"{len(shots)} frames of one picture over about {span:.0f} EV{_duration(shots)},"
        " by their pixels: EXIF does not give the exposures"
    )
    return Finding(shots, reason, is_bracket=True, flags=("exposures-unstated",))


def _duration(shots: Sequence[Shot]) -> str:
    if shots[0].info.captured is None:
        return ""
    return f" in {math.ceil(shots[-1].start - shots[0].start + shots[-1].duration)} s"

"""Runs of a bracket that follow each other on one view, each at other exposures.

A camera that brackets only three frames covers a wide scene in this way. But the runs may as well
be tries at one picture, so they are joined only at the user's word.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise, product
from statistics import mean

from bracketry.grouping.likeness import Likeness, compare, stops_brighter
from bracketry.grouping.outcome import Rules
from bracketry.grouping.series import follows_settings
from bracketry.grouping.shots import (
    BURST_GAP,
    Finding,
    Pictures,
    Shot,
    idle,
    same_zoom,
    spread,
    stated_evs,
)

_LONGEST_PAUSE = 120.0  # seconds, to turn a dial
_LEAST_SHIFT = 1.8  # EV between the centres of two runs; less is a correction
_WIDEST_GAP = 4.2  # EV between their nearest frames
_MOST_RUNS = 6  # more are a time-lapse
_PAIRS_TRIED = 3


def find_ladders(
    findings: Sequence[Finding], rules: Rules, pictures: Pictures
) -> Iterator[list[Finding]]:
    """Among the findings of one camera and lens."""
    if not (rules.hand_series or rules.join_ladders):  # the user wants few pictures decoded
        return
    ladders: list[list[Finding]] = []
    for run in sorted(filter(_is_run, findings), key=lambda run: run.shots[0].start):
        if ladders and _may_follow(ladders[-1][-1], run) and _fits(ladders[-1], run, pictures):
            ladders[-1].append(run)
        else:
            ladders.append([run])
    for runs in ladders:
        if 1 < len(runs) <= _MOST_RUNS and sum(len(run.shots) for run in runs) <= rules.most_frames:
            yield runs


def joined(runs: Sequence[Finding]) -> Finding:
    shots = [shot for run in runs for shot in run.shots]
    span = spread(stated_evs(shots))
    reason = f"{len(runs)} runs on one view: {len(shots)} frames over {span:.1f} EV"
    return Finding(shots, reason, is_bracket=True, marked=all(run.marked for run in runs))


def _is_run(finding: Finding) -> bool:
    """Shot by the camera, or by an app at a camera's pace."""
    shots = finding.shots
    is_stated = finding.is_bracket and len(stated_evs(shots)) == len(shots)
    return is_stated and (finding.marked or all(idle(*two) <= BURST_GAP for two in pairwise(shots)))


def _may_follow(before: Finding, after: Finding) -> bool:
    """By the headers alone, so that a card of rooms is not decoded."""
    last, first = before.shots[-1], after.shots[0]
    if idle(last, first) > _LONGEST_PAUSE or not same_zoom(last, first):
        return False
    one, other = stated_evs(before.shots), stated_evs(after.shots)
    shift = abs(mean(one) - mean(other))
    if last.info.metered and first.info.metered:  # only compensation is the photographer's doing
        biases = [mean(shot.info.bias or 0 for shot in run.shots) for run in (before, after)]
        shift = min(shift, spread(biases))
    return shift >= max(_LEAST_SHIFT, min(spread(one), spread(other)) / 2 - 0.2)


def _fits(ladder: Sequence[Finding], run: Finding, pictures: Pictures) -> bool:
    """Whether it shows their picture in their light, by the frames that are nearest in exposure."""

    def distance(pair: tuple[Shot, Shot]) -> float:
        return spread(stated_evs(pair))

    earlier = [shot for other in ladder[-_MOST_RUNS:] for shot in other.shots]
    pairs = sorted(product(earlier, run.shots), key=distance)
    for theirs, ours in pairs[:_PAIRS_TRIED] if distance(pairs[0]) <= _WIDEST_GAP else ():
        first, second = pictures.of(theirs), pictures.of(ours)
        likeness = compare(first, second) if first and second else Likeness.UNKNOWN
        if first and second and likeness is not Likeness.UNKNOWN:
            change = stops_brighter(first, second)
            return likeness is Likeness.SAME and follows_settings(theirs, ours, change)
    return False

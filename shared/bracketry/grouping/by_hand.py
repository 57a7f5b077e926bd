"""Series that no camera marked: chain frames that show one picture, then split and judge them."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from bracketry.grouping.chains import MOST_STRANGERS, Chain, link, may_link, may_misstate
from bracketry.grouping.likeness import Likeness, compare, stops_brighter
from bracketry.grouping.outcome import Rules
from bracketry.grouping.patterns import split_at_bursts, split_at_restarts
from bracketry.grouping.series import (
    follows_settings,
    judge_by_pixels,
    judge_by_settings,
    left_to_the_meter,
    traded_for_gain,
)
from bracketry.grouping.shots import (
    SAME_EV,
    Finding,
    Pictures,
    Shot,
    distinct_count,
    spread,
    stated_evs,
)

_SHORTEST_BURST = 4
_LONGEST_UNSTATED_SERIES = 32
_LONGEST_MISSTATED_BURST = 9
_SHORTEST_TIME_LAPSE = 10
_METER_NOISE = 0.75  # EV by which snapshots in one light differ
_MOST_UNDATED = 300

_ALONE = "no frame near it in time has the same framing and another exposure"
_OTHER_PICTURE = "the frames near it in time show other pictures"
_FLASH = "lit by flash, and not marked as bracketed"
_UNDECODABLE = "its picture cannot be decoded"


def find_series(shots: Sequence[Shot], rules: Rules, pictures: Pictures) -> Iterator[Finding]:
    """Among shots of one camera and lens, in order of time."""
    lapses = list(_metered_time_lapses(shots))
    for lapse in lapses:
        yield Finding(lapse, "part of a time-lapse on automatic exposure")
    taken = {shot for lapse in lapses for shot in lapse}
    stretch: list[Shot] = []
    burst_ends: set[Shot] = set()
    for _, alike in groupby((shot for shot in shots if shot not in taken), settings_of):
        run = list(alike)
        if len(run) < _SHORTEST_BURST or _may_hide_series(run):
            stretch += run
            continue
        # A burst's first frame may still end a series, and its last begin one.
        burst_ends |= {run[0], run[-1]}
        yield Finding(run[1:-1], "one of many frames in a row at the same exposure")
        yield from search([*stretch, run[0]], burst_ends, rules, pictures)
        stretch = [run[-1]]
    yield from search(stretch, burst_ends, rules, pictures)


def find_undated(shots: Sequence[Shot], rules: Rules, pictures: Pictures) -> Iterator[Finding]:
    """Among shots of one folder and size that state no time: any two may belong together."""
    if not 2 <= len(shots) <= _MOST_UNDATED:
        too = "nothing like it" if len(shots) < 2 else f"over {_MOST_UNDATED} such frames"
        yield Finding(shots, f"no capture time, and {too} in its folder")
        return
    yield Finding([shot for shot in shots if shot.info.flash], _FLASH)
    shots = [shot for shot in shots if not shot.info.flash]
    pictures.load(shots)
    known = {shot: signature for shot in shots if (signature := pictures.of(shot))}
    yield Finding([shot for shot in shots if shot not in known], _UNDECODABLE)
    views: list[list[Shot]] = []
    for shot in sorted(known, key=lambda shot: (known[shot].brightness, shot.info.fingerprint)):
        alike = (view for view in views if compare(known[view[-1]], known[shot]) is Likeness.SAME)
        if view := next(alike, None):
            view.append(shot)
        else:
            views.append([shot])
    for view in views:
        signatures = [known[shot] for shot in view]
        if len(view) == 1:
            yield Finding(view, "no capture time, and no other frame in its folder shows this")
        elif len(evs := stated_evs(view)) == len(view) and spread(evs) > SAME_EV:
            yield judge_by_settings(view, signatures, rules, beside_burst=False)
        else:
            yield judge_by_pixels(view, signatures, rules)


def _metered_time_lapses(shots: Sequence[Shot]) -> Iterator[Sequence[Shot]]:
    """Runs at a timer's steady interval, in which only the meter changed the exposure."""
    intervals = [after.start - before.start for before, after in pairwise(shots)]
    start = 0
    while start < len(intervals):
        end, pace = start + 1, intervals[start]
        while end < len(intervals) and abs(intervals[end] - pace) <= 1 + 0.05 * pace:
            end += 1
        run = shots[start : end + 1]
        long_enough = len(run) >= _SHORTEST_TIME_LAPSE and pace >= 1
        if (
            long_enough
            and left_to_the_meter(run)
            and distinct_count(stated_evs(run)) < len(run) / 2
        ):
            yield run
            end += 1
        start = end


def settings_of(shot: Shot) -> object:
    return shot.info.exposure_time, shot.info.f_number, shot.info.iso


def _may_hide_series(run: Sequence[Shot]) -> bool:
    longest = _LONGEST_MISSTATED_BURST if run[0].info.f_number else _LONGEST_UNSTATED_SERIES
    return len(run) <= longest and all(may_misstate(a, b) for a, b in pairwise(run))


def _worth_a_look(shots: Sequence[Shot], rules: Rules) -> set[Shot]:
    """Decoding is slow, so the headers first rule out what they can."""
    wide = rules.is_wide_enough(spread(stated_evs(shots)))
    worth: set[Shot] = set()
    for index, after in enumerate(shots):
        for before in shots[max(index - MOST_STRANGERS, 0) : index]:
            step = abs((after.ev or 0) - (before.ev or 0)) if wide else 0.0
            changed = step > _METER_NOISE or (
                step > SAME_EV and not left_to_the_meter((before, after))
            )
            # In a series, the shutter goes on in steps while the camera can still make up for it.
            changed |= wide and before is shots[index - 1] and bool(traded_for_gain(before, after))
            hidden = len(shots) > 2 and may_misstate(before, after)
            if (changed or hidden) and may_link(before, after, rules):
                worth.update((before, after))
    return worth


def search(
    shots: Sequence[Shot], burst_ends: set[Shot], rules: Rules, pictures: Pictures
) -> Iterator[Finding]:
    worth = _worth_a_look(shots, rules)
    pictures.load(shot for shot in shots if shot in worth)
    visible = []
    for shot in shots:
        if shot in worth and (signature := pictures.of(shot)):
            visible.append((shot, signature))
        else:
            reason = _FLASH if shot.info.flash else _ALONE
            yield Finding([shot], _UNDECODABLE if shot in worth else reason)
    for chain in link(visible, rules):
        yield from _judge(chain, burst_ends, rules)


def _judge(chain: Chain, burst_ends: set[Shot], rules: Rules) -> Iterator[Finding]:
    for part in split_at_bursts(list(chain.signatures)):
        stated = _is_stated_rightly(part, chain)
        for series in split_at_restarts(part) if stated else [part]:
            signatures = [chain.signatures[shot] for shot in series]
            if len(chain.signatures) == 1 and chain.light_changed:
                yield Finding(series, "the same picture as a neighbour, but the light has changed")
            elif chain.confirmed.isdisjoint(series):
                yield Finding(series, _OTHER_PICTURE)
            elif len(series) == 1:
                yield Finding(series, "the same picture as its neighbours, but not in their series")
            elif stated:
                beside_burst = not burst_ends.isdisjoint(series)
                yield judge_by_settings(series, signatures, rules, beside_burst=beside_burst)
            else:
                yield judge_by_pixels(series, signatures, rules)


def _is_stated_rightly(shots: Sequence[Shot], chain: Chain) -> bool:
    """False if an exposure is missing, or if the brightness moved while the settings stood."""
    evs = stated_evs(shots)
    if len(evs) < len(shots):
        return False
    if not any(may_misstate(before, after) for before, after in pairwise(shots)):
        return True
    for (first, one), (second, other) in pairwise(zip(shots, evs, strict=True)):
        if abs(one - other) <= SAME_EV:
            change = stops_brighter(chain.signatures[first], chain.signatures[second])
            if not follows_settings(first, second, change):
                return False
    return True

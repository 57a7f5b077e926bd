"""Brackets that the camera marked. Pixels are asked only where the headers leave a doubt."""

import math
from collections.abc import Sequence
from itertools import groupby, pairwise
from statistics import median

from bracketry.grouping.likeness import Likeness, compare
from bracketry.grouping.outcome import Rules
from bracketry.grouping.series import visible_steps
from bracketry.grouping.shots import (
    BURST_GAP,
    SAME_EV,
    Finding,
    Pictures,
    Shot,
    distinct_count,
    idle,
    pause,
    same_zoom,
    split_where,
    spread,
    stated_evs,
)

# How far, in EV, the frames of one bracket may disagree on its centre.
_METERING_DRIFT = 0.7
# A whole bracket of the smallest steps that cameras offer.
_NARROWEST_SPAN = 0.5
_RHYTHM = 1.5  # how much longer than the usual pause one may be, in a steady pace
_LOOK_BACK = 3
_USUAL_LENGTHS = (3, 5, 7, 9)


def find_marked(
    shots: Sequence[Shot], rules: Rules, pictures: Pictures
) -> tuple[list[Finding], list[Shot]]:
    """The findings, and the shots whose marks mean nothing because a hand set their exposures."""
    runs: list[list[Shot]] = []
    for burst in split_where(shots, lambda before, after: idle(before, after) > BURST_GAP):
        pieces = _cycles(burst)
        regular = len(pieces) == 1 or all(map(_is_regular, pieces))
        if not (regular and all(map(_is_consistent, pieces))):
            pieces = [piece for view in _by_picture(burst, pictures) for piece in _cycles(view)]
        for piece in pieces:
            if runs and _continues(runs[-1], piece, rules, pictures):
                runs[-1] += piece
            else:
                runs.append(piece)
    doubted = [not _is_consistent(run) and _is_slow(run) for run in runs]
    findings, by_hand = [], []
    for index, run in enumerate(runs):
        if doubted[index] or (len(run) == 1 and any(doubted[max(index - 1, 0) : index + 2])):
            by_hand += run
        else:
            findings.append(_judge(run, rules, pictures))
    return findings, by_hand


def _step(shot: Shot) -> tuple[float, float]:
    """A frame's place in the pattern: cameras put it in one tag, the other, or both."""
    return shot.info.bias or 0.0, shot.info.bracket_step or 0.0


def _steps_vary(shots: Sequence[Shot]) -> bool:
    first = _step(shots[0])
    return any(_step(shot) != first for shot in shots)


def _offsets(run: Sequence[Shot]) -> list[float]:
    """Where each frame was meant to lie, in EV, even if the shutter could not go that far."""
    for offsets in zip(*map(_step, run), strict=True):
        if spread(offsets):
            return list(offsets)
    return stated_evs(run)


def _clash(run: Sequence[Shot], shot: Shot, by_step: bool) -> int | None:
    """The last frame of `run` with which `shot` cannot share a bracket."""
    if 0 < shot.info.sequence_length <= len(run) and run[-1].info.sequence_length:
        return len(run) - 1
    number, step = shot.info.sequence, _step(shot)
    counted = number and (by_step or any(other.info.sequence != number for other in run))
    tolerance = SAME_EV
    if not by_step and len(run) >= 3 and _is_regular(run):
        # The next bracket may have been metered anew.
        tolerance = max(SAME_EV, 0.4 * spread(stated_evs(run)) / (len(run) - 1))
    for index in reversed(range(len(run))):
        other = run[index]
        if counted and other.info.sequence >= number:
            return index
        if 0 < other.info.sequence < number:  # the camera counts on, whatever its limits
            continue
        if by_step:
            if _step(other) == step:
                return index
        elif shot.ev is not None and other.ev is not None and abs(shot.ev - other.ev) < tolerance:
            return index
    return None


def _cycles(burst: Sequence[Shot]) -> list[list[Shot]]:
    """Split a burst where the pattern starts again."""
    if brackets := _cycles_at_limit(burst):
        return brackets
    by_step = _steps_vary(burst)
    runs: list[list[Shot]] = [[]]
    for _, same_instant in groupby(burst, lambda shot: (shot.start, shot.info.counter)):
        tied = list(same_instant)
        while tied:
            run = runs[-1]
            # Of frames that the clock cannot order, those that finish the open bracket go first.
            fitting = (
                at for at, shot in enumerate(tied[:32]) if _clash(run, shot, by_step) is None
            )
            index = next(fitting, None) if len(run) < 64 else None
            shot = tied.pop(index or 0)
            if index is None:
                cut = _restart(run, shot, _clash(run, shot, by_step))
                runs[-1:] = run[:cut], run[cut:]
            runs[-1].append(shot)
    return runs


def _cycles_at_limit(burst: Sequence[Shot]) -> list[list[Shot]]:
    """The burst as brackets of one length, if each of them ran into a limit."""
    stated = burst[0].info.sequence_length
    for length in [stated] if stated else _USUAL_LENGTHS:
        if len(burst) % length == 0:
            runs = [list(burst[at : at + length]) for at in range(0, len(burst), length)]
            if all(map(_is_at_limit, runs)) and len(set(map(_pattern, runs))) == 1:
                return runs
    return []


def _pattern(run: Sequence[Shot]) -> tuple[bool, ...]:
    return tuple(after > before + SAME_EV for before, after in pairwise(_offsets(run)))


def _is_at_limit(run: Sequence[Shot]) -> bool:
    """Whether one setting is repeated, the darkest or the brightest: the camera went no further."""
    offsets, numbers = _offsets(run), [shot.info.sequence for shot in run]
    if len(offsets) < len(run) or spread(offsets) <= SAME_EV:
        return False
    if any(numbers) and numbers != list(range(1, len(run) + 1)):
        return False
    repeats = len(run) - distinct_count(offsets)
    at_ends = (
        sum(abs(o - end) <= SAME_EV for o in offsets) for end in (min(offsets), max(offsets))
    )
    return repeats > 0 and repeats + 1 in at_ends


def _restart(run: list[Shot], shot: Shot, clash: int | None) -> int:
    """Where the bracket of `shot` began. That is before `shot` if its first frames are missing."""
    timed = all(before.start < after.start for before, after in pairwise([*run, shot]))
    if clash is None or shot.info.sequence or not timed:
        return len(run)
    cuts = range(len(run), clash, -1)
    gaps = [0.0, *(idle(before, after) for before, after in pairwise([*run, shot]))]
    longest = max(cuts, key=gaps.__getitem__)
    if gaps[longest] > 0.2 + 2 * sorted(gaps)[-2]:
        return longest
    return next((cut for cut in cuts if _is_camera_order(_offsets(run[:cut]))), len(run))


def _is_camera_order(offsets: Sequence[float]) -> bool:
    """After the first frame, cameras work upwards, or ever further out."""
    return all(a < b for a, b in pairwise(offsets[1:])) or all(
        not min(offsets[:at]) < offsets[at] < max(offsets[:at]) for at in range(1, len(offsets))
    )


def _is_regular(run: Sequence[Shot]) -> bool:
    """Whether nothing shows a frame to be missing."""
    first = run[0].info
    if first.sequence_length:
        return len(run) >= first.sequence_length
    if first.sequence > 1 or run[-1].info.sequence > len(run):
        return False
    if len(run) in _USUAL_LENGTHS and _is_at_limit(run):
        return True
    steps = [b - a for a, b in pairwise(sorted(_offsets(run)))]
    return len(steps) >= 2 and max(steps) < 1.4 * min(steps) + 0.12


def _is_consistent(run: Sequence[Shot]) -> bool:
    """Whether the frames were exposed around one centre, through one lens setting."""
    if not all(same_zoom(before, after) for before, after in pairwise(run)):
        return False
    known = [(shot.ev, _step(shot)) for shot in run if shot.ev is not None]
    return not _steps_vary(run) or any(
        spread([ev - step[tag] for ev, step in known]) <= _METERING_DRIFT for tag in (0, 1)
    )


def _is_slow(run: Sequence[Shot]) -> bool:
    return all(idle(before, after) > BURST_GAP for before, after in pairwise(run))


def _likeness(run: Sequence[Shot], shot: Shot, pictures: Pictures) -> Likeness:
    """Compare with the frames nearest in exposure, until one of them shows enough."""
    if not same_zoom(run[-1], shot):
        return Likeness.DIFFERENT
    own = pictures.of(shot)
    for other in sorted(run[-8:], key=lambda other: abs((other.ev or 0) - (shot.ev or 0)))[:3]:
        theirs = pictures.of(other)
        if own and theirs and (likeness := compare(theirs, own)) is not Likeness.UNKNOWN:
            return likeness
    return Likeness.UNKNOWN


def _by_picture(burst: Sequence[Shot], pictures: Pictures) -> list[list[Shot]]:
    """Part the scenes of a burst, which interleave if two bodies state no serial numbers."""
    pictures.load(burst)
    views: list[list[Shot]] = []
    for shot in burst:
        verdicts = [(_likeness(view, shot, pictures), view) for view in views[-_LOOK_BACK:]]
        homes = [view for likeness, view in verdicts if likeness is Likeness.UNKNOWN]
        homes += [view for likeness, view in verdicts if likeness is Likeness.SAME]
        if homes:
            homes[-1].append(shot)
        else:
            views.append([shot])
    return views


def _continues(run: list[Shot], piece: list[Shot], rules: Rules, pictures: Pictures) -> bool:
    """Whether a bracket goes on after a pause: a full buffer, or one press for each frame."""
    if not BURST_GAP < idle(run[-1], piece[0]) <= rules.max_gap or len(run) > rules.most_frames:
        return False
    if piece[0].info.flash:  # it may have been aimed anew
        return False
    both = run + piece
    by_step = _steps_vary(both)
    if any(_clash(run, shot, by_step) is not None for shot in piece) and not (
        len(both) == (piece[0].info.sequence_length or 3) and _is_at_limit(both)
    ):
        return False
    if not (_is_slow(run) and _is_slow(piece)) and not _is_one_rhythm(run, piece):
        # What was shot in a burst takes in only frames that fill out its pattern.
        whole_already = _is_regular(run) and _is_regular(piece)
        if whole_already or not _is_consistent(both):
            return False
        if (_is_regular(run) or _is_regular(piece)) and not _is_regular(both):
            return False
    return _likeness(run, piece[0], pictures) is not Likeness.DIFFERENT


def _is_one_rhythm(run: list[Shot], piece: list[Shot]) -> bool:
    """Longer exposures may turn a slow pace into that of a burst, and end no bracket by that."""
    pauses = [pause(*two) for part in (run, piece) for two in pairwise(part)]
    is_steady = pause(run[-1], piece[0]) <= _RHYTHM * median(pauses)
    return is_steady and _is_regular(run + piece) and _is_consistent(run + piece)


def _span(run: Sequence[Shot], pictures: Pictures) -> float:
    """In EV. One stated exposure for all may be a lens at its limit, or wrong: the pixels tell."""
    evs = stated_evs(run)
    meant_to_vary = len(evs) < len(run) or _steps_vary(run)
    if spread(evs) > SAME_EV or not meant_to_vary or run[0].info.flash:
        return spread(evs)
    return sum(visible_steps([signature for shot in run if (signature := pictures.of(shot))]))


def _judge(run: list[Shot], rules: Rules, pictures: Pictures) -> Finding:
    count, length = len(run), run[0].info.sequence_length
    if count == 1:
        return Finding(run, "marked as bracketed, but no other frame belongs with it")
    span = _span(run, pictures)
    regular = _is_regular(run)
    counted = f"{count} of {length}" if count < length else f"{count}"
    if not (rules.is_wide_enough(span) or (regular and span >= _NARROWEST_SPAN)):
        needed = f"under {rules.min_span:g} EV"
        return Finding(run, f"{counted} frames marked as bracketed span {span:.1f} EV, {needed}")
    seconds = math.ceil(run[-1].start - run[0].start + run[-1].duration)
    return Finding(
        run,
        f"marked by the camera: {counted} frames over {span:.1f} EV in {seconds} s",
        is_bracket=True,
        marked=True,
        complete=0 < length <= count,
        flags=() if regular else ("incomplete",),
    )


def part_by_mark(shots: Sequence[Shot]) -> tuple[list[Shot], list[Shot]]:
    """The marked shots and the others. One that lost its mark to an editor stays in its burst."""
    marked = {shot for shot in shots if shot.info.bracketing == "exposure"}
    for before, after in pairwise(shots):
        if {before.info.bracketing, after.info.bracketing} == {"", "exposure"}:
            marked |= {before, after} if idle(before, after) < 1 else set()
    return [s for s in shots if s in marked], [s for s in shots if s not in marked]

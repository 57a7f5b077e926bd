"""Frames in, brackets out: a function of the frames alone, in whatever order they come."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import pairwise

from bracketry.formats.metadata.frame_info import FrameInfo
from bracketry.grouping.bursts import bursts_on_automatic, find_stacks
from bracketry.grouping.by_hand import find_series, find_undated
from bracketry.grouping.copies import Format, choose_files, format_of, originals, shots_of
from bracketry.grouping.ladders import find_ladders, joined
from bracketry.grouping.marked import find_marked, part_by_mark
from bracketry.grouping.outcome import MAYBE_RETAKES, Bracket, Grouping, Rules
from bracketry.grouping.shots import (
    Finding,
    Pictures,
    Shot,
    idle,
    noise_reduction,
    pause,
    split_where,
)

_NOT_MARKED = "not marked as bracketed, and grouping.hand_series is off"
_LIGHTING_SECONDS = 60.0


def group(infos: Iterable[FrameInfo], rules: Rules, pictures: Pictures) -> Grouping:
    grouping = Grouping()
    by_model: defaultdict[str, list[FrameInfo]] = defaultdict(list)
    undated: defaultdict[Hashable, list[Shot]] = defaultdict(list)
    for info in originals(infos, grouping.skipped):
        if info.captured:
            by_model[info.model].append(info)
        else:
            undated[info.path.parent, info.model, format_of(info)].append(Shot(info))
    findings: list[Finding] = []
    ladders: dict[Shot, str] = {}  # by the first shot of each run
    for frames in by_model.values():
        findings += _find_dated(shots_of(frames, pictures), rules, pictures, ladders)
    for shots in undated.values():
        if rules.fixed_count:
            findings += _fixed(sorted(shots, key=lambda shot: shot.info.path), rules)
        elif rules.hand_series:
            findings += find_undated(shots, rules, pictures)
        else:
            findings.append(Finding(shots, "no capture time"))
    findings = [finding for finding in findings if finding.shots]
    findings.sort(key=lambda found: (found.shots[0].start, found.shots[0].info.fingerprint))
    for finding in findings:
        _record(finding, rules, grouping, ladders.get(finding.shots[0], ""))
    grouping.skipped.sort()
    return grouping


def _find_dated(
    shots: Sequence[Shot], rules: Rules, pictures: Pictures, ladders: dict[Shot, str]
) -> Iterator[Finding]:
    reach = max(rules.max_gap, rules.fixed_gap)
    for outing in split_where(shots, lambda before, after: idle(before, after) > reach):
        for stream in _streams(outing):
            if rules.fixed_count or rules.fixed_gap:
                yield from _fixed(sorted(stream, key=_counted_order), rules)
            elif len(stream) == 1:
                yield Finding(stream, f"no frame like it from this camera within {reach:g} s")
            else:
                findings = list(_find_automatically(stream, rules, pictures))
                for runs in find_ladders(findings, rules, pictures):
                    first = runs[0].shots[0].info
                    if rules.join_ladders:
                        findings = [f for f in findings if f not in runs] + [joined(runs)]
                    else:
                        ladders |= {run.shots[0]: first.shot or first.fingerprint for run in runs}
                yield from findings


def _streams(shots: list[Shot]) -> list[list[Shot]]:
    """Part shots that can never share a bracket: other bodies, lenses and formats."""
    if len(shots) == 1:
        return [shots]
    streams = [shots]
    family = _format_families(shots)
    keys: list[Callable[[Shot], Hashable]] = [
        lambda shot: shot.info.make.casefold(),
        lambda shot: shot.info.serial,
        lambda shot: shot.info.lens,
        lambda shot: family[format_of(shot.info)],
    ]
    for key in keys:
        streams = [part for stream in streams for part in _parted(stream, key)]
    return streams


def _parted(shots: list[Shot], key: Callable[[Shot], Hashable]) -> list[list[Shot]]:
    parts = defaultdict(list)
    for shot in shots:
        parts[key(shot)].append(shot)
    # An editor may have dropped the tag from some frames; with one candidate left, they are its.
    return list(parts.values()) if len(parts.keys() - {""}) > 1 else [shots]


def _format_families(shots: Sequence[Shot]) -> dict[Format, frozenset[Format]]:
    """Formats are of one family if some shot has both, as RAW + JPEG does."""
    family: dict[Format, frozenset[Format]] = {}
    for formats in {frozenset(map(format_of, shot.files)) for shot in shots}:
        joined = formats.union(*(family.get(form, ()) for form in formats))
        family |= dict.fromkeys(joined, joined)
    return family


def _find_automatically(shots: list[Shot], rules: Rules, pictures: Pictures) -> Iterator[Finding]:
    if rules.hand_series:
        for found in (bursts_on_automatic, lambda rest: find_stacks(rest, rules, pictures)):
            findings = list(found(shots))
            yield from findings
            taken = {shot for finding in findings for shot in finding.shots}
            shots = [shot for shot in shots if shot not in taken]
    marked, plain = part_by_mark(shots)
    findings, doubted = find_marked(marked, rules, pictures)
    yield from findings
    plain = sorted(plain + doubted, key=lambda shot: shot.start)
    if not rules.hand_series:
        yield Finding(plain, _NOT_MARKED)
        return
    ends = {finding.shots[-1] for finding in findings if finding.is_bracket}
    after_bracket = {b for a, b in pairwise(shots) if a in ends and idle(a, b) < _LIGHTING_SECONDS}
    for run in split_where(plain, lambda before, after: idle(before, after) > rules.max_gap):
        for finding in find_series(run, rules, pictures):
            # A bracket is often followed by frames lit by a flash that the camera cannot see.
            if finding.is_bracket and finding.shots[0] in after_bracket:
                finding.flags = tuple(sorted({*finding.flags, MAYBE_RETAKES}))
            yield finding


def _counted_order(shot: Shot) -> tuple[float, int, list[str]]:
    """Where the clock cannot order frames that are taken by count, their names' numbers do."""
    words = re.split(r"(\d+)", str(shot.info.path))
    return shot.start, shot.info.counter, [w.zfill(20) if w.isdigit() else w for w in words]


def _fixed(shots: Sequence[Shot], rules: Rules) -> Iterator[Finding]:
    """The user's word in place of the camera's and the pixels'."""
    gap, count = rules.fixed_gap or rules.max_gap, rules.fixed_count
    for run in split_where(shots, lambda a, b: pause(a, b) - noise_reduction(a) > gap):
        for start in range(0, len(run), count or len(run)):
            part = run[start : start + (count or len(run))]
            if len(part) < count:
                yield Finding(part, f"left over: {len(part)} of a fixed count of {count}")
            elif len(part) == 1:
                yield Finding(part, f"no other frame within the fixed gap of {gap:g} s")
            else:
                rule = f"a fixed count of {count}" if count else f"a fixed gap of {gap:g} s"
                reason = f"{len(part)} frames by {rule}"
                yield Finding(part, reason, is_bracket=True, complete=bool(count))


def _record(finding: Finding, rules: Rules, grouping: Grouping, ladder: str) -> None:
    shots, reason = finding.shots, finding.reason
    chosen: list[FrameInfo | None] = [None] * len(shots)
    if finding.is_bracket and len(shots) > rules.most_frames:
        reason = f"one of {len(shots)} frames, more than limits.frames ({rules.most_frames})"
    elif finding.is_bracket:
        files = choose_files(shots, prefer_raw=rules.prefer_raw)
        frames = tuple(file for file in files if file)
        reason = "the rest of its bracket is in another format or size"
        if len(frames) > 1:
            chosen, whole = files, len(frames) == len(shots)
            flags = finding.flags if whole else tuple(sorted({*finding.flags, "incomplete"}))
            complete = finding.complete and whole
            grouping.brackets.append(
                Bracket(frames, finding.reason, complete, finding.marked, flags, ladder)
            )
    for shot, used in zip(shots, chosen, strict=True):
        if used is None:
            paired = len(shot.files) > 1 and choose_files([shot], prefer_raw=rules.prefer_raw)[0]
            used = paired or shot.info
            grouping.singles.append((used, reason))
        for file in shot.files:
            if file is not used:
                grouping.stand_ins[file.path] = used.path
                grouping.skipped.append((file.path, f"the same shot as {used.path}"))

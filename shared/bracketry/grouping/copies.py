"""From files to shots: duplicate copies, RAW + JPEG pairs and exports count once."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from bracketry.formats.metadata.frame_info import FrameInfo
from bracketry.formats.metadata.suffixes import SECONDARY_SUFFIXES
from bracketry.grouping.composites import CAMERAS_HDR, composites
from bracketry.grouping.likeness import Likeness, compare, stops_brighter
from bracketry.grouping.shots import LONGEST_WAIT, Pictures, Shot

Format = tuple[bool, int, int]

_LOOK_BACK = 64
_PAIR_SECONDS = 2.0
_SECONDARY = tuple(SECONDARY_SUFFIXES)
_FROM_MAKER_NOTES = ("bracketing", "counter", "sequence")


def format_of(info: FrameInfo) -> Format:
    """Only frames of one format can be merged."""
    if info.width < info.height:
        return info.kind == "raw", info.height, info.width
    return info.kind == "raw", info.width, info.height


def is_derived(info: FrameInfo) -> bool:
    """Whether a file is most likely made from another, and not a camera's own."""
    return info.exported or info.path.name.lower().endswith(_SECONDARY)


def originals(infos: Iterable[FrameInfo], skipped: list[tuple[Path, str]]) -> list[FrameInfo]:
    """One file for each content, and no HDR picture of ours or of the camera's."""
    by_content: defaultdict[object, list[FrameInfo]] = defaultdict(list)
    for info in infos:
        if info.is_result or info.was_result:
            skipped.append((info.path, "a result of Bracketry"))
        else:
            by_content[info.fingerprint or info.path].append(info)
    for same in by_content.values():
        if len(same) > 1:
            same.sort(key=_plainest_path)
            copies = {info.path for info in same} - {same[0].path}
            skipped += [(path, f"a copy of {same[0].path}") for path in copies]
    kept: list[FrameInfo] = []
    by_picture: defaultdict[str, list[FrameInfo]] = defaultdict(list)
    for info, *_ in by_content.values():
        (by_picture[info.shot] if info.shot else kept).append(info)
    for same in by_picture.values():
        # Within one folder, equal pictures may be a still scene: their tags decide, later on.
        first = min(same, key=_plainest_path) if len(same) > 1 else same[0]
        for info in same:
            if info is first or info.path.parent == first.path.parent:
                kept.append(info)
            else:
                skipped.append((info.path, f"a copy of {first.path}"))
    merged = {info.path for info in composites(kept)}
    skipped += [(path, CAMERAS_HDR) for path in merged]
    return [info for info in kept if info.path not in merged]


def _plainest_path(info: FrameInfo) -> tuple[int, Path, int, str]:
    return len(info.path.parts), info.path.parent, len(info.path.name), info.path.name


def shots_of(infos: Sequence[FrameInfo], pictures: Pictures) -> list[Shot]:
    """The shots of one camera model, in order of time."""
    by_second: defaultdict[float, list[Shot]] = defaultdict(list)
    for shot in _pair_by_name([Shot(info) for info in infos]):
        by_second[shot.start // 1].append(shot)
    shots: list[Shot] = []
    for candidates in by_second.values():
        if len(candidates) > 1:
            candidates.sort(key=_best_witness)
        kept: list[Shot] = []
        for shot in candidates:
            for other in kept[-_LOOK_BACK:]:
                if _same_release(other.info, shot.info) and _is_rendition(other, shot, pictures):
                    other.files += shot.files
                    break
            else:
                kept.append(shot)
        shots += kept
    shots.sort(key=_shot_order)
    if len({shot.info.utc_offset for shot in shots} - {None}) > 1:
        _set_one_clock(shots)
        shots.sort(key=_shot_order)
    return shots


def _set_one_clock(shots: Sequence[Shot]) -> None:
    """For a clock that was set to another zone. A shot that names none has its neighbour's."""
    offset = next(shot.info.utc_offset for shot in shots if shot.info.utc_offset is not None)
    for shot in shots:
        offset = offset if shot.info.utc_offset is None else shot.info.utc_offset
        shot.start -= offset


def _best_witness(shot: Shot) -> tuple[bool, bool, bool, int, bool, str]:
    """The camera's own JPEG says most, and is the cheapest to look at."""
    info = shot.info
    raw, area = info.kind == "raw", info.width * info.height
    return is_derived(info), not info.bracketing, raw, -area, not info.counter, info.fingerprint


def _shot_order(shot: Shot) -> tuple[float, int, int, bool, float, str]:
    """Where nothing tells the order, cameras mostly shoot the metered frame and then upwards."""
    info = shot.info
    off_centre = bool(info.bias if info.bracket_step is None else info.bracket_step)
    return shot.start, info.counter, info.sequence, off_centre, shot.ev or 0.0, info.fingerprint


def _same_release(first: FrameInfo, second: FrameInfo) -> bool:
    """Whether nothing that both state tells two files of one second apart."""
    fractions = _fraction(first), _fraction(second)
    # A converter that knows no fraction may write zeros.
    is_converted = first.kind != second.kind or is_derived(first) != is_derived(second)
    if None not in fractions and len(set(fractions)) > 1 and (all(fractions) or not is_converted):
        return False
    for one, other in (
        (first.counter, second.counter),
        (first.sequence, second.sequence),
        (first.serial, second.serial),
    ):
        if one and other and one != other:
            return False
    return _same_settings(first, second)


def _fraction(info: FrameInfo) -> int | None:
    assert info.captured
    return info.captured.microsecond if info.timed_finely or info.captured.microsecond else None


def _same_settings(first: FrameInfo, second: FrameInfo) -> bool:
    if first.bias is not None and second.bias is not None and abs(first.bias - second.bias) >= 0.1:
        return False
    return all(
        not a or not b or math.isclose(a, b, rel_tol=0.08)
        for a, b in (
            (first.exposure_time, second.exposure_time),
            (first.iso, second.iso),
            (first.f_number, second.f_number),
        )
    )


def _is_rendition(kept: Shot, shot: Shot, pictures: Pictures) -> bool:
    """Another format of a shot is that shot. In the same format, it may be a burst's next frame."""
    info = shot.info
    twins = [f for f in kept.files if (f.kind, format_of(f)) == (info.kind, format_of(info))]
    if not twins:
        return True
    twin = twins[0]
    named_alike = _named_alike(twin, info)
    stripped = any(getattr(twin, tag) and not getattr(info, tag) for tag in _FROM_MAKER_NOTES)
    timed = bool(_fraction(info) or info.counter)
    is_export = is_derived(info) and not is_derived(twin)
    is_made_from = is_export or stripped or (is_derived(info) and named_alike)
    if is_made_from and (named_alike or timed):
        return True  # whatever the editor has made of it
    first, second = pictures.of(kept if twin is kept.info else Shot(twin)), pictures.of(shot)
    if first is None or second is None:  # the camera's file may have been deleted since
        return is_export
    if first.data == second.data:
        return True
    if is_export:
        return compare(first, second) is not Likeness.DIFFERENT
    low, high = stops_brighter(first, second)
    identified = named_alike or stripped or (timed and twin.path.parent != info.path.parent)
    return identified and -0.3 < low <= high < 0.3 and compare(first, second) is Likeness.SAME


def _named_alike(first: FrameInfo, second: FrameInfo) -> bool:
    """As IMG_1 and IMG_1-Edit are, and IMG_1, IMG_10 and a burst's IMG_1_2 are not."""
    short, long = sorted((first.path.stem, second.path.stem), key=len)
    return bool(re.match(rf"{re.escape(short)}($|[\W_]*[^\W\d_])", long))


def _pair_by_name(shots: list[Shot]) -> list[Shot]:
    """Phones and drones stamp a pair's files separately, and some give all RAW files one time."""
    raws = [shot for shot in shots if shot.info.kind == "raw"]
    if len(raws) in (0, len(shots)):
        return shots
    by_stem = defaultdict(list)
    for shot in shots:
        if shot.info.kind != "raw" and not is_derived(shot.info):
            by_stem[shot.info.path.stem, shot.start // LONGEST_WAIT].append(shot)
    pairs = [
        (raw, shot)
        for raw in raws
        for step in (-1, 0, 1)
        for shot in by_stem.get((raw.info.path.stem, raw.start // LONGEST_WAIT + step), ())
        if _may_be_pair(raw, shot)
    ]
    pairs.sort(key=lambda pair: (abs(pair[0].start - pair[1].start), *map(_best_witness, pair)))
    paired = set()
    for raw, shot in pairs:
        if raw not in paired and len(shot.files) == 1:
            shot.files.append(raw.info)
            paired.add(raw)
    return [shot for shot in shots if shot not in paired]


def is_twin(raw: FrameInfo, other: FrameInfo) -> bool:
    """Whether a file of a RAW frame's name is the camera's own picture of that shot."""
    made_later = is_derived(other) or other.is_result or other.was_result
    alike = raw.model == other.model and _same_settings(raw, other)
    return alike and not made_later and _may_be_pair(Shot(raw), Shot(other))


def _may_be_pair(raw: Shot, shot: Shot) -> bool:
    one, other, apart = raw.info, shot.info, abs(raw.start - shot.start)
    if len({one.serial, other.serial} - {""}) > 1 or len({one.counter, other.counter} - {0}) > 1:
        return False
    return apart <= _PAIR_SECONDS or (apart <= LONGEST_WAIT and _same_settings(one, other))


def _own_files(shot: Shot) -> list[FrameInfo]:
    return [file for file in shot.files if not is_derived(file)] or shot.files


def choose_files(shots: Sequence[Shot], *, prefer_raw: bool) -> list[FrameInfo | None]:
    """Each shot's file in the one format that most of them have, or None where it has none."""
    # A derived file is used only for a shot that has no other.
    usable = [shot.files if len(shot.files) == 1 else _own_files(shot) for shot in shots]
    counts = Counter(form for files in usable for form in set(map(format_of, files)))
    best = max(counts, key=lambda form: (counts[form], form[0] == prefer_raw, form))
    return [next((file for file in files if format_of(file) == best), None) for files in usable]

"""Find the brackets among files: where grouping meets the disk and the settings."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

from bracketry.engine.progress import Show
from bracketry.errors import InputError
from bracketry.formats.metadata.frame_info import FrameInfo
from bracketry.formats.metadata.reading import read_info
from bracketry.formats.metadata.suffixes import is_frame_name
from bracketry.formats.tree import walk_frames
from bracketry.grouping.group import group
from bracketry.grouping.likeness import VERSION, is_current
from bracketry.grouping.outcome import Grouping, Rules
from bracketry.grouping.shots import LONGEST_WAIT, Pictures
from bracketry.threads import limited_threads, map_threads

if TYPE_CHECKING:
    import numpy as np

    from bracketry.settings.schema import Settings

SIGNATURE_VERSION = VERSION


def picture_signature(info: FrameInfo, stored: "np.ndarray | None" = None) -> bytes | None:
    """A few kilobytes by which pictures are compared, or None if this one cannot be decoded."""
    from bracketry.formats.frames import read_thumbnail
    from bracketry.formats.upright import INVERSE, upright
    from bracketry.grouping.sketch import THUMBNAIL_SIDE, sketch

    try:
        pixels = read_thumbnail(info, THUMBNAIL_SIDE, stored)
    except InputError:
        return None
    # Compare as the sensor saw it, since a camera that points down tags its frames at random.
    stored_turned = info.orientation > 4 and info.height > info.width
    return sketch(pixels if stored_turned else upright(pixels, INVERSE[info.orientation]))


def signatures_before_a_merge(infos: list[FrameInfo]) -> list[bytes | None]:
    """From JPEGs that are decoded whole and kept, so that a merge in this process need not."""
    from bracketry.formats.pictures import head_start

    kept = head_start.keep([info.path for info in infos])
    return map_threads(lambda pair: picture_signature(*pair), zip(infos, kept, strict=True))


def group_infos(
    infos: Iterable[FrameInfo],
    settings: "Settings",
    *,
    signature: Callable[[FrameInfo], bytes | None] = picture_signature,
    threads: bool = False,
) -> Grouping:
    """`signature` is asked only where pixels are needed, and with `threads`, from several."""

    def current(info: FrameInfo) -> bytes | None:
        data = signature(info)
        return data if data is None or is_current(data) else picture_signature(info)

    def fetch(wanted: list[FrameInfo]) -> Iterable[bytes | None]:
        return map_threads(current, wanted) if threads else map(current, wanted)

    chosen = settings.grouping
    rules = Rules(
        max_gap=chosen.max_gap,
        min_span=chosen.min_span,
        hand_series=chosen.hand_series,
        prefer_raw=chosen.prefer == "raw",
        fixed_count=chosen.fixed_count,
        fixed_gap=chosen.fixed_gap,
        most_frames=settings.limits.frames,
        join_ladders=chosen.join_ladders,
    )
    return group(infos, rules, Pictures(fetch))


def longest_link(settings: "Settings") -> float:
    """Frames more than this many seconds apart, end to start, never affect each other."""
    return max(settings.grouping.max_gap, settings.grouping.fixed_gap) + LONGEST_WAIT


def group_folder(
    folder: str | os.PathLike[str], settings: "Settings", show: Show = lambda _doing, _share: None
) -> Grouping:
    """Group all that is in a folder tree. What cannot be read is skipped, with its cause."""
    _check_folder(Path(folder))
    skipped: list[tuple[Path, str]] = []
    entries = walk_frames(
        folder,
        on_error=lambda path, error: skipped.append((path, f"cannot be read ({error.strerror})")),
        on_other=lambda path: skipped.append((path, "not a kind of file that is merged")),
    )
    paths = [Path(entry.path) for entry in entries]
    infos = []
    for done, path in enumerate(paths):
        show("read", done / len(paths))
        infos += _read_infos([path], skipped)
    show("Grouping", None)
    with limited_threads(settings.performance.threads):
        grouping = group_infos(infos, settings, threads=True)
    grouping.skipped = sorted(grouping.skipped + skipped)
    return grouping


def bracket_of(path: str | os.PathLike[str], settings: "Settings") -> list[Path]:
    """The whole bracket of one frame, in shot order, from its folder; the frame alone if none.

    Of RAW + JPEG pairs it takes the kind that was asked about.
    """
    frame = read_info(path)
    try:
        names = [name for name in os.listdir(frame.path.parent) if is_frame_name(name)]
    except OSError:
        return [frame.path]
    others = [
        info
        for info in _read_infos((frame.path.parent / name for name in names), [])
        if info.fingerprint != frame.fingerprint
        and (info.model, info.kind == "raw") == (frame.model, frame.kind == "raw")
    ]
    nearby = _linked_in_time(frame, others, longest_link(settings))
    for bracket in group_infos(nearby, settings, threads=True).brackets:
        if frame in bracket.frames:
            return [info.path for info in bracket.frames]
    return [frame.path]


def _linked_in_time(frame: FrameInfo, others: list[FrameInfo], reach: float) -> list[FrameInfo]:
    origin = frame.captured
    if origin is None:
        return [frame, *(info for info in others if info.captured is None)]
    dated = [((i.captured - origin).total_seconds(), i) for i in [frame, *others] if i.captured]
    linked: list[FrameInfo] = []
    end = -float("inf")
    for start, info in sorted(dated, key=lambda pair: pair[0]):
        if start - end > reach:
            if start > 0:
                break
            linked = []
        linked.append(info)
        end = max(end, start + (info.exposure_time or 0))
    return linked


def _check_folder(folder: Path) -> None:
    try:
        os.scandir(folder).close()
    except FileNotFoundError:
        raise InputError("no such folder", path=folder, remedy="check the name") from None
    except NotADirectoryError:
        raise InputError("not a folder", path=folder, remedy="name the frames' folder") from None
    except OSError as error:
        cause = f"cannot be read ({error.strerror})"
        raise InputError(cause, path=folder, remedy="check its permissions") from error


def _read_infos(paths: Iterable[Path], skipped: list[tuple[Path, str]]) -> list[FrameInfo]:
    infos = []
    for path in paths:
        try:
            infos.append(read_info(path))
        except InputError as error:
            skipped.append((path, error.cause))
    return infos

"""What the page says of a bracket's frames."""

import math
from pathlib import Path
from statistics import median, median_high
from typing import Any

from bracketry.engine import relative_exposures
from bracketry_daemon.ledger.review import Detail, Frame

# A frame that moved by more than this share of the picture would jump at the slider's edge.
_IN_LINE = 0.001


def usable_frames(detail: Detail) -> list[Frame]:
    return [frame for frame in detail.frames if frame.path and not (frame.left_out or frame.damage)]


def can_develop(detail: Detail) -> bool:
    return len(usable_frames(detail)) >= (1 if detail.summary.is_added else 2)


def before_frame(detail: Detail) -> Frame | None:
    """The most ordinary exposure among those that line up with the result."""
    stops, rows = frame_stops(detail), frame_reports(detail)
    limit = _IN_LINE * (detail.report or {}).get("width", 0)

    def rank(frame: Frame) -> tuple[bool, float]:
        row = rows.get(frame.position, {})
        is_off = not row.get("used", True) or math.hypot(*row.get("shift", ())) > limit
        return is_off, abs(stops.get(frame.position, 0))

    return min(usable_frames(detail), key=rank, default=None)


def frame_stops(detail: Detail) -> dict[int, float]:
    """EV from the middle exposure, by position: as the merge measured it, else as EXIF states."""
    infos = {frame.position: frame.info for frame in detail.frames if frame.info}
    exposures = relative_exposures(list(infos.values())) if infos else []
    stops = {at: math.log2(value) for at, value in zip(infos, exposures, strict=True) if value}
    measured = {at: row["ev"] for at, row in frame_reports(detail).items() if row["ev"] is not None}
    if measured:
        offsets = [stops[at] - value for at, value in measured.items() if at in stops]
        stops = {at: value - median(offsets) for at, value in stops.items() if offsets} | measured
    return {at: value - median_high(stops.values()) for at, value in stops.items()}


def frame_reports(detail: Detail) -> dict[int, dict[str, Any]]:
    """What the last merge said of each frame. By name, since originals may have been moved."""
    rows = {Path(row["path"]).name: row for row in (detail.report or {}).get("frames", ())}
    return {
        frame.position: rows[frame.info.path.name]
        for frame in detail.frames
        if frame.info and frame.info.path.name in rows
    }

"""What grouping is told, and what it answers."""

from dataclasses import dataclass, field
from pathlib import Path

from bracketry.formats.metadata.frame_info import FrameInfo

# The flag of a series that may as well be separate photographs.
MAYBE_RETAKES = "maybe-retakes"


@dataclass(frozen=True)
class Rules:
    max_gap: float
    min_span: float
    hand_series: bool
    prefer_raw: bool
    fixed_count: int
    fixed_gap: float
    most_frames: int
    join_ladders: bool = False

    def is_wide_enough(self, span: float) -> bool:
        # Dials round: from 1/6 s to 0.3 s is a whole stop, though it reads as 0.85.
        return span >= self.min_span - 1 / 6


@dataclass(frozen=True, slots=True)
class Bracket:
    frames: tuple[FrameInfo, ...]  # in shot order
    reason: str
    complete: bool = False  # the camera's word says that no frame is still to come
    marked: bool = False
    flags: tuple[str, ...] = ()
    ladder: str = ""  # shared by runs that may be one series: their first frame's hash


@dataclass
class Grouping:
    """Every file is in exactly one of the three."""

    brackets: list[Bracket] = field(default_factory=list)
    singles: list[tuple[FrameInfo, str]] = field(default_factory=list)
    skipped: list[tuple[Path, str]] = field(default_factory=list)
    stand_ins: dict[Path, Path] = field(default_factory=dict)  # skipped, and used in its place

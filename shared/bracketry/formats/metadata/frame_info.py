"""What the headers of one frame say."""

from dataclasses import dataclass, fields
from datetime import datetime
from pathlib import Path
from typing import Any, Literal

Kind = Literal["jpeg", "png", "tiff", "heic", "raw", "bmp", "webp", "avif", "pnm", "jxl"]
# "other" is white-balance, flash, focus or tone bracketing; "" means that the camera does not say.
Bracketing = Literal["", "off", "exposure", "other"]
# Made of several exposures: the camera's HDR picture, or "any" kind, as are most of a phone's.
Composite = Literal["", "any", "hdr"]

STORED_VERSION = 1


@dataclass(frozen=True, slots=True)
class FrameInfo:
    """None, 0 and "" stand for what the file does not state."""

    path: Path
    kind: Kind = "jpeg"
    width: int = 0  # as stored, before `orientation` is applied
    height: int = 0
    orientation: int = 1
    captured: datetime | None = None  # the camera's own clock, without a time zone
    exposure_time: float | None = None
    f_number: float | None = None
    iso: float | None = None
    make: str = ""
    model: str = ""
    lens: str = ""
    fingerprint: str = ""
    is_result: bool = False
    adobe_rgb: bool = False
    serial: str = ""
    focal_length: float | None = None
    bias: float | None = None  # exposure compensation in EV; most cameras add the bracket's step
    metered: bool = False  # the camera chose the exposure
    flash: bool = False
    bracketing: Bracketing = ""
    bracket_step: float | None = None  # EV from the bracket's centre
    sequence: int = 0  # place in the camera's burst or bracket, from 1
    sequence_length: int = 0
    counter: int = 0  # the shutter count or the camera's file number
    shot: str = ""  # a hash of the picture's data alone, which no change of tags alters
    timed_finely: bool = False  # `captured` has a fraction of a second, even if that is zero
    utc_offset: int | None = None  # of the camera's clock, in seconds
    exported: bool = False  # saved by a picture editor
    was_result: bool = False  # a result of ours that an editor has saved again
    composite: Composite = ""
    offset: int = 0  # of the JPEG in a RAW file, where that is read in its place

    @property
    def exposure(self) -> float | None:
        """Time x ISO / N^2; an unstated ISO counts as 100 and an unstated aperture as f/1."""
        if self.exposure_time is None:
            return None
        return self.exposure_time * (self.iso or 100.0) / (self.f_number or 1.0) ** 2

    def to_json(self) -> dict[str, Any]:
        stored = {name: getattr(self, name) for name in _FIELD_NAMES}
        captured = self.captured.isoformat() if self.captured else None
        return stored | {"version": STORED_VERSION, "path": str(self.path), "captured": captured}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "FrameInfo":
        """Keys that are missing take their defaults, and unknown ones are passed over."""
        known = {name: stored[name] for name in _FIELD_NAMES if name in stored}
        known["path"] = Path(known["path"])
        if known.get("captured"):
            known["captured"] = datetime.fromisoformat(known["captured"])
        return cls(**known)


_FIELD_NAMES = tuple(field.name for field in fields(FrameInfo))

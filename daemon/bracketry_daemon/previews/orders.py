"""Which picture answers each request, described so that another process can make it."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import astuple, dataclass, field
from pathlib import Path
from typing import Any, Literal

from bracketry.engine import BracketryError, Settings, __version__, read_info
from bracketry_daemon.folders.watched import PICTURE_SUFFIXES
from bracketry_daemon.ledger.choices.layers import LOOK_SECTIONS
from bracketry_daemon.ledger.review import Detail, Result
from bracketry_daemon.previews.frames import can_develop, usable_frames

SIDES = {"thumb": 640, "view": 2048, "full": 32768}
MERGE_SIDE = 1400

# Of one file: scaled down for the page, resized for a download, or its tags as JSON.
FileKind = Literal["file", "resized", "tags"]
# Of frames merged small: the picture, its ghost mask, or one frame in register with it.
# As JSON: how the picture comes out, the settings that would match it to an aim, where points of
# it lie in the uncropped view, or what became of the lens's corrections.
# Or, for a download, the picture with its tags, as a result would be.
MergeKind = Literal["finish", "look", "ghosts", "frame", "measure", "match", "place", "lens"]


@dataclass(frozen=True)
class Order:
    kind: FileKind | MergeKind
    paths: list[str]
    side: int
    stamps: list[str]
    settings: dict[str, Any] = field(default_factory=dict)
    about: Any = None  # the frame's path, the aim, or the points

    @property
    def key(self) -> str:
        """Changes whenever the picture would."""
        description = json.dumps([__version__, *astuple(self)], sort_keys=True)
        return hashlib.blake2b(description.encode(), digest_size=16).hexdigest()

    @property
    def is_slow(self) -> bool:
        return self.kind not in ("file", "tags") or self.side == SIDES["full"]


def file_order(path: Path, side: int, kind: FileKind = "file") -> Order:
    return Order(kind, [str(path)], side, _stamps([path]))


def merge_order(
    kind: MergeKind, detail: Detail, settings: Settings, side: int = MERGE_SIDE, about: Any = None
) -> Order:
    paths = [frame.path for frame in usable_frames(detail) if frame.path]
    if not can_develop(detail):
        raise BracketryError("a preview needs two frames in the watched folder")
    sections = {*LOOK_SECTIONS, "limits", "performance"} - {"output"}
    values = settings.model_dump(mode="json", include=sections)
    values["tonemap"]["output_gamma"] = 0.0  # previews carry no profile, so they must be sRGB
    if kind == "finish":
        values["output"] = {"keep_gps": settings.output.keep_gps}
    if kind in ("ghosts", "frame", "place", "lens"):
        del values["tonemap"]
    return Order(kind, list(map(str, paths)), side, _stamps(paths), values, about)


def is_servable(result: Result) -> bool:
    # The daemon writes no links, and one put in a result's place could lead anywhere.
    return result.exists and not result.path.is_symlink()


def result_pictures(detail: Detail) -> list[Path]:
    paths = [result.path for result in detail.results if is_servable(result)]
    return [path for suffix in PICTURE_SUFFIXES for path in paths if path.suffix == suffix]


def best_picture(pictures: Sequence[Path], side: int) -> Path:
    """The first that has `side` pixels to give, else the largest."""

    if len(pictures) == 1:
        return pictures[0]
    return max(pictures, key=lambda path: min(side, longest_side(path)))


def longest_side(picture: Path) -> int:
    try:
        info = read_info(picture)
    except BracketryError:
        return 0
    return max(info.width, info.height)


def _stamps(paths: Sequence[Path]) -> list[str]:
    try:
        return [f"{status.st_size}:{status.st_mtime_ns}" for status in map(Path.stat, paths)]
    except OSError as error:
        raise BracketryError(str(error.strerror), path=error.filename) from None

"""What is merged in place of RAW frames that cannot be decoded: the camera's own JPEGs."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from bracketry.errors import InputError
from bracketry.formats.guard import Undecodable
from bracketry.formats.metadata.frame_info import FrameInfo
from bracketry.formats.metadata.reading import read_info
from bracketry.formats.raw.checks import check_extent
from bracketry.formats.raw.embedded import embedded_jpeg
from bracketry.formats.raw.sensor import Sensor
from bracketry.grouping.copies import is_twin

_SUFFIXES = (".jpg", ".jpeg", ".jpe", ".heic", ".heif", ".hif")
_OF_ONE_KIND = re.compile("jpe?gs?|hei[cf]s?|raws?|nef|arw|cr3|raf|dng", re.IGNORECASE)  # folders
_FULL_SIZE = 0.9  # of the RAW's longer or shorter side, as the aspect ratio may cut the other
_LARGE = 3000  # pixels, where the RAW states no size


@dataclass(frozen=True)
class StandIns:
    pictures: list[FrameInfo]  # one for each frame
    notes: list[str]
    doubts: list[str]


def stand_ins(raws: Sequence[FrameInfo], error: Undecodable) -> Iterator[StandIns]:
    """The better first. `error` is that of one of `raws`."""
    name, unknown = Path(error.path or "").name, _is_of_unknown_kind(raws)
    twins = [twin for twin in map(_twin, raws) if twin]
    if len({twin.path for twin in twins}) == len(raws):
        kind = "JPEG" if twins[0].kind == "jpeg" else "HEIF"
        names = ", ".join(twin.path.name for twin in twins)
        notes = [f"the camera's {kind}s were merged ({names}): the RAW {name} cannot be decoded"]
        doubts = [] if unknown else [f"{name} is damaged, so the camera's own pictures were merged"]
        yield StandIns(twins, notes, doubts)
    if unknown:
        embedded = [jpeg for raw in raws if (jpeg := embedded_jpeg(raw)) and _is_full(jpeg, raw)]
        if len(embedded) == len(raws):
            doubts = [f"{name} cannot be decoded, so the JPEGs embedded in the frames were merged"]
            yield StandIns(embedded, [], doubts)


def _is_of_unknown_kind(raws: Sequence[FrameInfo]) -> bool:
    """Damage cuts a file short, or spares some; a new format spares none."""
    for raw in raws:
        try:
            check_extent(raw.path, 0)
        except (InputError, OSError):
            return False
        with suppress(Undecodable):
            Sensor(raw.path)
            return False
    return True


def _is_full(jpeg: FrameInfo, raw: FrameInfo) -> bool:
    pairs = zip(sorted((jpeg.width, jpeg.height)), sorted((raw.width, raw.height)), strict=True)
    return any(side >= _FULL_SIZE * (whole or _LARGE) for side, whole in pairs)


def _twin(frame: FrameInfo) -> FrameInfo | None:
    raw = read_info(frame.path)  # as the camera wrote it, whatever a sidecar says
    for folder in _folders(raw.path.absolute().parent):
        for path in _listed(folder):
            if path.suffix.lower() in _SUFFIXES and path.stem.lower() == raw.path.stem.lower():
                with suppress(InputError):
                    if is_twin(raw, info := read_info(path)):
                        return info
    return None


def _folders(own: Path) -> Iterator[Path]:
    """Its own, and those into which an importer sorts files by their kind."""
    yield own
    sorted_away = bool(_OF_ONE_KIND.fullmatch(own.name))
    for parent in (own, own.parent) if sorted_away else (own,):
        yield from (path for path in _listed(parent) if _OF_ONE_KIND.fullmatch(path.name))
    if sorted_away:
        yield own.parent


def _listed(folder: Path) -> list[Path]:
    with suppress(OSError):
        return sorted(folder.iterdir())
    return []

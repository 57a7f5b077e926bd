"""The files that a job is to write, checked before any work is done."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from bracketry.errors import InputError, OutputError
from bracketry.formats.metadata.reading import read_info
from bracketry.formats.results.write import PICTURE_SUFFIXES, RADIANCE_SUFFIXES


@dataclass(frozen=True)
class Target:
    path: Path
    max_side: int | None = None

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()


class NoRawFrames(OutputError):
    """A DNG cannot be written, though any other result can."""


def check_targets(targets: Sequence[Target], inputs: Sequence[Path], *, dng: bool) -> None:
    for target in targets:
        if target.suffix == ".dng" and not dng:
            raise NoRawFrames(
                "a DNG is made from RAW frames only", path=target.path, remedy="write an .exr"
            )
        if target.suffix not in (*PICTURE_SUFFIXES, *RADIANCE_SUFFIXES, ".dng"):
            remedy = "end the name in .jpg, .png, .tif, .avif, .jxl, .webp, .exr, .hdr or .dng"
            raise OutputError("is not a format that is written", path=target.path, remedy=remedy)
        check_replaceable(target.path, inputs)


def check_replaceable(path: Path, inputs: Sequence[Path]) -> None:
    """Refuse a missing folder, an input, and any camera's file: `-o *.jpg` must cost no frame."""
    if not path.parent.is_dir():
        raise OutputError("its folder does not exist", path=path, remedy="create the folder first")
    if not path.is_file():
        return
    original = any(other.exists() and path.samefile(other) for other in inputs)
    with suppress(InputError):
        info = read_info(path)
        original |= not info.is_result and (info.kind == "raw" or info.exposure_time is not None)
    if original:
        raise OutputError("is an original, never replaced", path=path, remedy="choose another name")

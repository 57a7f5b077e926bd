"""From the files or the folder that the user names to the frames of one bracket."""

import os
from collections.abc import Iterable
from pathlib import Path

from bracketry.errors import InputError
from bracketry.formats.metadata.frame_info import FrameInfo
from bracketry.formats.metadata.reading import read_info
from bracketry.formats.metadata.suffixes import SECONDARY_SUFFIXES, is_frame_name
from bracketry.grouping.composites import composites
from bracketry.settings.schema import Settings

Frames = str | os.PathLike[str] | Iterable[str | os.PathLike[str]]


def read_frames(frames: Frames, settings: Settings) -> list[FrameInfo]:
    """In the order given, each file once; a folder's frames in the order of their names."""
    named = [Path(frames)] if isinstance(frames, str | os.PathLike) else list(map(Path, frames))
    if not named:
        raise InputError("no frames were given", remedy="name the files of a bracket, or a folder")
    infos: dict[str, FrameInfo] = {}
    for path in named:
        for info in _in_folder(path, settings) if path.is_dir() else [read_info(path)]:
            infos.setdefault(os.path.realpath(info.path), info)
            _check_count(len(infos), path, settings)
    return list(infos.values())


def _in_folder(folder: Path, settings: Settings) -> list[FrameInfo]:
    try:
        paths = sorted(p for p in folder.iterdir() if is_frame_name(p) and not p.is_dir())
    except OSError as error:
        cause = f"cannot be listed ({error.strerror})"
        raise InputError(cause, path=folder, remedy="check its permissions") from error
    secondary = [path for path in paths if path.suffix.lower() in SECONDARY_SUFFIXES]
    infos = _originals(sorted(set(paths) - set(secondary)), folder, settings)
    if len(infos) < min(len(secondary), 2):  # a lone JPEG is a preview of those
        infos = _originals(secondary, folder, settings) or infos
    if not infos:
        remedy = "name the folder of one bracket, or use `bracketry watch --once` for subfolders"
        raise InputError("holds no frames", path=folder, remedy=remedy)
    raws = [info for info in infos if info.kind == "raw"]
    others = [info for info in infos if info.kind != "raw"]
    if {info.path.stem for info in raws} == {info.path.stem for info in others}:
        return raws if settings.grouping.prefer == "raw" else others
    return infos


def _originals(paths: list[Path], folder: Path, settings: Settings) -> list[FrameInfo]:
    _check_count(len(paths) // 3, folder, settings)  # a frame may have a twin and a result
    infos = [info for info in map(read_info, paths) if not info.is_result]
    merged = composites(infos)
    return [info for info in infos if info not in merged]


def _check_count(count: int, path: Path, settings: Settings) -> None:
    if count > settings.limits.frames:
        raise InputError(
            f"makes more than {settings.limits.frames} frames in one bracket",
            path=path,
            remedy="use `bracketry watch --once` for a whole card, or raise limits.frames",
        )

"""Settings of the watched folders and of the workers."""

from pathlib import Path
from typing import Any, Literal

from pydantic import Field

from bracketry.settings.sections.base import Section


class WatchOutput(Section):
    format: Literal["jpg", "png", "tif", "avif", "jxl", "webp", "exr", "hdr", "dng"] = Field(
        description="The file format; dng is written for RAW brackets alone"
    )
    max_side: int = Field(
        0, ge=0, le=100_000, description="The longer side in pixels; 0 is full size"
    )
    name: str = Field("", description="A name template for this output; empty is watch.name")


class Watch(Section):
    folder: Path | None = Field(None, description="The folder to watch; for several, see folders")
    output: Path | None = Field(
        None, description="Where results go; empty is bracketry-results inside the watched folder"
    )
    state: Path | None = Field(
        None, description="The ledger's folder, on a local disk; empty is the usual place"
    )
    outputs: tuple[WatchOutput, ...] = Field(
        (WatchOutput(format="jpg"), WatchOutput(format="exr")),
        min_length=1,
        description="The files made of each bracket",
    )
    name: str = Field(
        "{folder}/{first}",
        description="Results' names, from {folder} {first} {camera} {lens} {date} {year} "
        "{month} {day} {time}",
    )
    copy_singles: bool = Field(False, description="Copy frames in no bracket to the output")
    ignore: tuple[str, ...] = Field(
        (), description='Names of files and folders to pass over, such as "exports" or "*.tif"'
    )
    mode: Literal["auto", "events", "poll"] = Field(
        "auto", description="How new files are noticed; auto polls network shares"
    )
    poll_seconds: float = Field(
        5.0, ge=0.1, le=86400, description="Least time between scans when polling"
    )
    rescan_seconds: float = Field(
        600.0, ge=0.1, le=604800, description="Time between scans for files that were missed"
    )
    settle_seconds: float = Field(
        1.5, ge=0, le=3600, description="A file is read once it has not changed for this long"
    )
    stall_seconds: float = Field(
        30.0, ge=0, le=86400, description="The further wait for a file that looks unfinished"
    )
    quiet_seconds: float = Field(
        10.0,
        ge=0,
        le=86400,
        description="The wait for more frames, unless the camera marks the bracket's end",
    )


class Folder(Section):
    path: Path = Field(description="A folder to watch")
    output: Path | None = Field(None, description="Where its results go; empty is watch.output")
    preset: str = Field("", description="A saved look under presets, or a built-in preset")
    settings: dict[str, Any] = Field(
        default_factory=dict,
        description="Settings for this folder alone, over its saved look or preset",
    )


class Workers(Section):
    count: int = Field(
        0, ge=0, le=256, description="The most brackets merged at once; 0 chooses by the cores"
    )
    memory_megabytes: int = Field(
        0,
        ge=0,
        le=100_000_000,
        description="Memory for all merges together; 0 is 70% of the machine's or container's",
    )
    timeout_seconds: float = Field(
        900.0, gt=0, le=604800, description="A merge that takes longer is stopped"
    )
    attempts: int = Field(3, ge=1, le=20, description="Tries before a bracket is set aside")
    retry_seconds: float = Field(
        10.0, gt=0, le=86400, description="The wait before the second try; it doubles each time"
    )
    scheduler: str = Field(
        "", description="A dask scheduler, such as tcp://nas:8786; empty merges here"
    )


class WatchSections(Section):
    watch: Watch = Field(default_factory=Watch)
    folders: tuple[Folder, ...] = Field((), description="Several folders to watch")
    presets: dict[str, dict[str, Any]] = Field(
        default_factory=dict, description="Saved looks, by name, for folders and --preset"
    )
    workers: Workers = Field(default_factory=Workers)

"""One bracket's work, as a worker does it here or on another machine. It never sees the ledger."""

import errno
import os
import secrets
import shutil
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from bracketry.engine import (
    TEMP_PREFIX,
    BracketryError,
    InputError,
    OutputError,
    picture_checksum,
    preload,
    printable,
    read_info,
)
from bracketry_daemon.folders import files

Fault = Literal[
    "input",  # trying again helps only once a frame or a setting changes
    "output",  # not the bracket's fault
    "changed",  # a frame is not the one that the ledger describes
    "worker",  # may pass
    "cluster",  # not the bracket's fault
]


@dataclass(frozen=True)
class Job:
    frames: dict[str, Path]  # by fingerprint, in shot order
    targets: dict[str, tuple[str, int | None]]  # by slot: suffix and longest side
    staging: Path  # a hidden folder in the output, which the daemon makes and removes
    settings: dict[str, Any]
    tag: str
    threads: int
    memory: int  # an estimate, in bytes
    timeout: float
    # By slot, for the targets that are not merged:
    copies: dict[str, Path] = field(default_factory=dict)  # an original
    retags: dict[str, Path] = field(default_factory=dict)  # a result that gets the frames' tags
    # The XMP of its frames that are gone, or failing that, the results that have it.
    absent: list[str | Path] = field(default_factory=list)


@dataclass
class Outcome:
    fault: Fault | None = None
    reason: str = ""
    staged: dict[str, tuple[Path, str]] = field(default_factory=dict)  # by slot: path and digest
    damage: dict[str, str] = field(default_factory=dict)  # by fingerprint
    checksums: dict[str, int] = field(default_factory=dict)
    tags: dict[str, str] = field(default_factory=dict)  # each frame's XMP
    report: dict[str, Any] | None = None
    seconds: float = 0.0


def warm_up(_: None) -> None:
    preload()


def run(job: Job) -> Outcome:
    started = time.perf_counter()
    outcome = Outcome()
    originals = [*job.frames.values(), *job.copies.values()]
    stamps = list(map(files.stamp_of, originals))
    try:
        for fingerprint, path in job.frames.items():
            if read_info(path).fingerprint != fingerprint:
                return Outcome("changed")
            if not job.retags:
                outcome.checksums[fingerprint] = picture_checksum(path)
    except (OSError, BracketryError) as error:
        return Outcome("worker", f"a frame cannot be read by the worker: {printable(error)}")
    try:
        _make(job, outcome)
    except OutputError as error:
        # A picture too large for its format must not close the output to all the others.
        is_the_folders = _is_the_folders_fault(error.__cause__) or not job.staging.is_dir()
        outcome.fault = "output" if is_the_folders else "input"
        outcome.reason = str(BracketryError(error.cause, remedy=error.remedy))
    except OSError as error:
        if error.filename in map(str, originals):
            outcome = Outcome("worker", f"{error.filename}: cannot be read ({error.strerror})")
        else:
            fault: Fault = "output" if _is_the_folders_fault(error) else "input"
            outcome = Outcome(fault, f"cannot be written ({error.strerror})")
    except BracketryError as error:
        outcome.fault = "worker" if _is_the_disks_fault(error) else "input"
        outcome.reason = str(error)
    if stamps != list(map(files.stamp_of, originals)):
        return Outcome("changed")
    outcome.seconds = time.perf_counter() - started
    return outcome


def _make(job: Job, outcome: Outcome) -> None:
    # A folder of its own, since a cluster may run one job twice at once.
    folder = job.staging / f"{TEMP_PREFIX}{secrets.token_hex(4)}"
    folder.mkdir()
    paths = {
        slot: folder / f"{TEMP_PREFIX}{number}{suffix}"
        for number, (slot, (suffix, _)) in enumerate(job.targets.items())
    }
    for slot, original in job.copies.items():
        _copy(original, paths[slot])
    for slot, result in job.retags.items():
        _retag(job, result, paths[slot], outcome)
    if merged := {s: path for s, path in paths.items() if s not in job.copies | job.retags}:
        outcome.report = _merge(job, merged, outcome.damage)
        for path in filter(Path.exists, merged.values()) if job.absent else ():
            _retag(job, path.rename(folder / f"{TEMP_PREFIX}bare{path.suffix}"), path, outcome)
    if merged or job.retags:
        from bracketry.engine import description_of

        outcome.tags = {name: description_of(path) for name, path in job.frames.items()}
    for slot, path in paths.items():
        if path.suffix == ".dng" and not path.exists():
            continue
        digest = files.digest(path)
        files.seal(path, digest)
        outcome.staged[slot] = (path, digest)


def _retag(job: Job, result: Path, into: Path, outcome: Outcome) -> None:
    from bracketry.engine import retag

    frames = [path for name, path in job.frames.items() if name not in outcome.damage]
    keep_gps = job.settings["output"]["keep_gps"]
    retag(result, into, frames, keep_gps=keep_gps, tag=job.tag, absent=job.absent)


def _copy(original: Path, copy: Path) -> None:
    status = original.stat()
    shutil.copyfile(original, copy)
    with suppress(OSError):
        os.utime(copy, ns=(status.st_atime_ns, status.st_mtime_ns))
    files.sync(copy)


def _merge(job: Job, paths: dict[str, Path], damage: dict[str, str]) -> dict[str, Any]:
    """Goes on without a frame that cannot be used, for as long as two remain."""
    from bracketry.engine import NoRawFrames, Settings, Target, process

    threads = job.settings["performance"]["threads"] or job.threads
    performance = job.settings["performance"] | {"threads": threads}
    settings = Settings.model_validate(job.settings | {"performance": performance})
    targets = [Target(path, job.targets[slot][1]) for slot, path in paths.items()]
    frames = {str(path): fingerprint for fingerprint, path in job.frames.items()}
    while True:
        try:
            return process(list(map(Path, frames)), targets, settings, tag=job.tag).report
        except NoRawFrames:  # the camera's JPEGs stand in for them
            if not (targets := [target for target in targets if target.suffix != ".dng"]):
                raise
        except InputError as error:
            if error.path not in frames or _is_the_disks_fault(error):
                raise
            damage[frames.pop(error.path)] = str(BracketryError(error.cause, remedy=error.remedy))
            if len(frames) < 2:
                raise


def _is_the_folders_fault(error: BaseException | None) -> bool:
    return isinstance(error, OSError) and error.errno != errno.EFBIG  # as on FAT, over 4 GiB


def _is_the_disks_fault(error: BracketryError) -> bool:
    # Decoders raise OSError for bad data too, but without a number.
    return isinstance(error.__cause__, OSError) and bool(error.__cause__.errno)

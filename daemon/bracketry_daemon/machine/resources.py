"""How much of the machine the workers may use."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import psutil

from bracketry.engine import FrameInfo, thread_count

MEBIBYTE = 1 << 20
_SHARE = 0.7
_WORKER_BYTES = 170 * MEBIBYTE
_FRAME_CACHE_BYTES = 320 * MEBIBYTE
_BYTES_PER_PIXEL = 22
_RAW_BYTES_PER_PIXEL = 16  # LibRaw's own buffers
_UNKNOWN_PIXELS = 45_000_000


def memory_needed(frames: Sequence[FrameInfo]) -> int:
    if len(frames) < 2:
        return _WORKER_BYTES
    pixels = max(frame.width * frame.height for frame in frames) or _UNKNOWN_PIXELS
    decoded = sum(pixels * (3 if frame.kind == "jpeg" else 6) for frame in frames)
    per_pixel = _BYTES_PER_PIXEL + (_RAW_BYTES_PER_PIXEL if frames[0].kind == "raw" else 0)
    return _WORKER_BYTES + pixels * per_pixel + min(decoded, _FRAME_CACHE_BYTES)


def memory_budget(megabytes: int, system: Path = Path("/")) -> int:
    limits = [psutil.virtual_memory().total]
    for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
        limits += [int(text) for text in _cgroup_values(system, "memory", name) if text.isdigit()]
    return min(megabytes * MEBIBYTE, *limits) if megabytes else int(_SHARE * min(limits))


def core_count(system: Path = Path("/")) -> int:
    counts = [thread_count()]
    for quota, _, period in (text.partition(" ") for text in _cgroup_values(system, "", "cpu.max")):
        if quota.isdigit():
            counts.append(math.ceil(int(quota) / int(period)))
    return min(counts)


def worker_count(cores: int, budget: int) -> int:
    """Two overlap each other's serial stages; beyond that, threads need less memory."""
    return max(1, min(cores, max(2, cores // 2), budget // (3 * _WORKER_BYTES)))


def _cgroup_values(system: Path, controller: str, name: str) -> Iterator[str]:
    """One setting of our control group and of each above it, in either version."""
    try:
        lines = (system / "proc/self/cgroup").read_text().splitlines()
    except OSError:
        return
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if controllers in ("", controller):
            group = Path(path.lstrip("/"))
            for level in (group, *group.parents):
                with suppress(OSError):
                    yield (
                        (system / "sys/fs/cgroup" / controllers / level / name).read_text().strip()
                    )

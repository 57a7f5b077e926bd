"""A bracket in a running daemon, beside the floor as a new process, and on a dask cluster.

    python benchmarks/daemon_speed.py

Each bracket is the benchmark's, with its own date and bytes so that it counts as new, and is
moved in as a folder. The clock runs from that move until the JPEG has its name. The waits for
files to settle and for further frames are set to 0, since they are a choice and not work.
CPU time is that of all processes together, but for the cluster's scheduler.
"""

import argparse
import re
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from statistics import median

import dask
import psutil
from daemon_scale import another_shot
from distributed import LocalCluster
from processes import Cost, machine, running_daemon, timed, typical, verdict
from speed import BENCHMARK, FLOOR, programs

COMPILE_AHEAD = "from bracketry import engine; engine.is_compiled() or engine.compile_ahead()"


def redated(frames: list[Path], folder: Path, number: int) -> Path:
    folder.mkdir()
    for frame in frames:
        data = frame.read_bytes()
        head = re.sub(rb"\d{4}(?=:\d\d:\d\d \d\d:)", b"%d" % (1980 + number), data[:65536])
        (folder / frame.name).write_bytes(another_shot(head + data[65536:], number))
    return folder


def children_cpu() -> dict[int, tuple[float, float]]:
    """User and system seconds of the daemon, its workers and a cluster's, by process."""
    found = {}
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            found[child.pid] = child.cpu_times()[:2]
    return found


def one_at_a_time(
    frames: list[Path], runs: int, base: Path, *sets: str
) -> tuple[Cost, float, Cost]:
    """The cost from the move to the JPEG, its median seconds in the worker, and the floor's."""
    ours, peers = [], []
    with running_daemon(base, 'watch.outputs=[{format="jpg"}]', *sets) as daemon:
        for run in range(runs + 1):
            card, before = redated(frames, base / f"card{run}", run), children_cpu()
            start = time.perf_counter()
            card.rename(daemon.source / card.name)
            daemon.wait_for_merges(run + 1)
            seconds, after = time.perf_counter() - start, children_cpu()
            cpu = [sum(after[p][n] - before.get(p, (0, 0))[n] for p in after) for n in (0, 1)]
            ours.append(Cost(seconds, *cpu, 0))
            peers.append(timed(*programs(frames, base)[FLOOR]))
        merges = daemon.events("merged")
    assert all(len(merge["frames"]) == len(frames) for merge in merges), "not one bracket"
    # The first warms the worker up.
    return typical(ours[1:]), median(merge["seconds"] for merge in merges[1:]), typical(peers[1:])


@contextmanager
def cluster() -> Iterator[str]:
    """A scheduler and two workers on this machine; yields the setting that uses them."""
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with dask.config.set({"distributed.worker.daemon": False}), LocalCluster(**options) as local:
        yield f"workers.scheduler={local.scheduler_address}"


def brackets_per_minute(frames: list[Path], count: int, base: Path) -> float:
    with running_daemon(base) as daemon:
        for name, numbers in (("warm-up", range(2)), ("card", range(2, count + 2))):
            (base / name).mkdir()
            for number in numbers:
                redated(frames, base / name / str(number), number)
            start = time.perf_counter()
            (base / name).rename(daemon.source / name)
            daemon.wait_for_merges(numbers.stop)
        return 60 * count / (time.perf_counter() - start)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("frames", nargs="*", type=Path, default=BENCHMARK, help="JPEGs with EXIF")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--brackets", type=int, default=12, help="for the rate with the EXR")
    options = parser.parse_args()
    print(machine())
    timed([sys.executable, "-c", COMPILE_AHEAD])  # or the daemon would, beside the brackets
    with tempfile.TemporaryDirectory() as scratch:
        ours, merging, peer = one_at_a_time(options.frames, options.runs, Path(scratch, "one"))
        rate = brackets_per_minute(options.frames, options.brackets, Path(scratch, "many"))
        with cluster() as setting:
            remote, _, _ = one_at_a_time(
                options.frames, options.runs, Path(scratch, "dask"), setting
            )
    print(f"\n{'':<36}{'seconds':>9}{'user':>8}{'system':>8}{'x floor':>9}")
    for name, cost in {FLOOR: peer, "the daemon": ours, "with two dask workers": remote}.items():
        times = f"{cost.seconds:9.2f}{cost.user:8.2f}{cost.system:8.2f}"
        print(f"{name:<36}{times}{cost.seconds / peer.seconds:9.2f}")
    print(f"\nseconds of the daemon's that are in its worker: {merging:.2f}")
    print(f"brackets per minute, JPEG and EXR: {rate:.1f}")
    ratio = ours.seconds / peer.seconds
    met = verdict("at most 1.7 times the floor", f"{ratio:.2f}", ratio <= 1.7)
    sys.exit(0 if met else 1)


if __name__ == "__main__":
    main()

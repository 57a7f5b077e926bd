"""One bracket to one JPEG, whole process, with default settings, beside the peers.

    python benchmarks/speed.py

The programs take turns, so that a busy moment slows them all. Times are medians, and memory is
the highest peak. Luminance HDR, Hugin's tools and enfuse are run where they are installed.
"""

import argparse
import json
import shutil
import sys
import tempfile
from pathlib import Path
from statistics import median

from processes import BRACKETRY, PEERS, Command, Cost, machine, timed, typical, verdict

from bracketry.formats.metadata.reading import read_info, relative_exposures

BRACKETS = Path(__file__).resolve().parents[2] / "shared/photos/brackets"
BENCHMARK = [BRACKETS / f"nikon_d90_12mp/0{number}.JPG" for number in (240, 242, 244, 246, 247)]
CAMERA_MARKED = BRACKETS / "aeb_canon_1000d_pingpong"
OURS, DEBEVEC = "Bracketry", "OpenCV: MTB, Debevec, Reinhard"
FLOOR = "floor: decode all, encode one"


def programs(frames: list[Path], scratch: Path) -> dict[str, list[Command]]:
    out = scratch / "out.jpg"
    exposures = ",".join(map(str, relative_exposures([read_info(frame) for frame in frames])))
    aligned = [scratch / f"aligned{number:04d}.tif" for number in range(len(frames))]
    return {
        OURS: [[*BRACKETRY, "merge", *frames, "-o", out, "--report", scratch / "report.json"]],
        FLOOR: [[*PEERS, "floor", out, exposures, *frames]],
        DEBEVEC: [[*PEERS, "debevec", out, exposures, *frames]],
        "OpenCV: MTB, Mertens": [[*PEERS, "mertens", out, exposures, *frames]],
        "Luminance HDR: MTB, Reinhard 2002": [
            ["luminance-hdr-cli", "-a", "MTB", "--tmo", "reinhard02", "-o", out, *frames]
        ],
        "align_image_stack + enfuse": [
            ["align_image_stack", "-a", scratch / "aligned", *frames],
            ["enfuse", "-o", out, *aligned],
        ],
    }


def race(entrants: dict[str, list[Command]], runs: int, scratch: Path) -> dict[str, Cost]:
    costs: dict[str, list[Cost]] = {name: [] for name in entrants}
    stages = []
    for run in range(runs):
        print(f"run {run + 1} of {runs}", file=sys.stderr)
        # A virtual machine hands idle memory back to its host, and whoever runs first after a long
        # peer would alone pay for fetching it again. This also fills the caches.
        timed(*entrants[OURS])
        for name, commands in entrants.items():
            costs[name].append(timed(*commands, env={"QT_QPA_PLATFORM": "offscreen"}))
            (scratch / "out.jpg").unlink()  # fails if the program wrote nothing
        stages.append(json.loads((scratch / "report.json").read_text())["seconds"])

    results = {name: typical(each) for name, each in costs.items()}
    print(f"\n{'program':<36}{Cost.HEADING}{'x floor':>9}{'range':>14}")
    for name, cost in results.items():
        spread = f"{min(costs[name]).seconds:.2f}-{max(costs[name]).seconds:.2f}"
        print(f"{name:<36}{cost}{cost.seconds / results[FLOOR].seconds:9.2f}{spread:>14}")

    print(f"\n{'our stages':<36}{'seconds':>9}")
    medians = {stage: median(run[stage] for run in stages) for stage in stages[0]}
    medians.pop("total", None)
    medians["start-up and exit"] = results[OURS].seconds - sum(medians.values())
    for stage, seconds in medians.items():
        print(f"{stage:<36}{seconds:9.2f}")
    return results


def start_up_times(marked: Path, runs: int, scratch: Path) -> dict[str, float]:
    state = ["--state", scratch / "state"]
    timed([*BRACKETRY, "watch", marked, "--once", "--output", scratch / "results", *state])
    commands: list[Command] = [["--help"], ["status", *state], ["group", marked]]
    return {
        str(command[0]): typical([timed([*BRACKETRY, *command]) for _ in range(runs)]).seconds
        for command in commands
    }


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("frames", nargs="*", type=Path, default=BENCHMARK, help="JPEGs with EXIF")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--quick", action="store_true", help="beside the floor alone")
    parser.add_argument(
        "--marked", type=Path, default=CAMERA_MARKED, help="an auto-bracket, for group and status"
    )
    options = parser.parse_args()
    for path in options.frames if options.quick else (*options.frames, options.marked):
        if not path.exists():
            parser.error(f"{path} is missing; name frames of your own")
    print(machine())

    with tempfile.TemporaryDirectory() as folder:
        scratch, entrants = Path(folder), {}
        for name, commands in programs(options.frames, scratch).items():
            if not all(shutil.which(str(command[0])) for command in commands):
                print(f"not installed: {name}")
            elif not options.quick or name in (OURS, FLOOR):
                entrants[name] = commands
        results = race(entrants, options.runs, scratch)

        ours, ratio = results[OURS], results[OURS].seconds / results[FLOOR].seconds
        print()
        met = [
            verdict("at most 3 times the floor", f"{ratio:.2f}", ratio <= 3),
            verdict("at most 500 MiB", f"{ours.peak_mib:.0f}", ours.peak_mib <= 500),
        ]
        if not options.quick:
            for name, seconds in start_up_times(options.marked, 2 * options.runs, scratch).items():
                met.append(verdict(f"{name} in under 0.4 s", f"{seconds:.2f}", seconds < 0.4))
            no_caches = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"), str(scratch / "new"))
            wait = timed(*entrants[OURS], env=no_caches).seconds - ours.seconds
            met.append(
                verdict("the first merge compiles for 5 s at most", f"{wait:.1f}", wait <= 5)
            )
    sys.exit(0 if all(met) else 1)


if __name__ == "__main__":
    main()

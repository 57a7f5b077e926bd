"""What a change does to every picture: python -m benchmarks.bench COMMAND

A PROGRAM is a commit, `now` for the files as they are, or `enfuse`. Settings may follow it, as in
`now,tonemap.preset=interior`. Its results are kept, so that only a new one is run.
"""

import argparse
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from fnmatch import fnmatch
from pathlib import Path

import platformdirs

from benchmarks.bench import costs, scenes
from benchmarks.bench.programs import program
from benchmarks.bench.results import results
from bracketry.threads import thread_count

KEPT = platformdirs.user_cache_path("bracketry-bench")
_QUICK_SIDE, _QUICK_TIMINGS = 900, 3
_MOST_CHANGED = 20


def chosen_scenes(options: argparse.Namespace) -> list[scenes.Scene]:
    if options.folder:
        found = [s for folder in options.folder for s in scenes.in_folder(folder, folder.name)]
    elif not scenes.PHOTOS.is_dir():
        sys.exit(f"{scenes.PHOTOS} is missing; name your own brackets with --folder")
    else:
        if not (corpus := options.kept / "corpus").is_dir():
            print(f"The corpus is left out: restore it into {corpus}", file=sys.stderr)
        found = [s for s in scenes.standard(corpus) if options.unseen or s.part != scenes.UNSEEN]
    patterns = options.only or ["*"]
    found = [s for s in found if any(fnmatch(s.name, p) or p in (s.kind, s.part) for p in patterns)]
    return found or sys.exit("there is no such bracket; each needs a folder of its own")


def compare(options: argparse.Namespace) -> None:
    chosen, side = chosen_scenes(options), _QUICK_SIDE if options.quick else None
    programs = [program(name, options.kept) for name in (options.before, options.after)]
    pairs = list(zip(*(results(own, chosen, side) for own in programs), strict=True))
    merged = [old.scene for old, new in pairs if old.figures and new.figures]
    timed = [] if options.untimed else costs.worth_timing(merged)
    timed = timed[:_QUICK_TIMINGS] if options.quick else timed
    lines = [text for p in programs if p.name != "enfuse" for text in costs.cost_lines(p, timed)]

    from benchmarks.bench import sheets, table  # only now: a child's peak memory starts from ours

    summary = [f"{options.before} > {options.after}", "", *table.counts(pairs), "", *lines]
    summary += ["", "Worse:", *(list(table.worse(pairs)) or ["none"])]
    print(*summary, sep="\n", flush=True)
    out = options.kept / "sheets"
    shutil.rmtree(out, ignore_errors=True)
    out.mkdir()
    (out / "table.md").write_text("\n".join(summary) + "\n")
    pairs = [(old, new) for old, new in pairs if old.figures and new.figures]
    changed = sorted(pairs, key=lambda pair: -sheets.change(*pair))[:_MOST_CHANGED]
    jobs = [(*p, f"changed/{n:02}-{p[1].scene.name}") for n, p in enumerate(changed, 1)]
    for old, new in pairs:
        folder = "worse" if table.worsenings(old, new) else "faulty" if table.faults_of(new) else ""
        if folder or not options.quick:
            jobs.append((old, new, f"{folder or 'sound'}/{new.scene.name}"))
    with ThreadPoolExecutor(thread_count()) as pool:
        list(pool.map(lambda job: sheets.draw_pair(*job[:2], out / f"{job[2]}.jpg"), jobs))
    print(f"\nThe sheets are in {out}")


def rank(options: argparse.Namespace) -> None:
    from benchmarks.bench import blind

    if len(set(options.programs)) not in (2, 3):
        sys.exit("a sheet holds two or three results; rank more in several rounds")
    if options.sheets.exists():
        sys.exit(f"{options.sheets} exists; name a new folder, so that no ranking loses its key")
    chosen, side = chosen_scenes(options), _QUICK_SIDE if options.quick else None
    made = {name: results(program(name, options.kept), chosen, side) for name in options.programs}
    print(f"{blind.draw(made, options.sheets)} sheets are in {options.sheets}")


def count(options: argparse.Namespace) -> None:
    from benchmarks.bench import blind

    print(*blind.count(options.sheets, options.ranks), sep="\n")


def main() -> None:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.bench",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    common = argparse.ArgumentParser(add_help=False)
    add = common.add_argument
    add("--quick", action="store_true", help=f"merge at {_QUICK_SIDE} pixels")
    add("--folder", action="append", type=Path, help="your own brackets, a folder each")
    add("--only", nargs="+", metavar="NAME", help="scenes, kinds or parts; * stands for anything")
    add("--unseen", action="store_true", help="add the part that is kept out of sight")
    add("--kept", type=Path, default=KEPT, help="where results, sheets and the corpus are")
    commands = parser.add_subparsers(required=True)

    command = commands.add_parser("compare", parents=[common], help="count faults, draw sheets")
    command.add_argument("before", metavar="PROGRAM")
    command.add_argument("after", metavar="PROGRAM")
    command.add_argument("--untimed", action="store_true", help="leave out time and memory")
    command.set_defaults(run=compare)
    command = commands.add_parser("rank", parents=[common], help="draw sheets for a blind ranking")
    command.add_argument("sheets", type=Path, metavar="SHEETS")
    command.add_argument("programs", nargs="+", metavar="PROGRAM")
    command.set_defaults(run=rank)
    command = commands.add_parser("count", help="count a ranking, with lines like: 007 B>A=C")
    command.add_argument("sheets", type=Path, metavar="SHEETS")
    command.add_argument("ranks", type=Path, metavar="RANKS")
    command.set_defaults(run=count)
    options = parser.parse_args()
    try:
        options.run(options)
    except OSError as error:
        sys.exit(f"{error.filename}: {error.strerror}")


if __name__ == "__main__":
    main()

"""The simulated tail: how far the merge is from the truth on brackets with real troubles.

    python -m benchmarks.tail [--source CHECKOUT]
    python -m benchmarks.tail --seed 17 --show sheet.png

Each seed is a bracket, 640 pixels wide, with a random mix of traits. Errors are in stops of
luminance after one scale, in the reference's view, wherever some frame recorded the light:

    rms      over the picture
    patch    the RMS of the worst 12 x 12 pixels
    blemish  the same, less what a tone curve and a smooth gain explain. Without EXIF, or after a
             phone's toning, no merge can know those, and they would hide a torn subject

A merge that fails counts as 6 stops. Each seed's line goes to stderr as it is done.
"""

import argparse
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import islice
from pathlib import Path

import cv2
from platformdirs import user_cache_path

from benchmarks.accuracy import MAPS
from benchmarks.tail.recipes import PHOTOGRAPHS, TRAITS, Recipe, recipe_of
from benchmarks.tail.sheet import save_sheet
from benchmarks.tail.summary import HEADING, row, summary
from benchmarks.tail.trials import CHECKOUT, Outcome, merging, run_trial

_SEEDS = 300


def main() -> None:
    options, recipes = _arguments()
    cv2.setNumThreads(0)
    with merging(options.source, options.set) as merge, ThreadPoolExecutor(2) as pool:

        def outcome_of(recipe: Recipe) -> Outcome:
            trial = run_trial(recipe, merge, options.cache, options.maps)
            if options.show:
                save_sheet(trial, options.show)
            if not options.seed:
                print(row(trial.outcome), file=sys.stderr)
            return trial.outcome

        outcomes = list(pool.map(outcome_of, recipes))
    if options.seed:
        print(HEADING)
        for outcome in outcomes:
            print(row(outcome), *outcome.doubts, sep="\n      ")
    else:
        print(*summary(outcomes), sep="\n")


def _arguments() -> tuple[argparse.Namespace, list[Recipe]]:
    parser = argparse.ArgumentParser(
        "python -m benchmarks.tail",
        description=__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("--source", type=Path, default=CHECKOUT, metavar="DIR", help="merge with this checkout")
    add(
        "--count", type=int, metavar="N", help=f"the first N that match; default: of {_SEEDS} seeds"
    )
    add("--trait", action="append", default=[], choices=TRAITS, metavar="NAME", help="%(choices)s")
    add("--without", action="append", default=[], choices=TRAITS, metavar="NAME")
    add("--seed", action="append", type=int, metavar="N", help="only this one; may be repeated")
    add("--show", type=Path, metavar="FILE", help="draw one seed's frames, result, truth and error")
    add("--set", action="append", default=[], metavar="SECTION.KEY=VALUE")
    add("--maps", type=Path, default=MAPS, metavar="DIR", help=", ".join(PHOTOGRAPHS))
    add("--cache", type=Path, default=user_cache_path("bracketry") / "tail", metavar="DIR")
    options = parser.parse_args()
    if not (options.source / "shared/bracketry/__init__.py").is_file():
        parser.error(f"{options.source} is not a checkout: it has no shared/bracketry")
    if options.show and (
        len(options.seed or ()) != 1 or options.show.suffix not in (".png", ".jpg")
    ):
        parser.error("--show needs one --seed, and a .png or .jpg")
    if min(options.seed or [0]) < 0 or (options.count or 0) < 0:
        parser.error("--seed and --count cannot be negative")
    seeds = options.seed or range(100 * _SEEDS if options.count else _SEEDS)
    matching = (
        recipe
        for recipe in map(recipe_of, seeds)
        if set(options.trait) <= set(recipe.traits)
        and not set(options.without) & set(recipe.traits)
    )
    if not (recipes := list(islice(matching, options.count))):
        parser.error("no seed has that mix of traits")
    for scene in sorted({recipe.scene for recipe in recipes} & set(PHOTOGRAPHS)):
        if not (options.maps / scene).is_file():
            parser.error(f"{options.maps / scene} is missing; give --maps")
    return options, recipes


if __name__ == "__main__":
    try:
        main()
    except OSError as error:
        sys.exit(str(error))

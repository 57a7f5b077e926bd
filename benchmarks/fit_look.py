"""Fit the natural look's weights to the corpus: python -m benchmarks.fit_look [--unseen]

A logistic regression from `tonemap.natural.measures` to each scene's kind, which is model-labelled.
It writes `weights.py`. `--unseen` only reports how the weights do on the part out of sight.
"""

import argparse
import os
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.optimize import minimize

import bracketry
from benchmarks.bench import scenes
from benchmarks.bench.__main__ import KEPT
from bracketry.pipeline.image import origin_of
from bracketry.tonemap import miniature
from bracketry.tonemap.natural import metering, weights

_NIGHTLIKE = {"night": 1.0, "dusk": 0.3}
_RIDGE = 0.08  # keeps the weights small, since the scenes are few


def measures_of(scene: scenes.Scene) -> list[float]:
    settings = bracketry.load_settings(os.devnull, ["performance.threads=1"])
    image = bracketry.merge(scene.frames, settings, max_side=750)
    stops = miniature.brightness_stops(miniature.shrink(image.radiance))
    return [1, *np.array(metering.meter(stops, 0, origin_of(image).capture).measures) - 0.5]


def fit(terms: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    def cost(trial: np.ndarray) -> float:
        odds = terms @ trial
        return np.sum(np.logaddexp(0, odds) - wanted * odds) + _RIDGE * trial[1:] @ trial[1:] / 2

    return minimize(cost, np.zeros(terms.shape[1])).x.round(1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--unseen", action="store_true")
    unseen = parser.parse_args().unseen
    part = scenes.UNSEEN if unseen else "corpus"
    if not (chosen := [scene for scene in scenes.standard(KEPT / "corpus") if scene.part == part]):
        parser.error(f"restore the corpus into {KEPT / 'corpus'}")
    with ProcessPoolExecutor() as pool:
        terms = np.array(list(pool.map(measures_of, chosen)))
    kinds, found = np.array([scene.kind for scene in chosen]), np.array(weights.NIGHT)
    if not unseen:
        found = fit(terms, np.array([_NIGHTLIKE.get(kind, 0) for kind in kinds]))
        path = Path(weights.__file__)
        start = path.read_text().partition("NIGHT = ")[0]
        path.write_text(f"{start}NIGHT = {tuple(found.tolist())}\n")
    for kind in sorted(set(kinds)):
        as_night = terms[kinds == kind] @ found > 0
        print(f"{kind}: {as_night.sum()} of {len(as_night)} are more likely night than not")


if __name__ == "__main__":
    main()

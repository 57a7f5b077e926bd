"""Fit the natural look's weights to the corpus: python -m benchmarks.fitting.look [--unseen]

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

_KINDS = {"NIGHT": {"night": 1.0, "dusk": 0.2}, "ROOM": {"room": 1.0}}
# The corpus has few nights and rooms, so these of the other parts are added.
_ALSO = {
    "night": """
    night_crowd Night WaffleHouse Zentrum night_campus neon canon_s3is_stlouis
    aeb_sony_rx100m6_multi aeb_sony_rx100m6_multi-2""",
    "room": """
    belgium_house hall lounge pantry room Candle Chair House Office Studio TableLamp Window
    YellowHall lobby_window airport Museum1 dessert ICCV_13 Exploratorium Balloons
    aeb_canon_1000d_pingpong aeb_canon_350d_window aeb_canon_350d_window-2
    aeb_canon_350d_window-3 nikon_e995 canon_s45_midnight""",
}
_RIDGE = 0.08  # keeps the weights small, since the scenes are few


def measures_of(scene: scenes.Scene) -> list[float]:
    settings = bracketry.load_settings(os.devnull, ["performance.threads=1"])
    image = bracketry.merge(scene.frames, settings, max_side=750)
    small = miniature.shrink(image.radiance)
    planes = miniature.brightness_stops(small), miniature.warmth(small)
    return [1, *np.array(metering.meter(*planes, 0, origin_of(image).capture).measures) - 0.5]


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
    also = {name: kind for kind, names in _ALSO.items() for name in names.split() if not unseen}
    chosen = [s for s in scenes.standard(KEPT / "corpus") if s.part == part or s.name in also]
    if not any(scene.part == part for scene in chosen):
        parser.error(f"restore the corpus into {KEPT / 'corpus'}")
    with ProcessPoolExecutor() as pool:
        terms = np.array(list(pool.map(measures_of, chosen)))
    kinds = np.array([also.get(scene.name, scene.kind) for scene in chosen])
    found = {name: np.array(getattr(weights, name)) for name in _KINDS}
    if not unseen:
        for name, wanted in _KINDS.items():
            found[name] = fit(terms, np.array([wanted.get(kind, 0) for kind in kinds]))
        path = Path(weights.__file__)
        lines = (f"{name} = {tuple(own.tolist())}\n" for name, own in found.items())
        path.write_text(path.read_text().partition("NIGHT = ")[0] + "".join(lines))
    for kind in sorted(set(kinds)):
        taken = {name: np.sum(terms[kinds == kind] @ own > 0) for name, own in found.items()}
        as_what = ", ".join(f"{count} as {name.lower()}" for name, count in taken.items())
        print(f"{kind}: of {np.sum(kinds == kind)}, {as_what}")


if __name__ == "__main__":
    main()

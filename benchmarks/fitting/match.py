"""Fit the weights by which Match tells exteriors from rooms: python -m benchmarks.fitting.match

It uses the corpus's brackets that are in sight, whose kinds are model-labelled. It prints the
weights for `engine/matching.py`, and how they do on each scene when that is left out of the fit.
"""

import numpy as np

import bracketry
from benchmarks.bench import scenes
from benchmarks.bench.__main__ import KEPT
from benchmarks.fitting.look import fit
from bracketry.engine.matching import outdoor_signs


def main() -> None:
    found = scenes.standard(KEPT / "corpus")
    if not (chosen := [s for s in found if s.part == "corpus" and s.kind != "night"]):
        raise SystemExit(f"restore the corpus into {KEPT / 'corpus'}")
    images = (bracketry.merge(scene.frames, max_side=560) for scene in chosen)
    terms = np.array([[1, *outdoor_signs(image)[0]] for image in images])
    outside = np.array([scene.kind != "room" for scene in chosen])
    print(f"_OUTDOORS = {tuple(fit(terms, outside).tolist())}")
    others = ~np.eye(len(chosen), dtype=bool)
    judged = np.array([terms[~rest][0] @ fit(terms[rest], outside[rest]) > 0 for rest in others])
    for kind, its in (("exteriors", outside), ("rooms", ~outside)):
        print(f"{kind}: {judged[its].sum()} of {its.sum()} are taken for exteriors")


if __name__ == "__main__":
    main()

"""What a merge did, as small maps in the result's view. Only `explain` knows its insides."""

from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bracketry.arrays.masks import fullest
from bracketry.pipeline.frames.stack import fit_within, resized
from bracketry.pipeline.image import HdrImage, origin_of
from bracketry.pipeline.stages.denoising import denoising_need
from bracketry.radiance.weights import classic_weights, noise_weights

_SIDE = 900


@dataclass(frozen=True)
class Explanation:
    """Maps run from 0 to 1, and may have any size."""

    picture: np.ndarray  # 8-bit sRGB
    names: list[str]  # of the frames that were used, darkest first
    evs: list[float]
    reference: int  # among those
    response: np.ndarray  # (3, levels) ln exposure
    moved: np.ndarray
    shares: list[np.ndarray]  # each frame's part in each place; they sum to 1
    smoothing: np.ndarray
    faults: dict[str, np.ndarray]  # by what a photographer would call them


def explain(image: HdrImage) -> Explanation:
    origin = origin_of(image)
    assert origin.sources and origin.response is not None
    choice, framed = origin.sources.choice, origin.sources.framing.mask
    draft, faults = choice.draft, (choice.fallback or choice).faults
    photometry, views = draft.found.proxies, draft.ghosts.views

    if (method := origin.settings.merge.method) == "noise":
        levels = np.minimum(np.arange(256) / photometry.sensor.white.min(), 1)
        tables = noise_weights(photometry, levels)
    else:
        tables = classic_weights(method, photometry.sensor, photometry.log_exposures)[:, 1]
    weights = [
        table.take(fullest(view.frame)).astype(float) * np.maximum(view.trust, 0)
        for table, view in zip(tables, views, strict=True)
    ]
    total = np.maximum(np.sum(weights, axis=0), 1e-300)
    smoothing = denoising_need(draft.noise, origin.settings)

    # Toning writes to the report, which must not depend on being explained.
    picture = HdrImage(image.radiance, deepcopy(image.report), origin).tone_map()
    return Explanation(
        picture=resized(picture, fit_within(picture.shape, _SIDE)),
        names=[Path(origin.paths[number]).name for number in draft.alignment.used],
        evs=(draft.found.log_exposures / np.log(2)).tolist(),
        reference=draft.alignment.reference_place,
        response=origin.response,
        moved=framed(draft.ghosts.mask > 0),
        shares=[framed((weight / total).astype(np.float32)) for weight in weights],
        smoothing=framed(np.zeros_like(draft.noise) if smoothing is None else smoothing),
        faults={
            "detail doubled or smeared": framed(faults.structure),
            "colour unlike the frames'": framed(faults.hue),
            "highlight hidden by motion": framed(draft.hidden),
            "clipped in every frame": framed(draft.clipped),
        },
    )

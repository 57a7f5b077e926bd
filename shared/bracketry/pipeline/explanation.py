"""What a merge did, as small maps in the result's view. Only this file knows its insides."""

from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bracketry.pipeline.frames.stack import fit_within, resized
from bracketry.pipeline.image import HdrImage, origin_of
from bracketry.pipeline.stages.denoising import denoising_need
from bracketry.radiance.layers import Layers, lay_over
from bracketry.radiance.textbook import classic_weights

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
    deghosted, draft, faults = choice.deghosted, choice.deghosted.draft, choice.shown_faults
    smoothing = denoising_need(draft.noise, origin.settings)

    # Toning writes to the report, which must not depend on being explained.
    picture = HdrImage(image.radiance, deepcopy(image.report), origin).tone_map()
    return Explanation(
        picture=resized(picture, fit_within(picture.shape, _SIDE)),
        names=[Path(origin.paths[number]).name for number in deghosted.alignment.used],
        evs=(deghosted.found.log_exposures / np.log(2)).tolist(),
        reference=deghosted.alignment.reference_place,
        response=origin.response,
        moved=framed(draft.moved > 0),
        shares=frame_shares(image),
        smoothing=framed(np.zeros_like(draft.noise) if smoothing is None else smoothing),
        faults={
            "detail doubled or smeared": framed(faults.torn),
            "colour unlike the frames'": framed(faults.hue),
            "nearly black": framed(faults.black),
            "highlight hidden by motion": framed(draft.hidden),
            "clipped in every frame": framed(draft.clipped),
        },
    )


def frame_shares(image: HdrImage) -> list[np.ndarray]:
    """Small maps of the result: each used frame's part in it, darkest first. They sum to 1."""
    origin = origin_of(image)
    assert origin.sources
    deghosted, draft = origin.sources.choice.deghosted, origin.sources.choice.deghosted.draft
    photometry = deghosted.found.proxies
    if (method := origin.settings.merge.method) == "noise":
        shares = lay_over(
            Layers.of(photometry), draft.frames, draft.trust, [1] * len(draft.trust)
        ).shares
    else:
        tables = classic_weights(method, photometry.sensor, photometry.log_exposures)[:, 1]
        weights = np.array(
            [t.take(f[..., 1]) for t, f in zip(tables, draft.frames, strict=True)], float
        )
        weights *= np.maximum(draft.trust, 1e-15)
        shares = list(weights / weights.sum(axis=0))
    return [origin.sources.framing.mask(share.astype(np.float32)) for share in shares]

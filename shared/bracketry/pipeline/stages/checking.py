"""The default look in miniature, beside the frames; and another way if it falls short."""

from dataclasses import dataclass

import numpy as np

from bracketry.arrays.areas import area_mean
from bracketry.pipeline.capture import capture_of
from bracketry.pipeline.frames.stack import Stack
from bracketry.pipeline.stages.ghosts import Deghosted
from bracketry.quality.comparison import Faults, Witnesses
from bracketry.quality.verdict import Fallback, find_fallback
from bracketry.settings.schema import Settings
from bracketry.tonemap.fusion import mertens
from bracketry.tonemap.natural import look
from bracketry.tonemap.render import render


@dataclass(frozen=True)
class Choice:
    deghosted: Deghosted
    faults: Faults  # of the merge
    fallback: Fallback | None = None

    @property
    def shown_faults(self) -> Faults:
        return (self.fallback or self).faults


def check(stack: Stack, deghosted: Deghosted, settings: Settings) -> Choice:
    alignment, found, draft = deghosted.alignment, deghosted.found, deghosted.draft
    witnesses, place = Witnesses(alignment.frames, alignment.covered), alignment.reference_place
    light = area_mean(draft.radiance, witnesses.shape)
    if found.sensor.raw:  # its proxies have each channel's clipping at white
        light = light / found.proxies.values(place)[:, -1].astype(np.float32)
    capture = capture_of(stack.infos[alignment.reference], found)
    faults = witnesses.judge(render(look.prepare(light, capture=capture), light.shape, bits=8))

    # Whoever turns deghosting off, or names a textbook method, wants that very merge.
    wanted_as_is = settings.merge.method != "noise" or not settings.deghost.strength
    if wanted_as_is or found.method not in ("auto", "linear"):
        return Choice(deghosted, faults)

    def fused() -> np.ndarray:
        still, shape = draft.without_ghosts(draft.frames, found.proxies), draft.radiance.shape[:2]
        mapper = mertens.prepare_frames(still, draft.trust, lambda: iter(draft.frames), shape)
        return area_mean(render(mapper, shape, bits=8), witnesses.shape)

    singles = [place] if settings.merge.reference else range(len(draft.frames))
    return Choice(deghosted, faults, find_fallback(witnesses, faults, fused, singles))

"""What moved between the frames, which moment each place keeps, and the merge in miniature."""

from dataclasses import dataclass, replace

import numpy as np

from bracketry.align.flow import torn
from bracketry.align.warp import Warp
from bracketry.deghost.costs import Costs
from bracketry.deghost.draft import Draft, make_draft
from bracketry.deghost.evidence import Evidence
from bracketry.deghost.following import follow_frames
from bracketry.deghost.ghosts import find_trust
from bracketry.deghost.moments import best_reference, choose_moments, take_region
from bracketry.deghost.regions import read_regions
from bracketry.pipeline.frames.proxies import Proxies
from bracketry.pipeline.frames.stack import Stack
from bracketry.pipeline.stages.alignment import Alignment, frame_named, realign
from bracketry.pipeline.stages.calibration import Calibration, calibrate
from bracketry.radiance.drift.measure import Drift, Evened, measure_drift, shaded
from bracketry.settings.schema import Settings

_WORTH_FOLLOWING = 0.01  # of the picture


@dataclass(frozen=True)
class Deghosted:
    alignment: Alignment
    found: Calibration
    drift: Drift
    shading: list[np.ndarray | None]
    flows: list[np.ndarray | None]
    draft: Draft
    unknown_frames: list[str]  # that regions name

    @property
    def warps(self) -> list[Warp]:
        return list(map(Warp, self.alignment.homographies, self.flows))


def deghost(
    stack: Stack, proxies: Proxies, alignment: Alignment, found: Calibration, settings: Settings
) -> Deghosted:
    strength, is_set = settings.deghost.strength, bool(settings.merge.reference)

    def survey() -> tuple[Drift, Evidence]:
        views = alignment.frames, alignment.covered
        drift = measure_drift(*views, found.best_fit, alignment.reference_place)
        return drift, Evidence(*views, drift.exact, strength)

    drift, evidence = survey()
    if drift.banded:  # they have bent the fit
        steady = replace(alignment, frames=shaded(alignment.frames, drift.gentle))
        found = calibrate(stack, proxies, steady, settings)
        drift, evidence = survey()
    costs, place = Costs(evidence), alignment.reference_place
    if not is_set:
        shape = costs.covered[0].shape
        place = best_reference(costs, place, lambda n: alignment.coverage_from(n, shape))
    if place != alignment.reference_place:
        alignment = realign(stack, proxies, alignment, alignment.used[place])
        found = found.relative_to(place)
        drift, evidence = survey()
        costs = Costs(evidence)

    def is_worth_following(one: int, other: int) -> bool:
        # Parallax blurs fine texture long before it counts as a ghost.
        moved = evidence.between(one, other).share.mean() > _WORTH_FOLLOWING
        return (
            settings.align.method == "auto" and bool(strength) and (moved or alignment.has_parallax)
        )

    frames, flows = follow_frames(alignment.frames, place, is_worth_following)
    if any(flow is not None for flow in flows):
        evidence = Evidence(frames, alignment.covered, drift.exact, strength)
        costs = Costs(evidence)
    spoiled = [None if flow is None else torn(flow) for flow in flows]
    moments = choose_moments(costs, place, spoiled, ruling=is_set)
    unknown = []
    for region in read_regions(settings.merge.regions):
        if (number := frame_named(region.frame, stack)) in alignment.used:
            take_region(moments, costs, alignment.used.index(number), region)
        elif region.frame not in unknown:
            unknown.append(region.frame)
    trust = find_trust(evidence, moments, spoiled)

    found, shading = found.evened(drift.gentle, proxies, settings)
    draft = make_draft(evidence, moments, trust, Evened(found.proxies, shading))
    return Deghosted(alignment, found, drift, shading, flows, draft, unknown)

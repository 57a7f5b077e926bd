"""The miniature beside its frames: another moment or another way is tried where it falls short."""

from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from bracketry.arrays.masks import fullest
from bracketry.pipeline.frames.proxies import Proxies
from bracketry.pipeline.frames.stack import Stack
from bracketry.pipeline.stages.alignment import realign
from bracketry.pipeline.stages.ghosts import Draft, deghost, sketch_moment
from bracketry.quality.comparison import Faults, Witnesses
from bracketry.settings.schema import Settings
from bracketry.threads import map_threads
from bracketry.tonemap.fusion import mertens

# Costs are shares of the picture, weighted by how much a photographer would mind.
_HARMLESS_NOISE = 0.9  # L*
_LOST, _LOST_DETAIL, _FAULTY = 2.0, 10.0, 5.0
_WORTH_TRYING = 0.004
_MOST_MOMENTS = 3
_SKETCHY = 0.8  # a sketch seldom costs more than its draft, and then not by more than this
_OFF_HUE, _TORN, _STRAYED = 0.025, 0.04, 0.2  # of the picture: beyond these a merge has failed
_HOPELESS = 0.1  # with less wrong, a merge is still better than one frame
_CLEARLY = 0.45  # of the faults: what a fallback must get below
_POOR_FIT = 0.25  # stops


@dataclass(frozen=True)
class Fallback:
    """The default look's picture is made from the frames, and not from the radiance."""

    only_frame: int | None  # among the used ones; None fuses them all
    faults: Faults
    note: str


@dataclass(frozen=True)
class Choice:
    draft: Draft
    faults: Faults  # of the merge
    fallback: Fallback | None = None

    @cached_property
    def cost(self) -> float:
        draft = self.draft
        return float(
            _noisiness(draft).mean()
            + _loss(draft)
            + draft.lost.mean()
            + _FAULTY * self.faults.share
        )


def check(stack: Stack, proxies: Proxies, draft: Draft, settings: Settings) -> Choice:
    best = _judged(draft)
    tried, hopes = {draft.ghosts.moment}, dict[int, float]()
    while not settings.merge.reference and len(tried) < _MOST_MOMENTS:
        places = [place for place in _promising(best) if place not in tried]
        if not places:
            break
        place, to_beat = places[0], 0.9 * best.cost - _WORTH_TRYING / 2
        if place not in hopes:
            hopes |= _least_costs(best.draft, places[: _MOST_MOMENTS - len(tried)], settings)
        tried.add(place)
        if hopes[place] < to_beat:
            alignment = realign(stack, proxies, draft.alignment, draft.alignment.used[place])
            other = _judged(deghost(alignment, draft.found.relative_to(place), settings))
            best = other if other.cost < to_beat else best
    # Whoever turns deghosting off, or names a textbook method, wants that very merge.
    wanted_as_is = settings.merge.method != "noise" or not settings.deghost.strength
    if not wanted_as_is and best.draft.found.method in ("auto", "linear"):
        return replace(best, fallback=_fallback(stack, best, settings))
    return best


def fits_no_response(draft: Draft) -> bool:
    """A phone tones each frame in its own way, so that no radiance explains them all."""
    strayed = max(view.strayed for view in draft.ghosts.views)
    return draft.found.error > _POOR_FIT and strayed > _STRAYED


def _fails(faults: Faults) -> bool:
    return bool(faults.hue.mean() > _OFF_HUE or faults.structure.mean() > _TORN)


def _judged(draft: Draft) -> Choice:
    light = draft.radiance
    if draft.found.sensor.raw:  # its proxies have each channel's clipping at white
        light = light / draft.found.proxies.values(draft.ghosts.moment)[:, -1].astype(np.float32)
    return Choice(draft, _witnesses(draft).judge(light))


def _least_costs(draft: Draft, places: list[int], settings: Settings) -> dict[int, float]:
    """What other moments cost at best. Only finding their flows is dear enough to be spared."""
    if not draft.has_flow:
        return dict.fromkeys(places, 0)
    costs = map_threads(lambda place: _judged(sketch_moment(draft, place, settings)).cost, places)
    return {place: _SKETCHY * cost for place, cost in zip(places, costs, strict=True)}


def _witnesses(draft: Draft) -> Witnesses:
    ghosts = draft.ghosts
    return Witnesses(
        [view.frame for view in ghosts.views], ghosts.trust, ghosts.moment, draft.clipped
    )


def _noisiness(draft: Draft) -> np.ndarray:
    noise = np.clip(cv2.blur(draft.noise, (3, 3)) - _HARMLESS_NOISE, 0, 4)
    # On a subject it costs double: there a noisy frame also cannot tell what moved.
    # Along a border it is little noticed.
    seen = draft.alignment.covered[-1]
    return noise * np.where(seen, 2 - np.maximum(draft.ghosts.trust[-1], 0), np.float32(0.2))


def _loss(draft: Draft) -> float:
    # A frame that is mostly white can hardly tell what moved, so it loses more than is seen here.
    white = np.mean(fullest(draft.ghosts.views[draft.ghosts.moment].frame[::4, ::4]) > 245)
    hidden = float(draft.hidden.mean())
    unseen = 4 * max(float(white) - 0.45, 0) * max(min(hidden / 0.004, 1), draft.has_flow)
    return hidden * (_LOST + _LOST_DETAIL * draft.hidden_detail) + unseen


def _promising(choice: Choice) -> list[int]:
    """The neighbouring moments that could do better, the likelier first."""
    draft, moment = choice.draft, choice.draft.ghosts.moment
    faulty, gains = _FAULTY * max(choice.faults.share - 0.01, 0), {}
    if moment:
        gains[moment - 1] = faulty + _loss(draft) + draft.hidden.mean()
    if brighter := draft.ghosts.trust[moment + 1 :]:
        gains[moment + 1] = faulty + np.mean(_noisiness(draft) * (brighter[0] < 0.5)) / 4
    return sorted((p for p in gains if gains[p] > _WORTH_TRYING), key=lambda p: -gains[p])


def _fallback(stack: Stack, merge: Choice, settings: Settings) -> Fallback | None:
    draft = merge.draft
    unfit = draft.found.method == "auto" and fits_no_response(draft)
    if not (unfit or _fails(merge.faults)):
        return None
    witnesses, frames = _witnesses(draft), [view.frame for view in draft.ghosts.views]
    trust = [np.maximum(own, 0) for own in draft.ghosts.trust]
    still = draft.without_ghosts(frames, draft.found.proxies)
    fused = mertens.prepare_frames(still, trust, lambda: iter(frames), draft.lost.shape)
    faults = witnesses.judge(fused(slice(0, len(draft.lost))))
    if (unfit and not _fails(faults)) or faults.share < _CLEARLY * merge.faults.share:
        cause = "no one response fits the frames" if unfit else "the merge strayed from the frames"
        return Fallback(None, faults, f"exposure fusion was used, because {cause}")
    if merge.faults.share < _HOPELESS:
        return None
    places = [draft.ghosts.moment] if settings.merge.reference else range(len(frames))
    singles = {p: witnesses.judge(cv2.pow(frames[p] * np.float32(1 / 255), 2.2)) for p in places}
    place = min(singles, key=lambda p: singles[p].share + _unexposed(frames[p]) / 4)
    if singles[place].share > _CLEARLY * merge.faults.share:
        return None
    name = stack.infos[draft.alignment.used[place]].path.name
    return Fallback(place, singles[place], f"{name} alone was used: the frames do not combine")


def _unexposed(frame: np.ndarray) -> float:
    grey = cv2.cvtColor(frame, cv2.COLOR_RGB2GRAY)
    return float(np.mean((grey < 25) | (grey > 245)))

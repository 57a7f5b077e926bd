"""What moved between the frames, and the miniature merge that follows from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from bracketry.align.warp import Warp
from bracketry.arrays.areas import area_mean
from bracketry.arrays.masks import disc, fullest
from bracketry.deghost.fill import highlight_fill
from bracketry.deghost.ghosts import Ghosts, find_ghosts
from bracketry.denoise.visibility import visible_noise
from bracketry.pipeline.frames.stack import fit_within
from bracketry.pipeline.stages.alignment import Alignment
from bracketry.pipeline.stages.calibration import Calibration
from bracketry.radiance.merge import NOISE_LEVELS, MergePlan, merge_frames
from bracketry.radiance.photometry import Photometry
from bracketry.settings.schema import Settings

_WORTH_FOLLOWING = 0.02  # of the picture
_SKETCH_SIDE = 480
_VAGUE = 0.13  # relative deviation of a highlight that the darker frames hardly show


@dataclass(frozen=True)
class Draft:
    """A merge from the reference frame's moment, at the size of the ghost maps."""

    alignment: Alignment
    found: Calibration
    ghosts: Ghosts
    radiance: np.ndarray
    noise: np.ndarray  # beyond the brightest frame's, as it will show, in L*
    clipped: np.ndarray  # in every frame
    lost: np.ndarray  # highlights that some frame holds, but not at this moment
    vague: np.ndarray  # highlights that the darker frames hardly show

    @cached_property
    def fill(self) -> np.ndarray | None:
        if not (moment := self.ghosts.moment):
            return None
        white = self.found.proxies.whites[moment]
        return highlight_fill(self.radiance, self.lost | self.vague, white)

    @cached_property
    def hidden(self) -> np.ndarray:
        """What is lost to motion, and not along a border."""
        return self.lost & (cv2.erode(self.alignment.covered[0].view(np.uint8), disc(3)) > 0)

    @cached_property
    def hidden_detail(self) -> float:
        """From 0 to 1: how much detail lies around that, and so will be missed in it."""
        if not self.hidden.any():
            return 0.0
        logs = cv2.log(np.maximum(fullest(self.radiance), np.float32(1e-20)))
        steep = cv2.morphologyEx(logs, cv2.MORPH_GRADIENT, disc(1))
        around = cv2.dilate(self.hidden.view(np.uint8), np.ones((31, 31), np.uint8)) > 0
        around &= (cv2.dilate(self.lost.view(np.uint8), disc(2)) == 0) & (logs > -0.2)
        return float(np.minimum(steep[around] / 0.5, 1).mean()) if around.any() else 0.0

    @property
    def has_flow(self) -> bool:
        return any(view.flow is not None for view in self.ghosts.views)

    @property
    def warps(self) -> list[Warp]:
        pairs = zip(self.alignment.homographies, self.ghosts.views, strict=True)
        return [Warp(homography, view.flow) for homography, view in pairs]

    def without_ghosts(
        self, frames: Sequence[np.ndarray], photometry: Photometry
    ) -> list[np.ndarray]:
        """Small aligned frames, in which what is distrusted is shot again from the miniature.

        A pyramid's coarse levels would otherwise carry a ghost past its weight of 0.
        """
        mended = []
        for number, (frame, trust) in enumerate(zip(frames, self.ghosts.trust, strict=True)):
            if trust.min() < 1:
                tables, size = photometry.values(number), frame.shape[1::-1]
                planes = zip(tables, cv2.split(self.radiance), strict=True)
                shot = cv2.merge(
                    [np.searchsorted(t[:-1], p).astype(frame.dtype) for t, p in planes]
                )
                kept = cv2.resize(np.maximum(trust, 0), size)[..., None]
                frame = (frame * kept + cv2.resize(shot, size) * (1 - kept) + 0.5).astype(
                    frame.dtype
                )
            mended.append(frame)
        return mended


def deghost(alignment: Alignment, found: Calibration, settings: Settings) -> Draft:
    # Parallax blurs fine texture long before it counts as a ghost.
    flow_from = 0 if alignment.has_parallax else _WORTH_FOLLOWING
    return _draft(
        alignment, found, settings, flow_from if settings.align.method == "auto" else np.inf
    )


def sketch_moment(draft: Draft, place: int, settings: Settings) -> Draft:
    """Roughly the draft of another moment, at a fraction of its cost, only to be judged.

    It is smaller, and made from the frames as `draft` has followed them, so in the wrong view.
    """
    alignment, shape = draft.alignment, fit_within(draft.lost.shape, _SKETCH_SIDE)
    frames = [area_mean(view.frame, shape) for view in draft.ghosts.views]
    covered = [area_mean(seen * np.uint8(255), shape) == 255 for seen in alignment.covered]
    covered[place].fill(True)  # as it will be, in its own view
    borrowed = replace(alignment, reference=alignment.used[place], frames=frames, covered=covered)
    return _draft(borrowed, draft.found.relative_to(place), settings, np.inf)


def _draft(alignment: Alignment, found: Calibration, settings: Settings, flow_from: float) -> Draft:
    moment = alignment.reference_place
    ghosts = find_ghosts(
        alignment.frames,
        alignment.covered,
        found.best_fit,
        moment=moment,
        strength=settings.deghost.strength,
        flow_from=flow_from,
    )
    plan = MergePlan(found.proxies, [Warp()] * len(ghosts.views), ghosts.trust, moment, (1, 1))
    batch = {number: view.frame for number, view in reversed(list(enumerate(ghosts.views)))}
    shape = alignment.frames[0].shape[:2]
    merged = merge_frames([batch], shape, plan, with_noise=True, with_clipped=True)
    assert merged.noise is not None and merged.clipped is not None

    brightness, whites = fullest(merged.radiance), found.proxies.whites
    clipped = merged.clipped > 0.5
    darkest, nearly_white = ghosts.views[0], 0.9 * found.proxies.sensor.white.min()
    everywhere = clipped & (darkest.trust >= 0) & (fullest(darkest.frame) > nearly_white)
    lost = clipped & ~everywhere if moment else np.zeros(shape, bool)
    lost |= _block_rims(ghosts, lost, nearly_white)
    deviation = NOISE_LEVELS.take(merged.noise)
    vague = (deviation > _VAGUE) & (brightness > 0.8 * whites[moment]) & ~everywhere
    vague &= np.minimum.reduce(cv2.split(merged.radiance)) < 0.8 * whites[moment]
    noise = visible_noise(brightness, _avoidable(deviation, brightness, found.proxies), whites[-1])
    return Draft(alignment, found, ghosts, merged.radiance, noise, everywhere, lost, vague)


def _block_rims(ghosts: Ghosts, lost: np.ndarray, white: float) -> np.ndarray:
    """About what hid a highlight, a darker frame shows its rim, which would stay as an outline.

    Takes the trust away there, and returns the highlights that this loses too.
    """
    patches, rims = cv2.erode(lost.view(np.uint8), np.ones((2, 2), np.uint8)), np.zeros_like(lost)
    for view in ghosts.views[: ghosts.moment] if patches.any() else ():
        rims = cv2.dilate(patches * (fullest(view.frame) <= white), disc(3)) > 0
        view.trust[rims] = -1
    return rims & (fullest(ghosts.views[ghosts.moment].frame) > white)


def _avoidable(deviation: np.ndarray, brightness: np.ndarray, photometry: Photometry) -> np.ndarray:
    """The noise that a ghost, a border or a gap has left; a shadow's own is the photograph's."""
    level = np.linspace(0, 1, 256)
    light = photometry.sensor.light(level)
    roots = np.maximum(np.linspace(0, 1, 256) ** 2, 1e-6)  # a table by the root of the light
    least = (
        np.interp(roots, light, photometry.variance(len(photometry.speeds) - 1, level)) / roots**2
    )
    entries = cv2.convertScaleAbs(
        cv2.sqrt(np.minimum(brightness / np.float32(photometry.whites[-1]), 1)), alpha=255
    )
    usual = cv2.LUT(entries, (1.5 * least * (roots < 0.25)).astype(np.float32))
    return cv2.sqrt(np.maximum(deviation * deviation - usual, 0))

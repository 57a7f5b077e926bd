"""The choice of the reference frame, and every frame's motion from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bracketry.align.borders import lit_area, narrowed
from bracketry.align.chain import Motion, chain_motion
from bracketry.align.mtb import mtb_shift
from bracketry.align.reference import best_exposed, seen_from
from bracketry.align.warp import common_window, coverage, rescale, warp_small
from bracketry.arrays.areas import area_mean
from bracketry.errors import InputError
from bracketry.pipeline.frames.proxies import Proxies
from bracketry.pipeline.frames.stack import Stack, fit_within, resized
from bracketry.settings.schema import Settings
from bracketry.threads import map_threads

_ASTRAY = 0.13  # of the corners
_MAP_SIDE = 720  # fixed, so that what counts as a ghost does not depend on the camera's pixels


@dataclass(frozen=True)
class Alignment:
    reference: int
    motions: list[Motion]  # per frame of the stack, in the small copies' pixels
    opacities: list[np.ndarray | None]  # likewise: 255 where a frame holds light
    used: list[int]
    # The rest is per used frame.
    homographies: list[np.ndarray | None]  # in the result's pixels
    frames: list[np.ndarray]  # aligned proxies at the size of the ghost maps
    covered: list[np.ndarray]
    map_scale: tuple[float, float]  # pixels of those per pixel of the result

    @property
    def reference_place(self) -> int:
        return self.used.index(self.reference)

    def window(self, shape: tuple[int, int], crop: bool) -> tuple[slice, slice]:
        """The rows and columns that are kept: with `crop`, those that every frame covers."""
        window = common_window(shape, self.homographies if crop else [])
        if crop and any(self.opacities[number] is not None for number in self.used):
            return narrowed(window, shape, np.all(self.covered, axis=0))
        return window

    def coverage_from(self, place: int, shape: tuple[int, int]) -> list[np.ndarray]:
        """Small maps of where each used frame would have pixels, were this one the reference."""
        down, across = np.divide(shape, self.frames[0].shape[:2]) * self.map_scale[::-1]
        own = self.homographies[place]
        back = np.eye(3) if own is None else np.linalg.inv(own)
        found = []
        for number, homography in zip(self.used, self.homographies, strict=True):
            motion = back if homography is None else homography @ back
            opacity = self.opacities[number]
            lit = np.full(shape, 255, np.uint8) if opacity is None else resized(opacity, shape)
            found.append(
                warp_small(lit, rescale(motion, across, down), outside=0) / np.float32(255)
            )
        return found

    @property
    def has_parallax(self) -> bool:
        return max(motion.astray for motion in self.motions) > _ASTRAY


def align(stack: Stack, proxies: Proxies, settings: Settings) -> Alignment:
    chosen = settings.merge.reference
    greys = map_threads(proxies.grey, proxies.frames)
    # Clipping costs more than darkness: a long exposure also blurs, and blooms around its lights.
    # Of a pair, though, the darker is seldom fit to show more than the highlights.
    clipping = 2.5 if len(greys) > 2 else 1
    reference = frame_named(chosen, stack) if chosen else best_exposed(proxies.frames, clipping)
    if reference is None:
        remedy = "set merge.reference to one of the frames, or to darkest, middle or brightest"
        raise InputError("is not a frame of this bracket", path=chosen, remedy=remedy)
    if settings.align.method == "auto":
        least_shift = _least_shift(stack)
        motions = chain_motion(greys, reference, least_shift=least_shift)
        if not chosen and len(greys) > 2 and _alone(motions):  # the reference is the odd one out
            other = reference - 1 if reference else 1
            retried = chain_motion(greys, other, least_shift=least_shift)
            reference, motions = (reference, motions) if _alone(retried) else (other, retried)
    elif settings.align.method == "mtb":
        motions = _ward_motions(stack, proxies, reference, settings)
    else:
        motions = [Motion()] * len(greys)
    opacities = map_threads(lambda n: _opacity(stack, greys, n), range(len(greys)))
    alignment = _aligned(stack, proxies, motions, reference, opacities)
    if alignment.has_parallax and not chosen:  # flow can follow only what the reference shows
        brighter = best_exposed(proxies.frames, 1)
        if brighter != reference and brighter in alignment.used:
            return realign(stack, proxies, alignment, brighter)
    return alignment


def realign(stack: Stack, proxies: Proxies, alignment: Alignment, reference: int) -> Alignment:
    """The same motions, as seen from another of the used frames."""
    shape, old = stack.smalls[0].shape, alignment.reference
    motions = seen_from(alignment.motions, old, reference, shape, _least_shift(stack))
    return _aligned(stack, proxies, motions, reference, alignment.opacities)


def _least_shift(stack: Stack) -> float:
    return max(0.25 / stack.small_shrink, 0.06)


def _opacity(stack: Stack, greys: Sequence[np.ndarray], number: int) -> np.ndarray | None:
    stated = stack.opacity(number)
    return lit_area(greys, number) if stated is None else stated


def _aligned(
    stack: Stack,
    proxies: Proxies,
    motions: list[Motion],
    reference: int,
    opacities: list[np.ndarray | None],
) -> Alignment:
    used = [number for number, motion in enumerate(motions) if not motion.left_out]
    small = proxies.frames[0].shape
    shape = fit_within(small, _MAP_SIDE)
    across, down = shape[1] / small[1], shape[0] / small[0]
    smalls = [motions[number].homography for number in used]
    per_x, per_y = stack.per_small_pixel

    def mapped(place: int) -> tuple[np.ndarray, np.ndarray]:
        motion = smalls[place]
        frame = area_mean(warp_small(proxies.frames[used[place]], motion), shape)
        covered = coverage(shape, None if motion is None else rescale(motion, across, down))
        if (opacity := opacities[used[place]]) is not None:
            transparent = (warp_small(opacity, motion) < 255) * np.uint8(255)
            covered &= resized(transparent, shape) == 0
        return frame, covered

    frames, covered = zip(*map_threads(mapped, range(len(used))), strict=True)
    homographies = [None if h is None else rescale(h, per_x, per_y) for h in smalls]
    scale = across / per_x, down / per_y
    return Alignment(
        reference, motions, opacities, used, homographies, list(frames), list(covered), scale
    )


def _alone(motions: Sequence[Motion]) -> bool:
    return sum(not motion.left_out for motion in motions) == 1


def frame_named(name: str, stack: Stack) -> int | None:
    count = len(stack.infos)
    places = {"darkest": 0, "middle": (count - 1) // 2, "brightest": count - 1}
    if name in places:
        return places[name]
    for number, info in enumerate(stack.infos):
        if (
            name in (info.path.name, info.path.stem)
            or Path(name).absolute() == info.path.absolute()
        ):
            return number
    return None


def _ward_motions(
    stack: Stack, proxies: Proxies, reference: int, settings: Settings
) -> list[Motion]:
    """Whole-pixel shifts, found at the result's size between neighbouring exposures."""
    motions = [Motion()] * len(stack.infos)
    per_x, per_y = stack.per_small_pixel
    options = {"depth": settings.align.mtb_depth, "exclusion": settings.align.mtb_exclusion}

    def follow(outward: range) -> None:
        inner, total = proxies.grey(stack.frame(reference)), np.eye(3)
        for number in outward:
            outer = proxies.grey(stack.frame(number))
            total[:2, 2] += mtb_shift(inner, outer, **options)
            if total[:2, 2].any():
                motions[number] = Motion(rescale(total, 1 / per_x, 1 / per_y))
            inner = outer

    map_threads(follow, (range(reference - 1, -1, -1), range(reference + 1, len(motions))))
    return motions

"""Noise is removed where the merge knows that it would show, and nowhere else."""

import cv2
import numpy as np

from bracketry.arrays.masks import fullest, ramp
from bracketry.denoise import wavelets
from bracketry.pipeline.frames.stack import Stack
from bracketry.pipeline.stages.ghosts import Draft
from bracketry.radiance.merge import NOISE_LEVELS, Merged
from bracketry.settings.schema import Settings

_SHOWS = (0.5, 1.0)  # L*


def denoising_need(visible: np.ndarray, settings: Settings) -> np.ndarray | None:
    """From 0 to 1, for a small map of the noise as it will show; None if it is 0 throughout."""
    if settings.merge.method != "noise":
        return None
    noise = cv2.blur(np.minimum(visible * settings.merge.denoise, 3), (5, 5))
    if np.mean(noise > _SHOWS[1]) < 2e-3:
        return None
    return ramp(cv2.dilate(noise, np.ones((3, 3), np.uint8)), *_SHOWS)


def denoise(merged: Merged, visible: np.ndarray, stack: Stack, settings: Settings) -> np.ndarray:
    """`merged` is changed in place."""
    need = denoising_need(visible, settings)
    if need is not None and merged.noise is not None:
        wavelets.denoise(
            merged.radiance, merged.noise, NOISE_LEVELS * _amount(stack, settings), need
        )
    return merged.radiance


def denoise_frame(
    frame: np.ndarray, draft: Draft, place: int, stack: Stack, settings: Settings, *, alone: bool
) -> np.ndarray:
    """An aligned sRGB frame for fusion, cleaned where no brighter one will take its place."""
    photometry, view = draft.found.proxies, draft.ghosts.views[place]
    level = np.arange(256) / 255
    deviations = np.sqrt(photometry.variance(place, level)) / photometry.sensor.light(level)
    # Fusion shows a frame at about its own brightness.
    visible = (35 * np.minimum(deviations, 1) * level).astype(np.float32).take(fullest(view.frame))
    if not alone:
        visible *= np.maximum(view.trust, 0)
        for brighter in draft.ghosts.views[place + 1 :]:
            visible *= (brighter.trust < 0.5) | (fullest(brighter.frame) > 245)
    need = denoising_need(visible, settings)
    if need is None:
        return frame
    white = np.iinfo(frame.dtype).max
    light = cv2.pow(frame * np.float32(1 / white), 2.2)
    codes = cv2.convertScaleAbs(fullest(frame), alpha=255 / white)
    wavelets.denoise(light, codes, deviations * _amount(stack, settings), need)
    return np.minimum(cv2.pow(light, 1 / 2.2), 1)


def _amount(stack: Stack, settings: Settings) -> float:
    # A preview has averaged away much of the noise, though not a JPEG's blocks.
    return settings.merge.denoise * (stack.shape[0] / stack.reader.shape[0]) ** 0.5

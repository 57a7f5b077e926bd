"""Noise is removed where the merge knows that it would show, and nowhere else."""

import cv2
import numpy as np

from bracketry.arrays.masks import fullest
from bracketry.denoise import wavelets
from bracketry.denoise.visibility import smoothing_for
from bracketry.pipeline.frames.stack import Stack
from bracketry.pipeline.stages.ghosts import Deghosted
from bracketry.radiance.merge import NOISE_LEVELS, Merged
from bracketry.settings.schema import Settings


def denoising_need(visible: np.ndarray, settings: Settings) -> np.ndarray | None:
    """From 0 to 1, for a small map of the noise as it will show; None if it is 0 throughout."""
    wanted = settings.merge.method == "noise"
    return smoothing_for(visible * settings.merge.denoise) if wanted else None


def denoise(merged: Merged, visible: np.ndarray, stack: Stack, settings: Settings) -> np.ndarray:
    """`merged` is changed in place."""
    need = denoising_need(visible, settings)
    if need is not None and merged.noise is not None:
        wavelets.denoise(
            merged.radiance, merged.noise, NOISE_LEVELS * _amount(stack, settings), need
        )
    return merged.radiance


def denoise_frame(
    frame: np.ndarray,
    deghosted: Deghosted,
    place: int,
    stack: Stack,
    settings: Settings,
    *,
    alone: bool,
) -> np.ndarray:
    """An aligned sRGB frame for fusion, cleaned where no brighter one will take its place."""
    photometry, draft = deghosted.found.proxies, deghosted.draft
    level = np.arange(256) / 255
    deviations = np.sqrt(photometry.variance(place, level)) / photometry.sensor.light(level)
    # Fusion shows a frame at about its own brightness.
    visible = (
        (35 * np.minimum(deviations, 1) * level)
        .astype(np.float32)
        .take(fullest(draft.frames[place]))
    )
    if not alone:
        visible *= draft.trust[place]
        for brighter in range(place + 1, len(draft.frames)):
            visible *= (draft.trust[brighter] < 0.5) | draft.evidence.clipped[brighter]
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

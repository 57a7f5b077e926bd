"""What a merge found, and what it doubts."""

import math
from typing import Any

import numpy as np

from bracketry.align.warp import project, rescale
from bracketry.pipeline.doubts import find_doubts, picture_notes
from bracketry.pipeline.frames.stack import Stack
from bracketry.pipeline.stages.alignment import Alignment
from bracketry.pipeline.stages.calibration import Calibration
from bracketry.pipeline.stages.checking import Choice
from bracketry.pipeline.stages.framing import Framing
from bracketry.tonemap.light import REC709_LUMINANCE

Report = dict[str, Any]

_VERSION = 1


def describe_radiance(radiance: np.ndarray) -> Report:
    """The range leaves out the darkest and the brightest 0.1%; a zone is one stop."""
    step = max(int(math.sqrt(radiance[..., 0].size / 60_000)), 1)
    luminance = radiance[::step, ::step] @ REC709_LUMINANCE
    lit = luminance[luminance > 0]
    darkest, brightest = np.quantile(lit, [0.001, 0.999]) if lit.size else (1, 1)
    stops = round(math.log2(brightest) - math.log2(darkest), 2)
    return {
        "version": _VERSION,
        "width": radiance.shape[1],
        "height": radiance.shape[0],
        "dynamic_range": {"stops": stops, "zones": math.ceil(stops)},
        "notes": [],
        "doubts": [],
        "doubt_places": [],
        "seconds": {},
    }


def describe_merge(stack: Stack, choice: Choice, framing: Framing) -> Report:
    draft, source = choice.deghosted.draft, stack.exposure_source
    alignment, calibration = choice.deghosted.alignment, choice.deghosted.found
    estimated = calibration.estimated.any() or not any(stack.stated)
    report = {
        "reference": str(stack.infos[alignment.reference].path),
        "moment": str(stack.infos[alignment.reference].path),
        "frames": [
            _describe_frame(number, stack, alignment, calibration)
            for number in range(len(stack.infos))
        ],
        "exposure_source": "estimated" if estimated else source,
        "response": {"method": calibration.method, "fit_error_stops": round(calibration.error, 3)},
        "clipped_share": round(float(draft.clipped.mean()), 4),
        "ghosted_share": round(float(np.mean(draft.moved > 0)), 4),
    }
    doubts = find_doubts(stack, choice, framing)
    return report | {
        "notes": [
            *stack.notes,
            *_exposure_notes(stack, alignment, calibration, source),
            *picture_notes(stack, choice, framing),
        ],
        "doubts": [doubt.text for doubt in doubts],
        "doubt_places": [{"doubt": d.text, "box": d.place} for d in doubts if d.place],
    }


def _describe_frame(
    number: int, stack: Stack, alignment: Alignment, calibration: Calibration
) -> Report:
    motion = alignment.motions[number]
    used = not motion.left_out
    log_exposure = calibration.log_exposures[alignment.used.index(number)] if used else 0.0
    homography = np.eye(3)
    if used and motion.homography is not None:
        homography = rescale(motion.homography, *stack.per_small_pixel)
    centre = (np.array(stack.shape[::-1]) - 1) / 2
    there, beside = project(homography, centre + np.array([[0, 0], [1, 0]]))
    return {
        "path": str(stack.infos[number].path),
        "used": used,
        "reason": motion.left_out,
        "stated_exposure": stack.stated[number],
        "exposure": math.exp(log_exposure) if used else None,
        "ev": round(float(log_exposure) / math.log(2), 3) if used else None,
        "moved": used and motion.homography is not None,
        "shift": (there - centre).round(2).tolist(),
        "rotation_degrees": round(math.degrees(math.atan2(*(beside - there)[::-1])), 3),
        "residual_pixels": round(motion.residual * stack.per_small_pixel[0], 2),
    }


def _exposure_notes(
    stack: Stack,
    alignment: Alignment,
    calibration: Calibration,
    source: str,
) -> list[str]:
    notes = ["the listed exposures are read as 1/shutter"] if stack.listed_reciprocals else []
    if source == "estimated" or not calibration.estimated.any():
        return notes
    steps = np.flatnonzero(calibration.estimated)
    numbers = [alignment.used[place] for place in np.union1d(steps, steps + 1)]
    silent = [number for number in numbers if stack.stated[number] is None]
    names = ", ".join(stack.infos[number].path.name for number in silent or numbers)
    if len(silent or numbers) == len(stack.infos):
        names = "the frames"
    cause = f"none is stated for {names}" if silent else f"those stated for {names} contradict them"
    return [*notes, f"exposures were estimated from the pixels: {cause}"]

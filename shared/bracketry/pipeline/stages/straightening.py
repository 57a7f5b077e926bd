"""The corrections that are made on request: by the lens's profile, and upright."""

import cv2
import numpy as np

from bracketry.align.warp import warp_small
from bracketry.formats.metadata.lens_facts import LensFacts, read_lens_facts
from bracketry.lens import profiles
from bracketry.lens.upright import find_tilt
from bracketry.pipeline.frames.stack import Stack
from bracketry.pipeline.stages.alignment import Alignment
from bracketry.pipeline.stages.framing import Findings
from bracketry.settings.sections.lens import Lens

_HALF_DIAGONAL_35MM = 21.63
# Verticals come out vertical whatever is assumed; only the picture's proportions depend on it.
_USUAL_FOCAL_LENGTH_35MM = 28.0


def on_request(
    stack: Stack, alignment: Alignment, lens: Lens, found: Findings
) -> tuple[np.ndarray | None, np.ndarray | None, np.ndarray | None]:
    """The tables against distortion and vignetting, and the homography that makes upright."""
    reference = stack.infos[alignment.reference]
    facts = read_lens_facts(reference)
    shot = profiles.Shot(
        reference.make,
        reference.model,
        facts.name,
        reference.focal_length,
        reference.f_number,
        lens.sensor_crop or facts.crop_factor,
    )
    bend, gains = _by_profile(shot, facts, stack, lens, found)
    return bend, gains, _upright(stack, alignment, shot, bend, found) if lens.upright else None


def _by_profile(
    shot: profiles.Shot, facts: LensFacts, stack: Stack, lens: Lens, found: Findings
) -> tuple[np.ndarray | None, np.ndarray | None]:
    """The tables against distortion and vignetting, of those that are asked for and still due."""
    asked = [fault for fault in ("distortion", "vignetting") if getattr(lens, fault)]
    done = facts.corrected | (stack.reader.camera.corrected if stack.reader.camera else frozenset())
    for fault in done.intersection(asked):
        found.notes.append(f"{fault} is not corrected again: the frames already are")
    found.notes.sort()
    due = [fault for fault in asked if fault not in done]
    tables: dict[str, np.ndarray] = {}

    def take(profile: profiles.Profile, source: str) -> None:
        offered = {"distortion": profile.bend, "vignetting": profile.gains}
        if taken := {fault: table for fault in due if (table := offered[fault]) is not None}:
            tables.update(taken)
            due[:] = [fault for fault in due if fault not in taken]
            found.profile = found.profile or profile.name
            found.corrected += taken
            found.notes.append(f"{' and '.join(taken)} corrected by {source}")

    if not lens.name.strip():
        take(profiles.tabulated(facts.name or "built in", *facts.built_in), "the camera's own data")
    if due:
        shape, crop = stack.reader.shape, lens.sensor_crop
        try:
            profile = profiles.find_profile(shot, shape, name=lens.name, crop=crop)
        except profiles.NoProfile as reason:
            found.notes.append(f"{' and '.join(due)} could not be corrected: {reason}")
        else:
            found.profile = found.profile or profile.name
            take(profile, f"the profile of {profile.name}")
            found.notes += [_unmeasured(fault, shot, profile) for fault in due]
        if not found.profile or lens.name.strip():
            found.likely_lenses = profiles.likely_lenses(shot, shape, crop)
    return tables.get("distortion"), tables.get("vignetting")


def _unmeasured(fault: str, shot: profiles.Shot, profile: profiles.Profile) -> str:
    if fault == "vignetting" and not shot.f_number:
        return "vignetting could not be corrected: the frames state no aperture"
    return f"the profile of {profile.name} has no measure of {fault}"


def _upright(
    stack: Stack,
    alignment: Alignment,
    shot: profiles.Shot,
    bend: np.ndarray | None,
    found: Findings,
) -> np.ndarray | None:
    crop = shot.crop_factor or profiles.crop_factor(shot, stack.reader.shape)
    length = shot.focal_length * crop if shot.focal_length and crop else _USUAL_FOCAL_LENGTH_35MM
    focal = max(length, 8) / _HALF_DIAGONAL_35MM
    if tilt := find_tilt(_all_lines(stack, alignment), focal, bend):
        found.upright_degrees = {"roll": round(tilt.roll, 2), "pitch": round(tilt.pitch, 2)}
        return tilt.straightening(focal)
    found.notes.append("not made upright: the picture's lines do not agree on what is vertical")
    return None


def _all_lines(stack: Stack, alignment: Alignment) -> np.ndarray:
    """The mean of the small copies shows what any frame does, and is the same for a preview."""
    total = np.zeros(stack.smalls[0].shape[:2], np.float32)
    for number in alignment.used:
        grey = cv2.cvtColor(stack.smalls[number], cv2.COLOR_RGB2GRAY).astype(np.float32)
        grey = np.sqrt(grey) if stack.reader.linear else grey
        total += warp_small(grey, alignment.motions[number].homography)
    grey = cv2.convertScaleAbs(np.sqrt(total / max(float(total.max()), 1)), alpha=255)
    return cv2.createCLAHE(3.0, (4, 4)).apply(grey)

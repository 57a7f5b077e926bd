"""What may be wrong with a result, in a photographer's words, and where."""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from bracketry.arrays.masks import disc
from bracketry.pipeline.frames.stack import Stack
from bracketry.pipeline.stages.checking import Choice, fits_no_response
from bracketry.pipeline.stages.framing import Framing

_LEAST_SPAN = 0.2  # EV
_GRAINY = 3.0  # L*, before denoising
# Shares of the picture.
_LOST_DETAIL, _CLIPPED, _NOISY, _TORN, _OFF_HUE, _POOR = 0.009, 0.03, 0.35, 0.02, 0.05, 0.08


@dataclass(frozen=True)
class Doubt:
    text: str
    place: list[float] | None = None  # left, top, width and height, as shares of the result


def find_doubts(stack: Stack, choice: Choice, framing: Framing) -> list[Doubt]:
    doubts = [Doubt(text) for text in (*stack.doubts, *_of_the_frames(stack, choice))]
    for faulty, limit, text in _of_the_picture(choice):
        shown = framing.mask(faulty)
        if (share := float(shown.mean())) > limit:
            doubts.append(Doubt(text.format(f"{share:.0%}"), _largest_patch(shown)))
    return doubts


def _of_the_frames(stack: Stack, choice: Choice) -> Iterator[str]:
    draft, fallback = choice.draft, choice.fallback
    motions = draft.alignment.motions
    for motion, info in zip(motions, stack.infos, strict=True):
        if motion.left_out:
            yield f"{info.path.name} was left out: {motion.left_out}"
    if len(stack.infos) == 1:
        yield "only one frame was given; name all of the bracket's frames, or their folder"
    elif (span := np.ptp(draft.found.log_exposures) / np.log(2)) < _LEAST_SPAN:
        yield f"the frames span only {span:.1f} EV"
    if fits_no_response(draft):
        yield f"the response fits the frames poorly (off by {draft.found.error:.2f} stops)"
    if fallback and fallback.only_frame is not None:
        yield fallback.note


def _of_the_picture(choice: Choice) -> Iterator[tuple[np.ndarray, float, str]]:
    draft, faults = choice.draft, (choice.fallback or choice).faults
    yield faults.structure, _TORN, "detail may be doubled or smeared in {} of the picture"
    yield faults.hue, _OFF_HUE, "colours differ from the frames' in {} of the picture"
    if choice.fallback:
        merged = choice.faults.structure | choice.faults.hue
        yield merged, _POOR, "the picture is made from the frames; the HDR data is poor in {} of it"
    # Nobody sees the fill between leaves, and hardly that of a plain sky.
    patches = cv2.morphologyEx(draft.hidden.view(np.uint8), cv2.MORPH_OPEN, disc(3)) > 0
    noticed = _LOST_DETAIL / max(draft.hidden_detail, 0.2)
    yield patches, noticed, "motion hid the highlights in {} of the picture, which is filled in"
    yield draft.clipped, _CLIPPED, "{} of the picture is clipped in every frame"
    if not choice.fallback:
        grainy = draft.noise > _GRAINY
        yield grainy, _NOISY, "no frame shows {} of the picture well, so it is soft or grainy"


def _largest_patch(mask: np.ndarray) -> list[float]:
    joined = cv2.dilate(np.ascontiguousarray(mask).view(np.uint8), disc(max(mask.shape) // 100))
    boxes = cv2.connectedComponentsWithStats(joined)[2][1:]
    box = boxes[np.argmax(boxes[:, cv2.CC_STAT_AREA]), :4]
    return (box / np.tile(mask.shape[::-1], 2)).round(3).tolist()

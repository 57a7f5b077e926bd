"""What may be wrong with a result: what the photographer will see, where, and what to try.

What is merely true of the frames is a note.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import cv2
import numpy as np

from bracketry.arrays.masks import disc
from bracketry.pipeline.frames.stack import Stack
from bracketry.pipeline.stages.checking import Choice
from bracketry.pipeline.stages.framing import Framing

_LEAST_SPAN = 0.2  # EV
_GRAINY = 3.0  # L*, before denoising
# Shares of the picture.
_TORN, _OFF_HUE, _BLACK, _HIDDEN, _NOISY = 0.0005, 0.03, 0.3, 0.004, 0.35
_CLIPPED, _POOR = 0.03, 0.08
_SCATTERED = 0.3  # of a fault: if its largest patch has less, it is in several places
_ROWS, _COLUMNS = ("top", "", "bottom"), ("left", "", "right")


@dataclass(frozen=True)
class Doubt:
    text: str
    place: list[float] | None = None  # left, top, width and height, as shares of the result


def find_doubts(stack: Stack, choice: Choice, framing: Framing) -> list[Doubt]:
    doubts = [Doubt(text) for text in (*stack.doubts, *_of_the_frames(stack, choice))]
    for faulty, limit, text in _of_the_picture(choice):
        if (shown := framing.mask(faulty)).mean() > limit:
            box, where = _largest_patch(shown)
            doubts.append(Doubt(text.format(where), box))
    return doubts


def picture_notes(stack: Stack, choice: Choice, framing: Framing) -> Iterator[str]:
    deghosted = choice.deghosted
    names = [stack.infos[number].path.name for number in deghosted.alignment.used]
    if (share := framing.mask(deghosted.draft.clipped).mean()) > _CLIPPED:
        yield f"{share:.0%} of the picture is clipped in every frame"
    if others := set(np.unique(deghosted.draft.moments)) - {deghosted.alignment.reference_place}:
        yield f"some moving things come from {', '.join(names[n] for n in sorted(others))}"
    if banded := [names[n] for n in deghosted.drift.banded if deghosted.shading[n] is not None]:
        yield f"bands from flickering light were taken out of {', '.join(banded)}"
    if choice.fallback and choice.faults.share > _POOR:
        yield f"the HDR data is poor in {choice.faults.share:.0%} of the picture"


def fallback_note(stack: Stack, choice: Choice) -> str:
    if not choice.fallback:
        return ""
    if (place := choice.fallback.only_frame) is None:
        return "exposure fusion was used, because the merge strayed from the frames"
    name = stack.infos[choice.deghosted.alignment.used[place]].path.name
    return f"{name} alone was used: the frames do not combine"


def _of_the_frames(stack: Stack, choice: Choice) -> Iterator[str]:
    deghosted = choice.deghosted
    for motion, info in zip(deghosted.alignment.motions, stack.infos, strict=True):
        if motion.left_out:
            yield f"{info.path.name} was left out: {motion.left_out}"
    if len(stack.infos) == 1:
        yield "only one frame was given; name all of the bracket's frames, or their folder"
    elif (span := np.ptp(deghosted.found.log_exposures) / np.log(2)) < _LEAST_SPAN:
        yield f"the frames span only {span:.1f} EV"
    for name in deghosted.unknown_frames:
        yield f"a region cannot come from {name}, which is not among the frames that were used"
    if choice.fallback and choice.fallback.only_frame is not None:
        yield fallback_note(stack, choice)


def _of_the_picture(choice: Choice) -> Iterator[tuple[np.ndarray, float, str]]:
    draft, faults = choice.deghosted.draft, choice.shown_faults
    yield (
        faults.black,
        _BLACK,
        "the picture is nearly black {}; list the frames' exposures, or use fusion",
    )
    yield (
        faults.torn,
        _TORN,
        "detail may be doubled or smeared {}; take moving things from another frame",
    )
    yield (
        faults.hue,
        _OFF_HUE,
        "colours differ from the frames' {}; try fusion, or leave out an odd frame",
    )
    # Nobody sees a gap between leaves.
    patches = cv2.morphologyEx(draft.hidden.view(np.uint8), cv2.MORPH_OPEN, disc(3)) > 0
    yield (
        patches,
        _HIDDEN,
        "motion hid a highlight {}, which is a plain patch; take moving things from a darker frame",
    )
    if not choice.fallback:
        yield (
            draft.noise > _GRAINY,
            _NOISY,
            "the picture is soft or grainy {}, where no frame is well exposed; shoot smaller steps",
        )


def _largest_patch(mask: np.ndarray) -> tuple[list[float], str]:
    """Its box, and its place in words."""
    joined = cv2.dilate(np.ascontiguousarray(mask).view(np.uint8), disc(max(mask.shape) // 100))
    patches = cv2.connectedComponentsWithStats(joined)[2][1:]
    areas = patches[:, cv2.CC_STAT_AREA]
    left, top, width, height = box = patches[np.argmax(areas), :4] / np.tile(mask.shape[::-1], 2)
    side = f"{_ROWS[int(3 * (top + height / 2))]} {_COLUMNS[int(3 * (left + width / 2))]}".strip()
    where = f"at the {side}" if side else "in the middle"
    if width * height > 0.5:
        where = "over much of the frame"
    elif areas.max() < _SCATTERED * areas.sum():
        where += " and elsewhere"
    return box.round(3).tolist(), where

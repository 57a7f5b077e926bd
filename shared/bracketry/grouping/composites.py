"""A camera's own HDR picture, saved beside the frames that it was made from."""

import re
from collections.abc import Sequence

from bracketry.formats.metadata.frame_info import FrameInfo
from bracketry.grouping.shots import SAME_EV, Shot, spread, stated_evs

CAMERAS_HDR = "the camera's own HDR picture"

_NAMED = re.compile(r".*[\W_]HDR\)?", re.IGNORECASE)  # as phones' camera apps end the name
_SECONDS = 15.0  # in which a camera merges and saves it
_NEAREST = 9  # frames on either side


def composites(infos: Sequence[FrameInfo]) -> list[FrameInfo]:
    """Those that are marked so, and stand beside plain frames of differing exposure."""
    if not any(map(_is_marked, infos)):
        return []
    shots = sorted(map(Shot, infos), key=lambda shot: (shot.info.model, shot.start))
    found = []
    for place, shot in enumerate(shots):
        if not _is_marked(shot.info):
            continue
        around = shots[max(place - _NEAREST, 0) : place + _NEAREST + 1]
        evs = stated_evs([o for o in around if not _is_marked(o.info) and _is_beside(shot, o)])
        # A phone marks the frames of a series too: those come in a row, with their own exposures.
        next_to = [o for o in shots[max(place - 1, 0) : place + 2] if _is_beside(shot, o)]
        is_alone = sum(_is_marked(other.info) for other in next_to) == 1
        repeats = shot.ev is None or any(abs(shot.ev - ev) < SAME_EV for ev in evs)
        if spread(evs) > SAME_EV and (_is_hdr(shot.info) or (is_alone and repeats)):
            found.append(shot.info)
    return found


def _is_hdr(info: FrameInfo) -> bool:
    return info.composite == "hdr" or bool(_NAMED.fullmatch(info.path.stem))


def _is_marked(info: FrameInfo) -> bool:
    return info.kind != "raw" and (bool(info.composite) or _is_hdr(info))


def _is_beside(shot: Shot, other: Shot) -> bool:
    near = abs(shot.start - other.start) <= _SECONDS + shot.duration + other.duration
    return near and shot.info.model == other.info.model

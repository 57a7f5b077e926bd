"""The places that a user takes from a named frame, as text. Free of numpy: settings use it."""

import re
from dataclasses import dataclass

BRUSH = 0.02  # of the longer side
_LONGEST = 100_000  # characters
_SHARE = r"(?:\d+(?:\.\d*)?|\.\d+)"
_POINT = rf"{_SHARE}\s*,\s*{_SHARE}"
_PLACE = re.compile(rf"@\s*({_POINT}(?:\s+{_POINT})*)\s*(?:~\s*({_SHARE})\s*)?(?:;|\Z)", re.ASCII)


@dataclass(frozen=True)
class Region:
    """One point alone takes the whole moving thing under it; a stroke takes what it covers."""

    frame: str  # as `merge.reference` names one
    points: tuple[tuple[float, float], ...]  # shares of the uncropped view's width and height
    radius: float | None  # of a stroke, as a share of the longer side


def read_regions(text: str) -> list[Region]:
    """Such as `IMG_2.jpg@0.4,0.6; darkest@0.1,0.2 0.3,0.25~0.03`. Later ones lie on top."""
    regions, start = [], 0
    for found in _PLACE.finditer(text) if len(text) <= _LONGEST else ():
        name = text[start : found.start()].strip()
        shares = list(map(float, re.findall(_SHARE, found[1])))
        radius = float(found[2]) if found[2] else BRUSH if len(shares) > 2 else None
        if not name or re.search(r"@[^;]*;", name) or max(*shares, radius or 0) > 1:
            break
        regions.append(Region(name, tuple(zip(shares[::2], shares[1::2], strict=True)), radius))
        start = found.end()
    if rest := text[start:].strip():
        raise ValueError(
            f"{rest[:40]!r} is not a region; write a frame, @ and shares of the width and the "
            "height, each from 0 to 1, as in IMG_2.jpg@0.25,0.6"
        )
    return regions

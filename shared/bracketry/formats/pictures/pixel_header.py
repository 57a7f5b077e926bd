"""What a decoder will make of a frame."""

from dataclasses import dataclass, replace

import numpy as np

from bracketry.formats import colour
from bracketry.formats.colour import ColourSpace
from bracketry.formats.metadata.frame_info import FrameInfo
from bracketry.formats.metadata.header import LINEAR, Coding
from bracketry.formats.pictures.hdr_curves import HLG, PQ, light_of
from bracketry.formats.upright import NO_CUTS, Cuts

EXPORT_AGAIN = "export it as an 8 or 16 bit RGB picture"
CODED_PRIMARIES = {1: colour.REC709, 9: colour.REC2020, 12: colour.DISPLAY_P3}  # ITU-T H.273
_CODED_GAMMAS = {4: 2.2, 5: 2.8, LINEAR: 1.0, 17: 2.6}


@dataclass(frozen=True)
class PixelHeader:
    shape: tuple[int, int]  # as stored
    orientation: int
    deep: bool = False  # more than 8 bits
    space: ColourSpace = colour.SRGB
    floats: bool = False
    premultiplied: bool = False  # by its opacity
    unread_profile: bool = False
    cuts: Cuts = NO_CUTS  # as stored, for the aspect ratio that was chosen on the camera


def described(
    info: FrameInfo, shape: tuple[int, int], coding: Coding, profile: bytes | None
) -> PixelHeader:
    """A profile outranks coded colours, and they the camera's marking.

    But a profile cannot hold PQ or HLG: one that comes with them is for viewers that know neither.
    """
    points = colour.icc_code_points(profile or b"")
    if len(points) == 2 and points[1] in (PQ, HLG):
        coding = replace(coding, primaries=points[0], transfer=points[1])
    profile = None if coding.transfer in (PQ, HLG) else profile
    space = colour.read_icc(profile) if profile else None
    unread = coding.hidden_profile or bool(profile and space is None)
    space = space or _coded_space(info, coding)
    # Estimates need the shadows of linear values spread out, for which 8 bits have no room.
    deep = coding.floats or coding.top > 255 or space.is_linear or space.is_hdr
    return PixelHeader(
        shape, info.orientation, deep, space, coding.floats, coding.premultiplied, unread
    )


def _coded_space(info: FrameInfo, coding: Coding) -> ColourSpace:
    if coding.transfer in (PQ, HLG):
        stated = coding.chromaticities or CODED_PRIMARIES.get(coding.primaries, colour.REC2020)
        space = ColourSpace.of(stated)
        return replace(space, curve=light_of(np.linspace(0, 1, len(space.curve)), coding.transfer))
    gamma = coding.gamma or _CODED_GAMMAS.get(coding.transfer, 0.0)
    if primaries := coding.chromaticities or CODED_PRIMARIES.get(coding.primaries):
        return ColourSpace.of(primaries, gamma)
    if coding.floats or gamma:
        return ColourSpace.of(colour.REC709, gamma or 1.0)
    return ColourSpace.of(colour.ADOBE_RGB, colour.ADOBE_GAMMA) if info.adobe_rgb else colour.SRGB

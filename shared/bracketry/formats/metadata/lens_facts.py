"""What a frame says of its lens, and of the corrections that it has already had.

The meanings of the maker notes are those of ExifTool's tag tables.
"""

from dataclasses import dataclass

from bracketry.formats.metadata.frame_info import FrameInfo
from bracketry.formats.metadata.maker_notes import notes_directory
from bracketry.formats.metadata.optics.built_in import BuiltIn, read_built_in
from bracketry.formats.metadata.optics.lens_names import lens_name
from bracketry.formats.metadata.optics.sensor_size import stated_crop_factor
from bracketry.formats.metadata.reading import opened
from bracketry.formats.metadata.tiff_tags import Directory
from bracketry.formats.metadata.xmp.inheritance import read_embedded
from bracketry.formats.metadata.xmp.packets import Properties, text_of

# Adobe's marks, which keep an editor from correcting a lens's faults again.
CORRECTION_MARKS = {
    "distortion": "aux:DistortionCorrectionAlreadyApplied",
    "vignetting": "aux:VignetteCorrectionAlreadyApplied",
    "fringes": "aux:LateralChromaticAberrationCorrectionAlreadyApplied",
}

# Their lenses are built to be corrected, so their JPEGs always are.
_ALWAYS_STRAIGHTENED = ("dmc-g", "dc-", "e-m", "e-p", "om-", "pen-", "x-", "x100", "gfx")
_PHONE_MAKES = ("apple", "google", "huawei", "oneplus", "xiaomi")


@dataclass(frozen=True)
class LensFacts:
    name: str  # as stated, or else the range of focal lengths and apertures
    crop_factor: float | None
    corrected: frozenset[str]  # by the camera or an editor; keys of CORRECTION_MARKS
    built_in: BuiltIn


def read_lens_facts(info: FrameInfo) -> LensFacts:
    properties, _ = read_embedded(info.path, [])
    with opened(info.path) as (source, header):
        maker, notes = notes_directory(header, info.make)
        corrected = marked_corrections(properties)
        if info.kind != "raw":  # a camera's switches and an editor's settings leave a RAW alone
            corrected |= _by_camera(info, maker, notes) | _by_editor(properties)
        return LensFacts(
            lens_name(info.lens or text_of(properties, "aux:Lens"), header, maker, notes),
            stated_crop_factor(info, header, maker, notes),
            frozenset(corrected),
            read_built_in(source, header, notes) if info.kind == "raw" else BuiltIn([], []),
        )


def marked_corrections(properties: Properties) -> set[str]:
    marks = {fault: text_of(properties, name) for fault, name in CORRECTION_MARKS.items()}
    return {fault for fault, mark in marks.items() if mark.lower() == "true"}


def _by_editor(properties: Properties) -> set[str]:
    found = {"distortion"} if text_of(properties, "drone-dji:DewarpFlag") == "1" else set()
    if text_of(properties, "crs:LensProfileEnable") == "1":
        for fault in ("distortion", "vignetting"):
            if text_of(properties, f"crs:LensProfile{fault.title()}Scale") != "0":
                found.add(fault)
    return found


def _by_camera(info: FrameInfo, maker: str, notes: Directory) -> set[str]:
    distortion = vignetting = False
    if maker == "canon":
        settings = (*notes.integers(0x4016), *bytes(8))
        distortion, vignetting = settings[7] == 1, settings[5] == 1
    elif maker == "nikon":
        distortion = notes.data(0x2B, 5)[4:] in (b"\1", b"\2")
        vignetting = notes.integer(0x2A) > 0
    elif maker == "sony":
        # A compact has no switch, and corrects always.
        distortion = notes.integer(0x2013) in (2, 0xFFFFFFFF)
        vignetting = notes.integer(0x2011) == 2
    elif maker == "olympus":
        settings_of = notes.child(0x2020).integer
        distortion, vignetting = settings_of(0x50B) == 1, settings_of(0x50C) == 1
    elif maker == "panasonic":
        vignetting = notes.integer(0x8A) == 1
    elif maker == "pentax":
        switches = notes.data(0x7D, 3).ljust(3)
        distortion, vignetting = switches[0] == 1, switches[2] == 1
    elif maker == "fujifilm":
        vignetting = info.model.lower().startswith(_ALWAYS_STRAIGHTENED)
    if info.make.lower().startswith(_PHONE_MAKES):
        distortion = vignetting = True
    distortion |= info.model.lower().startswith(_ALWAYS_STRAIGHTENED)
    return {
        fault for fault, done in (("distortion", distortion), ("vignetting", vignetting)) if done
    }

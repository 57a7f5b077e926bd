"""Which corrections of the lens and of the camera's tilt a bracket gets."""

from dataclasses import replace

import numpy as np

from bracketry.align.warp import common_window
from bracketry.formats.metadata.xmp import sphere
from bracketry.formats.metadata.xmp.inheritance import inherit
from bracketry.lens.fringes import Fringes, measure_fringes
from bracketry.lens.geometry import cropped, plan_geometry, turning
from bracketry.lens.sphere import looks_like_sphere
from bracketry.pipeline.frames.stack import Stack
from bracketry.pipeline.stages.alignment import Alignment
from bracketry.pipeline.stages.framing import Findings, Framing
from bracketry.radiance.primaries import to_rec709
from bracketry.settings.schema import Settings
from bracketry.tonemap import miniature


def choose_framing(
    merged: np.ndarray, stack: Stack, alignment: Alignment, settings: Settings
) -> tuple[Framing, Findings]:
    lens, view, found = settings.lens, stack.shape, Findings()
    reference = stack.infos[alignment.reference]
    described = inherit(reference.path, [info.path for info in stack.infos]).properties
    described = sphere.fitted(described, stack.reader.shape)
    reshaped = lens.distortion or lens.upright or lens.angle or any(lens.crop)
    if sphere.is_panorama(described):
        found.goes_round = sphere.goes_round(described, stack.reader.shape)
        if reshaped or lens.vignetting or settings.align.crop:
            found.notes.append("a panorama is left uncorrected and uncropped, to stay a sphere")
        return Framing(view, common_window(view, [])), found

    window = alignment.window(view, settings.align.crop)
    found.goes_round = not reshaped and looks_like_sphere(merged[window])
    fringes = _fringes(merged, found) if lens.fringes and not found.goes_round else None
    bend = gains = straighten = None
    if lens.distortion or lens.vignetting or lens.upright:
        from bracketry.pipeline.stages.straightening import on_request

        bend, gains, straighten = on_request(stack, alignment, lens, found)
    if lens.angle:
        straighten = turning(lens.angle) @ (np.eye(3) if straighten is None else straighten)

    def framing(crop: tuple[float, ...]) -> Framing:
        if bend is None and straighten is None:
            return Framing(view, cropped(window, crop), None, fringes, gains)
        geometry = plan_geometry(view, window, bend=bend, straighten=straighten, crop=crop)
        return Framing(view, window, geometry, fringes, gains)

    if any(lens.crop) or not (lens.camera_aspect and any(stack.reader.cuts)):
        return framing(lens.crop), found
    found.camera_crop, found.goes_round = [round(cut, 6) for cut in stack.reader.cuts], False
    whole = replace(framing(lens.crop), fringes=None).pixels(miniature.shrink(merged))
    matrix = stack.reader.to_rec709
    found.uncropped = whole if matrix is None else to_rec709(whole, matrix, in_place=False)
    return framing(stack.reader.cuts), found


def _fringes(merged: np.ndarray, found: Findings) -> Fringes | None:
    """What is measured is what the camera or an opcode left, so nothing is corrected twice."""
    if fringes := measure_fringes(merged):
        red, _, blue = fringes.largest_shifts(merged.shape).round(2).tolist()
        found.fringe_pixels = {"red": red, "blue": blue}
        found.corrected.append("fringes")
    return fringes

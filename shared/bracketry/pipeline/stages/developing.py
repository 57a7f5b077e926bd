"""From merged light in the frames' own view and primaries to the result's radiance."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bracketry.lens.radial import at_pixels
from bracketry.pipeline.frames.stack import Stack
from bracketry.pipeline.stages.alignment import Alignment
from bracketry.pipeline.stages.calibration import Calibration
from bracketry.pipeline.stages.correcting import choose_framing
from bracketry.pipeline.stages.framing import Findings, Framing
from bracketry.radiance.gamut import lost_colour
from bracketry.radiance.primaries import to_rec709
from bracketry.settings.schema import Settings
from bracketry.tonemap import miniature
from bracketry.tonemap.miniature import Uncropped

# A meter sets time x ISO / N^2 = K / luminance (ISO 2720), and a picture shows that as 18% grey.
_METER_CONSTANT, _GREY = 12.5, 0.18


@dataclass(frozen=True)
class Developed:
    radiance: np.ndarray  # Rec.709, in the result's view
    framing: Framing
    findings: Findings
    camera_radiance: np.ndarray | None  # for a DNG: in the camera's colours, as the lens drew it
    lost_colour: Callable[[], np.ndarray | None]  # what a wider colour space gets back
    candelas: float | None  # per square metre, of a 1 on the reference frame's scale
    scale: float  # of `radiance`, against the reference frame's
    uncropped: Uncropped | None

    def add_to(self, report: dict[str, Any]) -> None:
        report["lens"] = self.findings.for_report()
        report["radiance_scale"] = "relative" if self.scale == 1 else "absolute"
        report["notes"] = [*report["notes"], *self.findings.notes]


def develop_merge(
    merged: np.ndarray,
    stack: Stack,
    alignment: Alignment,
    found: Calibration,
    settings: Settings,
    *,
    for_dng: bool,
) -> Developed:
    """`merged` is used up. `for_dng` keeps what any later choice of format may need."""
    framing, findings = choose_framing(merged, stack, alignment, settings)
    uncropped = _uncropped(merged, framing, stack)
    keep = for_dng and stack.reader.camera is not None
    radiance = framing.radiance(merged, in_place=not keep)
    own = not (keep and np.may_share_memory(radiance, merged))
    camera = lost = None
    if keep:
        window = alignment.window(stack.shape, settings.align.crop)
        camera = np.ascontiguousarray(merged[window])
    if (matrix := stack.reader.to_rec709) is not None:
        if settings.output.colour_space != "srgb" or (for_dng and not keep):
            lost = lost_colour(radiance, matrix)
        radiance, own = to_rec709(radiance, matrix, in_place=own), True

    kept = merged if keep else None

    def find_lost() -> np.ndarray | None:
        if lost is None and kept is not None and matrix is not None:
            return lost_colour(framing.radiance(kept, in_place=False), matrix)
        return lost

    candelas, scale = _candelas(stack, alignment, found), 1.0
    if settings.output.radiance_scale == "absolute":
        scale = candelas or 1.0
        radiance = np.multiply(radiance, np.float32(scale), out=radiance if own else None)
        findings.notes += _scale_notes(stack, alignment, candelas)
    return Developed(radiance, framing, findings, camera, find_lost, candelas, scale, uncropped)


def _uncropped(merged: np.ndarray, framing: Framing, stack: Stack) -> Uncropped | None:
    if framing.keeps_the_view:
        return None
    small = miniature.shrink(merged)
    if framing.gains is not None:
        small *= at_pixels(framing.gains, small.shape[:2], slice(0, len(small)))
    if (matrix := stack.reader.to_rec709) is not None:
        small = to_rec709(small, matrix, in_place=True)
    return Uncropped(small, framing.planes)


def _candelas(stack: Stack, alignment: Alignment, found: Calibration) -> float | None:
    """Every frame's settings have a say, since each shutter time is rounded."""
    exposures = []
    for number, log_exposure in zip(alignment.used, found.log_exposures, strict=True):
        info, listed = stack.infos[number], stack.stated[number]
        stated = info.exposure
        if listed and stack.exposure_source == "list":
            stated = listed * (info.iso or 100) / (info.f_number or 1) ** 2
        if stated:
            exposures.append(stated / np.exp(log_exposure))
    if not exposures:
        return None
    if camera := stack.reader.camera:
        grey = _GREY / 2**camera.baseline_exposure
    else:  # a fitted curve is surest in its middle
        response = found.sensor.response
        code = np.searchsorted(curve := stack.reader.space.curve, _GREY) / len(curve)
        grey = np.exp(response[:, round(code * (response.shape[1] - 1))].mean())
    return float(_METER_CONSTANT / (grey * np.median(exposures)))


def _scale_notes(stack: Stack, alignment: Alignment, candelas: float | None) -> list[str]:
    if not candelas:
        return ["radiance stays on a relative scale: the frames state no shutter time"]
    info = stack.infos[alignment.reference]
    assumed = [text for text, known in (("f/1", info.f_number), ("ISO 100", info.iso)) if not known]
    return [f"the absolute scale assumes {text}, as the frames state none" for text in assumed]

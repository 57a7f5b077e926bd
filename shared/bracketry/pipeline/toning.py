"""From radiance to a picture, by the operator that the settings name."""

import numpy as np

from bracketry.formats.metadata.tag_numbers import F_NUMBER
from bracketry.formats.results.provenance import read_record
from bracketry.formats.results.record import Record
from bracketry.pipeline.origin import Origin
from bracketry.pipeline.report import Report
from bracketry.settings.schema import Settings
from bracketry.tonemap.capture import Capture
from bracketry.tonemap.colour.balance import balanced
from bracketry.tonemap.colour.wishes import AS_PRESET, WhiteBalance
from bracketry.tonemap.finish.adjustments import NONE, Adjustments
from bracketry.tonemap.fusion.finishing import finished
from bracketry.tonemap.natural import look as natural
from bracketry.tonemap.operator import Mapper
from bracketry.tonemap.registry import OPERATORS
from bracketry.tonemap.render import render


def prepare_mapper(
    radiance: np.ndarray, report: Report, origin: Origin, settings: Settings
) -> Mapper:
    """The operator that makes the picture. `report` is told which, and its tone lock."""
    tonemap = settings.tonemap
    adjustments, white = tonemap.adjustments(), WhiteBalance(**tonemap.white())
    white = origin.developed.findings.placed(white) if origin.developed else white
    automatic = tonemap.operator == "natural" and not tonemap.parameters()["lock"]
    notes = [note for note in report["notes"] if note != origin.fallback_note]
    if origin.fallback_note and automatic:
        tonemap = tonemap.model_copy(update={"operator": "fusion"})
        notes.append(origin.fallback_note)
    report["notes"] = notes
    report["operator"] = tonemap.operator
    operator, parameters = OPERATORS[tonemap.operator], tonemap.parameters()

    capture = origin.capture or _recorded_capture(origin)
    if operator.name == "natural":
        look = natural.prepare(
            radiance,
            lock=parameters["lock"],
            white=white,
            capture=capture,
            uncropped=origin.developed.uncropped if origin.developed else None,
            **adjustments,
        )
        report["tone_lock"] = look.lock
        return look
    if operator.name != "fusion":
        return operator.prepare(balanced(radiance, white), **parameters)

    sources = origin.sources
    if sources:
        fused = sources.fuse(as_fallback=automatic, **parameters)
    else:
        fused = operator.prepare(radiance, **parameters)
    wanted = Adjustments(**adjustments)
    if parameters["finish"]:
        return finished(fused, radiance.shape, wanted, white, scene=radiance, capture=capture)
    if (wanted, white) == (NONE, AS_PRESET):
        return fused
    return finished(fused, radiance.shape, wanted, white)


def _recorded_capture(origin: Origin) -> Capture:
    record = read_record(origin.paths[0]) or Record()
    tagged = Capture(origin.exposure or 1.0, bool(origin.exposure and record.exif.get(F_NUMBER)))
    return tagged.with_text(record.capture, record.scale)


def render_picture(
    mapper: Mapper, shape: tuple[int, ...], settings: Settings, bits: int
) -> np.ndarray:
    common = {"saturation", "output_gamma", "sharpen", "smooth"}
    options = settings.tonemap.model_dump(include=common)
    return render(mapper, shape, bits=bits, **options)

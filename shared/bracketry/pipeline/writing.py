"""Every result of one image, written whole or not at all."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bracketry.formats.results.atomic import staged
from bracketry.formats.results.provenance import Provenance
from bracketry.formats.results.spaces import SPACES
from bracketry.formats.results.write import (
    PICTURE_SUFFIXES,
    TIFF_SUFFIXES,
    write_picture,
    write_radiance,
)
from bracketry.pipeline.frames.stack import fit_within, resized
from bracketry.pipeline.origin import Origin
from bracketry.pipeline.rendering import Rendering
from bracketry.pipeline.report import Report
from bracketry.pipeline.targets import NoRawFrames, Target
from bracketry.pipeline.timing import Clock
from bracketry.settings.schema import Settings
from bracketry.threads import limited_threads
from bracketry.tonemap.registry import OPERATORS

_MERGE_SECTIONS = {"exposure", "response", "align", "deghost", "merge", "lens"}


def write_results(
    radiance: np.ndarray,
    report: Report,
    origin: Origin,
    targets: Sequence[Target],
    settings: Settings,
    clock: Clock,
    tag: str = "",
) -> None:
    for target in targets:
        if target.suffix == ".dng" and origin.camera_radiance is None:
            cause = "a DNG needs RAW frames that can be decoded"
            raise NoRawFrames(cause, path=target.path, remedy="write an .exr")
    depths = {bits for target in targets if (bits := _picture_bits(target, settings))}
    with limited_threads(settings.performance.threads):
        with clock.stage("tone-map"):
            space = SPACES[settings.output.colour_space]
            rendering = Rendering(radiance, report, origin, settings, space)
            pictures = rendering.pictures(depths)
        provenance = _provenance(origin, report, settings, tag)
        report["notes"] += [n for n in provenance.inherited().notes if n not in report["notes"]]
        with clock.stage("write"), staged([target.path for target in targets]) as temporaries:
            for target, temporary in zip(targets, temporaries, strict=True):
                new = replace(target, path=temporary)
                _write(new, rendering, origin, pictures, provenance, settings)
    report["seconds"] |= clock.seconds


def _picture_bits(target: Target, settings: Settings) -> int:
    """0 for a result that holds radiance."""
    floats = settings.output.float_tiff and target.suffix in TIFF_SUFFIXES
    return 0 if floats else PICTURE_SUFFIXES.get(target.suffix, 0)


def _write(
    target: Target,
    rendering: Rendering,
    origin: Origin,
    pictures: dict[int, np.ndarray],
    provenance: Provenance,
    settings: Settings,
) -> None:
    def sized(image: np.ndarray) -> np.ndarray:
        return resized(image, fit_within(image.shape, target.max_side or max(image.shape)))

    if bits := _picture_bits(target, settings):
        with_gain = settings.output.gain_map and target.suffix in (".jpg", ".jpeg")
        write_picture(
            target.path,
            sized(pictures[bits]),
            provenance,
            space=rendering.space,
            output_gamma=settings.tonemap.output_gamma,
            jpeg_quality=settings.output.jpeg_quality,
            quality=settings.output.quality,
            gain_radiance=sized(rendering.rec709) if with_gain else None,
        )
    elif target.suffix == ".dng":
        from bracketry.formats.radiance.dng import write_dng

        assert origin.sources and origin.camera_radiance is not None
        reader = origin.sources.stack.reader
        assert reader.camera
        as_drawn = replace(provenance, corrected=reader.camera.corrected)
        write_dng(target.path, sized(origin.camera_radiance), reader.camera, as_drawn, reader.cuts)
    else:
        scaled = replace(provenance, scale=rendering.scale, capture=rendering.recorded_capture)
        write_radiance(target.path, sized(rendering.radiance()), scaled, space=rendering.space)


def _provenance(origin: Origin, report: Report, settings: Settings, tag: str) -> Provenance:
    # Only what shapes the picture: other sections hold passwords and this machine's paths.
    used = origin.settings.model_dump(
        mode="json", include=_MERGE_SECTIONS if origin.sources else set()
    )
    if used and origin.settings.response.file:
        used["response"]["file"] = origin.settings.response.file.name
    unused = set(OPERATORS) - {report.get("operator", settings.tonemap.operator)}
    used["tonemap"] = settings.tonemap.model_dump(mode="json", exclude=unused)
    return Provenance(
        reference=origin.reference,
        sources=tuple(path.name for path in origin.paths),
        settings=used,
        tag=tag,
        keep_gps=settings.output.keep_gps,
        frames=tuple(origin.paths),
        corrected=frozenset(origin.developed.findings.corrected if origin.developed else ()),
        origin=None if origin.sources else origin.paths[0],
    )

"""The one path from a bracket to its results.

`_merge` lists the stages up to radiance; `HdrImage` then tone-maps and writes.
"""

import os
from collections.abc import Sequence
from pathlib import Path

import cv2

from bracketry.formats.metadata.frame_info import FrameInfo
from bracketry.formats.results.provenance import read_record
from bracketry.pipeline.capture import capture_of
from bracketry.pipeline.doubts import fallback_note
from bracketry.pipeline.frames.inputs import Frames, read_frames
from bracketry.pipeline.frames.stated import Exposures
from bracketry.pipeline.image import HdrImage, origin_of
from bracketry.pipeline.origin import Origin
from bracketry.pipeline.report import describe_merge, describe_radiance
from bracketry.pipeline.sources import Sources
from bracketry.pipeline.stages.alignment import align
from bracketry.pipeline.stages.calibration import calibrate
from bracketry.pipeline.stages.checking import check
from bracketry.pipeline.stages.denoising import denoise
from bracketry.pipeline.stages.developing import develop_merge
from bracketry.pipeline.stages.ghosts import deghost
from bracketry.pipeline.stages.merging import merge_stack
from bracketry.pipeline.stages.reading import read
from bracketry.pipeline.targets import Target, check_targets
from bracketry.pipeline.timing import Clock, Progress
from bracketry.pipeline.writing import write_results
from bracketry.settings.schema import Settings
from bracketry.threads import limited_threads


def merge(
    frames: Frames,
    settings: Settings | None = None,
    *,
    exposures: Exposures = None,
    max_side: int | None = None,
    progress: Progress | None = None,
) -> HdrImage:
    """Merge files, or the frames in a folder, as one bracket.

    `exposures` are times in the order of `frames`, or a file that lists them. `max_side` merges
    at preview size. `progress` is called with a stage's name and the share done, from 0 to 1.
    """
    if max_side is not None and max_side < 1:
        raise ValueError(f"max_side must be at least 1, not {max_side!r}")
    settings = settings or Settings()
    infos = read_frames(frames, settings)
    clock = Clock(progress, last_stage="develop")
    return _merge(infos, settings, exposures, clock, max_side=max_side, for_dng=True)


def open_radiance(path: str | os.PathLike[str], settings: Settings | None = None) -> HdrImage:
    """Open an `.exr` or a Radiance `.hdr`."""
    from bracketry.formats.radiance.reading import read_radiance

    settings = settings or Settings()
    cv2.setNumThreads(0)
    radiance = read_radiance(Path(path), max_megapixels=settings.limits.megapixels)
    record = read_record(Path(path))
    origin = Origin(settings, [Path(path)], record.exposure if record else None)
    return HdrImage(radiance, describe_radiance(radiance), origin)


def process(
    frames: Frames,
    targets: Sequence[Target],
    settings: Settings,
    *,
    exposures: Exposures = None,
    progress: Progress | None = None,
    tag: str = "",
) -> HdrImage:
    """Merge and write every target, or none. `tag` is embedded in each."""
    infos = read_frames(frames, settings)
    check_targets(targets, [info.path for info in infos], dng=infos[0].kind == "raw")
    clock = Clock(progress)
    for_dng = any(target.suffix == ".dng" for target in targets)
    image = _merge(infos, settings, exposures, clock, for_dng=for_dng)
    write_results(image.radiance, image.report, origin_of(image), targets, settings, clock, tag)
    return image


def retone(path: Path, targets: Sequence[Target], settings: Settings) -> HdrImage:
    """Write every target from a radiance file, or none."""
    check_targets(targets, [path], dng=False)
    image = open_radiance(path, settings)
    write_results(image.radiance, image.report, origin_of(image), targets, settings, Clock())
    return image


def _merge(
    infos: Sequence[FrameInfo],
    settings: Settings,
    exposures: Exposures,
    clock: Clock,
    *,
    max_side: int | None = None,
    for_dng: bool,
) -> HdrImage:
    cv2.setNumThreads(0)  # our own pool is the only one
    with limited_threads(settings.performance.threads):
        with clock.stage("read"):
            stack, proxies = read(infos, exposures, settings, max_side)
        with clock.stage("align"):
            alignment = align(stack, proxies, settings)
        with clock.stage("calibrate"):
            found = calibrate(stack, proxies, alignment, settings)
        with clock.stage("deghost"):
            deghosted = deghost(stack, proxies, alignment, found, settings)
            alignment, found = deghosted.alignment, deghosted.found
        with clock.stage("check"):
            choice = check(stack, deghosted, settings)
        with clock.stage("merge") as advance:
            merged = merge_stack(stack, choice, settings, advance)
        with clock.stage("denoise"):
            light = denoise(merged, deghosted.draft.noise, stack, settings)
        with clock.stage("develop"):
            developed = develop_merge(light, stack, alignment, found, settings, for_dng=for_dng)

    report = describe_radiance(developed.radiance) | describe_merge(
        stack, choice, developed.framing
    )
    developed.add_to(report)
    report["seconds"] = dict(clock.seconds)
    origin = Origin(
        settings,
        paths=[info.path for info in stack.infos],
        exposure=stack.infos[alignment.reference].exposure,
        reference=stack.infos[alignment.reference],
        sources=Sources(stack, choice, developed.framing, settings),
        capture=capture_of(stack.infos[alignment.reference], found),
        response=found.sensor.response,
        developed=developed,
        fallback_note=fallback_note(stack, choice),
    )
    return HdrImage(developed.radiance, report, origin)

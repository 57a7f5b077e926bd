"""Copies of a result or a frame at another size."""

from pathlib import Path

import numpy as np

from bracketry.align.warp import warp_small
from bracketry.formats.frames import read_thumbnail
from bracketry.formats.metadata.reading import read_info
from bracketry.formats.results.pictures import jpeg
from bracketry.formats.results.pictures.labels import Labels
from bracketry.formats.results.provenance import Provenance, read_record
from bracketry.formats.results.spaces import SRGB
from bracketry.formats.upright import upright
from bracketry.pipeline.image import HdrImage, origin_of

_QUALITY = 92


def resized_jpeg(result: Path, side: int) -> bytes:
    """In sRGB and at most `side` pixels long, with the result's EXIF, XMP and IPTC."""
    info, record = read_info(result), read_record(result)
    pixels = read_thumbnail(info, side)
    provenance = Provenance(
        reference=info,
        sources=record.sources if record else (),
        frames=(result,),
        corrected=record.corrected if record else frozenset(),
    )
    shape = (pixels.shape[0], pixels.shape[1])
    labels = Labels(provenance.record(shape), shape, True)
    return jpeg.labelled(jpeg.encode(pixels, SRGB, _QUALITY), labels)


def frame_in_register(image: HdrImage, frame: Path, side: int) -> np.ndarray:
    """A frame as shot, but aligned, straightened and cropped as `image` is. Both may be small."""
    pixels, sources = read_thumbnail(read_info(frame), side), origin_of(image).sources
    if sources is None:
        return pixels
    motions, stack = sources.choice.deghosted.alignment.motions, sources.stack
    for number, (small, motion) in enumerate(zip(stack.smalls, motions, strict=True)):
        if stack.infos[number].path != frame:
            continue
        pixels = upright(pixels, stack.turn(number))
        if motion.homography is not None:
            scale = np.diag([pixels.shape[1] / small.shape[1], len(pixels) / len(small), 1])
            pixels = warp_small(pixels, scale @ motion.homography @ np.linalg.inv(scale))
    return sources.framing.pixels(pixels)

"""Floating-point DNG (Adobe's DNG specification 1.4), for finishing in a RAW developer."""

import math
from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO

import cv2
import numpy as np

from bracketry.errors import InputError
from bracketry.formats import colour
from bracketry.formats.guard import check_size, decoding
from bracketry.formats.metadata.tag_numbers import (
    BASELINE_EXPOSURE,
    FILTER_ARRAY,
    LINEAR_RAW,
    MAKE,
    MODEL,
    PHOTOMETRIC,
    SUB_DIRECTORY,
    UNIQUE_MODEL,
    WHITE_LEVEL,
    XMP,
)
from bracketry.formats.pictures.reading import tiff_samples
from bracketry.formats.radiance.float_mosaic import read_mosaic
from bracketry.formats.raw.aspect import USER_CROP
from bracketry.formats.raw.camera import Camera
from bracketry.formats.raw.names import unique_model
from bracketry.formats.results import tiff_writer as tiff
from bracketry.formats.results.atomic import writing
from bracketry.formats.results.provenance import Provenance
from bracketry.formats.upright import NO_CUTS, Cuts, upright
from bracketry.srgb import linear_to_srgb

_AS_SHOT_NEUTRAL = 50728
_MATRIX_1, _MATRIX_2, _ANALOG_BALANCE = 50721, 50722, 50727
_ILLUMINANT_1, _ILLUMINANT_2 = 50778, 50779
_CALIBRATION_1, _CALIBRATION_2, _FORWARD_1, _FORWARD_2 = 50723, 50724, 50964, 50965
_D65 = 21
_TILE = 256
_PREVIEW_SIDE = 256
# Half floats under this white level keep full precision for 29 stops.
_WHITE = 32768


def write_dng(
    path: Path,
    camera_radiance: np.ndarray,
    camera: Camera,
    provenance: Provenance,
    cuts: Cuts = NO_CUTS,
) -> None:
    """From white-balanced camera RGB.

    The white balance is taken out again and stated as shot, so that the developer's own controls
    work. A developer clips at the white level, so the brightest value is put there, and
    BaselineExposure says how much darker that made the picture, on top of what the frames ask for.
    """
    import imagecodecs

    height, width, _ = camera_radiance.shape
    stops = max(0.0, math.log2(float(camera_radiance.max()) or 1))
    # LibRaw refuses tiles that are larger than the picture.
    side = min(_TILE, max(16, min(height, width) // 32 * 16))
    factors = np.diag(camera.neutral * _WHITE / 2**stops).astype(np.float32)

    def encode_tile(corner: tuple[int, int]) -> bytes:
        part = camera_radiance[corner[0] :, corner[1] :][:side, :side]
        tile = np.zeros((side, side, 3), np.float16)
        tile[: part.shape[0], : part.shape[1]] = cv2.transform(part, factors)
        steps = imagecodecs.floatpred_encode(tile, axis=1)
        return bytes(imagecodecs.deflate_encode(steps.tobytes(), 1))

    record = provenance.record(camera_radiance.shape)
    name = camera.unique_model or unique_model(record.text(MAKE), record.text(MODEL))
    preview = _preview(camera_radiance, camera)
    with writing(path) as file:
        writer = tiff.TiffWriter(file, path)
        preview_at, preview_size = writer.add(np.ndarray.tobytes, [preview])
        corners = [(y, x) for y in range(0, height, side) for x in range(0, width, side)]
        tiles_at, tile_sizes = writer.add(encode_tile, corners)
        image = {
            **tiff.rgb_layout((height, width), bits=16),
            254: tiff.longs(0),  # the picture itself
            259: tiff.shorts(8),  # deflate
            PHOTOMETRIC: tiff.shorts(LINEAR_RAW),
            317: tiff.shorts(3),  # floating-point predictor
            322: tiff.longs(side),
            323: tiff.longs(side),
            324: tiles_at,
            325: tile_sizes,
            339: tiff.shorts(3, 3, 3),  # floats
            WHITE_LEVEL: tiff.longs(_WHITE, _WHITE, _WHITE),
        }
        if any(cuts):
            image[USER_CROP] = tiff.fractions(cuts[1], cuts[0], 1 - cuts[3], 1 - cuts[2])
        writer.finish(
            {
                **record.directory(srgb=False),
                **tiff.rgb_layout(preview.shape[:2], bits=8),
                254: tiff.longs(1),  # a preview
                273: preview_at,
                278: tiff.longs(len(preview)),
                279: preview_size,
                SUB_DIRECTORY: image,
                XMP: tiff.octets(record.xmp()),
                50706: tiff.octets(b"\1\4\0\0"),  # the DNG version, and the oldest that can read it
                50707: tiff.octets(b"\1\4\0\0"),
                UNIQUE_MODEL: tiff.text(name),
                **_colour_tags(camera),
                _AS_SHOT_NEUTRAL: tiff.fractions(*camera.neutral.tolist()),
                BASELINE_EXPOSURE: tiff.fractions(stops + camera.baseline_exposure, signed=True),
            }
        )


def _colour_tags(camera: Camera) -> dict[int, tiff.Field]:
    """A source DNG's whole calibration, for both its illuminants; else the daylight matrix."""
    import tifffile

    if camera.source.suffix.lower() == ".dng" and camera.from_four is None:
        with suppress(InputError), decoding(camera.source), tifffile.TiffFile(camera.source) as dng:
            tags = dng.pages.first.tags
            matrices = (
                _MATRIX_1,
                _MATRIX_2,
                _CALIBRATION_1,
                _CALIBRATION_2,
                _FORWARD_1,
                _FORWARD_2,
            )
            own = {
                tag: tiff.fractions(*_ratios(tags[tag].value), signed=tag != _ANALOG_BALANCE)
                for tag in (*matrices, _ANALOG_BALANCE)
                if tag in tags
            }
            own |= {
                t: tiff.shorts(tags[t].value) for t in (_ILLUMINANT_1, _ILLUMINANT_2) if t in tags
            }
            if own[_MATRIX_1].count == 9:
                return own
    return {
        _MATRIX_1: tiff.fractions(*camera.from_xyz.round(6).ravel().tolist(), signed=True),
        _ILLUMINANT_1: tiff.shorts(_D65),
    }


def _ratios(pairs: Iterable[int]) -> list[Fraction]:
    return [Fraction(int(top), int(bottom)) for top, bottom in np.reshape(list(pairs), (-1, 2))]


def _preview(camera_radiance: np.ndarray, camera: Camera) -> np.ndarray:
    height, width, _ = camera_radiance.shape
    scale = min(1.0, _PREVIEW_SIDE / max(height, width))
    size = (max(1, round(width * scale)), max(1, round(height * scale)))
    small = cv2.resize(camera_radiance, size, interpolation=cv2.INTER_AREA)
    if camera.to_rec709 is not None:
        small = np.maximum(cv2.transform(small, camera.to_rec709), 0)
    small = small * (0.18 / np.exp(np.log(small[..., 1] + 1e-6).mean()))
    return np.rint(linear_to_srgb(small / (1 + small)) * 255).astype(np.uint8)


def read_floats(
    file: BinaryIO, path: Path, max_megapixels: int
) -> tuple[np.ndarray | None, np.ndarray | None]:
    """The upright RGB of a floating-point TIFF or DNG, and its matrix to Rec.709."""
    import tifffile

    with tifffile.TiffFile(file) as source:
        first = source.pages.first
        pages: list[Any] = [first, *(first.pages or ())[:8]]
        page = next((p for p in pages if p.sampleformat == 3 and not p.is_reduced), None)
        if (
            page is None
            or page.photometric not in (1, 2, LINEAR_RAW, FILTER_ARRAY)
            or page.samplesperpixel > 4
        ):
            return None, None
        check_size(path, page.imagelength * page.imagedepth, page.imagewidth, max_megapixels)
        if page.photometric == FILTER_ARRAY:
            neutral = _numbers(first.tags, _AS_SHOT_NEUTRAL, [1, 1, 1])
            pixels = read_mosaic(file, page, neutral)
        else:
            pixels = tiff_samples(page, source.filehandle.size)
            pixels = pixels[..., :3] if pixels.shape[2] >= 3 else pixels[..., [0, 0, 0]]
        pixels = np.ascontiguousarray(pixels, np.float32)
        matrix: np.ndarray | None
        if page.photometric in (LINEAR_RAW, FILTER_ARRAY):
            matrix = _developing_matrix(first.tags, page.tags)
        else:
            space = colour.read_icc(page.iccprofile or b"")
            matrix = None if space is None or space.is_rec709 else space.to_rec709
        orientation = first.tags.valueof("Orientation", 1)
    return upright(pixels, orientation if orientation in range(1, 9) else 1), matrix


def _numbers(main: Any, tag: int, default: Any) -> np.ndarray:
    return np.array(_ratios(main[tag].value) if tag in main else default, np.float64)


def _developing_matrix(main: Any, image: Any) -> np.ndarray:
    first = main.valueof(_ILLUMINANT_1) == _D65 or _MATRIX_2 not in main
    matrix, calibration = (_MATRIX_1, _CALIBRATION_1) if first else (_MATRIX_2, _CALIBRATION_2)
    from_rgb = (
        _numbers(main, calibration, np.eye(3)).reshape(3, 3)
        @ _numbers(main, matrix, np.eye(3)).reshape(3, 3)
        @ colour.rgb_to_xyz(colour.REC709)
    )
    neutral = _numbers(main, _AS_SHOT_NEUTRAL, from_rgb.sum(axis=1))
    scale = 2 ** _numbers(main, BASELINE_EXPOSURE, [0])[0] / np.max(image.valueof(WHITE_LEVEL, 1))
    result = np.linalg.inv(from_rgb / from_rgb.sum(axis=1, keepdims=True))
    result *= scale * neutral.max() / neutral
    if not np.abs(result).max() < 1e6:
        raise ValueError("its colour matrix is unusable")
    return result

"""Frames and results as 8-bit RGB, read and aligned without any of Bracketry's own code."""

from pathlib import Path

import cv2
import numpy as np
from PIL import Image, ImageOps, UnidentifiedImageError

_FLOW_SIDE = 640
_LEAST_TEXTURE = 2  # levels
_FEWEST_POINTS = 50


def read(path: Path, side: int | None = None, size: tuple[int, ...] | None = None) -> np.ndarray:
    """Upright; reduced to a longer `side`, or resized to a width and height."""
    try:
        image: Image.Image = Image.open(path)
    except UnidentifiedImageError:
        image = _by_other_decoders(path)
    if least := side or (size and max(size)):
        image.draft("RGB", [round(n * least / max(image.size)) for n in image.size])
    image = ImageOps.exif_transpose(image).convert("RGB")
    if side and max(image.size) > side:
        size = tuple(round(n * side / max(image.size)) for n in image.size)
    return np.asarray(image.resize(size, Image.Resampling.BOX) if size else image)


def _by_other_decoders(path: Path) -> Image.Image:
    import pi_heif
    import rawpy

    if pi_heif.is_supported(path):
        return pi_heif.open_heif(path).to_pillow()
    with rawpy.imread(str(path)) as raw:
        return Image.fromarray(raw.postprocess(use_camera_wb=True, no_auto_bright=True))


def shrunk(image: np.ndarray, side: int) -> np.ndarray:
    scale = min(side / max(image.shape[:2]), 1)
    return cv2.resize(image, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA)


def lab(image: np.ndarray) -> np.ndarray:
    return cv2.cvtColor(np.float32(image) / 255, cv2.COLOR_RGB2Lab)


def in_register(frames: list[np.ndarray], view: np.ndarray) -> list[np.ndarray]:
    """Each frame moved onto `view`, which has its size."""
    return [moved(frame, warp) for frame, warp in zip(frames, warps(frames, view), strict=True)]


def warps(frames: list[np.ndarray], view: np.ndarray) -> list[np.ndarray]:
    """Homographies in shares of the width, fitted to dense flow wherever both have texture."""
    ours, our_strength = _texture(view)
    search, found = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM), []
    search.setVariationalRefinementIterations(0)  # the fit averages as well, in a third of the time
    search.setPatchStride(4)
    for theirs, their_strength in map(_texture, frames):
        textured = np.minimum(our_strength, their_strength)[::4, ::4] > _LEAST_TEXTURE
        y, x = (4 * index for index in np.nonzero(textured))
        warp, width = None, ours.shape[1]
        if len(y) >= _FEWEST_POINTS:
            points, flow = np.c_[x, y] + 0.5, search.calc(ours, theirs, None)[y, x]
            ends = points / width, (points + flow) / width
            warp, _ = cv2.findHomography(*ends, cv2.RANSAC, 0.5 / width)
        found.append(np.eye(3) if warp is None else warp)
    return found


def moved(image: np.ndarray, warp: np.ndarray) -> np.ndarray:
    width = image.shape[1]
    to_pixels = np.array([[width, 0, -0.5], [0, width, -0.5], [0, 0, 1]])
    return cv2.warpPerspective(
        image,
        to_pixels @ warp @ np.linalg.inv(to_pixels),
        image.shape[1::-1],
        flags=cv2.INTER_CUBIC | cv2.WARP_INVERSE_MAP,
        borderMode=cv2.BORDER_REPLICATE,
    )


def _texture(image: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Detail of one contrast, whatever the exposure; and how strong it was."""
    grey = np.float32(cv2.cvtColor(shrunk(image, _FLOW_SIDE), cv2.COLOR_RGB2GRAY))
    detail = grey - cv2.GaussianBlur(grey, (0, 0), 4)
    strength = np.sqrt(cv2.GaussianBlur(detail * detail, (0, 0), 4))
    return np.uint8(np.clip(128 + 50 * detail / (strength + 1.5), 0, 255)), strength

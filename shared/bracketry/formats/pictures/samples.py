"""From a decoder's samples to RGB that fills 8 or 16 bits, and its opacity."""

import cv2
import numpy as np

from bracketry.threads import strips


def full_range(pixels: np.ndarray, top: int) -> np.ndarray:
    """Codes from 0 to `top`, stretched over their type."""
    dtype = np.uint16 if top > 255 else np.uint8
    most = np.iinfo(dtype).max
    if top != most:
        table = np.rint(np.minimum(np.arange(most + 1) / top, 1) * most).astype(dtype)
        pixels = table[pixels.astype(dtype, copy=False)]
    return pixels


def widen_video_range(pixels: np.ndarray) -> None:
    """In place: video's black and white, 16 and 235 in 8 bits, become the ends of the type."""
    most = np.iinfo(pixels.dtype).max
    shares = (np.arange(most + 1) / ((most + 1) // 256) - 16) / 219
    pixels[:] = np.rint(np.clip(shares, 0, 1) * most).astype(pixels.dtype)[pixels]


def quantised(floats: np.ndarray, white: float) -> np.ndarray:
    """16 bits, with `white` at the top. A last plane of opacity keeps its own scale."""
    floats = np.atleast_3d(floats)
    scales = np.full(floats.shape[2], 65535 / white, np.float32)
    if len(scales) in (2, 4):
        scales[-1] = 65535
    result = np.empty(floats.shape, np.uint16)
    with np.errstate(all="ignore"):
        for rows in strips(len(floats)):
            result[rows] = np.fmin(np.fmax(floats[rows] * scales, 0), 65535) + 0.5
    return result


def colour_planes(pixels: np.ndarray) -> np.ndarray:
    pixels = np.atleast_3d(pixels)
    return pixels[..., : 3 if pixels.shape[2] >= 3 else 1]


def as_rgb(pixels: np.ndarray) -> np.ndarray:
    planes = np.ascontiguousarray(colour_planes(pixels))
    return planes if planes.shape[2] == 3 else cv2.merge([planes[..., 0]] * 3)


def split_opacity(
    pixels: np.ndarray, *, premultiplied: bool
) -> tuple[np.ndarray, np.ndarray | None]:
    """RGB, and uint8 opacity unless that is even: many programs leave an unused plane at 0.

    Transparent pixels take the nearest opaque colour, so that no estimate sees an edge there.
    """
    rgb = as_rgb(pixels)
    if pixels.ndim < 3 or pixels.shape[2] not in (2, 4):
        return rgb, None
    alpha = np.ascontiguousarray(pixels[..., -1])
    most = int(alpha.max())
    if alpha.min() == most:
        return rgb, None
    if premultiplied:
        rgb = cv2.divide(rgb, cv2.merge([alpha] * 3), scale=np.iinfo(alpha.dtype).max)
    opacity = cv2.convertScaleAbs(alpha, alpha=255 / most)
    holes = opacity < 128
    if holes.any():
        rim = cv2.dilate(holes.view(np.uint8), np.ones((3, 3), np.uint8)).view(bool) & ~holes
        _, nearest = cv2.distanceTransformWithLabels(
            (~rim).view(np.uint8), cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL
        )
        colours = np.zeros((int(nearest.max()) + 1, 3), rgb.dtype)
        colours[nearest[rim]] = rgb[rim]
        rgb[holes] = colours[nearest[holes]]
    return rgb, opacity

"""Small scenes of known radiance, and measures against them."""

import io
import tempfile
from pathlib import Path

import cv2
import numpy as np
from PIL import Image

from bracketry import load_settings
from bracketry_demo.camera import write_bracket

LUMINANCE = np.array([0.2126, 0.7152, 0.0722])


def textured(width=480, height=320, *, stops=7.0, seed=1):
    """Patches and grain at several scales, `stops` brighter on the right than on the left."""
    random = np.random.default_rng(seed)

    def layer(cell, channels, interpolation):
        coarse = random.normal(size=(height // cell + 2, width // cell + 2, channels))
        return cv2.resize(coarse, (width, height), interpolation=interpolation).reshape(
            height, width, channels
        )

    logs = 0.6 * layer(23, 1, cv2.INTER_NEAREST) + 0.3 * layer(5, 1, cv2.INTER_CUBIC)
    logs = logs + 0.2 * layer(60, 3, cv2.INTER_CUBIC)
    logs += np.linspace(-stops / 2, stops / 2, width)[:, None]
    return (0.15 * 2 ** cv2.GaussianBlur(logs, (0, 0), 0.8)).astype(np.float32)


def settings(*changes):
    return load_settings(None, changes)


def stops_off(radiance, truth, where=True):
    """Per pixel, log2 of the luminance against the truth, after one common scale."""
    error = np.log2((radiance @ LUMINANCE + 1e-9) / (truth @ LUMINANCE))
    return error - np.median(error[np.broadcast_to(where, error.shape)])


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def inner(values, margin=14):
    return values[margin:-margin, margin:-margin]


def reference_of(image, frames):
    return [str(frame) for frame in frames].index(image.report["reference"])


def write_pngs(folder, pictures):
    paths = [folder / f"{number}.png" for number in range(len(pictures))]
    for path, picture in zip(paths, pictures, strict=True):
        Image.fromarray(picture).save(path)
    return paths


def srgb_frames(scenes, times):
    """Noise-free 8-bit frames, each of its own scene."""
    lights = (np.clip(scene * time, 0, 1) for scene, time in zip(scenes, times, strict=True))
    encoded = (np.where(x < 0.0031308, 12.92 * x, 1.055 * x ** (1 / 2.4) - 0.055) for x in lights)
    return [np.round(255 * values).astype(np.uint8) for values in encoded]


def garden(width):
    """Leaves under a blue sky."""
    height = 2 * width // 3
    leaves = np.random.default_rng(1).lognormal(0, 0.8, (height, width, 1)) * [0.04, 0.08, 0.02]
    leaves[: height // 3] = 0.3, 0.5, 0.9
    return leaves.astype(np.float32)


VISITOR = (0.7, 0.5)  # shares of the width and the height


def with_a_visitor(width):
    """JPEGs by name, of a Canon that names no lens. A red disc is in the darkest alone."""
    height = 2 * width // 3
    cells = np.random.default_rng(2).uniform(0.05, 0.3, (20, 30, 1)) * [0.9, 1, 1.1]
    wall = cv2.resize(cells.astype(np.float32), (width, height), interpolation=cv2.INTER_NEAREST)
    middle = int(VISITOR[0] * width), int(VISITOR[1] * height)
    visited = cv2.circle(wall.copy(), middle, width // 25, (0.6, 0.08, 0.04), -1)
    frames = {}
    with tempfile.TemporaryDirectory() as folder:
        first, empty = (
            write_bracket(Path(folder, str(n)), s) for n, s in enumerate((visited, wall))
        )
        for path in (first[0], *empty[1:]):
            picture, data = Image.open(path), io.BytesIO()
            tags = picture.getexif()
            tags.update({271: "Canon", 272: "Canon EOS 5D Mark III"})
            picture.save(data, "JPEG", quality=95, exif=tags)
            frames[path.name] = data.getvalue()
    return frames


def write_crushed(folder):
    """Warm light, 6 EV apart, from a camera whose toe takes the green out of the dark frame."""
    scene = textured(stops=4) * np.float32([8, 3, 0.3])
    dark, bright = srgb_frames([scene, scene], [1 / 64, 1])
    dark = (dark - np.minimum(dark, np.uint8([0, 28, 28]))).astype(np.uint8)
    return write_pngs(folder, [dark, bright])

"""The radiance that is shot: crops of photographed maps, the demo's room, and drawn scenes."""

from functools import cache
from pathlib import Path

import cv2
import numpy as np

import bracketry
from benchmarks.accuracy import LUMINANCE, MAPS
from benchmarks.tail.recipes import Recipe
from bracketry_demo.scene import render_scene

WIDTH, HEIGHT = 640, 428
LENS_BLUR = 0.7  # pixels


def scene_of(recipe: Recipe, maps: Path = MAPS) -> np.ndarray:
    """Metered, give or take a stop, so that its log-average is mid-grey at stop 0."""
    random = recipe.random("scene")
    if recipe.scene == "night":
        scene, key = _night(random), 0.06
    elif recipe.scene == "twigs":
        scene, key = _twigs(random), 0.18
    else:
        whole = render_scene(900) if recipe.scene == "room" else _photograph(maps / recipe.scene)
        scene, key = _crop(whole, random), 0.18
    scene = cv2.GaussianBlur(scene, (0, 0), LENS_BLUR)
    scene = np.maximum(scene, 1e-3 * np.median(scene))
    average = np.exp(np.log(scene @ LUMINANCE).mean())
    return scene * np.float32(key * 2 ** random.uniform(-1, 0.5) / average)


def clouds(random: np.random.Generator, size: float) -> np.ndarray:
    """Smooth noise of unit spread, with features about `size` pixels wide."""
    cells = random.standard_normal((int(HEIGHT / size) + 2, int(WIDTH / size) + 2), np.float32)
    field = cv2.resize(cells, (WIDTH, HEIGHT), interpolation=cv2.INTER_CUBIC)
    return (field - field.mean()) / field.std()


def grain(random: np.random.Generator) -> np.ndarray:
    """A surface's texture, as a factor near 1."""
    return np.exp2(sum(0.2 * clouds(random, size) for size in (3, 9, 27, 81)))


@cache
def _photograph(path: Path) -> np.ndarray:
    return bracketry.open_radiance(path).radiance


def _crop(whole: np.ndarray, random: np.random.Generator) -> np.ndarray:
    zoom = min(whole.shape[0] / HEIGHT, whole.shape[1] / WIDTH) * random.uniform(0.75, 1)
    height, width = int(HEIGHT * zoom), int(WIDTH * zoom)
    top, left = random.integers(np.subtract(whole.shape[:2], (height, width)) + 1)
    part = whole[top : top + height, left : left + width][:, :: random.choice((1, -1))]
    method = cv2.INTER_AREA if zoom > 1 else cv2.INTER_LINEAR
    return cv2.resize(part, (WIDTH, HEIGHT), interpolation=method)


def _night(random: np.random.Generator) -> np.ndarray:
    """Houses with lit windows, under strings of small lamps."""
    scene = np.exp2(0.3 * clouds(random, 150))[..., None] * np.float32([0.2, 0.25, 0.45])
    texture, left = grain(random), 0
    while left < WIDTH:
        width, top = random.integers(50, 130), random.integers(40, 240)
        house = np.s_[top:, left : left + width]
        scene[house] = (
            texture[house][..., None] * random.uniform(0.6, 1.2, 3) * random.uniform(0.4, 2)
        )
        for y in range(top + 10, HEIGHT - 60, 28):
            for x in range(left + 8, left + width - 16, 20):
                lit = 2 ** random.uniform(2, 5) * np.array([1, 0.75, 0.4])
                scene[y : y + 15, x : x + 10] *= lit if random.random() < 0.4 else 0.4
        left += width
    lamps = np.zeros_like(scene)
    for _ in range(random.integers(80, 300)):
        place = random.integers((0, HEIGHT // 4), (WIDTH, HEIGHT)).tolist()
        colour = 2 ** random.uniform(4, 9) * random.uniform((0.8, 0.5, 0.2), 1)
        cv2.circle(lamps, place, int(random.choice((0, 1, 1, 2, 4))), colour.tolist(), -1)
    return scene + lamps + 0.1 * cv2.GaussianBlur(lamps, (0, 0), 5)


def _twigs(random: np.random.Generator) -> np.ndarray:
    """A bright sky through bare trees, over dark ground."""
    wood = np.zeros((2 * HEIGHT, 2 * WIDTH), np.uint8)

    def branch(start: np.ndarray, angle: float, length: float, thickness: float) -> None:
        end = start + length * np.array([np.sin(angle), -np.cos(angle)])
        ends = (point.astype(int).tolist() for point in (start, end))
        cv2.line(wood, *ends, 255, max(round(thickness), 1), cv2.LINE_AA)
        for turn in (-1, 1) if length > 22 else ():
            bent = angle + turn * random.uniform(0.1, 0.7)
            branch(end, bent, length * random.uniform(0.65, 0.85), 0.65 * thickness)

    horizon = int(HEIGHT * random.uniform(0.6, 0.8))
    for across in random.uniform(0, 2 * WIDTH, random.integers(3, 7)):
        branch(np.array([across, 2 * horizon]), random.normal(0, 0.1), random.uniform(110, 190), 24)
    cover = cv2.resize(wood, (WIDTH, HEIGHT), interpolation=cv2.INTER_AREA) / np.float32(255)
    cover[horizon:] = 1
    sky = np.exp2(random.uniform(4, 6.5) + 0.5 * clouds(random, 160) + 0.15 * clouds(random, 30))
    land = grain(random)[..., None] ** 1.5 * np.float32([1, 0.95, 0.55])
    sky = sky[..., None] * np.float32([0.8, 0.95, 1.2])
    return sky + cover[..., None] * (land - sky)

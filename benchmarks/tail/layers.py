"""What stands in front of the scene: subjects that move, and near things that a shake displaces."""

from dataclasses import dataclass

import cv2
import numpy as np

from benchmarks.tail.recipes import Recipe
from benchmarks.tail.scenes import HEIGHT, LENS_BLUR, WIDTH, grain
from bracketry_demo.person import person

_SUBJECTS = ("subject", "clipped-subject", "black-subject", "small-subject")
_MARGIN = 4  # clear pixels around a sprite


@dataclass(frozen=True)
class Layer:
    sprites: list[np.ndarray]  # for each moment: RGB light times coverage, and coverage
    corners: np.ndarray  # for each moment: where the sprite's top left lies on the map, as x, y

    def at(self, points: np.ndarray, moment: int) -> tuple[np.ndarray, np.ndarray]:
        """The light that it adds at `points` of the map, and how much it covers them."""
        within = points - self.corners[moment].astype(np.float32)
        seen = cv2.remap(self.sprites[moment], within, None, cv2.INTER_LINEAR)
        return seen[..., :3], seen[..., 3]


def subjects_of(recipe: Recipe) -> list[Layer]:
    """Each keeps to a column of the picture, so that no two paths cross."""
    kinds = [kind for kind in _SUBJECTS if kind in recipe.traits]
    columns = recipe.random("columns").permutation(len(kinds))
    width = WIDTH / max(len(kinds), 1)
    return [
        _subject(recipe, kind, column * width, width)
        for kind, column in zip(kinds, columns, strict=True)
    ]


def railing(recipe: Recipe, shifts: np.ndarray) -> Layer:
    """Posts on a low wall, in the shade. `shifts` is its parallax at each moment."""
    random, beyond = recipe.random("railing"), 40
    cover = np.zeros((HEIGHT + 2 * beyond, WIDTH + 2 * beyond), np.float32)
    cover[int(len(cover) * random.uniform(0.7, 0.85)) :] = 1
    for left in random.integers(beyond, WIDTH, random.integers(2, 6)):
        cover[random.integers(HEIGHT // 2) :, left : left + random.integers(6, 50)] = 1
    texture = cv2.resize(grain(random), cover.shape[::-1])
    sprite = _sprite(cover, texture, 2 ** random.uniform(-5, -2.5) * random.uniform(0.7, 1.2, 3))
    return Layer([sprite] * len(shifts), shifts - beyond)


def _subject(recipe: Recipe, kind: str, left: float, room: float) -> Layer:
    random = recipe.random(kind)
    share = 0.001 if kind == "small-subject" else 2 ** random.uniform(-8, -4.7)
    shape = random.choice(("van", "oval") if kind == "small-subject" else ("van", "oval", "person"))
    side = min(np.sqrt(share * WIDTH * HEIGHT), room / 4)
    # Whatever its brightness, one frame shows all of it well.
    levels = {
        "subject": 0.15 * 2.0 ** -min(recipe.stops, key=abs),
        "clipped-subject": 0.45 * 2.0 ** -max(stop for stop in recipe.stops if stop <= -2),
        "black-subject": 0.06 * 2.0 ** -max(recipe.stops),
    }
    level = levels.get(kind) or random.choice(list(levels.values()))
    colour = level * random.uniform(0.7, 1.15, 3)
    progress = np.linspace(0, 1, len(recipe.stops))
    sprites = [_sprite(*_figure(shape, side, moment), colour) for moment in progress]

    # From a shuffle on the spot to a clear stride between frames.
    size = np.array(sprites[0].shape[1::-1])
    free = np.array([room - 30, HEIGHT - 30]) - size
    stride = side * 2 ** random.uniform(-2.5, 1.2) * np.array([1, random.uniform(0, 0.2)])
    travel = np.minimum(stride * (len(progress) - 1), free)
    start = (left + 15, 15) + random.uniform(0, 1, 2) * (free - travel)
    return Layer(sprites, start + travel * progress[:: random.choice((1, -1)), None])


def _figure(shape: str, side: float, progress: float) -> tuple[np.ndarray, np.ndarray]:
    """Coverage of about `side` squared pixels, and a pattern within a stop of 1."""
    if shape == "person":
        cover, pattern = person((round(2.6 * side), round(2.3 * side)), progress)
    else:
        height, width = (0.75, 1.35) if shape == "van" else (1.4, 0.9)
        down, across = np.meshgrid(
            np.linspace(-1, 1, round(height * side)),
            np.linspace(-1, 1, round(width * side)),
            indexing="ij",
        )
        if shape == "van":
            cover = np.abs(across) ** 8 + np.abs(down) ** 8 < 1
            windows = (np.abs(down + 0.35) < 0.25) & (np.cos(9 * across) > -0.5)
            pattern = np.where(windows, 0.55, 1.15 - 0.15 * down)
        else:
            cover = np.hypot(across, down) < 1
            pattern = np.exp2(0.6 * np.sin(5 * across + 3 * down) * np.cos(7 * down))
    return np.pad(cover, _MARGIN), np.pad(pattern, _MARGIN)


def _sprite(cover: np.ndarray, pattern: np.ndarray, colour: np.ndarray) -> np.ndarray:
    sprite = np.dstack([(cover * pattern)[..., None] * colour, cover]).astype(np.float32)
    return cv2.GaussianBlur(sprite, (0, 0), LENS_BLUR)

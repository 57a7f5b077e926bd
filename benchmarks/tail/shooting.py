"""The demo's camera with a recipe's traits.

A frame's pixel looks at a point of the map, by the shake and the smooth parallax. The near layer
and the subjects stand in front of it, and the lens adds glare: that light is the truth. Flicker,
a phone's toning, noise, the response, black borders and JPEG then spoil it.
"""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import cv2
import numpy as np

from benchmarks.accuracy import LUMINANCE, PARALLAX
from benchmarks.tail.layers import Layer, railing, subjects_of
from benchmarks.tail.recipes import Recipe
from benchmarks.tail.scenes import HEIGHT, WIDTH, clouds
from bracketry_demo.camera import Shoot
from bracketry_demo.sensor import RESPONSES, Sensor

_PIXELS = np.dstack(np.meshgrid(np.arange(WIDTH), np.arange(HEIGHT))).astype(np.float32)


@dataclass(frozen=True, eq=False)
class TroubledShoot(Shoot):
    recipe: Recipe = field(kw_only=True)

    @classmethod
    def of(cls, recipe: Recipe, radiance: np.ndarray) -> "TroubledShoot":
        random = recipe.random("sensor")
        sensor = Sensor(
            random.choice(list(RESPONSES)),
            full_well=2 ** random.uniform(12, 14.5),
            linear="linear" in recipe.traits,
        )
        shaken = bool({"hand-held", "black-borders"} & set(recipe.traits))
        return cls(radiance, recipe.stops, shaken, seed=recipe.seed, sensor=sensor, recipe=recipe)

    def has(self, trait: str) -> bool:
        return trait in self.recipe.traits

    def save(self, folder: Path) -> None:
        coarse, random = self.has("coarse-jpeg"), self.recipe.random("jpeg")
        self.write(
            folder,
            exif=not self.has("no-exif"),
            rounded=True,
            quality=int(random.integers(75, 91) if coarse else random.integers(93, 99)),
            chroma="4:2:0" if coarse else str(random.choice(("4:2:2", "4:4:4"))),
        )

    # Where things are

    @cached_property
    def subjects(self) -> list[Layer]:
        return subjects_of(self.recipe)

    @cached_property
    def near(self) -> Layer | None:
        return railing(self.recipe, self._sways) if self.has("edge-parallax") else None

    def points(self, frame: int) -> np.ndarray:
        """The point (x, y) of the map that each pixel of the frame looks at."""
        pose = np.eye(3) if self.has("black-borders") else self.pose(frame)
        return cv2.transform(_PIXELS, np.linalg.inv(pose)[:2]) + self.bend(frame)

    def bend(self, frame: int) -> np.ndarray:
        """The smooth parallax, in pixels."""
        return (self._nearness[..., None] * self._sways[frame]).astype(np.float32)

    def holds(self, frame: int, points: np.ndarray) -> np.ndarray:
        """Whether the frame has these points of the map inside its edges and borders."""
        pose = self.pose(frame)[:2]
        if self.has("black-borders"):
            views = (points - self.bend(frame), cv2.transform(points - self.bend(frame), pose))
        else:
            views = (cv2.transform(points - self.bend(frame), pose),)
        inside = [(view > -0.5) & (view < (WIDTH - 0.5, HEIGHT - 0.5)) for view in views]
        return np.all(inside, axis=(0, 3))

    @cached_property
    def _sways(self) -> np.ndarray:
        """For each frame, how far the nearest things shift against the farthest."""
        random = self.recipe.random("sways")
        angles = random.uniform(0, 2 * np.pi, len(self.stops))
        lengths = random.uniform(0.3, 1, len(self.stops)) * PARALLAX * WIDTH
        lengths[np.argmin(np.abs(self.stops))] = 0
        return lengths[:, None] * np.column_stack([np.cos(angles), 0.5 * np.sin(angles)])

    @cached_property
    def _nearness(self) -> np.ndarray:
        """From 0 to 1: rolling ground, which no homography describes."""
        if not self.has("smooth-parallax"):
            return np.zeros((HEIGHT, WIDTH), np.float32)
        ground = 3 * (_PIXELS[..., 1] / HEIGHT) ** 2 + clouds(self.recipe.random("depth"), 250)
        return (ground - ground.min()) / np.ptp(ground)

    # The light

    def still_light(self, frame: int) -> np.ndarray:
        """The frame's view without subjects and glare."""
        points = self.points(frame)
        light = np.exp(_sampled(np.log(self.radiance), points, cv2.INTER_CUBIC))
        return laid_over(light, *self.near.at(points, frame)) if self.near else light

    def glare(self, frame: int) -> np.ndarray:
        """A few percent of the light, spread wide. It varies a little as the lens is turned."""
        if not self.has("glare"):
            return np.zeros_like(self.radiance)
        strength = self.recipe.random(f"glare {frame}").uniform(0.85, 1.15)
        return _sampled(self._veil, self.points(frame), cv2.INTER_LINEAR) * np.float32(strength)

    def truth(self, frame: int, moment: int | None = None) -> np.ndarray:
        light, points = self.still_light(frame), self.points(frame)
        for subject in self.subjects:
            light = laid_over(light, *subject.at(points, frame if moment is None else moment))
        return light + self.glare(frame)

    @cached_property
    def _veil(self) -> np.ndarray:
        small = cv2.resize(self.radiance, None, fx=0.25, fy=0.25, interpolation=cv2.INTER_AREA)
        spread = sum(cv2.GaussianBlur(small, (0, 0), sigma) for sigma in (2, 6, 20)) / 3
        return cv2.resize(spread, (WIDTH, HEIGHT)) * self.recipe.random("veil").uniform(0.02, 0.08)

    # What spoils it

    def pixels(self, frame: int) -> np.ndarray:
        light = self.truth(frame) * np.float32(2.0 ** self.stops[frame])
        if self.has("flicker"):
            light *= self._bands(frame)[..., None]
        if self.has("phone-toning"):
            light = self._toned(light, frame)
        codes = self.sensor.expose(light, 1, (self.seed, frame))
        if self.has("black-borders"):
            codes[~self.holds(frame, self.points(frame))] = 0
        return codes

    def _bands(self, frame: int) -> np.ndarray:
        """A rolling shutter under pulsing lamps. The longest frame spans whole pulses."""
        random = self.recipe.random("flicker")
        pulses = random.choice((1, 2, 4)) * 2.0 ** (self.stops[frame] - max(self.stops))
        depth = random.uniform(0.15, 0.45) * np.sinc(pulses)
        phase = random.uniform(0, 2 * np.pi, len(self.stops))[frame]
        wave = np.sin(2 * np.pi * random.uniform(3, 12) * _PIXELS[..., 1] / HEIGHT + phase)
        lamplit = (0.8 + 0.15 * clouds(random, 300)).clip(0, 1)
        return (1 + depth * lamplit * wave).astype(np.float32)

    def _toned(self, light: np.ndarray, frame: int) -> np.ndarray:
        """Each frame's dark areas are lifted, and it gets a contrast and a tint of its own."""
        random = self.recipe.random(f"toning {frame}")
        light = light.clip(1e-6, 1)
        around = np.exp(cv2.GaussianBlur(np.log(light @ LUMINANCE), (0, 0), 20))
        lift = (0.25 / around).clip(1, 16)[..., None] ** random.uniform(0.15, 0.45)
        gain = lift * random.uniform(0.96, 1.04, 3).astype(np.float32)
        toned = (gain * light / (1 + (gain - 1) * light)) ** random.uniform(0.88, 1.12)
        return np.where(light < 1, toned, np.float32(2))  # noise does not undo clipping


def laid_over(behind: np.ndarray, light: np.ndarray, cover: np.ndarray) -> np.ndarray:
    return behind * (1 - cover[..., None]) + light


def _sampled(plane: np.ndarray, points: np.ndarray, method: int) -> np.ndarray:
    return cv2.remap(plane, points, None, method, borderMode=cv2.BORDER_REFLECT)

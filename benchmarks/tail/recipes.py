"""What a seed stands for: a scene, a bracket's stops, and a mix of traits."""

from dataclasses import dataclass

import numpy as np

# Each trait's chance. They are drawn independently, then made to fit together.
CHANCES = {
    "hand-held": 0.45,
    "subject": 0.2,  # well exposed in the middle frame
    "clipped-subject": 0.2,  # shown only by darker frames
    "black-subject": 0.15,  # shown only by brighter frames
    "small-subject": 0.15,  # a thousandth of the picture, of any brightness
    "smooth-parallax": 0.2,
    "edge-parallax": 0.15,
    "phone-toning": 0.12,
    "glare": 0.2,
    "flicker": 0.1,
    "black-borders": 0.12,
    "no-exif": 0.2,
    "linear": 0.08,
    "wide-gap": 0.15,  # 4 to 9 EV
    "coarse-jpeg": 0.4,  # quality 75 to 90, with halved chroma
}
PHOTOGRAPHS = ("Desk.exr", "MtTamWest.exr", "groveC.hdr", "memorial.hdr", "vinesunset.hdr")
SCENES = (*PHOTOGRAPHS, "room", "night", "twigs")
_FINE_HIGHLIGHTS = ("groveC.hdr", "night", "twigs")
TRAITS = (*CHANCES, "fine-highlights")
# Frames, and the EV between them.
_BRACKETS = ((2, 3), (3, 2), (3, 2), (3, 2), (3, 3), (3, 3), (5, 1), (5, 2), (5, 2), (7, 1.5))


@dataclass(frozen=True)
class Recipe:
    seed: int
    scene: str
    stops: tuple[float, ...]  # in shot order
    traits: tuple[str, ...]

    def random(self, purpose: str) -> np.random.Generator:
        """A stream of its own for each purpose, so that changing one trait leaves the others."""
        return np.random.default_rng((self.seed, *purpose.encode()))

    def __str__(self) -> str:
        stops = " ".join(f"{stop:+g}" for stop in self.stops)
        return f"{self.scene.partition('.')[0]} [{stops}] {' '.join(self.traits)}"


def recipe_of(seed: int) -> Recipe:
    random = np.random.default_rng(seed)
    scene = SCENES[random.integers(len(SCENES))]
    traits = {name for name, chance in CHANCES.items() if random.random() < chance}
    if traits & {"smooth-parallax", "edge-parallax"}:
        traits.add("hand-held")
    if "black-borders" in traits:  # the shake has been taken out, and the parallax is left
        traits.discard("hand-held")
    if "phone-toning" in traits:
        traits.discard("linear")
    if scene in _FINE_HIGHLIGHTS:
        traits.add("fine-highlights")

    if "wide-gap" in traits:
        gap = int(random.integers(4, 10))
        darkest = -round(0.7 * gap)
        stops = [darkest, darkest + gap, darkest + gap + 2][: random.integers(2, 4)]
    else:
        count, step = _BRACKETS[random.integers(len(_BRACKETS))]
        stops = [step * (number - count // 2) for number in range(count)]
    if random.random() < 0.4:  # many cameras shoot the metered frame first
        stops.insert(0, stops.pop(len(stops) // 2))
    return Recipe(seed, scene, tuple(stops), tuple(name for name in TRAITS if name in traits))

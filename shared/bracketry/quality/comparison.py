"""Where a small result has lost the structure or the hue of the frame that shows the place best."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import cv2
import numpy as np

from bracketry.arrays.areas import shrunk_to_about
from bracketry.threads import map_threads

_SIDE = 240
_WINDOW = (7, 7)
_PLAIN = 0.02  # of white: less contrast than this is no structure
_OFF_HUE = 0.11  # of white
_GREY = np.array([[0.299, 0.587, 0.114]], np.float32)


@dataclass(frozen=True)
class Faults:
    """Boolean maps."""

    structure: np.ndarray  # doubled, torn or washed out
    hue: np.ndarray

    @property
    def share(self) -> float:
        return float(np.mean(self.structure | self.hue))


class Witnesses:
    """The frames, and for each place the one that is to be believed: none where all are clipped."""

    def __init__(
        self,
        frames: Sequence[np.ndarray],
        trust: Sequence[np.ndarray],
        moment: int,
        clipped: np.ndarray,
    ) -> None:
        window = np.ones(_WINDOW, np.uint8)

        def weigh(number: int) -> tuple[np.ndarray, ...]:
            frame = _shrunk(frames[number]) * np.float32(1 / 255)
            mean = cv2.blur(frame, _WINDOW)
            level = cv2.transform(mean, _GREY)
            # Only the moment's frame can tell of a ghost that went unnoticed.
            merit = np.minimum(level - 0.1, 0.88 - level) * (3 if number == moment else 1)
            merit *= np.where(cv2.dilate(reduce(cv2.max, cv2.split(frame)), window) > 0.97, 0.1, 1)
            whole = cv2.erode(_shrunk(trust[number]), window) > 0.5
            return cv2.transform(frame, _GREY), mean, np.where(whole, merit, -1)

        self._greys, self._means, merits = zip(*map_threads(weigh, range(len(frames))), strict=True)
        self._best = np.argmax(merits, axis=0)
        beside_clipped = cv2.dilate(_shrunk(clipped.astype(np.float32)), window) > 0
        self._seen = (np.max(merits, axis=0) > 0) & ~beside_clipped

    def judge(self, light: np.ndarray) -> Faults:
        """`light` is linear, on any scale, and toned or not."""
        small = np.maximum(_shrunk(light), 0)
        shown = cv2.pow(small / max(float(small.max()), 1e-30), 1 / 2.2)
        grey, mean = cv2.transform(shown, _GREY), cv2.blur(shown, _WINDOW)
        level = cv2.transform(mean, _GREY) + np.float32(1e-9)
        structure, hue = np.zeros((2, *grey.shape), bool)
        for number in np.unique(self._best[self._seen]):
            here = self._seen & (self._best == number)
            own_grey, own_mean = self._greys[number], self._means[number]
            own_level = cv2.transform(own_mean, _GREY)
            gain = own_level / level
            # Through the frame's own white and black, so that it is asked only what it could see.
            seen = cv2.transform(np.minimum(shown * cv2.blur(gain, _WINDOW)[..., None], 1), _GREY)
            structure |= here & _unlike(seen, own_grey)
            hue |= here & _off_hue(np.minimum(mean * gain[..., None], 1), own_mean)
        return Faults(structure, hue)


def _unlike(result: np.ndarray, frame: np.ndarray) -> np.ndarray:
    result, frame = (grey - cv2.blur(grey, _WINDOW) for grey in (result, frame))
    ours, theirs, shared = (
        cv2.blur(product, _WINDOW) for product in (result * result, frame * frame, result * frame)
    )
    likeness = shared / np.sqrt(np.maximum(ours * theirs, 1e-12))
    return (theirs > _PLAIN**2) & ((likeness < 0.6) | (ours < 0.03 * theirs))


def _off_hue(result: np.ndarray, frame: np.ndarray) -> np.ndarray:
    """Colour may be weaker or somewhat stronger than the frame's, but not another."""
    ours, theirs = (
        (rgb[..., 0] - rgb[..., 1]) + 1j * (rgb[..., 2] - (rgb[..., 0] + rgb[..., 1]) / 2)
        for rgb in (result, frame)
    )
    along = np.clip((ours * theirs.conj()).real / (np.abs(theirs) ** 2 + 1e-6), 0.3, 1.8)
    return np.abs(ours - along * theirs) > _OFF_HUE


def _shrunk(image: np.ndarray) -> np.ndarray:
    return shrunk_to_about(image, _SIDE)

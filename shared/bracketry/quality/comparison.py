"""A finished picture beside its frames, knowing nothing of how it was made.

Whatever a sound picture shows at a place, some one frame shows too, through some tone curve, and in
about that hue. All is judged on small copies, in windows a sixtieth of the picture wide.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import cv2
import numpy as np

from bracketry.arrays.areas import area_mean, shrunk_to_about
from bracketry.arrays.boxes import box_mean
from bracketry.arrays.masks import fullest
from bracketry.srgb import srgb_to_linear
from bracketry.threads import map_threads

SIDE = 420
_WINDOW = 7
# In 8-bit levels.
_FAINT, _VISIBLE, _CLEAR = 0.7, 4.0, 8.0  # deviations
_EXPOSED = (30, 220)
_CLIPPED, _WHITE, _BLACK = 245, 235, 20
_ALIKE, _AGREE = 0.65, 0.6  # correlations: of the picture with a frame; of two frames
_THE_SAME = 0.85  # where frames differ, a blend of them is somewhat like one or another
_FLATTENED = 0.03  # of a frame's variance: with less, its detail is gone
_PAINTED = 0.1  # of a window
_PATCH, _LARGE_PATCH, _MOSTLY = 0.001, 0.01, 0.55  # of the picture; and of such a patch
_ROUGHER = 9  # times the variance
_HUE_SIDE, _OFF_HUE = 100, 16.0  # CIELAB
_COLOURED, _PER_LIGHTNESS = 15.0, 0.3
_LINEAR = srgb_to_linear(np.arange(256) / 255).astype(np.float32)
# In shares of white.
_TO_XYZ = np.array([[0.4339, 0.3762, 0.1899], [0.2127, 0.7151, 0.0722], [0.0178, 0.1095, 0.8727]])


@dataclass(frozen=True)
class Faults:
    """Boolean maps."""

    torn: np.ndarray  # doubled, half transparent, smudged or blotchy
    hue: np.ndarray
    black: np.ndarray  # where the middle frame is not

    @property
    def share(self) -> float:
        return float(np.mean(self.torn | self.hue | self.black))


class _Plane(NamedTuple):
    values: np.ndarray
    mean: np.ndarray
    variance: np.ndarray

    @classmethod
    def of(cls, grey: np.ndarray) -> "_Plane":
        values = cv2.GaussianBlur(grey.astype(np.float32), (3, 3), 0.6)
        mean = box_mean(values, _WINDOW)
        return cls(values, mean, np.maximum(box_mean(values * values, _WINDOW) - mean * mean, 0))

    def likeness(self, other: "_Plane") -> np.ndarray:
        shared = box_mean(self.values * other.values, _WINDOW) - self.mean * other.mean
        return shared / np.sqrt((self.variance + _FAINT**2) * (other.variance + _FAINT**2))


class Witnesses:
    """Aligned 8-bit frames, darkest first, and where each has pixels."""

    def __init__(self, frames: Sequence[np.ndarray], covered: Sequence[np.ndarray]) -> None:
        height, width = frames[0].shape[:2]
        scale = min(SIDE / max(height, width), 1)
        self.shape = max(round(height * scale), 1), max(round(width * scale), 1)
        self.frames = map_threads(lambda frame: area_mean(frame, self.shape), frames)
        window = np.ones((_WINDOW, _WINDOW), np.uint8)
        self._covered = [
            cv2.erode(area_mean(c.view(np.uint8), self.shape), window) > 0 for c in covered
        ]
        greys = list(map(_brightness, self.frames))
        self._planes = map_threads(_Plane.of, greys)
        self._disputed = map_threads(
            self._differs_from_darker, enumerate(zip([greys[0], *greys], greys, strict=False))
        )
        self._colours = np.array([_colours(frame) for frame in self.frames])
        self._roughest = np.max([own.variance for own in self._planes], axis=0)
        self._middle = min(self._planes, key=lambda plane: abs(plane.mean.mean() - 110))

    def judge(self, picture: np.ndarray) -> Faults:
        """`picture` is 8-bit sRGB, of `shape`."""
        ours = _Plane.of(_brightness(picture))
        shown, explained = ours.variance > _CLEAR**2, np.zeros(self.shape, bool)
        best = np.zeros(self.shape, np.float32)
        for own, disputed, covered in zip(self._planes, self._disputed, self._covered, strict=True):
            exposed = covered & (own.mean > _EXPOSED[0]) & (own.mean < _EXPOSED[1])
            shown |= exposed & (own.variance > _VISIBLE**2)
            best = np.maximum(best, likeness := own.likeness(ours))
            alike = (likeness > _ALIKE) & (ours.variance > _FLATTENED * own.variance)
            # A frame cannot vouch for what it clips, if the darker one saw something else there.
            painted = ((own.values > _CLIPPED) & (ours.values < _WHITE)).astype(np.float32)
            explained |= alike & ~(disputed & (box_mean(painted, _WINDOW) > _PAINTED))
            explained |= exposed & (np.maximum(own.variance, ours.variance) < _VISIBLE**2)
        black = (ours.mean < _BLACK) & (self._middle.mean > 2 * _EXPOSED[0])
        unlike = shown & ~explained & (ours.mean > _BLACK) & (ours.mean < _CLIPPED)
        # Tone mapping itself evens out a glow. So a small patch counts only where the frames
        # differ, or where the picture is far rougher than any of them.
        rough = (ours.variance > _CLEAR**2) & (ours.variance > _ROUGHER * self._roughest)
        disputed = np.any(self._disputed, axis=0)
        blended = disputed & shown & (best < _THE_SAME)
        torn = _in_patches(unlike & (disputed | rough), _PATCH)
        torn |= _in_patches(unlike | blended, _LARGE_PATCH)
        off_hue = self._off_hue(_colours(picture)).view(np.uint8)
        return Faults(torn, cv2.resize(off_hue, self.shape[::-1]) > 0, black)

    def _differs_from_darker(self, given: tuple[int, tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
        number, pair = given
        theirs, ours = (np.bincount(grey.ravel(), minlength=256).cumsum() for grey in pair)
        toned_alike = cv2.LUT(pair[0], np.searchsorted(ours, theirs).astype(np.uint8))
        own, darker = self._planes[number], _Plane.of(toned_alike)
        has_detail = np.maximum(own.variance, darker.variance) > _CLEAR**2
        is_shown = self._covered[max(number - 1, 0)] & (
            self._planes[max(number - 1, 0)].mean > _BLACK / 2
        )
        return has_detail & is_shown & (own.likeness(darker) < _AGREE)

    def _off_hue(self, ours: np.ndarray) -> np.ndarray:
        """From the nearer of the two frames whose lightness lies on either side of the picture's.

        Colour may be weaker or stronger than theirs, or between them, but not another.
        """
        lighter = np.sum(self._colours[..., 0] < ours[..., 0], axis=0)
        places = np.clip([lighter - 1, lighter], 0, len(self._colours) - 1)
        below, above = np.take_along_axis(self._colours, places[..., None], 0)
        share = np.clip((ours - below)[..., :1] / ((above - below)[..., :1] + 1e-3), 0, 1)
        between = below + share * (above - below)
        got, *wanted = (lab[..., 1] + 1j * lab[..., 2] for lab in (ours, between, below, above))
        turned = np.abs(np.sin(np.angle(got * np.conj(wanted)) / 2))
        distances = 2 * np.abs(got) * turned * np.minimum(np.abs(wanted) / _COLOURED, 1)
        # A frame far from the picture's lightness says little of its colour.
        distances[1:] += _PER_LIGHTNESS * np.abs(np.array([below, above]) - ours)[..., 0]
        return (places[0] != places[1]) & (distances.min(axis=0) > _OFF_HUE)


def _in_patches(found: np.ndarray, share: float) -> np.ndarray:
    """What lies in a patch, of this share of the picture, that is mostly found."""
    side = round((share * found.size) ** 0.5) | 1
    dense = (cv2.blur(found.astype(np.float32), (side, side)) > _MOSTLY).view(np.uint8)
    return found & (cv2.dilate(dense, np.ones((side, side), np.uint8)) > 0)


def _brightness(picture: np.ndarray) -> np.ndarray:
    """A strong colour has its shading in its fullest channel, and hardly any in its luma."""
    return cv2.addWeighted(cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY), 0.5, fullest(picture), 0.5, 0)


def _colours(picture: np.ndarray) -> np.ndarray:
    """CIELAB. OpenCV would take longer to build its tables than the whole check does."""
    shares = cv2.transform(cv2.LUT(shrunk_to_about(picture, _HUE_SIDE), _LINEAR), _TO_XYZ)
    x, y, z = cv2.split(np.where(shares > 0.008856, np.cbrt(shares), 7.787 * shares + 16 / 116))
    return cv2.merge([116 * y - 16, 500 * (x - y), 200 * (y - z)])

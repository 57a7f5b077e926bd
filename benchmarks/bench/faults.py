"""A finished picture's faults, found from its frames alone.

Whatever a picture shows at a place, some frame must show too, through some tone curve. The figures
only point at places to look at: a blurred picture invents nothing, and a grey one has no wrong hue.
"""

from dataclasses import dataclass
from functools import reduce
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from benchmarks.bench import pictures
from benchmarks.bench.pictures import lab, shrunk


class Fault(NamedTuple):
    meaning: str
    limit: float
    step: float  # a change that the eye notices; negative where less is worse

    def holds(self, figure: float) -> bool:
        return (figure - self.limit) * self.step > 0

    def worsening(self, before: float, after: float) -> float:
        """In steps, beyond the limit alone. Among large figures a step is larger."""
        old, new = (np.arcsinh(max((f - self.limit) / self.step, -0.5)) for f in (before, after))
        return float(new - old) if self.holds(after) else 0.0


FAULTS = {
    "invented": Fault("thousandths with edges or blotches that no frame has there", 1, 1),
    "border": Fault("the same, along the outermost 2%", 5, 5),
    "lost": Fault("thousandths in which a frame shows detail that the picture lacks", 3.5, 3),
    "torn": Fault("percent of the worst patch, a thousandth of the picture, like no frame", 50, 15),
    "specks": Fault("millionths that are dots in a light area, where no frame has one", 30, 30),
    "flat": Fault("thousandths with under half the shading of frames as light there", 60, 40),
    "hue": Fault("CIELAB hue difference from frames as light there, 95th percentile", 10, 3),
    "veil": Fault("L* of the scene's darkest 2%, above that of a frame as light in all", 14, 5),
    "lights": Fault("L* of the scene's brightest 0.3%", 85, -4),
    "level": Fault("median L*, above that of the darkest frame", -5, -5),
}
OTHERS = {
    "colour": "chroma, in percent of that of frames as light there",
    "clipped": "thousandths that are white where a frame is not",
    "lightness": "median L*",
    "speckle": "colour noise in the worst smooth parts, in CIELAB units",
}

_SIDE, _COARSE_SIDE = 1500, 500
_WINDOW = (7, 7)
_VISIBLE = 4.0  # 8-bit levels of deviation
_FAINT = 0.5  # levels: a frame with less contrast than this explains nothing
_RIM = 0.02  # of the longer side
_PATCH = 0.001  # of the picture
_SPECK = 20  # levels from the median around it


@dataclass(frozen=True)
class Findings:
    figures: dict[str, float]
    places: dict[str, tuple[float, float]]  # of a fault's worst, in shares of width and height
    tears: list[tuple[float, float]]  # every place that is torn
    warps: list[np.ndarray]  # of the frames, as `pictures.moved` takes them


class _Plane(NamedTuple):
    values: np.ndarray
    mean: np.ndarray
    variance: np.ndarray


def of_files(result: Path, frames: tuple[Path, ...]) -> Findings:
    picture = pictures.read(result)
    return find(picture, [pictures.read(path, size=picture.shape[1::-1]) for path in frames])


def find(whole: np.ndarray, whole_frames: list[np.ndarray]) -> Findings:
    """All are 8-bit RGB of one size."""
    picture, smalls = shrunk(whole, _SIDE), [shrunk(frame, _SIDE) for frame in whole_frames]
    warps = pictures.warps(smalls, picture)
    frames = sorted(map(pictures.moved, smalls, warps), key=lambda frame: cv2.mean(frame)[1])
    coarse, coarse_frames = shrunk(picture, _COARSE_SIDE), [shrunk(f, _COARSE_SIDE) for f in frames]

    invented = _invented(picture, frames, 2 * _VISIBLE)
    invented |= _resized(_invented(coarse, coarse_frames, _VISIBLE), picture)
    rim, width = np.ones(invented.shape, bool), round(_RIM * max(invented.shape))
    rim[width:-width, width:-width] = False
    lost, unlike = _unmatched(coarse, coarse_frames)
    specks = _specks(whole, whole_frames, warps)
    tones, tone_maps = _tones(coarse, coarse_frames)
    figures = tones | {
        "invented": 1000 * invented[~rim].mean(),
        "border": 1000 * invented[rim].mean(),
        "lost": 1000 * lost.mean(),
        "torn": 100 * _by_patch(unlike).max(),
        "specks": 1e6 * specks.mean(),
        "speckle": speckle(picture),
    }
    maps = {"invented": invented & ~rim, "border": invented & rim, "lost": lost, "torn": unlike}
    maps |= {"specks": specks, **tone_maps}
    return Findings(
        {name: round(float(figures[name]), 2) for name in (*FAULTS, *OTHERS)},
        {name: _worst_place(found) for name, found in maps.items() if found.any()},
        _tears(unlike),
        warps,
    )


def speckle(picture: np.ndarray) -> float:
    colours = lab(picture)
    soft, window = cv2.GaussianBlur(colours, (0, 0), 2.5), (25, 25)
    _, a, b = cv2.split(colours - soft)
    noise, light = np.sqrt(cv2.blur(a * a + b * b, window).clip(0)), soft[..., 0]
    smooth = cv2.blur(light * light, window) - cv2.blur(light, window) ** 2 < 9
    return float(np.percentile(noise[smooth], 97)) if smooth.any() else 0.0


def _mean(plane: np.ndarray) -> np.ndarray:
    return cv2.blur(plane, _WINDOW)


def _resized(mask: np.ndarray, like: np.ndarray) -> np.ndarray:
    return cv2.resize(np.uint8(mask), like.shape[1::-1], interpolation=cv2.INTER_NEAREST) > 0


def _by_patch(found: np.ndarray) -> np.ndarray:
    small = shrunk(np.float32(found), _COARSE_SIDE)
    return cv2.blur(small, (max(round((_PATCH * small.size) ** 0.5), 1),) * 2)


def _worst_place(found: np.ndarray) -> tuple[float, float]:
    density = cv2.GaussianBlur(_by_patch(found), (0, 0), 6)
    x, y = cv2.minMaxLoc(density)[3]
    return round((x + 0.5) / density.shape[1], 3), round((y + 0.5) / density.shape[0], 3)


def _tears(unlike: np.ndarray) -> list[tuple[float, float]]:
    torn = np.uint8(100 * _by_patch(unlike) > FAULTS["torn"].limit)
    centres = cv2.connectedComponentsWithStats(torn)[3][1:]
    return ((centres + 0.5) / torn.shape[::-1]).round(3).tolist()


def _planes(image: np.ndarray) -> list[_Plane]:
    planes = cv2.split(cv2.GaussianBlur(np.float32(image), (0, 0), 0.6))
    return [_Plane(p, m, np.maximum(_mean(p * p) - m * m, 0)) for p in planes for m in [_mean(p)]]


def _invented(picture: np.ndarray, frames: list[np.ndarray], visible: float) -> np.ndarray:
    """Where the picture varies, and no frame does nearly as much as any tone curve would need."""
    ours, theirs, outshone = _planes(picture), np.float32(0), [np.True_] * 3
    for frame in reversed(frames):
        for channel, own in enumerate(_planes(frame)):
            # What is lifted above the brightest frame that shows it gains contrast in proportion.
            lift = np.maximum((ours[channel].mean + 4) / (own.mean + 4) * outshone[channel], 1)
            theirs = np.maximum(theirs, own.variance * lift * lift)
            outshone[channel] = outshone[channel] & (own.mean > 225)
    varied = reduce(np.maximum, (plane.variance for plane in ours))
    return (varied > visible**2) & (varied > 9 * cv2.dilate(theirs, np.ones((5, 5), np.uint8)))


def _unmatched(picture: np.ndarray, frames: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Where the picture lacks the detail that a frame shows well; and where it is like no frame.

    The second holds a half-transparent subject too, and one whose clipped parts are painted over.
    """
    (ours,) = _planes(cv2.cvtColor(picture, cv2.COLOR_RGB2GRAY))
    shown, matched, explained = np.zeros((3, *picture.shape[:2]), bool)
    greys = [cv2.cvtColor(frame, cv2.COLOR_RGB2GRAY) for frame in frames]
    for darker, grey in zip([greys[0], *greys], greys, strict=False):
        (own,), (before,) = _planes(grey), _planes(_toned_like(darker, grey))
        exposed = (own.mean > 40) & (own.mean < 215)
        shown |= exposed & (own.variance > _VISIBLE**2)
        likeness = _likeness(own, ours) * (ours.variance > 0.03 * own.variance)
        both_plain = exposed & (np.maximum(own.variance, ours.variance) < _VISIBLE**2)
        matched |= both_plain | (likeness > 0.6) & (own.mean > 12) & (own.mean < 243)
        # A frame cannot vouch for what it clips, if the darker one saw something else there.
        painted = _mean(np.float32((own.values > 245) & (ours.values < 235))) > 0.1
        explained |= both_plain | (likeness > 0.7) & ~(painted & (_likeness(own, before) < 0.6))
    lost = cv2.morphologyEx(np.uint8(shown & ~matched), cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
    return lost > 0, (shown | (ours.variance > (2 * _VISIBLE) ** 2)) & ~explained


def _likeness(one: _Plane, other: _Plane) -> np.ndarray:
    shared = _mean(one.values * other.values) - one.mean * other.mean
    return shared / np.sqrt((one.variance + _FAINT**2) * (other.variance + _FAINT**2))


def _toned_like(grey: np.ndarray, model: np.ndarray) -> np.ndarray:
    own, wanted = (np.bincount(plane.ravel(), minlength=256).cumsum() for plane in (grey, model))
    return cv2.LUT(grey, np.uint8(np.searchsorted(wanted, own)))


def _specks(picture: np.ndarray, frames: list[np.ndarray], warps: list[np.ndarray]) -> np.ndarray:
    """At full size: pixels far from those around them, where every frame is much smoother."""

    def roughness(image: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        usual = cv2.medianBlur(image, 5)
        return reduce(cv2.max, cv2.split(cv2.absdiff(image, usual))), usual[..., 1]

    ours, level = roughness(picture)
    theirs = np.zeros(np.maximum(np.array(ours.shape) // 4, 1), np.uint8)
    for frame, warp in zip(frames, warps, strict=True):
        peaks = cv2.dilate(roughness(frame)[0], np.ones((9, 9), np.uint8))
        theirs = cv2.max(theirs, pictures.moved(cv2.resize(peaks, theirs.shape[::-1]), warp))
    return (ours > _SPECK) & (ours // 2 > cv2.resize(theirs, ours.shape[::-1])) & (level > 100)


def _tones(
    picture: np.ndarray, frames: list[np.ndarray]
) -> tuple[dict[str, float], dict[str, np.ndarray]]:
    """Against the two frames whose lightness lies on either side of the picture's at each place."""

    def described(image: np.ndarray) -> np.ndarray:
        """L*, a*, b* and the shading: the deviation of L* over a thirtieth of the picture."""
        colours, wide = lab(image), (15, 15)
        light = colours[..., 0]
        shading = np.sqrt((cv2.blur(light * light, wide) - cv2.blur(light, wide) ** 2).clip(0))
        return cv2.merge([*cv2.split(_mean(colours)), shading])

    ours, theirs = described(picture), np.array([described(frame) for frame in frames])
    lighter = (theirs[..., 0] < ours[..., 0]).sum(0)
    between = (lighter > 0) & (lighter < len(frames))
    above, below = (
        np.take_along_axis(theirs, np.clip(index, 0, len(frames) - 1)[None, ..., None], 0)[0]
        for index in (lighter, lighter - 1)
    )
    share = np.clip((ours - below)[..., :1] / ((above - below)[..., :1] + 1e-3), 0, 1)
    alike = below + share * (above - below)
    wanted, got = (colours[..., 1] + 1j * colours[..., 2] for colours in (alike, ours))
    hue = 2 * np.sqrt(abs(wanted * got)) * abs(np.sin(np.angle(got * wanted.conj()) / 2)) * between
    flat = between & (alike[..., 3] > 2.5) & (ours[..., 3] < 0.5 * alike[..., 3])

    light = lab(picture)[..., 0]
    scene = cv2.GaussianBlur(
        sum(np.float32(plane) for f in frames for plane in cv2.split(f)), (0, 0), 0.7
    )
    darkest, brightest = scene <= np.percentile(scene, 2), scene >= np.percentile(scene, 99.7)
    levels = np.median(theirs[:, ::4, ::4, 0], axis=(1, 2))
    blacks = np.median(theirs[:, darkest, 0], axis=1)
    figures = {
        "hue": np.percentile(hue[between], 95) if between.any() else 0,
        "colour": 100 * (abs(got[between]).sum() + 1e-3) / (abs(wanted[between]).sum() + 1e-3),
        "flat": 1000 * flat.mean(),
        "veil": np.median(ours[darkest, 0]) - np.interp(np.median(light), levels, blacks),
        "lights": np.median(light[brightest]),
        "clipped": 1000 * np.mean((light > 98.5) & (theirs[0, ..., 0] < 90)),
        "lightness": np.median(light),
        "level": np.median(light) - levels[0],
    }
    return figures, {"hue": hue * hue, "flat": flat, "lights": brightest, "veil": darkest}

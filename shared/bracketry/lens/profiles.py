"""A lens's distortion and vignetting: from the camera's tables, or from Lensfun's database."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from bracketry.errors import BracketryError
from bracketry.lens.radial import RADII

_MODEL_SIDE = 600  # of the picture that Lensfun is asked about
_FAR = 1000.0  # metres
_LEAST_GAIN, _MOST_GAIN = 0.25, 32
_MOST_BEND = 0.4  # of the radius; beyond it a table is damaged
# Of a stated crop factor to the body's. Below it, the rounding of the tags may be the cause.
_CROP_MODE = 1.12
_MOST_LIKELY = 20
_SHARED_WORDS = 3  # of a name, where the mount is unknown: its two focal lengths and one more
# A word that makes it another lens, if the frames' tags lack it.
_OTHER_VERSION = re.compile(r"\b(II|III|IV|G2|extender|converter|with)\b", re.IGNORECASE)


class NoProfile(Exception):
    """Says why, and what would help."""


@dataclass(frozen=True)
class Shot:
    make: str
    model: str
    lens: str
    focal_length: float | None
    f_number: float | None
    crop_factor: float | None = None  # of the picture, as the frames or the user state it


@dataclass(frozen=True, eq=False)
class Profile:
    """The tables go by `RADII`, and are None for what was never measured of this lens."""

    name: str
    bend: np.ndarray | None  # where the lens draws each radius
    gains: np.ndarray | None  # what makes up for the light that it loses there


def crop_factor(shot: Shot, shape: tuple[int, int]) -> float | None:
    """Of the picture's own diagonal, which a crop mode or another aspect ratio shortens."""
    if not (camera := _camera(shot, shape)):
        return shot.crop_factor
    body = camera.crop_factor
    # Lensfun does not state a sensor's proportions. The large ones and the 1-inch kind are 3:2.
    native, own = 3 / 2 if 0.9 < body < 1.8 or 2.6 < body < 2.8 else 4 / 3, max(shape) / min(shape)
    cut = math.hypot(native, 1) / math.hypot(min(native, own), min(native / own, 1))
    cut = 1 if camera.variant or cut < 1.01 else cut
    mode = (shot.crop_factor or body) / body
    # Some makers count the aspect ratio in what they state.
    return body * cut * (mode if mode > _CROP_MODE and abs(mode / cut - 1) > 0.04 else 1)


def tabulated(
    name: str, drawn: Sequence[tuple[float, float]], gains: Sequence[tuple[float, float]]
) -> Profile:
    """From a camera's points, each a radius and a value. A table that is no lens's is left out."""

    def through(points: np.ndarray, at_centre: float) -> np.ndarray | None:
        """Straight between the points, and onwards as between the last two."""
        radii, values = np.vstack([(0, at_centre), points[points[:, 0] > 0]]).T
        if len(radii) < 3 or np.diff(radii).min() <= 0 or radii[-1] < 0.8:
            return None
        slope = (values[-1] - values[-2]) / (radii[-1] - radii[-2])
        return np.interp(RADII, radii, values) + slope * np.maximum(RADII - radii[-1], 0)

    bend = None
    ideal, real = np.reshape([point for point in drawn if point[0] > 0], (-1, 2)).T
    if len(ideal) and 0 < np.abs(real / ideal - 1).max() < _MOST_BEND:
        growth = through(np.column_stack([ideal, real / ideal]), 1)
        bend = None if growth is None else _rising(RADII * growth)
    light = through(np.reshape(gains, (-1, 2)), 1)
    if (
        light is not None
        and not _LEAST_GAIN < light[RADII <= 1].min() <= light[RADII <= 1].max() < _MOST_GAIN
    ):
        light = None
    return Profile(name, bend, None if light is None else np.clip(light, _LEAST_GAIN, _MOST_GAIN))


def _rising(bend: np.ndarray) -> np.ndarray:
    """Far outside the frame, a model may turn back."""
    return np.maximum.accumulate(bend - 0.01 * RADII) + 0.01 * RADII


def find_profile(
    shot: Shot, shape: tuple[int, int], *, name: str = "", crop: float | None = None
) -> Profile:
    """`name` and `crop` are the user's word, and outrank the frames'. Raises NoProfile."""
    crop = crop or crop_factor(shot, shape)
    camera = _with_sensor(_camera(shot, shape), crop)
    import lensfunpy

    lens = _named_lens(name, camera, crop) if name.strip() else _tagged_lens(shot, camera, crop)
    focal = shot.focal_length or (lens.min_focal if lens.min_focal == lens.max_focal else None)
    if not focal:
        raise NoProfile(f"the frames state no focal length, and {_title(lens)} is a zoom")
    if lens.min_focal and not 0.9 * lens.min_focal <= focal <= 1.1 * lens.max_focal:
        raise NoProfile(f"{_title(lens)} has no focal length of {focal:g} mm; check lens.name")
    if not crop:
        raise NoProfile("the size of this camera's sensor is unknown; set lens.sensor_crop")
    if crop < 0.96 * lens.crop_factor:
        raise NoProfile(f"{_title(lens)} was measured on a smaller sensor than this camera's")

    height, width = (max(round(side * _MODEL_SIDE / max(shape)), 12) + 1 for side in shape)
    centre = np.array([width - 1, height - 1]) / 2
    unit = np.linalg.norm(centre)  # Lensfun measures to the last pixel's middle
    radius = np.hypot(*(np.mgrid[:height, :width] - centre[::-1, None, None])) / unit
    diagonal = np.arange(height // 2, height), np.linspace(width // 2, width - 1, -(-height // 2))
    diagonal = diagonal[0], diagonal[1].round().astype(int)

    def modifier(flags: int, scale: float) -> Any:
        made = lensfunpy.Modifier(lens, crop, width, height)
        made.initialize(focal, shot.f_number or 8, _FAR, scale, lens.type, np.float32, flags)
        return made

    bend = gains = None
    if lens.calib_distortion:
        # At half the scale, the model reaches twice as far as the frame's corners.
        flags = lensfunpy.ModifyFlags.DISTORTION | lensfunpy.ModifyFlags.SCALE
        drawn = modifier(flags, 1 / RADII[-1]).apply_geometry_distortion()
        drawn = np.linalg.norm(drawn[diagonal] - drawn[::-1, ::-1][diagonal], axis=1) / (2 * unit)
        ideal = radius[diagonal] * RADII[-1]
        # Lensfun's square roots are rough, and none of its models is above the fifth power.
        powers = np.arange(1, 6)
        terms = np.linalg.lstsq(ideal[:, None] ** powers, drawn)[0]
        bend = _rising(RADII[:, None] ** powers @ terms)
    if lens.calib_vignetting and shot.f_number:
        light = np.ones((height, width, 3), np.float32)
        if modifier(lensfunpy.ModifyFlags.VIGNETTING, 1).apply_color_modification(light):
            gains = np.interp(RADII, radius[diagonal], light[diagonal][:, 1])
            gains = np.clip(gains, _LEAST_GAIN, _MOST_GAIN)
    return Profile(_title(lens), bend, gains)


def likely_lenses(shot: Shot, shape: tuple[int, int], crop: float | None = None) -> list[str]:
    """Those that could have taken the shot and have a profile for it, the likeliest first."""
    crop, focal = crop or crop_factor(shot, shape), shot.focal_length
    if not (crop and focal):
        return []
    camera, stated = _with_sensor(_camera(shot, shape), crop), set(_words(shot.lens))

    def could_be(lens: Any) -> bool:
        fits = camera.mount in lens.mounts if camera else shared(lens) >= _SHARED_WORDS
        has_focal = 0.98 * lens.min_focal <= focal <= 1.02 * lens.max_focal
        opens = not shot.f_number or (lens.min_aperture or 0) <= 1.05 * shot.f_number
        covers = crop >= 0.96 * lens.crop_factor
        return bool(fits and has_focal and opens and covers and lens.calib_distortion)

    def shared(lens: Any) -> int:
        return len(stated & set(_words(f"{lens.maker} {lens.model}")))

    def rank(lens: Any) -> tuple[int, bool]:
        return -shared(lens), _words(lens.maker)[:1] != _words(shot.make)[:1]

    found = sorted(_nearest(list(filter(could_be, _database().lenses)), crop), key=rank)
    return list(dict.fromkeys(map(_title, found)))[:_MOST_LIKELY]


@cache
def _database() -> Any:
    try:
        import lensfunpy
    except ImportError as error:  # a minimal Linux has no GLib
        cause = f"the lens profiles cannot be loaded ({error})"
        raise BracketryError(cause, remedy="install GLib (libglib2.0-0 on Debian)") from error

    # Not the machine's own: every worker must make the same picture.
    return lensfunpy.Database(load_common=False)


def _cameras(shot: Shot) -> list[Any]:
    """Editors and converters spell a maker's name in their own ways, so its first word counts."""

    def named(make: str, model: str) -> tuple[list[str], list[str]]:
        brand = _words(make)[:1]
        return brand, [word for word in re.findall("[a-z0-9]+", model.lower()) if [word] != brand]

    wanted = named(shot.make, shot.model)
    return [camera for camera in _database().cameras if named(camera.maker, camera.model) == wanted]


def _camera(shot: Shot, shape: tuple[int, int]) -> Any:
    """Some cameras are listed once for each picture format."""

    def other_format(camera: Any) -> float:
        sides = re.fullmatch(r"(\d+):(\d+)", camera.variant or "")
        return abs(int(sides[1]) / int(sides[2]) - max(shape) / min(shape)) if sides else 0.05

    return min(_cameras(shot), key=other_format, default=None)


def _with_sensor(camera: Any, crop: float | None) -> Any:
    """In a crop mode, a body with that sensor: Lensfun offers none a lens for a smaller one."""
    if not (camera and crop and crop > _CROP_MODE * camera.crop_factor):
        return camera
    kin = [
        c for c in _database().cameras if c.mount == camera.mount and c.crop_factor < 1.04 * crop
    ]
    return max(kin, key=lambda other: other.crop_factor)


def _tagged_lens(shot: Shot, camera: Any, crop: float | None) -> Any:
    stated = _searchable(shot.lens)
    if camera and camera.mount[:1].islower():  # Lensfun's sign of a lens that is built in
        found = _database().find_lenses(camera)
        plain = [lens for lens in found if lens.model.endswith("(Standard)")]
        return _only(plain or found, shot.model)
    if not stated:
        raise NoProfile("the frames name no lens; set lens.name")
    # The names that are read from Nikon's notes are Lensfun's own.
    if exact := [lens for lens in _called(stated) if not camera or camera.mount in lens.mounts]:
        return _nearest(exact, crop)[0]
    found = _search(stated, camera)
    if re.search("[a-z]", re.sub("mm|f(?=[/ ]?\\d)", "", stated.lower())):
        found = [lens for lens in found if lens.score == found[0].score]
    elif not camera:  # a bare "50mm f/1.8" says nothing without the mount
        found = []
    versions = set(_OTHER_VERSION.findall(stated.upper()))
    if all(set(_OTHER_VERSION.findall(lens.model.upper())) - versions for lens in found):
        found = []
    return _only(found if camera else _nearest(found, crop), shot.lens)


def _named_lens(name: str, camera: Any, crop: float | None) -> Any:
    """An adapted lens has another mount than the camera, so all are searched."""
    found = _called(name) or _search(_searchable(name), camera) or _search(_searchable(name), None)
    return _only(_nearest(found, crop), name)


def _called(name: str) -> list[Any]:
    def names(lens: Any) -> Iterator[str]:
        for model in (lens.model, _title(lens)):
            yield from (_letters(model), _letters(f"{lens.maker} {model}"))

    wanted = _letters(name)
    return [lens for lens in _database().lenses if wanted in names(lens)]


def _title(lens: Any) -> str:
    """Lensfun ends the names of some of Nikon's with a number of their own."""
    return re.sub(r" \d{1,3}$", "", lens.model) if lens.maker == "Nikon" else lens.model


def _nearest(lenses: list[Any], crop: float | None) -> list[Any]:
    """One lens may have been measured on several sensors; the nearest that is as large is best."""
    crop = crop or 0
    return sorted(lenses, key=lambda x: (x.crop_factor > 1.04 * crop, abs(x.crop_factor - crop)))


def _search(words: str, camera: Any) -> list[Any]:
    """Best first."""
    import lensfunpy

    if not words:
        return []
    if camera:
        return _database().find_lenses(camera, None, words)
    wanted = set(_words(words))
    lenses: list[lensfunpy.Lens] = _database().lenses
    found = [lens for lens in lenses if wanted <= set(_words(f"{lens.maker} {lens.model}"))]
    same = [lens for lens in found if set(_words(lens.model)) - set(_words(lens.maker)) <= wanted]
    return same or found


def _only(found: list[Any], asked: str) -> Any:
    names = list(dict.fromkeys(map(_title, found)))
    if not names:
        raise NoProfile(f'Lensfun has no profile of "{asked}"; lens.name can name a similar lens')
    if len(names) > 1:
        shown = ", ".join(f'"{name}"' for name in sorted(names)[:6])
        more = f" and {len(names) - 6} more" if len(names) > 6 else ""
        raise NoProfile(f'"{asked}" fits {shown}{more}; set lens.name to the right one')
    return found[0]


def _searchable(text: str) -> str:
    """Lensfun takes plain ASCII, and does not know "18.0 mm" for "18mm"."""
    plain = re.sub("[^ -~]", " ", re.sub("[\u2010-\u2015]", "-", text))
    return " ".join(re.sub(r"(?<=\d)(\.0(?!\d)| +(?=mm))", "", plain).split())


def _words(text: str) -> list[str]:
    words = re.findall(r"\d+(?:\.\d+)?|[a-z]+", _searchable(text).lower())
    return [word for word in words if word not in ("f", "mm")]


def _letters(text: str) -> str:
    return " ".join(_words(text))

"""The corrections that a DNG asks of its reader (DNG specification 1.4, chapter 6)."""

import struct
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

Shape = tuple[int, int]

_NAMES = {
    1: "WarpRectilinear", 2: "WarpFisheye", 3: "FixVignetteRadial", 4: "FixBadPixelsConstant",
    5: "FixBadPixelsList", 6: "TrimBounds", 7: "MapTable", 8: "MapPolynomial", 9: "GainMap",
    10: "DeltaPerRow", 11: "DeltaPerColumn", 12: "ScalePerRow", 13: "ScalePerColumn",
    14: "WarpRectilinear2",
}  # fmt: skip
MAP_POLYNOMIAL = 8
_OPTIONAL = 1
_MOST_STEPS = 32  # each is a pass over the picture
_MOST_GAIN = 256
_VIGNETTE_POINTS = 257


@dataclass(frozen=True, eq=False)
class Gain:
    """Factors on a grid, which `origin` and `spacing` place in shares of the picture."""

    grid: np.ndarray  # rows, columns, planes
    origin: tuple[float, float]
    spacing: tuple[float, float]
    rows: range  # the pixels that it applies to
    columns: range
    planes: range


@dataclass(frozen=True, eq=False)
class Warp:
    terms: np.ndarray  # for each plane, or for all: four radial and two tangential
    centre: tuple[float, float]  # row and column
    radius: float

    def sources(self, plane: int, y: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where in the stored picture the corrected one's pixels lie."""
        k0, k1, k2, k3, t0, t1 = self.terms[plane]
        dy, dx = (y - self.centre[0]) / self.radius, (x - self.centre[1]) / self.radius
        r2 = dx**2 + dy**2
        scale = k0 + r2 * (k1 + r2 * (k2 + r2 * k3))
        down = scale * dy + 2 * t1 * dx * dy + t0 * (r2 + 2 * dy**2)
        across = scale * dx + 2 * t0 * dx * dy + t1 * (r2 + 2 * dx**2)
        return self.centre[0] + self.radius * down, self.centre[1] + self.radius * across


@dataclass(frozen=True, eq=False)
class Curve:
    """A polynomial of the share of white, by which Adobe's lossy files fill their codes."""

    terms: np.ndarray  # the lowest power first
    rows: slice
    columns: slice
    planes: slice


@dataclass
class Opcodes:
    bad_values: list[int] = field(default_factory=list)
    bad_boxes: list[np.ndarray] = field(default_factory=list)  # rows of top, left, bottom, right
    curves: list[Curve] = field(default_factory=list)  # these come before any gain
    on_sites: list[Gain] = field(default_factory=list)
    on_pixels: list[Gain | Warp] = field(default_factory=list)
    unmet: list[str] = field(default_factory=list)  # required, but not applied

    @property
    def corrected(self) -> frozenset[str]:
        found = set()
        for step in (*self.on_sites, *self.on_pixels):
            if isinstance(step, Gain):
                found |= {"vignetting"} if step.grid.max() > 1.02 * step.grid.min() else set()
                continue
            green = step.terms[len(step.terms) // 2]
            found |= {"distortion"} if np.abs(green[1:]).max() > 1e-5 else set()
            found |= {"fringes"} if (step.terms != green).any() else set()
        return frozenset(found)

    def add(self, stage: int, data: bytes, shape: Shape, *, mosaic: bool, done: int = 0) -> None:
        """Take in list 1, 2 or 3 for a picture of `shape`, but for an opcode that is `done`."""
        try:
            for number, flags, body in _entries(data):
                if number == done or self._take(number, body, stage, shape, mosaic):
                    continue
                name = _NAMES.get(number, f"opcode {number}")
                if not flags & _OPTIONAL and name not in self.unmet:
                    self.unmet.append(name)
        except struct.error:
            self.unmet.append(f"a damaged OpcodeList{stage}")

    def _take(self, number: int, body: bytes, stage: int, shape: Shape, mosaic: bool) -> bool:
        on_sites, steps = mosaic and stage < 3, [*self.on_sites, *self.on_pixels]
        try:
            if stage == 1 and mosaic and number == 4:
                self.bad_values.append(struct.unpack_from(">I", body)[0])
            elif stage == 1 and mosaic and number == 5:
                self.bad_boxes.append(_bad_boxes(body))
            elif stage == 1 or len(self.curves) + len(steps) >= _MOST_STEPS:
                return False
            elif stage == 2 and number == MAP_POLYNOMIAL and not steps:
                self.curves.append(_curve(body, shape))
            elif number in _GAINS:
                with np.errstate(all="ignore"):
                    gain = _checked(_GAINS[number](body, shape))
                (self.on_sites if on_sites else self.on_pixels).append(gain)
            elif number == 1 and not on_sites:
                self.on_pixels.append(_warp(body, shape))
            else:
                return False
        except (ValueError, OverflowError, struct.error):
            return False
        return True


def _entries(data: bytes) -> Iterator[tuple[int, int, bytes]]:
    position = 4
    for _ in range(struct.unpack_from(">I", data)[0] if data else 0):
        number, _, flags, length = struct.unpack_from(">4I", data, position)
        position += 16 + length
        yield number, flags, data[position - length : position]


def _bad_boxes(body: bytes) -> np.ndarray:
    _, point_count, box_count = struct.unpack_from(">3I", body)
    points = np.frombuffer(body, ">i4", 2 * point_count, 12).reshape(-1, 2).astype(np.int64)
    boxes = np.frombuffer(body, ">i4", 4 * box_count, 12 + 8 * point_count).reshape(-1, 4)
    return np.vstack([np.hstack([points, points + 1]), boxes])


def _area(body: bytes, shape: Shape) -> tuple[range, range, range]:
    """The rows, columns and planes that an opcode applies to."""
    top, left, bottom, right, plane, planes, down, across = struct.unpack_from(">4i4I", body)
    if bottom <= top or right <= left:  # an empty area stands for the whole picture
        top, left, (bottom, right) = 0, 0, shape
    return range(top, bottom, down), range(left, right, across), range(plane, plane + planes)


def _curve(body: bytes, shape: Shape) -> Curve:
    (degree,) = struct.unpack_from(">I", body, 32)
    terms, area = np.frombuffer(body, ">f8", degree + 1, 36), _area(body, shape)
    if degree > 8 or not np.abs(terms).max() < 1e6 or min(part.start for part in area) < 0:
        raise ValueError("no picture needs such a curve")
    return Curve(terms.astype(np.float64), *(slice(p.start, p.stop, p.step) for p in area))


def _gain_map(body: bytes, shape: Shape) -> Gain:
    rows, columns, planes = _area(body, shape)
    down, across, *place, depth = struct.unpack_from(">2I4dI", body, 32)
    grid = np.frombuffer(body, ">f4", down * across * depth, 76).reshape(down, across, depth)
    return Gain(
        grid.astype(np.float32),
        origin=(place[2], place[3]),
        spacing=(place[0] if down > 1 else 1, place[1] if across > 1 else 1),
        rows=rows,
        columns=columns,
        planes=planes,
    )


def _vignette(body: bytes, shape: Shape) -> Gain:
    *terms, across, down = struct.unpack_from(">7d", body)
    centre, radius = _circle(down, across, shape)
    shares = np.linspace(0, 1, _VIGNETTE_POINTS)
    dy, dx = (shares * side - 0.5 - middle for side, middle in zip(shape, centre, strict=True))
    grid = np.polyval([*terms[::-1], 1], (dy[:, None] ** 2 + dx**2) / radius**2)
    spacing, rows, columns = (shares[1], shares[1]), range(shape[0]), range(shape[1])
    return Gain(grid[..., None].astype(np.float32), (0, 0), spacing, rows, columns, range(4))


_GAINS: dict[int, Callable[[bytes, Shape], Gain]] = {3: _vignette, 9: _gain_map}


def _checked(gain: Gain) -> Gain:
    placed = np.isfinite([*gain.origin, *gain.spacing]).all() and min(gain.spacing) > 1e-9
    if not (placed and 0 <= gain.grid.min() <= gain.grid.max() < _MOST_GAIN):
        raise ValueError("no lens needs such gains")
    return gain


def _warp(body: bytes, shape: Shape) -> Warp:
    (planes,) = struct.unpack_from(">I", body)
    terms = np.frombuffer(body, ">f8", 6 * planes, 4).reshape(planes, 6).astype(np.float64)
    across, down = struct.unpack_from(">2d", body, 4 + 48 * planes)
    if planes not in (1, 3, 4) or not (np.abs(terms).max() < 100 and terms[:, 0].min() > 0.1):
        raise ValueError("no lens needs such a warp")
    return Warp(terms, *_circle(down, across, shape))


def _circle(down: float, across: float, shape: Shape) -> tuple[tuple[float, float], float]:
    """The optical centre in pixels, and its distance from the farthest corner."""
    if not (0 <= down <= 1 and 0 <= across <= 1):
        raise ValueError("the centre lies outside the picture")
    height, width = shape[0] - 1, shape[1] - 1
    radius = np.hypot(max(down, 1 - down) * height, max(across, 1 - across) * width)
    return (down * height, across * width), max(float(radius), 1)

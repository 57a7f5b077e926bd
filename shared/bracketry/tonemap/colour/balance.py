"""White balance: a von Kries adaptation of Bradford's cone responses, before tone mapping."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bracketry.arrays.enlarging import neighbours
from bracketry.jit import kernel
from bracketry.threads import map_threads, strips
from bracketry.tonemap import filters, miniature
from bracketry.tonemap.colour import illuminant
from bracketry.tonemap.colour.wishes import AS_PRESET, WhiteBalance, read_point
from bracketry.tonemap.finish import limits
from bracketry.tonemap.operator import Mapper

# The warmth and greenness that a temperature and a tint of 1 take for the light's.
_SLIDERS = np.array([-2.0, 0.35])
_LARGEST = float(np.finfo(np.float32).max)
_NO_CHANGE = np.array([[[1, 1, 1, 0, 0]]], np.float32)


@dataclass(frozen=True)
class Balance:
    light: tuple[float, float]  # as measured, without temperature and tint
    gains: np.ndarray  # of the cones, for the whole picture
    # For mixed light, applied first. Small planes: the room's three gains, then how far a pixel
    # is a view, as a slope and an offset on its stops about `middle`.
    planes: np.ndarray | None = None
    view_gains: np.ndarray | None = None
    middle: float = 0.0

    @property
    def evened(self) -> bool:
        return self.planes is not None

    @property
    def as_shot(self) -> bool:
        return not self.evened and np.allclose(self.gains, 1, atol=1e-6)

    def applied(self, source: Mapper, shape: tuple[int, ...], clipped: float = np.inf) -> Mapper:
        """Light that is 2**`clipped` in every channel has no known colour, and stays white."""
        if self.as_shot:
            return source
        planes = _NO_CHANGE if self.planes is None else self.planes
        view_gains = np.ones(3) if self.view_gains is None else self.view_gains
        matrices = np.ravel([illuminant.TO_CONES, illuminant.FROM_CONES * self.gains])
        levels = np.exp2(np.minimum([-self.middle, -clipped], 126))
        numbers = np.array([*matrices, *view_gains, *levels], np.float32)
        columns = neighbours(shape[1], planes.shape[1])

        def mapper(rows: slice) -> np.ndarray:
            strip = np.array(source(rows), np.float32, order="C")
            _adapt(strip, miniature.stretch_rows(planes, shape[0], rows), *columns, numbers)
            return strip

        return mapper

    def whole(self, picture: np.ndarray, clipped: float = np.inf) -> np.ndarray:
        if self.as_shot:
            return picture
        mapper = self.applied(picture.__getitem__, picture.shape, clipped)
        result = np.empty(picture.shape, np.float32)
        map_threads(lambda rows: np.copyto(result[rows], mapper(rows)), strips(len(picture)))
        return result


def find_balance(
    small: np.ndarray,
    wanted: WhiteBalance,
    *,
    neutral: bool = False,
    scene: np.ndarray | None = None,
) -> Balance:
    """`neutral` is a preset's wish for white walls, in whatever mix of lights.

    `scene` is for `illuminant.survey`.
    """
    point = read_point(wanted.grey_point)
    automatic = wanted.white_balance == "auto" or (neutral and wanted.white_balance == "preset")
    seen = illuminant.survey(small, scene) if automatic else None
    if wanted.held is not None:
        light = np.array(wanted.held)
    elif point:
        light = illuminant.at_point(small, *point)
    else:
        light = illuminant.main_light(seen) if seen else np.zeros(2)
    measured = float(light[0]), float(light[1])
    shift = _SLIDERS * (wanted.temperature, wanted.tint)
    if not (seen and neutral) or point:
        return Balance(measured, illuminant.cone_gains(light + shift))
    slope, offset = filters.linear_fit(seen.stops, seen.view, 1, 0.1)
    room = illuminant.cone_gains(illuminant.local_lights(seen, light))
    planes = np.dstack([room, filters.mean(slope, 1), filters.mean(offset, 1)]).astype(np.float32)
    view = illuminant.cone_gains(illuminant.view_light(seen, light))
    return Balance(measured, illuminant.cone_gains(shift), planes, view, seen.middle)


def held_at_its_point(wanted: WhiteBalance, small: np.ndarray) -> WhiteBalance:
    """With any grey point read from this miniature, for a picture that is metered on another."""
    if wanted.held is not None or not (point := read_point(wanted.grey_point)):
        return wanted
    warmth, greenness = illuminant.at_point(small, *point).tolist()
    return replace(wanted, held=(warmth, greenness))


def balanced(radiance: np.ndarray, wanted: WhiteBalance) -> np.ndarray:
    """For an operator that has no white balance of its own. As shot, it is not copied."""
    if replace(wanted, white_balance="preset") == AS_PRESET and wanted.white_balance != "auto":
        return radiance
    small = miniature.shrink(radiance)
    _, clipped = limits.clipping(small, miniature.brightness_stops(small), -np.inf)
    return find_balance(small, wanted).whole(radiance, clipped)


@kernel
def _adapt(strip: Any, lines: Any, left: Any, right: Any, across: Any, n: Any) -> None:
    f = np.float32
    for y in range(strip.shape[0]):
        line = lines[y]
        for x in range(strip.shape[1]):
            i, j, t = left[x], right[x], across[x]
            # An eighth, so that no sum of finite light overflows.
            r, g, b = strip[y, x, 0] / f(8), strip[y, x, 1] / f(8), strip[y, x, 2] / f(8)
            level = f(0.1063) * r + f(0.3576) * g + f(0.0361) * b + f(0.5) * max(max(r, g), b)
            bits = f(min(max(level * n[21] * f(8), f(1e-9)), f(1e9))).view(np.int32)
            stops = f(bits) * f(2.0**-23) - f(126.96)
            view = (line[i, 3] + (line[j, 3] - line[i, 3]) * t) * stops
            view = min(max(view + line[i, 4] + (line[j, 4] - line[i, 4]) * t, f(0)), f(1))
            known = min(max((f(0.98) - min(min(r, g), b) * n[22] * f(8)) * f(4), f(0)), f(1))
            long = n[0] * r + n[1] * g + n[2] * b
            medium = n[3] * r + n[4] * g + n[5] * b
            short = n[6] * r + n[7] * g + n[8] * b
            gain = line[i, 0] + (line[j, 0] - line[i, 0]) * t
            more_long = (gain + (n[18] - gain) * view - f(1)) * long
            gain = line[i, 1] + (line[j, 1] - line[i, 1]) * t
            more_medium = (gain + (n[19] - gain) * view - f(1)) * medium
            gain = line[i, 2] + (line[j, 2] - line[i, 2]) * t
            more_short = (gain + (n[20] - gain) * view - f(1)) * short
            # Lamps and daylight are paler than the room's cast: take them to white, not past it.
            apart = more_short - more_long
            needed = min(max((long - short) / apart, f(0)), f(1)) if apart != 0 else f(1)
            share = f(1) - (f(1) - needed) * min(max(stops * f(0.6) + f(0.1), f(0.25)), f(1))
            long += more_long * share
            medium += more_medium * share
            short += more_short * share
            for c in range(3):
                new = n[9 + 3 * c] * long + n[10 + 3 * c] * medium + n[11 + 3 * c] * short
                value = strip[y, x, c] * (f(1) - known) + new * known * f(8)
                strip[y, x, c] = min(value, f(_LARGEST)) if value > 0 else f(0)

"""The colour of the light, estimated from a miniature.

A colour is two numbers, in stops between Bradford's cone responses: warmth (red over blue) and
greenness. Both are 0 for sRGB's white.
"""

from dataclasses import dataclass

import cv2
import numpy as np

from bracketry.arrays.masks import ramp
from bracketry.tonemap import filters, miniature

_XYZ = np.array([[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]])
_BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)
TO_CONES = _BRADFORD @ _XYZ / (_BRADFORD @ _XYZ).sum(axis=1, keepdims=True)
FROM_CONES = np.linalg.inv(TO_CONES)
# Stops of each cone per unit of warmth and of greenness. Warmth alone follows the colours of a
# glowing body, from a blue sky's to a candle's.
AXES = np.array([[0.27, 0.0, -0.73], [-1.0, 0.0, -1.0]])
_TO_CHROMA = np.linalg.inv(np.vstack([AXES, np.ones(3)]))[:, :2]

_PIXELS = 45_000
# A region this many stops above the middle tone begins to be, and is, a view or a lamp.
_VIEW_STOPS = (1.8, 3.2)
# The lights that rooms and landscapes have: a colour beyond these is the subject's own.
_WARMTHS = (-1.3, 3.0)
# How far a white surface in another light differs in warmth and in greenness.
_MIXED = np.array([0.6, 0.14], np.float32)
# The share of a lamp's warmth that is taken out, by its warmth.
_CORRECTED = ((0, 2, 2.6), (0.86, 0.89, 0.86))
_SKY_WARMTH, _BLUER = (-0.2, -0.6), (0.15, 0.5)
_SKY_STEP = 0.3  # stops between neighbours at which a sky ends
_WALL_BELOW = (0.16, 0.06)  # the share of it that lies low in the picture
_PAINT_STEP = 0.16  # in warmth, between neighbours
_OPEN_ABOVE = (0.55, 0.3)  # of the top of the picture
_KEPT_WARMTH = 0.08  # and twice that on the floor
_GREY_SPOT = 0.006  # of the picture's side, around the point


@dataclass(frozen=True)
class Survey:
    """What is known of each pixel of a small copy."""

    middle: float
    stops: np.ndarray  # about `middle`
    chroma: np.ndarray
    view: np.ndarray  # 1 in a view or a lamp, 0 in the room
    paleness: np.ndarray  # how much it looks like a light, plain surface
    sky: np.ndarray  # 1 in a blue sky, whose colour is its own and not the light's

    @property
    def indoors(self) -> float:
        """0 where a sky spans the top of the picture."""
        return float(ramp(self.view[: len(self.view) // 8 + 1].mean(), *_OPEN_ABOVE))


def chroma(rgb: np.ndarray) -> np.ndarray:
    share = rgb / np.maximum(rgb.max(axis=-1, keepdims=True), 1e-38)
    return (np.log2(share @ TO_CONES.T + 1e-4) @ _TO_CHROMA).astype(np.float32)


def cone_gains(colour: np.ndarray) -> np.ndarray:
    """The gains that turn light of this colour white, and keep its luminance."""
    cones = np.exp2(colour @ AXES)
    return (cones @ (miniature.LUMA @ FROM_CONES).T) / cones


def survey(small: np.ndarray, scene: np.ndarray | None = None) -> Survey:
    """If `small` is already tone-mapped, the stops of its `scene` tell where the views are."""
    small = miniature.shrink(small, _PIXELS)
    stops = miniature.brightness_stops(small)
    middle = float(np.median(stops))
    stops -= middle
    true = stops if scene is None else cv2.resize(scene, stops.shape[::-1]) - np.median(scene)
    (around,) = filters.regions([true], true)
    rough = filters.mean(np.minimum(np.abs(stops - filters.mean(stops, 1)), 0.3), 1)
    plain = 1 / (1 + np.square(rough / 0.06)) + 0.1
    # Of the surfaces in one light, the white ones are the lightest.
    lighter = stops - filters.mean(np.clip(stops, -3, 2), round(0.15 * stops.size**0.5))
    paleness = plain * ramp(stops, -3, 0.5) * np.exp2(np.clip(lighter, -3, 0.7))
    colours = chroma(small)
    sky = _sky(stops, colours[..., 0])
    view = np.maximum(ramp(around, *_VIEW_STOPS), sky)
    return Survey(middle, stops, colours, view, paleness * (1 - sky), sky)


def _sky(stops: np.ndarray, warmth: np.ndarray) -> np.ndarray:
    """What is bluer than the ground, and joins on to the top of the picture without an edge.

    A wall in daylight is that too, but it reaches down to the furniture.
    """
    ground = float(np.median(warmth[len(warmth) * 3 // 5 :]))
    blue = ramp(warmth, *_SKY_WARMTH) * ramp(ground - warmth, *_BLUER) * ramp(stops, -2.5, -1.2)
    rows = np.linspace(0, 1, len(blue), dtype=np.float32)[:, None]
    parts = [blue * ramp(rows, 0.5, 0.25), np.broadcast_to(ramp(rows, 0.55, 0.65), blue.shape)]
    above, low = filters.spread(parts, stops, step=_SKY_STEP, reach=1)
    sky = ramp(above, 0.05, 0.3) * ramp(low, *_WALL_BELOW)
    return sky * ramp(warmth, _SKY_WARMTH[0] + 0.3, _SKY_WARMTH[0] - 0.1)


def main_light(seen: Survey) -> np.ndarray:
    """The commonest colour of pale surfaces, among those that a light can have."""
    # Walls and ceilings are more often white than floors and lawns are.
    height = np.linspace(1, 0.4, len(seen.stops))[:, None]
    weights = (seen.paleness * (1.02 - seen.view) * height)[::2, ::2].ravel()
    colours = seen.chroma[::2, ::2].reshape(-1, 2)
    warmth, plausible = colours[:, 0], _plausible(colours)
    trust = min(float(plausible @ weights / (0.08 * weights.sum() + 1e-9)), 1)
    # Paint and wood add colour to the light's, so of two common colours the weaker is the light.
    weights = weights * plausible * np.exp2(-1.2 * np.abs(warmth)) + 1e-12
    light = weights @ colours / weights.sum()
    for width in (1.5, 1, 0.8, 0.8):
        near = weights * (_nearness(colours - light, width) + 1e-9)
        light = near @ colours / near.sum()
    return trust * light


def local_lights(seen: Survey, light: np.ndarray) -> np.ndarray:
    """The light's colour at each pixel of the room, where lamps and daylight mix."""
    # Paint changes at an edge and light does not: a wall that is white somewhere is white.
    white = _nearness(seen.chroma - light, 0.8) * seen.paleness * (1 - seen.view)
    joined, all_of_it = filters.spread(
        [white, seen.paleness], seen.chroma[..., 0], step=_PAINT_STEP, reach=1
    )
    wall = ramp(joined / (all_of_it + 1e-6), 0.02, 0.12) * _plausible(seen.chroma)
    upper = np.interp(np.linspace(0, 1, len(white)), [0.55, 0.8], [1, 0.05])[:, None]  # no floor

    lights = np.broadcast_to(light, seen.chroma.shape).astype(np.float32)
    side = seen.stops.size**0.5
    for reach in (0.12, 0.05, 0.03):
        off = seen.chroma - lights
        # Cooler than the lamps is daylight; as much warmer is more often wood.
        wide = np.where(off[..., :1] < 0, 1.5, 0.7).astype(np.float32)
        weights = seen.paleness * (1 - seen.view) * np.maximum(_nearness(off, wide), wall) * upper
        stacked = np.dstack([off * weights[..., None], weights]).astype(np.float32)
        box = (2 * round(reach * side) + 1,) * 2
        sums = cv2.blur(cv2.blur(stacked, box), box)
        lights = lights + sums[..., :2] / (sums[..., 2:] + 0.04 * 0.12 / reach)
    # Lamplight that is made wholly white looks cold.
    share = np.interp(lights[..., 0], *_CORRECTED)
    # A yellow that is greener than any glow has lost its blue, and there is little to bring back.
    share -= 0.9 * np.clip(lights[..., 1] - 0.05, 0, 0.2) * ramp(lights[..., 0], 0.8, 1.8)
    lights[..., 0] = lights[..., 0] * share - _KEPT_WARMTH * ramp(
        lights[..., 0], 0, 2 * _KEPT_WARMTH
    ) * (2 - upper)
    return lights * seen.indoors


def view_light(seen: Survey, light: np.ndarray) -> np.ndarray:
    """As shot, unless the view has the room's cast too, or the blue of a camera set for lamps."""
    along = seen.chroma @ light / (light @ light + 1e-6)
    across = seen.chroma - np.clip(along, 0, 1)[..., None] * light
    weights = seen.view * np.exp2(np.minimum(seen.stops, 6) / 2) * _nearness(across, 1)
    shared = np.clip(np.sum(weights * along) / (weights.sum() + 1e-3 * weights.size), 0, 1)
    # A sky keeps its blue, and taking green from leaves would leave the rest magenta.
    cast = light[0] * shared * ramp(seen.sky.mean(), 0.02, 0.002)
    return seen.indoors * np.array([cast + min(_daylight(seen) - min(cast, 0), 0), 0])


def _daylight(seen: Survey) -> float:
    """Its warmth, if that is below 0. A sea is blue too, but does not make the sill as blue."""
    outside = seen.view > 0.8
    reach = np.ones((2 * round(0.04 * seen.view.size**0.5) + 1,) * 2, np.uint8)
    sill = (cv2.dilate(outside.astype(np.uint8), reach) > 0) & (seen.view < 0.2) & (seen.stops > -1)
    if min(outside.mean(), sill.mean()) < 0.005:
        return 0.0
    warmth = seen.chroma[..., 0]
    weaker = max(np.percentile(warmth[outside], 55), np.percentile(warmth[sill], 15))
    return 0.85 * float(np.clip(weaker, _WARMTHS[0], 0))


def at_point(small: np.ndarray, x: float, y: float) -> np.ndarray:
    """The colour around a point. Black has none."""
    height, width = small.shape[:2]
    radius = round(_GREY_SPOT * (height * width) ** 0.5)
    row, column = min(int(y * height), height - 1), min(int(x * width), width - 1)
    spot = small[
        max(row - radius, 0) : row + radius + 1, max(column - radius, 0) : column + radius + 1
    ]
    return np.clip(chroma(spot.mean(axis=(0, 1), dtype=np.float64)), [-4, -1.5], [5, 1.5])


def _plausible(colours: np.ndarray) -> np.ndarray:
    """How likely it is that a light has this colour."""
    warmth, green = colours[..., 0], colours[..., 1]
    within = ramp(warmth, _WARMTHS[0] - 0.4, _WARMTHS[0] + 0.6)
    within *= ramp(warmth, _WARMTHS[1] + 1, _WARMTHS[1] - 0.5)
    return within * np.exp(-np.square(green / (0.16 + 0.09 * np.abs(warmth))))


def _nearness(difference: np.ndarray, width: np.ndarray | float) -> np.ndarray:
    squares = np.square(difference / (_MIXED * width))
    return np.exp(-squares[..., 0] - squares[..., 1])

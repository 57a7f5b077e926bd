"""Motion that is left after the homography: parallax, swaying trees, slow people.

Dense inverse search (Kroeger, Timofte, Dai and Van Gool 2016) proposes it. It is used only where
it holds both ways and improves the match, so that what stood still is never bent.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from bracketry.align.pair import match_tones
from bracketry.arrays.boxes import box_mean
from bracketry.jit import kernel
from bracketry.jit.lanes import LANES, clamped, counting, load, look_up, real, store, whole

_FARTHEST = 0.025  # of the longer side; what moved further has changed its shape too
_WINDOW = 9
_LEAST_TEXTURE = 0.6  # codes
_MOST_STRETCH = 1.0  # pixels in five
_SMALLEST_SIDE = 48

_Planes = Sequence[np.ndarray]  # of a flow: across and down


def find_flow(first: np.ndarray, second: np.ndarray) -> np.ndarray | None:
    """Where each pixel of `first` lies in `second`, both 8-bit grey; None if nothing is gained."""
    if min(first.shape) < _SMALLEST_SIDE:
        return None
    first, second = match_tones(first, second)
    forward, backward = _search(first, second, rounds=2), _search(second, first, rounds=0)
    fine, other = _fine(first.astype(np.float32)), second.astype(np.float32)
    forward = _refined(fine, other, _refined(fine, other, forward))
    length = cv2.magnitude(*forward)
    astray = (
        there + _sampled(back, forward) for there, back in zip(forward, backward, strict=True)
    )
    consistent = cv2.magnitude(*astray) < 0.6 + 0.08 * length
    consistent &= length < _FARTHEST * max(first.shape)

    detail = _detail(first)
    texture = box_mean(np.abs(detail), _WINDOW)
    before = box_mean(cv2.absdiff(detail, _detail(second)), _WINDOW)
    followed = cv2.convertScaleAbs(_sampled(other, forward))
    after = box_mean(cv2.absdiff(detail, _detail(followed)), _WINDOW)
    # Beside a subject's outline the search drags along a background that it cannot see.
    seen = (first > first.min()) & (first < 250) & (texture > _LEAST_TEXTURE)
    moved = seen & consistent & (after < 0.7 * before) & (after < 0.85 * texture)
    moved = cv2.morphologyEx(moved.view(np.uint8), cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
    # Here and there the search fits noise, or a JPEG's blocks.
    moved = moved * (cv2.blur(moved * np.uint8(255), (31, 31)) > 70)
    if np.count_nonzero(moved) < 0.002 * moved.size:
        return None

    still = seen & (before < texture) & ((before < 0.8 * after) | (length < 0.2)) & (moved == 0)
    return _completed(
        forward, moved, still, first < 250, np.square(np.minimum((before - after) / (after + 2), 1))
    )


def _completed(
    flow: _Planes, moved: np.ndarray, still: np.ndarray, unclipped: np.ndarray, proof: np.ndarray
) -> np.ndarray:
    """Smooth flow for the whole of each moving part, from the pixels that prove it."""
    size = moved.shape[::-1]
    weight = moved * (proof + np.float32(0.02))
    votes = [flow[0] * weight, flow[1] * weight, weight]
    # Seen from afar, a near wall or the ground moves as one, its plain and dark patches with it.
    far = [
        _smooth(cv2.resize(plane, None, fx=1 / 8, fy=1 / 8, interpolation=cv2.INTER_AREA), 11)
        for plane in votes
    ]
    moving, at_rest = (
        _smooth(
            cv2.resize(mask.astype(np.float32), far[0].shape[::-1], interpolation=cv2.INTER_AREA),
            11,
        )
        for mask in (moved, still)
    )
    broad = moving > 0.03 + at_rest
    part: np.ndarray = cv2.morphologyEx(moved, cv2.MORPH_CLOSE, np.ones((25, 25), np.uint8))
    part |= cv2.resize(broad.view(np.uint8), size) & unclipped
    part &= cv2.blur(still * np.uint8(255), (5, 5)) < 128

    across, down, count = (
        cv2.scaleAdd(_smooth(plane, 25), 0.1, _smooth(plane, 7)) + cv2.resize(0.02 * coarse, size)
        for plane, coarse in zip(votes, far, strict=True)
    )
    share = cv2.blur(part * np.uint8(255), (3, 3)) / (255 * count + np.float32(1e-6))
    return cv2.merge([across * share, down * share])


def follow(image: np.ndarray, flow: np.ndarray | None) -> np.ndarray:
    """`image` as it would be had nothing moved."""
    if flow is None:
        return image
    method = cv2.INTER_LINEAR | cv2.WARP_RELATIVE_MAP
    return cv2.remap(image, flow, None, method, borderMode=cv2.BORDER_REPLICATE)


def torn(flow: np.ndarray) -> np.ndarray:
    """255 where the flow stretches the frame: there one thing uncovers another."""
    change = cv2.morphologyEx(flow, cv2.MORPH_GRADIENT, np.ones((5, 5), np.uint8))
    return (cv2.magnitude(*cv2.split(change)) > _MOST_STRETCH) * np.uint8(255)


def _search(first: np.ndarray, second: np.ndarray, *, rounds: int) -> _Planes:
    search = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_FAST)
    search.setFinestScale(1)
    search.setVariationalRefinementIterations(rounds)
    return cv2.split(search.calc(first, second, None))  # type: ignore[call-overload]


def _refined(one: np.ndarray, second: np.ndarray, flow: _Planes) -> _Planes:
    """The search runs at half size. Steps of Lucas and Kanade's add the last tenths."""
    flow = [box_mean(plane, 7) for plane in flow]
    other = _fine(_sampled(second, flow))
    both, change = one + other, one - other
    across, down = (cv2.Sobel(both, -1, x, 1 - x, ksize=1, scale=0.25) for x in (1, 0))
    pairs = (across, across), (across, down), (down, down), (across, change), (down, change)
    _add_step(*(box_mean(a * b, 11).ravel() for a, b in pairs), *(plane.ravel() for plane in flow))
    return flow


@kernel
def _add_step(
    xx: np.ndarray, xy: np.ndarray, yy: np.ndarray, xt: np.ndarray, yt: np.ndarray,
    across: np.ndarray, down: np.ndarray,
) -> None:  # fmt: skip
    for i in range(0, len(xx), LANES):
        damping = 0.02 * (load(xx, i) + load(yy, i)) + 0.05
        a, b, c = load(xx, i) + damping, load(xy, i), load(yy, i) + damping
        p, q, inverse = load(xt, i), load(yt, i), 1 / (a * c - b * b)
        store(across, i, load(across, i) + clamped((c * p - b * q) * inverse, -1, 1))
        store(down, i, load(down, i) + clamped((a * q - b * p) * inverse, -1, 1))


def _sampled(plane: np.ndarray, flow: _Planes) -> np.ndarray:
    """As `follow`, for a plane of floats."""
    out = np.empty_like(plane)
    _sample(plane.ravel(), *flow, out)
    return out


@kernel
def _sample(values: np.ndarray, across: np.ndarray, down: np.ndarray, out: np.ndarray) -> None:
    height, width = out.shape
    for y in range(height):
        for x in range(0, width, LANES):
            at_x = clamped(counting() + x + load(across[y], x), 0, width - 1)
            at_y = clamped(y + load(down[y], x), 0, height - 1)
            s, t = at_x - real(whole(at_x)), at_y - real(whole(at_y))
            place = whole(at_y) * width + whole(at_x)
            a, b = look_up(values, place), look_up(values, place + 1)
            c, d = look_up(values, place + width), look_up(values, place + width + 1)
            upper = a + s * (b - a)
            store(out[y], x, upper + t * (c + s * (d - c) - upper))


def _fine(grey: np.ndarray) -> np.ndarray:
    return cv2.GaussianBlur(grey, (3, 3), 0) - box_mean(grey, 9)


def _detail(grey: np.ndarray) -> np.ndarray:
    return cv2.subtract(cv2.blur(grey, (3, 3)), cv2.blur(grey, (15, 15)), dtype=cv2.CV_32F)


def _smooth(plane: np.ndarray, side: int) -> np.ndarray:
    return box_mean(box_mean(plane, side), side)

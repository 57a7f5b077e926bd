"""The curves of ITU-R BT.2100, PQ and HLG, which leave room far above white.

A camera uses only as much of that room as its sensor fills, and no tag says how much.
"""

from collections.abc import Sequence

import numpy as np

PQ, HLG = 16, 18  # as ITU-T H.273 numbers them

# A white card is shown at 203 cd/m2, and at three quarters of HLG's signal (ITU-R BT.2408).
_PQ_WHITE, _HLG_WHITE = 203 / 10_000, 0.75
_BIN = 64  # 16-bit codes to one 10-bit code, which is about 1% of light
_RINGING = 24  # bins by which compression may overshoot the level of clipping
_PLATEAU = 3  # bins by which it ripples about that level


def light_of(codes: np.ndarray, transfer: int) -> np.ndarray:
    """For codes from 0 to 1. A white card is 1."""
    return _pq(codes) / _PQ_WHITE if transfer == PQ else _hlg(codes) / _hlg(np.array(_HLG_WHITE))


def _pq(codes: np.ndarray) -> np.ndarray:
    root = codes ** (32 / 2523)
    return (np.maximum(root - 107 / 128, 0) / (2413 / 128 - 2392 / 128 * root)) ** (8192 / 1305)


def _hlg(codes: np.ndarray) -> np.ndarray:
    """The scene's light, without a screen's gamma."""
    upper = (np.exp((codes - 0.55991073) / 0.17883277) + 0.28466892) / 12
    return np.where(codes <= 0.5, codes**2 / 3, upper)


def clipping_code(frames: Sequence[np.ndarray]) -> int:
    """Of 16-bit frames: the foot of the plateau in which their values end, or else their peak."""
    counts = sum(np.bincount(frame[..., 1].ravel() // _BIN, minlength=1024) for frame in frames)
    peak = max(int(frame.max()) for frame in frames)
    below = np.cumsum(counts)
    top = int(np.searchsorted(below, below[-1] * (1 - 1e-4)))
    first = max(top - _RINGING, 0)
    mode = first + int(np.argmax(np.diff(below, prepend=0)[first : top + 1]))
    foot, before = max(mode - _PLATEAU, 0), max(mode - 3 * _PLATEAU - 1, 0)
    plateau = below[min(mode + _PLATEAU, top)] - below[foot]
    return int(max(foot * _BIN if plateau > 2 * (below[foot] - below[before]) else peak, _BIN))

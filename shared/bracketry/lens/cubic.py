"""Catmull and Rom's interpolation between four samples, for use inside kernels."""

import numpy as np

Weights = tuple[np.float32, np.float32, np.float32]


def weights(t: np.float32) -> Weights:
    lobe = np.float32(-0.5) * t * (np.float32(1) - t)
    return lobe * (np.float32(1) - t), t * t * (np.float32(3) - t - t), lobe * t


def cubic(w: Weights, a: np.float32, b: np.float32, c: np.float32, d: np.float32) -> np.float32:
    # Held between the two nearest, or a lamp would get a black ring.
    value = b + w[0] * (a - c) + w[1] * (c - b) + w[2] * (d - b)
    return min(max(value, min(b, c)), max(b, c))

"""Sixteen values at once, for kernels that the compiler would not vectorise by itself.

Lanes hold float32, int32 or truth values. They take the arithmetic, comparing and bitwise
operators, `abs`, and plain numbers beside them, which count as float32 or int32. These functions
say in numpy what each does; inside a kernel, `lane_code` stands in for them.

A row is a contiguous array of one dimension, of float32 or of whole numbers of up to 32 bits.
Only `load_inside` could go beyond its end.
"""

from typing import Any

import numpy as np

LANES = 16
Lanes = Any


def splat(value: float) -> Lanes:
    return np.full(LANES, value, np.float32)


def counting() -> Lanes:
    return np.arange(LANES, dtype=np.float32)


def load(row: np.ndarray, at: int) -> Lanes:
    """As floats; 0 beyond the row's end."""
    part = row[at : at + LANES].astype(np.float32)
    return np.pad(part, (0, LANES - len(part)))


def load_inside(row: np.ndarray, at: int) -> Lanes:
    """Quicker, where the caller makes sure that all lanes are in the row."""
    return row[at : at + LANES].astype(np.float32).reshape(LANES)


def load_rgb(row: np.ndarray, x: int) -> tuple[Lanes, Lanes, Lanes]:
    """From a row that holds red, green and blue in turn, starting at pixel `x`."""
    return load(row[0::3], x), load(row[1::3], x), load(row[2::3], x)


def store(row: np.ndarray, at: int, values: Lanes) -> None:
    """For a row of whole numbers the values must be in range, and lose their fractions."""
    row[at : at + LANES] = values[: max(len(row) - at, 0)]


def store_rgb(row: np.ndarray, x: int, red: Lanes, green: Lanes, blue: Lanes) -> None:
    for channel, values in enumerate((red, green, blue)):
        store(row[channel::3], x, values)


def look_up(table: np.ndarray, index: Lanes) -> Lanes:
    """In a row of float32. An index outside it gives the last entry."""
    index = whole(index)
    return table[np.where((index < 0) | (index >= len(table)), -1, index)]


def look_up_pair(table: np.ndarray, index: Lanes) -> tuple[Lanes, Lanes]:
    """In a row that holds two floats for each entry; as quick as one look-up."""
    return look_up(table[0::2], index), look_up(table[1::2], index)


def where(condition: Lanes, yes: Lanes, no: Lanes) -> Lanes:
    return np.where(condition, splat(0) + yes, splat(0) + no)


def least(first: Lanes, second: Lanes) -> Lanes:
    return np.minimum(first, second)


def most(first: Lanes, second: Lanes) -> Lanes:
    return np.maximum(first, second)


def clamped(values: Lanes, low: Lanes, high: Lanes) -> Lanes:
    return least(most(values, low), high)


def sqrt(values: Lanes) -> Lanes:
    return np.sqrt(values)


def any_of(condition: Lanes) -> bool:
    return bool(condition.any())


def whole(values: Lanes) -> Lanes:
    """Rounded towards 0."""
    return values.astype(np.int32)


def real(values: Lanes) -> Lanes:
    return values.astype(np.float32)


def reinterpreted(values: Lanes) -> Lanes:
    """Floats' bits as whole numbers, or the other way round."""
    return values.view(np.int32 if values.dtype == np.float32 else np.float32)


def rolled(values: Lanes, by: int) -> Lanes:
    """Each lane takes the value that is `by`, a constant, further on."""
    return np.roll(values, -by)

"""Each function of `lanes`, compiled, against the numpy that defines it."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from bracketry.jit import kernel
from bracketry.jit.lanes import (
    LANES,
    any_of,
    clamped,
    counting,
    least,
    load,
    load_inside,
    load_rgb,
    look_up,
    look_up_pair,
    most,
    real,
    reinterpreted,
    rolled,
    splat,
    sqrt,
    store,
    store_rgb,
    where,
    whole,
)

quick = settings(max_examples=40)


def computed(a_row, b_row, table, out):
    a, b = load_inside(a_row, 0), load(b_row, 0)
    store(out[0], 0, (a + b) * 0.5 - 3 / (abs(b) + 1) + counting() * splat(2))
    store(out[1], 0, where((a < b) & (a >= 0) | ~(b > 1) & (a <= 4), a, -7))
    store(out[2], 0, least(a, b) + 2 * most(a, 1) + clamped(b, -1, 2.5) + sqrt(abs(a)))
    store(out[3], 0, real(clamped((whole(a) << 3) - 2 * whole(b), -50, 90) >> 1 & 0x3F | 64))
    store(out[4], 0, reinterpreted(reinterpreted(a) & 0x7FFF0000))
    store(out[5], 0, look_up(table, a) + where(whole(a) == 2, 1, 0))
    first, second = look_up_pair(table, whole(b))
    store(out[6], 0, first - 2 * second)
    store(out[7], 0, rolled(a, 3) + (1 if any_of(a > 19) else 0))


def moved(source, plain, swapped):
    for x in range(0, len(source) + LANES, LANES):
        store(plain, x, load(source, x) + 1)
        red, green, blue = load_rgb(source, x)
        store_rgb(swapped, x, blue, red + 0.75, green)


compiled = {function: kernel(function) for function in (computed, moved)}


@quick
@given(st.integers(0, 2**32))
def test_the_arithmetic_is_numpys(seed):
    random = np.random.default_rng(seed)
    a, b, table = random.uniform(-20, 20, (3, LANES)).astype(np.float32)
    found, expected = np.zeros((2, 8, LANES), np.float32)
    compiled[computed](a, b, table, found)
    computed(a, b, table, expected)
    assert found == pytest.approx(expected, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, np.float32])
@quick
@given(pixels=st.integers(0, 40))
def test_rows_of_any_length_are_moved_and_nothing_beside_them_is_touched(dtype, pixels):
    top = 254 if dtype is np.uint8 else 65534
    source = np.random.default_rng(pixels).integers(0, top, 3 * pixels).astype(dtype)
    found, expected = np.full((2, 2, 3 * pixels + 200), 9, dtype)
    compiled[moved](source, *found[:, 100:-100])
    moved(source, *expected[:, 100:-100])
    assert np.array_equal(found, expected)
    assert np.array_equal(found[1, 100:-100:3], source[2::3])

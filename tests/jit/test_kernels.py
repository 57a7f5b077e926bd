"""Kernels in new processes: what is kept on disk, and what stands in when that cannot be used."""

import os
import subprocess
import sys

import numpy as np
import pytest

from bracketry import jit

linked_only = pytest.mark.skipif(not jit._LINKS_ITSELF, reason="numba loads the kernels here")

HELPER = "def doubled(values):\n    return values * 2\n"
PROGRAM = """
import logging, sys
import numpy as np
from bracketry.jit import kernel
from bracketry.jit.lanes import load, store
from helper import doubled

logging.basicConfig(level=logging.INFO)

@kernel
def scale(row):
    store(row, 0, doubled(load(row, 0)))

row = np.float32([1, 2, 3])
scale(row)
print(row.tolist(), "numba" in sys.modules)
"""
ANOTHER_NUMBA = """
from numba.core import dispatcher
del dispatcher._DispatcherBase.inspect_llvm
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "helper.py").write_text(HELPER)

    def run(first="", cache="kernels", **variables):
        if not (tmp_path / "program.py").exists():  # numba's own cache goes by its date
            (tmp_path / "program.py").write_text(first + PROGRAM)
        env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / cache)} | variables
        command = [sys.executable, "-B", tmp_path / "program.py"]
        done = subprocess.run(command, env=env, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout.strip(), done.stderr

    return run


@linked_only
def test_kept_code_runs_without_numba_unless_it_is_damaged_or_stale(run, tmp_path):
    out, said = run()
    assert out == "[2.0, 4.0, 6.0] True" and "compiling for this processor" in said
    assert run() == ("[2.0, 4.0, 6.0] False", "")

    (kept,) = (tmp_path / "kernels").iterdir()
    kept.write_bytes(kept.read_bytes()[:-100])
    assert run()[0] == "[2.0, 4.0, 6.0] True"

    (tmp_path / "helper.py").write_text(HELPER.replace("2", "3"))
    assert run()[0] == "[3.0, 6.0, 9.0] True"
    assert list((tmp_path / "kernels").iterdir()) == [kept]

    assert run(NUMBA_CPU_NAME="generic")[0] == "[3.0, 6.0, 9.0] True"
    assert len(list((tmp_path / "kernels").iterdir())) == 2


@linked_only
def test_with_nowhere_to_keep_code_it_runs_and_names_the_way_out(run):
    out, said = run(cache="helper.py/kernels")
    assert out == "[2.0, 4.0, 6.0] True" and "set NUMBA_CACHE_DIR" in said


def test_a_numba_that_is_built_otherwise_runs_the_kernel_itself(run, tmp_path):
    assert run(ANOTHER_NUMBA)[0] == "[2.0, 4.0, 6.0] True"
    assert list(tmp_path.rglob("*.nbc"))
    assert run(ANOTHER_NUMBA) == ("[2.0, 4.0, 6.0] True", "")


def test_a_numba_without_the_private_names_keeps_its_own_way_of_loading(monkeypatch):
    from numba.core import runtime

    from bracketry.jit.compiler import _load_quickly

    class Cache:
        load_overload = _load_overload = print

    monkeypatch.delattr(runtime, "rtsys")
    _load_quickly(cache := Cache(), print)
    assert cache.load_overload is print


@jit.kernel
def _copy(source, flag, whole, single, double, small, out):
    for y in range(source.shape[0]):
        for x in range(source.shape[1]):
            out[y, x] = source[y, x] + whole + single + double + small if flag else 0


@pytest.mark.parametrize("view", [np.s_[:], np.s_[::-2, 1::3], np.s_[:0]])
def test_every_kind_of_argument_arrives(view):
    source = np.arange(60, dtype=np.uint16).reshape(6, 10)[view]
    out = np.ones(source.shape[::-1]).T
    _copy(source, True, -(2**40), np.float32(0.25), 0.5, np.uint8(200), out)
    assert np.array_equal(out, source + 200.75 - 2**40)
    _copy(source, False, 0, np.float32(0), 0.0, np.uint8(0), out)
    assert not out.any()

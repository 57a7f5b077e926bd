"""Kernels in new processes: what is kept on disk, and what stands in when that cannot be used."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from bracketry import jit
from bracketry.jit import store
from bracketry.jit.lanes import load, store as store_lanes, store_rgb

linked_only = pytest.mark.skipif(not jit._LINKS_ITSELF, reason="numba loads the kernels here")

HELPER = "def doubled(values):\n    return values * 2\n"
PROGRAM = """
import logging, sys
import numpy as np
from bracketry import jit
from bracketry.jit.lanes import load, store
from helper import doubled

logging.basicConfig(level=logging.INFO)

@jit.kernel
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
AS_ON_A_MAC = "from bracketry import jit; jit._LINKS_ITSELF = False\n"
FULL_DISK = """
import resource, signal
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
"""
DOUBLED, TRIPLED = "[2.0, 4.0, 6.0]", "[3.0, 6.0, 9.0]"
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs owners, modes and limits")


@pytest.fixture
def run(tmp_path):
    (tmp_path / "helper.py").write_text(HELPER)
    (tmp_path / "program.py").write_text("import first" + PROGRAM)

    def run(first="", cache="kernels", **variables):
        (tmp_path / "first.py").write_text(first)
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


def test_where_numba_loads_the_code_it_too_is_kept_unless_damaged_or_stale(run, tmp_path):
    def compiled_and_result(first=""):
        out, said = run(AS_ON_A_MAC + first)
        return "compiling" in said, out.removesuffix(" True")

    assert compiled_and_result() == (True, DOUBLED)
    assert compiled_and_result() == (False, DOUBLED)
    (kept,) = (tmp_path / "kernels").iterdir()
    kept.write_bytes(kept.read_bytes()[:-100])
    assert compiled_and_result() == (True, DOUBLED)
    (tmp_path / "helper.py").write_text(HELPER.replace("2", "3"))
    assert compiled_and_result() == (True, TRIPLED)
    assert compiled_and_result() == (False, TRIPLED)
    without_names = "from numba.core.compiler import CompileResult as C; del C._rebuild, C._reduce"
    assert compiled_and_result(without_names) == (True, TRIPLED)
    assert compiled_and_result("import numba; numba.__version__ = '9'") == (True, TRIPLED)
    assert list((tmp_path / "kernels").iterdir()) == [kept]


@posix_only
@pytest.mark.parametrize("system", ["", AS_ON_A_MAC], ids=["as it is", "through numba"])
def test_a_failed_write_costs_nothing_and_leaves_nothing(run, tmp_path, system):
    assert run(system + FULL_DISK)[0] == f"{DOUBLED} True"
    assert not list((tmp_path / "kernels").iterdir())


@linked_only
def test_a_numba_that_is_built_otherwise_runs_the_kernel_itself_and_is_tried_twice(run):
    assert ["compiling" in run(ANOTHER_NUMBA)[1] for _ in range(2)] == [True, True]
    assert run(ANOTHER_NUMBA) == (f"{DOUBLED} True", "")
    assert "compiling" in run("import time; time.strftime = lambda *_: 'another week'")[1]
    assert run() == (f"{DOUBLED} False", "")


@linked_only
@pytest.mark.parametrize(
    "troubles", [[{"first": ANOTHER_NUMBA}], 2 * [{"NUMBA_DISABLE_JIT": "1"}]], ids=["once", "off"]
)
def test_a_passing_failure_is_forgotten(run, troubles):
    for trouble in troubles:
        assert run(**trouble)[0] == f"{DOUBLED} True"
    run()
    assert run() == (f"{DOUBLED} False", "")


@pytest.fixture
def kept(tmp_path, monkeypatch):
    """An entry and its file, written under the most careless umask."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "kernels"))
    entry, usual = store.Entry(_set_first, "a signature"), os.umask(0)
    entry.write(b"code")
    os.umask(usual)
    assert entry.read() == b"code"
    return entry, *(tmp_path / "kernels").iterdir()


@posix_only
@pytest.mark.parametrize("change", ["group", "everyone", "owner"])
@pytest.mark.parametrize("part", ["file", "folder"])
def test_code_that_another_user_could_have_written_is_replaced_and_not_read(kept, part, change):
    entry, file = kept
    path = file if part == "file" else file.parent
    if change != "owner":
        path.chmod(path.stat().st_mode | {"group": 0o020, "everyone": 0o002}[change])
    elif os.geteuid() == 0:
        os.chown(path, 54321, -1)
    else:
        pytest.skip("only root can give a file away")
    assert entry.read() is None
    entry.write(b"new code")
    assert entry.read() == b"new code"


def test_code_for_other_arguments_is_not_read_under_this_name(kept):
    entry, file = kept
    store.Entry(_set_first, "another signature").write(b"other code")
    (other,) = set(file.parent.iterdir()) - {file}
    shutil.copy(other, file)
    assert entry.read() is None


def _set_first(source, out):
    out[0] = source[0]


def _store_lanes(source, out):
    store_lanes(out, 0, load(source, 0))


def _store_rgb(source, out):
    store_rgb(out, 0, load(source, 0), load(source, 0), load(source, 0))


@pytest.mark.parametrize("links_itself", sorted({jit._LINKS_ITSELF, False}))
@pytest.mark.parametrize("function", [_set_first, _store_lanes, _store_rgb])
def test_a_read_only_array_is_read_and_never_written(function, links_itself, monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(jit, "_LINKS_ITSELF", links_itself)
    kernel, out = jit.kernel(function), np.zeros(3, np.float32)
    source = np.frombuffer(np.float32([7, 8, 9]).tobytes(), np.float32)
    kernel(source, out)
    assert out[0] == 7

    out.fill(0)
    out.flags.writeable = False
    monkeypatch.setattr(jit._log, "debug", lambda *_: None)  # this once, it may be left to numba
    with pytest.raises(Exception, match="readonly"):
        kernel(source, out)
    assert not out.any()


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

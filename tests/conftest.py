import logging
import os

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "bracketry",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("bracketry")

# As the command does, before numpy loads.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")


def _isolate(patch, folder):
    for name in ("CONFIG", "STATE", "DATA"):
        patch.setenv(f"XDG_{name}_HOME", str(folder / name.lower()))


@pytest.fixture(scope="session", autouse=True)
def _session_folders(tmp_path_factory):
    """Fixtures that outlive one test must not see the user's own config or ledger either."""
    with pytest.MonkeyPatch.context() as patch:
        _isolate(patch, tmp_path_factory.mktemp("user"))
        yield


@pytest.fixture(autouse=True)
def user_folders(tmp_path_factory, monkeypatch):
    """An empty config folder and state folder for each test."""
    folder = tmp_path_factory.mktemp("user")
    _isolate(monkeypatch, folder)
    return folder


@pytest.fixture(autouse=True)
def _no_kernel_is_left_to_numba(monkeypatch):
    """It would give the right result, slowly, and so pass unnoticed."""
    left = []
    monkeypatch.setattr(logging.getLogger("bracketry.jit"), "debug", lambda *why: left.append(why))
    yield
    assert not left

"""One seed from start to end: drawn or found in the cache, merged by a checkout, and scored."""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

import bracketry_demo
from benchmarks.accuracy import MAPS
from benchmarks.tail.recipes import Recipe
from benchmarks.tail.scenes import scene_of
from benchmarks.tail.scoring import MEASURES, WORST, Comparison, compare
from benchmarks.tail.shooting import TroubledShoot

_HERE = Path(__file__).resolve().parent
CHECKOUT = _HERE.parents[1]
Merge = Callable[[Path], dict[str, Any]]


@dataclass(frozen=True)
class Outcome:
    recipe: Recipe
    measures: dict[str, float]
    doubts: list[str]
    failure: str = ""


@dataclass(frozen=True)
class Trial:
    outcome: Outcome
    frames: list[Path]
    view: int | None = None
    radiance: np.ndarray | None = None
    comparison: Comparison | None = None


def run_trial(recipe: Recipe, merge: Merge, kept: Path, maps: Path = MAPS) -> Trial:
    shoot, folder = drawn(recipe, kept, maps)
    frames, answer = sorted(folder.glob("*.jpg")), merge(folder)
    if "failure" in answer:
        return Trial(Outcome(recipe, dict.fromkeys(MEASURES, WORST), [], answer["failure"]), frames)
    comparison = compare(answer["radiance"], shoot, answer["view"])
    outcome = Outcome(recipe, comparison.measures(), answer["doubts"])
    return Trial(outcome, frames, answer["view"], answer["radiance"], comparison)


def drawn(recipe: Recipe, kept: Path, maps: Path = MAPS) -> tuple[TroubledShoot, Path]:
    """The shoot, and the folder of its frames. Each view's truth follows from the kept scene."""
    folder = kept / _simulator_digest() / str(recipe.seed)
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        draft = Path(tempfile.mkdtemp(dir=folder.parent))
        try:
            logs = np.log2(scene_of(recipe, maps)).astype(np.float16)
            np.save(draft / "scene.npy", logs)
            TroubledShoot.of(recipe, np.exp2(logs, dtype=np.float32)).save(draft)
            with suppress(OSError):  # another run has drawn it meanwhile
                draft.rename(folder)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    scene = np.exp2(np.load(folder / "scene.npy"), dtype=np.float32)
    return TroubledShoot.of(recipe, scene), folder


@contextmanager
def merging(source: Path = CHECKOUT, overrides: Sequence[str] = ()) -> Iterator[Merge]:
    """A function that has the checkout at `source` merge a folder."""
    environment = os.environ | {"PYTHONPATH": str(source.resolve() / "shared")}
    environment |= {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    one_at_a_time = threading.Lock()
    with tempfile.TemporaryDirectory() as scratch:
        command = [sys.executable, "-P", _HERE / "merger.py", scratch, *overrides]
        with subprocess.Popen(command, env=environment, **pipes) as child:

            def merge(folder: Path) -> dict[str, Any]:
                with one_at_a_time:
                    with suppress(BrokenPipeError):
                        os.write(child.stdin.fileno(), f"{json.dumps(str(folder))}\n".encode())
                    if not (line := child.stdout.readline()):
                        raise ChildProcessError(f"{source} stopped at seed {folder.name}")
                    answer = json.loads(line)
                    if "failure" not in answer:
                        answer["radiance"] = np.load(Path(scratch) / "radiance.npy")
                    return answer

            yield merge


@cache
def _simulator_digest() -> str:
    own = [_HERE / f"{name}.py" for name in ("recipes", "scenes", "layers", "shooting")]
    demo = Path(bracketry_demo.__file__).parent
    sources = own + [demo / f"{name}.py" for name in ("camera", "person", "sensor")]
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]

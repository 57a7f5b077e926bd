"""Each program's pictures and their faults, kept so that they are made once."""

import hashlib
import json
import multiprocessing
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import track

from benchmarks.bench.programs import Program
from benchmarks.bench.scenes import Scene
from bracketry.threads import thread_count


@dataclass(frozen=True)
class Result:
    scene: Scene
    picture: Path
    report: dict[str, Any]
    # As `faults.Findings`; empty if there is no picture.
    figures: dict[str, float]
    places: dict[str, list[float]]
    tears: list[list[float]]
    warps: list[list[list[float]]]

    @property
    def mishaps(self) -> dict[str, str]:
        """What the program itself says went wrong."""
        report = self.report
        doubts = "; ".join(report.get("doubts", ()))
        said = {
            "failed": report.get("error", ""),
            "one frame": "alone was used" in doubts and doubts,
            "fusion": report.get("operator") == "fusion" and "fell back",
            "doubts": doubts,
        }
        return {name: text for name, text in said.items() if text}


def results(program: Program, scenes: Sequence[Scene], side: int | None) -> list[Result]:
    """A scene to a core. The pixels stay in the children, whose memory a timed run would count."""
    context, title = multiprocessing.get_context("spawn"), f"{program.name:<12}"
    with ProcessPoolExecutor(thread_count(), context) as pool:
        made = pool.map(partial(_result, program, side), scenes)
        return list(track(made, title, len(scenes), console=Console(stderr=True), transient=True))


def place_of(program: Program, side: int | None, scene: Scene) -> Path:
    """Without a suffix. Other frames, or other settings, get another."""
    frames = [(str(path), path.stat().st_size, path.stat().st_mtime) for path in scene.frames]
    folder = program.home / str(side or "full")
    folder.mkdir(parents=True, exist_ok=True)
    return folder / f"{scene.name.replace('.', '_')}-{_digest(repr((frames, program.changes)))}"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:8]


def _result(program: Program, side: int | None, scene: Scene) -> Result:
    import cv2

    from benchmarks.bench import faults, pictures

    cv2.setNumThreads(0)
    place = place_of(program, side, scene)
    picture, report = place.with_suffix(".jpg"), place.with_suffix(".json")
    if not report.exists():
        _keep(report, program.make(scene, side, picture))
    found = {"figures": {}, "places": {}, "tears": [], "warps": []}
    if "error" not in (said := json.loads(report.read_text())):
        # A changed measure is taken again, on the pictures that are kept.
        measure = _digest("".join(Path(part.__file__).read_text() for part in (faults, pictures)))
        if not (measured := place.with_suffix(f".{measure}.json")).exists():
            _keep(measured, vars(faults.of_files(picture, scene.frames)))
        found = json.loads(measured.read_text())
    return Result(scene, picture, said, **found)


def _keep(path: Path, value: object) -> None:
    partial_file = path.with_suffix(".partial")  # so that Ctrl-C leaves no half
    partial_file.write_text(json.dumps(value, default=lambda array: array.tolist()))
    partial_file.replace(path)

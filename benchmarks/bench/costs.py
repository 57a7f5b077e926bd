"""Time and peak memory of whole processes, as ratios to the floor in the same minute."""

import json
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import median

from PIL import Image

from benchmarks.bench.programs import Program
from benchmarks.bench.results import place_of
from benchmarks.bench.scenes import Scene
from benchmarks.processes import BRACKETRY, PEERS, timed

_LARGE = 8e6  # pixels; on smaller frames, starting Python is most of the time


def worth_timing(scenes: Sequence[Scene]) -> list[Scene]:
    """The large JPEG brackets, or else all JPEG brackets: the floor reads no RAW."""
    jpegs = [scene for scene in scenes if scene.frames[0].suffix.lower() in (".jpg", ".jpeg")]
    return [scene for scene in jpegs if _pixels(scene.frames[0]) >= _LARGE] or jpegs


def cost_lines(program: Program, scenes: Sequence[Scene]) -> Iterator[str]:
    ratios = {scene.name: _ratios(program, scene, warm=scene is scenes[0]) for scene in scenes}
    for measure in ("time", "peak memory") if ratios else ():
        own = {name: both[measure] for name, both in ratios.items()}
        worst = max(own, key=own.__getitem__)
        yield (
            f"{program.name}: {measure} over the floor's on {len(own)} brackets: "
            f"median {median(own.values()):.2f}, worst {own[worst]:.2f} ({worst})"
        )


def _pixels(frame: Path) -> int:
    with Image.open(frame) as image:
        return image.width * image.height


def _ratios(program: Program, scene: Scene, *, warm: bool) -> dict[str, float]:
    kept = place_of(program, None, scene).with_suffix(".cost.json")
    if not kept.exists():
        with tempfile.TemporaryDirectory() as scratch:
            changes = [word for change in program.changes for word in ("--set", change)]
            merge = [*BRACKETRY, "merge", *scene.frames, "-o", Path(scratch, "ours.jpg"), *changes]
            if warm:  # compiles what only the command needs
                timed(merge, env=program.environment)
                Path(scratch, "ours.jpg").unlink()
            floor = timed([*PEERS, "floor", Path(scratch, "floor.jpg"), "", *scene.frames])
            ours = timed(merge, env=program.environment)
        time, memory = ours.seconds / floor.seconds, ours.peak_mib / floor.peak_mib
        kept.write_text(json.dumps({"time": time, "peak memory": memory}))
    return json.loads(kept.read_text())

"""What makes the pictures: a commit's code, the files as they are now, or enfuse."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from benchmarks.bench.scenes import Scene

REPOSITORY = Path(__file__).resolve().parents[2]
_SOURCES = ("shared", "daemon", "gimp_plugin")


@dataclass(frozen=True)
class Program:
    name: str
    home: Path  # of its code and results; commits with the same core share one
    changes: tuple[str, ...] = ()

    @property
    def environment(self) -> dict[str, str]:
        """In which Python imports this program's code."""
        paths = os.pathsep.join(str(self.home / "code" / folder) for folder in _SOURCES)
        return os.environ | {"PYTHONPATH": paths, "PYTHONDONTWRITEBYTECODE": ""}

    def make(self, scene: Scene, side: int | None, picture: Path) -> dict[str, Any]:
        """Write the picture, and return the report; or one that holds only an error."""
        if self.name == "enfuse":
            return _enfuse(scene, side, picture)
        job = {"frames": scene.frames, "side": side, "picture": picture, "changes": self.changes}
        worker = _worker(self)
        print(json.dumps(job, default=str), file=worker.stdin, flush=True)
        if answer := worker.stdout.readline():
            return json.loads(answer)
        _worker.cache_clear()
        return {"error": f"the program ended with {worker.wait()}"}


def program(name: str, kept: Path) -> Program:
    """A commit, `now` or `enfuse`, then any settings: `HEAD,tonemap.preset=interior`."""
    revision, *changes = name.split(",")
    if revision == "enfuse":
        return Program(name, kept / name)
    tree = _tree_now() if revision == "now" else revision
    core = _git("rev-parse", "--short=12", f"{tree}:shared").decode().strip()
    if not (code := kept / core / "code").exists():
        _export(tree, code)
    return Program(name, code.parent, tuple(changes))


def _git(*arguments: str, **environment: str) -> bytes:
    done = subprocess.run(
        ["git", *arguments], cwd=REPOSITORY, capture_output=True, env=os.environ | environment
    )
    if done.returncode:
        sys.exit(f"git {' '.join(arguments)} failed; name a commit of this clone, now or enfuse")
    return done.stdout


def _tree_now() -> str:
    with tempfile.TemporaryDirectory() as scratch:
        index = str(Path(scratch, "index"))  # the user's own stays as it is
        _git("add", *_SOURCES, "pyproject.toml", GIT_INDEX_FILE=index)
        return _git("write-tree", GIT_INDEX_FILE=index).decode().strip()


def _export(tree: str, code: Path) -> None:
    code.parent.mkdir(parents=True, exist_ok=True)
    partial = Path(tempfile.mkdtemp(dir=code.parent))
    with tarfile.open(fileobj=io.BytesIO(_git("archive", tree, *_SOURCES))) as archive:
        archive.extractall(partial, filter="data")
    # The command finds its parts through these, and those that are installed are today's.
    project = tomllib.loads(_git("show", f"{tree}:pyproject.toml").decode())["project"]
    (about := partial / "shared" / f"bracketry-{project['version']}.dist-info").mkdir()
    (about / "METADATA").write_text(f"Name: bracketry\nVersion: {project['version']}\n")
    (about / "entry_points.txt").write_text(
        "".join(
            f"[{group}]\n" + "".join(f"{key} = {value}\n" for key, value in points.items())
            for group, points in project["entry-points"].items()
        )
    )
    partial.rename(code)


@cache
def _worker(program: Program) -> Any:
    command = [sys.executable, "-P", Path(__file__).with_name("worker.py")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, env=program.environment, **pipes)


def _enfuse(scene: Scene, side: int | None, picture: Path) -> dict[str, Any]:
    """The frames are aligned for it, to the one nearest mid-grey."""
    from PIL import Image

    from benchmarks.bench import pictures

    size = pictures.read(scene.frames[0], side).shape[1::-1]
    frames = [pictures.read(path, size=size) for path in scene.frames]
    view = min(frames, key=lambda frame: abs(frame.mean() - 110))
    with tempfile.TemporaryDirectory() as scratch:
        paths = [Path(scratch, f"{number}.tif") for number in range(len(frames))]
        for path, frame in zip(paths, pictures.in_register(frames, view), strict=True):
            Image.fromarray(frame).save(path)
        command = ["enfuse", "--compression=95", "-o", picture, *paths]
        done = subprocess.run(command, capture_output=True, text=True)
    return {"error": done.stderr.strip()} if done.returncode else {"doubts": [], "notes": []}

"""Which brackets the bench runs, and which of them are kept out of sight."""

import csv
import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from bracketry.engine import is_frame_name

PHOTOS = Path(__file__).resolve().parents[3] / "shared/photos"

# A quarter of the corpus, with its share of days, rooms, dusks and nights. Whole sources, since
# one photographer's brackets are alike. Nothing is tuned on these.
OUT_OF_SIGHT = frozenset(
    {
        "Galaxies99/AlignHDRToolkit",
        "OUC-CV/final-project-ouc-dfkl",
        "ShangfuChen/VFX_HW1",
        "Yi-Chen-Lee/DIGIVFX_HW1",
        "canonabc/hdr",
        "dongdong4fei/DPE-MEF",
        "erickulcyk/766_hdr",
        "fy-meng/hdr-imaging",
        "isbecky27/NTU-VFX-Project1",
        "rbobkoskie3/GTECH_CS6475-CP",
        "sarwanpasha/HDR-Project",
        "trungnguyencs/HDR-Imaging",
        "wushirenhk/High-Dynamic-Range-Imaging",
        "yuanyang7/HDR_System",
    }
)
UNSEEN = "out of sight"


@dataclass(frozen=True)
class Scene:
    name: str
    frames: tuple[Path, ...]
    part: str  # the table has a column for each
    kind: str = ""  # day, room, dusk or night, where that is known


def in_folder(root: Path, part: str) -> Iterator[Scene]:
    """Every folder with two frames or more, at any depth, is one bracket."""
    for folder in sorted({path.parent for path in root.rglob("*") if is_frame_name(path)}):
        frames = tuple(sorted(filter(is_frame_name, folder.iterdir())))
        if len(frames) > 1:
            yield Scene("-".join(folder.relative_to(root).parts) or folder.name, frames, part)


def standard(corpus: Path, photos: Path = PHOTOS) -> Iterator[Scene]:
    """`corpus` is where the corpus was restored."""
    for kind in ("moving", "wide_gap", "look"):
        yield from in_folder(photos / "hard" / kind, "hard")
    for folder, answers in json.loads((photos / "groups.json").read_text())["folders"].items():
        for number, names in enumerate(answers[0], 1):
            frames = tuple(photos / "brackets" / folder / name for name in names)
            yield Scene(folder if number == 1 else f"{folder}-{number}", frames, "brackets")
    with (photos / "corpus/scenes.tsv").open(newline="") as table:
        facts = {row["name"]: row for row in csv.DictReader(table, delimiter="\t")}
    for scene in in_folder(corpus / "brackets", "corpus"):
        row = facts[scene.name]
        part = UNSEEN if row["source"] in OUT_OF_SIGHT else "corpus"
        yield Scene(scene.name, scene.frames, part, row["kind"])

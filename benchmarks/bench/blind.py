"""Sheets on which results are ranked without knowing whose they are, and the count of a ranking."""

import json
import random
import re
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations, permutations
from pathlib import Path

from benchmarks.bench import pictures, sheets
from benchmarks.bench.results import Result

_SIDE = 746


def key_of(folder: Path) -> Path:
    """Beside the folder, so that whoever is given the sheets is not given it."""
    return folder.with_name(f"{folder.name}.key")


def draw(by_program: dict[str, Sequence[Result]], folder: Path) -> int:
    """A sheet a scene: its middle frame, then two or three results in random order."""
    scenes = [
        made for made in zip(*by_program.values(), strict=True) if all(r.figures for r in made)
    ]
    random.shuffle(scenes)
    key = {}
    for number, made in enumerate(scenes):
        scene, order = made[0].scene, random.sample(range(len(made)), len(made))
        frame = min(scene.frames, key=lambda path: abs(pictures.read(path, 60).mean() - 110))
        size = pictures.read(frame, _SIDE).shape[1::-1]
        files = {"frame": frame} | {"ABC"[n]: made[own].picture for n, own in enumerate(order)}
        tiles = [(label, pictures.read(path, size=size)) for label, path in files.items()]
        sheets.draw([tiles[:2], tiles[2:]], folder / f"{number:03}.jpg", _SIDE)
        letters = {"ABC"[n]: list(by_program)[own] for n, own in enumerate(order)}
        key[f"{number:03}"] = {"scene": scene.name, "groups": [scene.part, scene.kind], **letters}
    key_of(folder).write_text(json.dumps(key))
    return len(key)


def count(folder: Path, ranks: Path) -> Iterator[str]:
    """A line of `ranks` is a sheet's number and an order such as B>A=C; then any remark."""
    key, wins, lost = json.loads(key_of(folder).read_text()), Counter(), {}
    for number, line in enumerate(ranks.read_text("utf-8-sig").splitlines(), 1):
        if not line.strip():
            continue
        found = re.match(r"\s*(\d+)(?:\.jpg)?\W+([ABC](?: *[>=] *[ABC])+)\b", line, re.IGNORECASE)
        sheet = key.get(found[1].zfill(3), {}) if found else {}
        order = found[2].upper().replace(" ", "").split(">") if found else []
        place = {letter: rank for rank, tied in enumerate(order) for letter in tied.split("=")}
        if not sheet or not place.keys() <= sheet.keys():
            sys.exit(f"{ranks}: line {number} ranks no sheet; write it like 007 B>A=C")
        for better, worse in permutations(place, 2):
            if place[better] < place[worse]:
                pair = sheet[better], sheet[worse]
                wins.update((group, *pair) for group in ("all", *sheet["groups"]) if group)
                lost.setdefault(pair, []).append(sheet["scene"])
    groups = sorted({group for group, _, _ in wins}, key=lambda group: (group != "all", group))
    for one, other in combinations(sorted({name for pair in lost for name in pair}), 2):
        scores = (f"{g} {wins[g, one, other]} to {wins[g, other, one]}" for g in groups)
        yield f"{one} against {other}: {'; '.join(scores)}"
        winner, loser = min((one, other), (other, one), key=lambda pair: len(lost.get(pair, ())))
        yield f"  {winner} wins: {', '.join(sorted(lost.get((winner, loser), ()))) or 'none'}"

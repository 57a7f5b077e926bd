"""Sheets to look at: what changed most, and each picture's worst places beside its frames."""

from collections.abc import Sequence
from pathlib import Path

import cv2
import numpy as np
from PIL import Image, ImageDraw, ImageOps

from benchmarks.bench import pictures
from benchmarks.bench.faults import FAULTS
from benchmarks.bench.results import Result
from benchmarks.bench.table import faults_of, new_tears, worsenings

Tile = tuple[str, np.ndarray]
_WIDTH, _GAP = 1500, 4
_CROP = 246  # pixels, so that six stand in a row
_PLACES, _FRAMES = 3, 4
_LOCAL = ("invented", "border", "lost", "torn", "specks")


def draw(rows: Sequence[Sequence[Tile]], path: Path, tallest: int = 700) -> None:
    """Tiles are reduced to fit their row, and never enlarged."""
    lines = []
    for row in rows:
        cell = (_WIDTH // len(row) - _GAP, tallest)
        tiles = [Image.fromarray(pixels) for _, pixels in row]
        for number, (tile, (label, _)) in enumerate(zip(tiles, row, strict=True)):
            if tile.width > cell[0] or tile.height > cell[1]:
                tiles[number] = tile = ImageOps.contain(tile, cell, Image.Resampling.LANCZOS)
            style = {"font_size": 15, "stroke_width": 2, "stroke_fill": "black"}
            ImageDraw.Draw(tile).text((4, 2), label, "yellow", **style)
        lines.append(tiles)
    width = max(sum(tile.width + _GAP for tile in tiles) for tiles in lines)
    heights = [max(tile.height for tile in tiles) + _GAP for tiles in lines]
    sheet = Image.new("RGB", (width, sum(heights)), "grey")
    for number, tiles in enumerate(lines):
        left = 0
        for tile in tiles:
            sheet.paste(tile, (left, sum(heights[:number])))
            left += tile.width + _GAP
    path.parent.mkdir(parents=True, exist_ok=True)
    sheet.save(path, quality=92, subsampling=0)


def change(before: Result, after: Result) -> float:
    """The colour difference, in CIELAB, that a twentieth of the picture exceeds."""
    if not (before.figures and after.figures):
        return 0.0
    old = pictures.read(before.picture, 300)
    new = pictures.read(after.picture, size=old.shape[1::-1])
    return float(np.percentile(np.linalg.norm(pictures.lab(old) - pictures.lab(new), axis=2), 95))


def draw_pair(before: Result, after: Result, path: Path) -> None:
    """Both pictures whole, then the new one's worst places at 100%: before, after, the frames."""
    new = pictures.read(after.picture)
    old, *frames = (
        pictures.read(file, size=new.shape[1::-1]) for file in (before.picture, *after.scene.frames)
    )
    names = [file.name for file in after.scene.frames]
    moved = map(pictures.moved, frames, np.array(after.warps))
    ladder = sorted(zip(names, moved, strict=True), key=lambda tile: cv2.mean(tile[1])[1])
    shown = np.unique(np.linspace(0, len(ladder) - 1, _FRAMES).round().astype(int))
    nearest = sorted(_LOCAL, key=lambda name: -after.figures[name] / FAULTS[name].limit)
    kinds = dict.fromkeys([*worsenings(before, after), *faults_of(after), *nearest])
    rows = [[(f"{after.scene.name}: before", old), (f"after. {after.mishaps or ''}", new)]]
    places = [("torn", place) for place in new_tears(before, after)[: _PLACES - 1]]
    places += [(kind, after.places[kind]) for kind in kinds if kind in after.places]
    for kind, place in places[:_PLACES]:
        size = np.array(new.shape[1::-1])
        corner = np.clip(place * size - _CROP / 2, 0, np.maximum(size - _CROP, 0))
        left, top = corner.astype(int)
        tiles = [
            (f"{kind} {before.figures[kind]:g}", old),
            (f"{kind} {after.figures[kind]:g}", new),
            *(ladder[number] for number in shown),
        ]
        rows.append([(text, p[top : top + _CROP, left : left + _CROP]) for text, p in tiles])
    draw(rows, path)

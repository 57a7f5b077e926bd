"""The pictures that explain a result: the response plot and the contact sheet."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from bracketry.errors import OutputError
from bracketry.formats.results.provenance import Provenance
from bracketry.formats.results.write import PICTURE_SUFFIXES, write_picture
from bracketry.pipeline.targets import check_replaceable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_PAPER, _INK = (32, 32, 32), (235, 235, 235)
_GAP, _TEXT_SIZE, _LINE = 8, 15, 20


def check_chart_path(path: Path, inputs: Sequence[Path]) -> None:
    if path.suffix.lower() not in PICTURE_SUFFIXES:
        remedy = "end the name in .png, .jpg or .tif"
        raise OutputError("is not a picture format that is written", path=path, remedy=remedy)
    check_replaceable(path, inputs)


def write_chart(
    path: Path,
    pixels: np.ndarray,
    sources: Sequence[Path],
    quality: int,
    output_gamma: float = 0.0,
    tag: str = "",
) -> None:
    """Marked as a result, so that a chart beside the frames is never taken for one of them."""
    if PICTURE_SUFFIXES[path.suffix.lower()] == 16:
        pixels = np.multiply(pixels, 257, dtype=np.uint16)
    provenance = Provenance(None, tuple(source.name for source in sources), {}, tag)
    write_picture(path, pixels, provenance, output_gamma=output_gamma, jpeg_quality=quality)


def contact_sheet(tiles: Sequence[np.ndarray], labels: Sequence[str], columns: int) -> np.ndarray:
    """8-bit tiles of one size in rows, each above its label of one or more lines."""
    font = ImageFont.load_default(_TEXT_SIZE)
    lines = [label.split("\n") for label in labels]
    height, width = tiles[0].shape[:2]
    across = max(width, *(math.ceil(font.getlength(x)) for label in lines for x in label)) + _GAP
    down = height + _LINE * max(map(len, lines)) + _GAP
    size = columns * across + _GAP, math.ceil(len(tiles) / columns) * down + _GAP
    sheet = Image.new("RGB", size, _PAPER)
    draw = ImageDraw.Draw(sheet)
    for number, (tile, label) in enumerate(zip(tiles, lines, strict=True)):
        left, top = _GAP + number % columns * across, _GAP + number // columns * down
        sheet.paste(Image.fromarray(tile), (left, top))
        for row, line in enumerate(label):
            draw.text((left, top + height + 2 + row * _LINE), line, _INK, font)
    return np.array(sheet)


def plot_calibration(response: np.ndarray, report: dict[str, Any]) -> np.ndarray:
    """g per channel, beside each frame's exposure and re-rendering error."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(12, 6), dpi=100, layout="constrained")
    axes = figure.subplot_mosaic([["curve", "exposure"], ["curve", "error"]])
    plot_response(axes["curve"], response)
    axes["curve"].set_title(f"Response ({report['response']['method']})")

    frames = [frame for frame in report["frames"] if frame["used"]]
    numbers = np.arange(1, len(frames) + 1)
    found = np.array([frame["ev"] for frame in frames])
    axes["exposure"].plot(numbers, found, "o", label="found")
    stated = np.log2([frame["stated_exposure"] or np.nan for frame in frames])
    if not np.isnan(stated).all():  # only their ratios count
        axes["exposure"].plot(numbers, stated + np.nanmedian(found - stated), "x", label="stated")
    axes["exposure"].set(title=f"Exposures ({report['exposure_source']})", ylabel="EV")

    for label, colour in (("RMS", "silver"), ("median", "dimgray")):
        errors = [f["rerender"][f"{label.lower()}_codes"] if f["rerender"] else 0 for f in frames]
        axes["error"].bar(numbers, errors, color=colour, label=label)
    axes["error"].legend(loc="upper center", ncols=2)
    axes["error"].set(
        title="Re-rendering error", xlabel="frame, darkest first", ylabel="codes of 255"
    )
    axes["error"].sharex(axes["exposure"])
    axes["error"].locator_params(axis="x", integer=True, min_n_ticks=1)
    axes["exposure"].grid(alpha=0.3)
    axes["exposure"].legend(loc="lower right")
    return pixels_of(figure)


def plot_response(axes: "Axes", response: np.ndarray) -> None:
    for g, colour in zip(response, ("red", "green", "blue"), strict=True):
        axes.plot(g, color=f"tab:{colour}", label=colour, linewidth=1.2)
    axes.set(xlabel="code Z", ylabel="g(Z) = ln exposure")
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")


def pixels_of(figure: "Figure") -> np.ndarray:
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.ascontiguousarray(np.asarray(canvas.buffer_rgba())[..., :3])

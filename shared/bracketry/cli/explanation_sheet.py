"""The sheet of `merge --explain`."""

import os
import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from bracketry.cli.charts import check_chart_path, pixels_of, plot_response, write_chart
from bracketry.errors import OutputError, printable
from bracketry.formats.results.provenance import read_tag
from bracketry.pipeline.explanation import Explanation

_TAG = "explanation"
# Inches, at 100 pixels each.
_PANEL, _GAP, _TITLE, _LINE = 6.0, 0.2, 0.45, 0.25
_LINE_LENGTH, _LEGEND_LENGTH = 160, 26  # characters of a line, and of a name in a legend
_MOST_IN_LEGEND = 12
_MARKS = ("#ff2d95", "#00d0ff", "#ffd400", "#ff6a00", "#4be04b", "#a070ff")


def check_sheet_path(path: Path, frames: Sequence[Path], outputs: Sequence[Path]) -> None:
    """Only an earlier sheet is replaced: after `--explain *.jpg`, the name is a frame's."""
    check_chart_path(path, frames)
    # Some disks take names that differ in case for one.
    if os.path.realpath(path).casefold() in (os.path.realpath(o).casefold() for o in outputs):
        cause = "is named for two outputs"
        raise OutputError(cause, path=path, remedy="give --explain another name")
    if path.is_file() and read_tag(path) != _TAG:
        cause = "would be replaced by the explanation"
        raise OutputError(cause, path=path, remedy="give --explain another name")


def write_sheet(path: Path, explanation: Explanation, report: dict[str, Any]) -> None:
    # A name is text, even with dollar signs, or with letters that the font lacks.
    with rc_context({"text.parse_math": False, "font.size": 12}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        pixels = pixels_of(draw_sheet(explanation, report))
    write_chart(path, pixels, [Path(name) for name in explanation.names], 95, tag=_TAG)


def draw_sheet(explanation: Explanation, report: dict[str, Any]) -> Figure:
    rows, columns = explanation.picture.shape[:2]
    tall = _PANEL * min(max(rows / columns, 0.5), 1.2)
    frames = min(len(explanation.names), _MOST_IN_LEGEND)
    legends = _LINE * np.array([frames, max(len(explanation.faults), 2)]) + _GAP
    lines = _findings(report)
    row_heights, text_height = _TITLE + tall + legends, _LINE * len(lines) + _GAP
    width, height = 3 * _PANEL + 4 * _GAP, row_heights.sum() + text_height
    figure = Figure(figsize=(width, height), dpi=100)

    def panel(row: int, column: int, title: str, inset: float = 0) -> Axes:
        left = _GAP + column * (_PANEL + _GAP) + inset
        bottom = height - row * row_heights[0] - _TITLE - tall
        axes = figure.add_axes(
            (left / width, bottom / height, (_PANEL - inset) / width, tall / height)
        )
        axes.set_title(title, loc="left", weight="bold")
        return axes

    grey = cv2.cvtColor(explanation.picture, cv2.COLOR_RGB2GRAY)[..., None] / 255
    _show_result(panel(0, 0, "The result"), explanation.picture, report)
    _show_marks(panel(0, 1, "What moved"), grey, {"moved": explanation.moved})
    _show_sources(panel(0, 2, "Which frame gave most to each part"), grey, explanation)
    _show_marks(panel(1, 0, "Where noise was smoothed"), grey, {"smoothed": explanation.smoothing})
    _show_marks(panel(1, 1, "What the check found"), grey, explanation.faults)
    curve = panel(1, 2, "The camera's response", inset=0.7)
    plot_response(curve, explanation.response)
    for number, line in enumerate(lines):
        figure.text(_GAP / width, (text_height - _LINE * (number + 0.8)) / height, line)
    return figure


def _findings(report: dict[str, Any]) -> list[str]:
    response = report["response"]
    found = [
        f"Response: {response['method']}, off by {response['fit_error_stops']:.2f} stops. "
        f"Exposures: {report['exposure_source']}.",
        *(f"Doubt {number}: {doubt}" for number, doubt in enumerate(report["doubts"], 1)),
        *([] if report["doubts"] else ["No doubts."]),
        *(f"Note: {note}" for note in report["notes"]),
    ]
    return [
        line
        for text in found
        for line in textwrap.wrap(printable(text), _LINE_LENGTH, subsequent_indent="    ")
    ]


def _show_result(axes: Axes, picture: np.ndarray, report: dict[str, Any]) -> None:
    _show(axes, picture, [])
    for place in report["doubt_places"]:
        left, top, width, height = np.multiply(place["box"], picture.shape[1::-1] * 2)
        axes.add_patch(Rectangle((left, top), width, height, fill=False, color=_MARKS[0], lw=2))
        label = f"doubt {report['doubts'].index(place['doubt']) + 1}"
        axes.text(left, top, label, color="white", backgroundcolor=_MARKS[0], va="top", size=10)


def _show_marks(axes: Axes, grey: np.ndarray, marks: dict[str, np.ndarray]) -> None:
    picture, legend = np.repeat(0.15 + 0.7 * grey, 3, axis=2), []
    for number, (name, mark) in enumerate(marks.items()):
        colour = to_rgb(_MARKS[number % len(_MARKS)])
        picture += 0.65 * _sized(mark, grey)[..., None] * (colour - picture)
        legend.append(Patch(color=colour, label=f"{name}: {_percent(mark)}"))
    _show(axes, picture, legend)


def _show_sources(axes: Axes, grey: np.ndarray, explanation: Explanation) -> None:
    """Blending the frames' colours would pass for a frame between them, so the leader is shown."""
    shares = np.array([_sized(share, grey) for share in explanation.shares])
    colours = colormaps["plasma"](np.linspace(0.1, 0.9, len(shares)))[:, :3]
    lead = 0.7 * shares.max(axis=0)[..., None]
    picture = (0.15 + 0.7 * grey) * (1 - lead) + lead * colours[shares.argmax(axis=0)]
    by_share = np.argsort(-shares.mean(axis=(1, 2)), kind="stable")
    legend = []
    for number in sorted(by_share[:_MOST_IN_LEGEND]):
        name = printable(explanation.names[number])
        name = name if len(name) <= _LEGEND_LENGTH else "…" + name[1 - _LEGEND_LENGTH :]
        name += " (reference)" * int(number == explanation.reference)
        label = f"{explanation.evs[number]:+z.1f} EV {name}: {_percent(shares[number])}"
        legend.append(Patch(color=colours[number], label=label))
    _show(axes, picture, legend)


def _show(axes: Axes, picture: np.ndarray, legend: list[Patch]) -> None:
    axes.imshow(picture)
    axes.set_anchor("NW")
    axes.set_axis_off()
    if legend:
        axes.legend(handles=legend, loc="upper left", bbox_to_anchor=(0, 0), frameon=False)


def _sized(small_map: np.ndarray, picture: np.ndarray) -> np.ndarray:
    size = picture.shape[1::-1]
    return cv2.resize(small_map.astype(np.float32), size, interpolation=cv2.INTER_AREA).clip(0, 1)


def _percent(small_map: np.ndarray) -> str:
    share = float(small_map.mean())
    return "none" if not share else "under 0.1%" if share < 0.001 else f"{share:.1%}"

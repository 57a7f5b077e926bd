"""One trial to look at: its frames above the result, the truth and the error."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw

from benchmarks.accuracy import LUMINANCE
from benchmarks.tail.scenes import HEIGHT, WIDTH
from benchmarks.tail.trials import Trial


def save_sheet(trial: Trial, path: Path) -> None:
    width = 3 * WIDTH // max(len(trial.frames), 3)
    height = width * HEIGHT // WIDTH
    sheet = Image.new("RGB", (3 * WIDTH, height + HEIGHT))
    pen = ImageDraw.Draw(sheet)

    def place(picture: Image.Image, corner: tuple[int, int], label: str) -> None:
        sheet.paste(picture, corner)
        pen.text(np.add(corner, 6).tolist(), label, font_size=16, stroke_width=2, stroke_fill=0)

    for number, frame in enumerate(trial.frames):
        label = f"{trial.outcome.recipe.stops[number]:+g} EV" + ", reference" * (
            number == trial.view
        )
        with Image.open(frame) as picture:
            place(picture.resize((width, height)), (number * width, 0), label)
    if found := trial.comparison:
        error = found.error.clip(-1, 1)[..., None]
        tinted = 1 - np.where(error > 0, error * (0, 1, 1), -error * (1, 1, 0))
        panels = {
            "result": _shown(trial.radiance / found.scale, found.truth),
            "truth": _shown(found.truth, found.truth),
            "red: a stop too bright; blue: too dark; grey: not recorded": np.where(
                found.scored[..., None], tinted, 0.6
            ),
        }
        for number, (label, panel) in enumerate(panels.items()):
            picture = Image.fromarray((255 * panel.clip(0, 1)).astype(np.uint8))
            place(picture, (number * WIDTH, height), label)
    sheet.save(path)


def _shown(light: np.ndarray, truth: np.ndarray) -> np.ndarray:
    """Logarithmic over the truth's range, so that no part is hidden."""
    dark, bright = np.quantile(truth @ LUMINANCE, (0.05, 0.9995))
    return np.log1p(light / dark) / np.log1p(1.5 * bright / dark)

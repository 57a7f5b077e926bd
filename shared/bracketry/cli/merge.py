"""`bracketry merge`."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bracketry.cli.job import plan_job
from bracketry.cli.results import (
    ExposuresOption,
    FramesArgument,
    OutputsOption,
    ReportOption,
    TonemapOption,
    announcing,
)
from bracketry.engine.options import ConfigOption, MaxSideOption, PresetOption, SetOption, examples
from bracketry.engine.progress import progress_bar
from bracketry.errors import InputError

if TYPE_CHECKING:
    from bracketry.pipeline.image import HdrImage


def register(app: typer.Typer) -> None:
    epilog = examples(
        (
            "One bracket, as a picture and as radiance",
            "merge IMG_00[1-5].CR2 -o room.jpg -o room.exr",
        ),
        (
            "A folder that holds one bracket, for the web",
            "merge kitchen/ -o kitchen.jpg --preset interior --max-side 2048",
        ),
    )
    app.command(epilog=epilog)(merge)


def merge(
    frames: FramesArgument,
    outputs: OutputsOption,
    preset: PresetOption = None,
    max_side: MaxSideOption = None,
    operator: TonemapOption = None,
    exposures: ExposuresOption = None,
    report_path: ReportOption = None,
    sheet: Annotated[
        Path | None,
        typer.Option(
            "--explain",
            metavar="SHEET.jpg",
            readable=False,
            help="Draw what moved, which frame each part came from, and what the check found.",
        ),
    ] = None,
    config: ConfigOption = None,
    sets: SetOption = None,
) -> None:
    """Merge frames, as one bracket, into a photograph."""
    settings, targets = plan_job(outputs, config, sets, preset, operator, max_side, merges=True)
    with (
        announcing([*outputs, sheet] if sheet else outputs, report_path, frames) as report,
        _explaining(sheet, frames, outputs) as draw,
        progress_bar("read") as show,
    ):
        from bracketry.cli.crowded import CrowdedFolder
        from bracketry.jit import load_runtime
        from bracketry.pipeline.run import process

        load_runtime()  # now, while frames are being decoded beside it
        crowd = CrowdedFolder(frames, settings)
        crowd.tell_if_large()
        try:
            image = process(frames, targets, settings, exposures=exposures, progress=show)
        except InputError as error:
            raise crowd.blamed_for(error) from None
        crowd.explain(image.report)
        report |= image.report
        draw(image)


@contextmanager
def _explaining(
    path: Path | None, frames: Sequence[Path], outputs: Sequence[Path]
) -> Iterator[Callable[["HdrImage"], None]]:
    """Yields what draws the sheet. A sheet that cannot be written fails before the work."""
    if path is None:
        yield lambda _: None
        return
    from bracketry.cli.explanation_sheet import check_sheet_path, write_sheet
    from bracketry.formats.results.atomic import staged
    from bracketry.pipeline.explanation import explain

    check_sheet_path(path, frames, outputs)
    with staged([path]) as (temporary,):
        yield lambda image: write_sheet(temporary, explain(image), image.report)

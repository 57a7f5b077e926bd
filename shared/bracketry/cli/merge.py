"""`bracketry merge`."""

from pathlib import Path
from typing import Annotated

import typer

from bracketry.cli.job import plan_job
from bracketry.cli.results import (
    ExposuresOption,
    OutputsOption,
    ReportOption,
    TonemapOption,
    announcing,
)
from bracketry.engine.options import ConfigOption, MaxSideOption, PresetOption, SetOption, examples
from bracketry.engine.progress import progress_bar
from bracketry.errors import InputError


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
    frames: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...|DIR", readable=False, help="A bracket's frames, or their folder."
        ),
    ],
    outputs: OutputsOption,
    preset: PresetOption = None,
    max_side: MaxSideOption = None,
    operator: TonemapOption = None,
    exposures: ExposuresOption = None,
    report_path: ReportOption = None,
    config: ConfigOption = None,
    sets: SetOption = None,
) -> None:
    """Merge frames, as one bracket, into a photograph."""
    settings, targets = plan_job(outputs, config, sets, preset, operator, max_side, merges=True)
    with announcing(outputs, report_path, frames) as report, progress_bar("read") as show:
        from bracketry.cli.crowded import CrowdedFolder
        from bracketry.jit import load_runtime
        from bracketry.pipeline.run import process

        load_runtime()  # now, while frames are being decoded beside it
        crowd = CrowdedFolder(frames, settings)
        crowd.tell_if_large()
        try:
            report |= process(frames, targets, settings, exposures=exposures, progress=show).report
        except InputError as error:
            raise crowd.blamed_for(error) from None
        crowd.explain(report)

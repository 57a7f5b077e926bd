"""`bracketry tonemap`."""

from pathlib import Path
from typing import Annotated

import typer

from bracketry.cli.job import plan_job
from bracketry.cli.results import OutputsOption, ReportOption, TonemapOption, announcing
from bracketry.engine.options import ConfigOption, MaxSideOption, PresetOption, SetOption, examples
from bracketry.engine.progress import progress_bar


def register(app: typer.Typer) -> None:
    epilog = examples(
        ("Another look, without merging again", "tonemap room.exr -o room.jpg --preset vivid"),
        (
            "Half a stop brighter, for the web",
            "tonemap room.exr -o small.jpg --set tonemap.exposure=0.5 --max-side 2048",
        ),
    )
    app.command(epilog=epilog)(tonemap)


def tonemap(
    source: Annotated[
        Path, typer.Argument(metavar="FILE", readable=False, help="An .exr or .hdr file.")
    ],
    outputs: OutputsOption,
    preset: PresetOption = None,
    max_side: MaxSideOption = None,
    operator: TonemapOption = None,
    report_path: ReportOption = None,
    config: ConfigOption = None,
    sets: SetOption = None,
) -> None:
    """Make a picture from an .exr or .hdr file."""
    settings, targets = plan_job(outputs, config, sets, preset, operator, max_side, merges=False)
    with announcing(outputs, report_path, [source]) as report, progress_bar("tone-map"):
        from bracketry.pipeline.run import retone

        report |= retone(source, targets, settings).report

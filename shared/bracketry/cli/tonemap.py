"""`bracketry tonemap`."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import typer

from bracketry.cli.job import plan_job
from bracketry.cli.results import OutputsOption, ReportOption, TonemapOption, announcing
from bracketry.engine.options import ConfigOption, MaxSideOption, PresetOption, SetOption, examples
from bracketry.engine.progress import progress_bar
from bracketry.errors import InputError, SettingsError


def register(app: typer.Typer) -> None:
    epilog = examples(
        ("Another look, without merging again", "tonemap room.exr -o room.jpg --preset vivid"),
        (
            "Half a stop brighter than it was",
            "tonemap room.exr -o small.jpg --same-look --set tonemap.exposure=0.5",
        ),
    )
    app.command(epilog=epilog)(tonemap)


def tonemap(
    source: Annotated[
        Path, typer.Argument(metavar="FILE", readable=False, help="An .exr or .hdr file.")
    ],
    outputs: OutputsOption,
    preset: PresetOption = None,
    same_look: Annotated[
        bool, typer.Option("--same-look", help="Start from the look that is recorded in FILE.")
    ] = False,
    max_side: MaxSideOption = None,
    operator: TonemapOption = None,
    report_path: ReportOption = None,
    config: ConfigOption = None,
    sets: SetOption = None,
) -> None:
    """Make a picture from an .exr or .hdr file."""
    start = _recorded_look(source) if same_look else {}
    settings, targets = plan_job(
        outputs, config, sets, preset, operator, max_side, merges=False, start=start
    )
    with announcing(outputs, report_path, [source]) as report, progress_bar("tone-map"):
        from bracketry.pipeline.run import retone

        report |= retone(source, targets, settings).report


def _recorded_look(source: Path) -> dict[str, Any]:
    from bracketry.formats.results.provenance import read_record
    from bracketry.settings.loading import override
    from bracketry.settings.schema import Settings
    from bracketry.settings.values import flattened

    if not source.is_file():
        return {}  # opening it says why
    record = read_record(source)
    with suppress(SettingsError):
        if record and isinstance(look := record.settings.get("tonemap"), dict):
            override(Settings(), changes := flattened({"tonemap": look}))
            return changes
    cause = "records no look that this Bracketry can read"
    raise InputError(cause, path=source, remedy="leave out --same-look")

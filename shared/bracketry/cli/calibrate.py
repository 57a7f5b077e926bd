"""`bracketry calibrate`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from bracketry.cli.results import ExposuresOption, FramesArgument, ReportOption, announcing
from bracketry.engine.options import (
    ConfigOption,
    SetOption,
    examples,
    settings_from,
    typed_changes,
    warn_of_idle,
)
from bracketry.engine.progress import progress_bar
from bracketry.errors import OutputError, printable


def register(app: typer.Typer) -> None:
    epilog = examples(
        ("Save the curve, and plot it", "calibrate room/ -o camera.csv --plot camera.png"),
        (
            "Scans without EXIF, with their shutter times",
            "calibrate scans/ -o film.csv --exposures 1/30,1/8,1/2",
        ),
    )
    app.command(epilog=epilog)(calibrate)


def calibrate(
    frames: FramesArgument,
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="CURVE.csv", readable=False, help="The curve's file."
        ),
    ],
    plot: Annotated[
        Path | None,
        typer.Option(metavar="CURVE.png", readable=False, help="Plot the curve and the exposures."),
    ] = None,
    exposures: ExposuresOption = None,
    report_path: ReportOption = None,
    config: ConfigOption = None,
    sets: SetOption = None,
) -> None:
    """Save a camera's response curve, and check the merge against each frame."""
    settings = settings_from(config, sets)
    warn_of_idle(typed_changes(sets), settings)
    from bracketry.cli.charts import check_chart_path, plot_calibration, write_chart
    from bracketry.formats.results.atomic import staged
    from bracketry.formats.text.curve_file import write_curve
    from bracketry.formats.text.exposure_list import find_exposure_list
    from bracketry.pipeline.frames.inputs import read_frames
    from bracketry.pipeline.image import origin_of
    from bracketry.pipeline.rerendering import add_errors
    from bracketry.pipeline.run import merge
    from bracketry.pipeline.targets import check_replaceable

    paths = [info.path for info in read_frames(frames, settings)]
    inputs = [*paths, Path(exposures)] if exposures and Path(exposures).suffix else [*paths]
    if output.exists() and not exposures and settings.exposure.source == "auto":
        inputs += filter(None, [find_exposure_list(paths)])
    if output.suffix.lower() != ".csv":
        raise OutputError("a curve is saved as CSV", path=output, remedy="end the name in .csv")
    check_replaceable(output, inputs)
    if plot:
        check_chart_path(plot, inputs)

    outputs = [output, plot] if plot else [output]
    with announcing([], report_path, inputs) as report, staged(outputs) as temporaries:
        with progress_bar("read") as show:
            image = merge(paths, settings, exposures=exposures, progress=show)
        response = origin_of(image).response
        assert response is not None
        add_errors(image)
        report |= image.report
        write_curve(
            temporaries[0],
            response,
            method=report["response"]["method"],
            exposures=[
                (Path(f["path"]).name, f["exposure"]) for f in report["frames"] if f["used"]
            ],
        )
        if plot:
            chart = plot_calibration(response, report)
            write_chart(temporaries[1], chart, paths, settings.output.jpeg_quality)
    print(_table(report))


def _table(report: dict[str, Any]) -> str:
    names = [printable(Path(frame["path"]).name) for frame in report["frames"]]
    width = max(len("frame"), *map(len, names))
    lines = [f"{'frame':<{width}}      EV  median error  RMS error  offset (stops)"]
    for name, frame in zip(names, report["frames"], strict=True):
        if not frame["used"]:
            found = f"left out: {frame['reason']}"
        elif error := frame["rerender"]:
            median, rms, offset = error["median_codes"], error["rms_codes"], error["offset_stops"]
            found = f"{frame['ev']:+z6.2f}  {median:12.2f}  {rms:9.2f}"
            found += "" if offset is None else f"  {offset:+z14.3f}"
        else:
            found = f"{frame['ev']:+6.2f}  all black or white"
        lines.append(f"{name:<{width}}  {found}")
    response = report["response"]
    lines.append(
        f"errors are in codes of 255; response: {response['method']}, "
        f"off by {response['fit_error_stops']:.3f} stops; exposures: {report['exposure_source']}"
    )
    return "\n".join(lines)

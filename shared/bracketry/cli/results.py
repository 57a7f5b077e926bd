"""What the commands that make results share: their options, and how they tell of a result."""

import json
import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from bracketry.errors import OutputError, printable

_log = logging.getLogger(__name__)

FramesArgument = Annotated[
    list[Path],
    typer.Argument(
        metavar="FILE...|DIR", readable=False, help="A bracket's frames, or their folder."
    ),
]
OutputsOption = Annotated[
    list[Path],
    typer.Option(
        "--output",
        "-o",
        metavar="OUT",
        readable=False,
        help="A file to write; may be repeated. .jpg, .png, .tif, .avif, .jxl and .webp are "
        "tone-mapped; .exr, .hdr and (from RAW) .dng hold radiance.",
    ),
]
ExposuresOption = Annotated[
    str | None,
    typer.Option(metavar="FILE|LIST", help="Exposure times, as in 1/30,0.1,4, or their file."),
]
TonemapOption = Annotated[
    str | None,
    typer.Option("--tonemap", metavar="NAME", help="The tone operator; by default natural."),
]
ReportOption = Annotated[
    Path | None,
    typer.Option("--report", metavar="FILE.json", readable=False, help="Write what was found."),
]


@contextmanager
def announcing(
    outputs: Sequence[Path], report_path: Path | None, inputs: Sequence[Path]
) -> Iterator[dict[str, Any]]:
    """Yields a report to fill in. A report file that cannot be written fails before the work."""
    from bracketry.formats.results.atomic import staged

    report: dict[str, Any] = {}
    if report_path:
        _check_report_path(report_path, outputs, inputs)
    with staged([report_path] if report_path else []) as temporaries:
        yield report
        for temporary in temporaries:
            temporary.write_text(json.dumps(report, indent=2) + "\n", encoding="utf-8")
    for note in report["notes"]:
        _log.info("%s", note)
    for doubt in report["doubts"]:
        _log.warning("worth a look: %s", doubt)
    for path in outputs:
        print(printable(path))


def _check_report_path(path: Path, outputs: Sequence[Path], inputs: Sequence[Path]) -> None:
    from bracketry.pipeline.targets import check_replaceable

    check_replaceable(path, inputs)
    # `inputs` lacks a folder's frames, the exposure list and the config file; none is JSON.
    is_result = os.path.realpath(path) in map(os.path.realpath, outputs)
    taken = is_result or (os.path.lexists(path) and not path.is_dir())
    if taken and path.suffix.lower() != ".json":
        cause = "would be replaced by the report"
        raise OutputError(cause, path=path, remedy="give --report a name that ends in .json")

"""`bracketry sheet`."""

import math
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bracketry.cli.results import ExposuresOption, announcing
from bracketry.engine.options import ConfigOption, SetOption, examples, settings_from
from bracketry.errors import SettingsError

if TYPE_CHECKING:
    from bracketry.settings.schema import Settings

_MOST_TILES = 100
# A bracket is merged at this size or the tiles': enough to judge a look, and quick for any camera.
_WORKING_SIDE = 1600


@dataclass(frozen=True)
class _Tile:
    label: str
    settings: "Settings"


def register(app: typer.Typer) -> None:
    epilog = examples(
        ("Every tone operator", "sheet room/ -o operators.jpg"),
        (
            "The presets, each at three exposures",
            "sheet room.exr -o looks.jpg --sweep preset=balanced,interior --sweep exposure=-1,0,1",
        ),
    )
    app.command(epilog=epilog)(sheet)


def sheet(
    sources: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...|DIR",
            readable=False,
            help="A bracket's frames, their folder, or an .exr or .hdr file.",
        ),
    ],
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="SHEET.jpg", readable=False, help="The sheet's file."
        ),
    ],
    operators: Annotated[
        list[str] | None,
        typer.Option(
            "--tonemap",
            metavar="NAME",
            help="An operator to show; may be repeated. Default: all, or for a sweep the one set.",
        ),
    ] = None,
    sweeps: Annotated[
        list[str] | None,
        typer.Option(
            "--sweep",
            metavar="KEY=A,B,...",
            help="Values of a tone setting, as in key=0.09,0.18,0.36; may be given twice.",
        ),
    ] = None,
    size: Annotated[
        int, typer.Option(min=32, max=2000, metavar="PIXELS", help="A tile's longer side.")
    ] = 480,
    exposures: ExposuresOption = None,
    config: ConfigOption = None,
    sets: SetOption = None,
) -> None:
    """Compare tone operators, or values of their settings, on a labelled contact sheet."""
    settings = settings_from(config, sets)
    tiles, columns = _plan(settings, operators or [], sweeps or [])
    from bracketry.cli.charts import check_chart_path, contact_sheet, write_chart
    from bracketry.formats.results.atomic import staged
    from bracketry.formats.results.write import RADIANCE_SUFFIXES
    from bracketry.pipeline.frames.inputs import read_frames
    from bracketry.pipeline.frames.stack import fit_within, resized
    from bracketry.pipeline.run import merge, open_radiance

    is_radiance = len(sources) == 1 and sources[0].suffix.lower() in RADIANCE_SUFFIXES
    paths = sources if is_radiance else [info.path for info in read_frames(sources, settings)]
    check_chart_path(output, paths)
    with announcing([output], None, paths) as report, staged([output]) as (temporary,):
        if is_radiance:
            image = open_radiance(paths[0], settings)
        else:
            image = merge(paths, settings, exposures=exposures, max_side=max(size, _WORKING_SIDE))
        shape = fit_within(image.radiance.shape, size)
        pictures = [resized(image.tone_map(tile.settings), shape) for tile in tiles]
        pixels = contact_sheet(pictures, [tile.label for tile in tiles], columns)
        quality, gamma = settings.output.jpeg_quality, settings.tonemap.output_gamma
        write_chart(temporary, pixels, paths, quality, gamma)
        report |= image.report


def _plan(settings: "Settings", names: list[str], sweeps: list[str]) -> tuple[list[_Tile], int]:
    """The tiles in reading order, and how many make a row: the last sweep runs across."""
    from bracketry.settings.loading import override
    from bracketry.tonemap.registry import OPERATORS

    operators = [name.strip() for listed in names for name in listed.split(",")]
    operators = operators or ([settings.tonemap.operator] if sweeps else list(OPERATORS))
    axes = dict(map(_axis, sweeps))
    count = len(operators) * math.prod(map(len, axes.values()))
    if len(sweeps) > 2 or len(axes) < len(sweeps):
        raise SettingsError(
            "a sheet sweeps one setting or two different ones", remedy="drop a --sweep"
        )
    if count > _MOST_TILES:
        raise SettingsError(f"that makes {count} tiles", remedy=f"ask for at most {_MOST_TILES}")

    tiles = []
    for operator, *values in product(operators, *axes.values()):
        chosen = override(settings, {"tonemap.operator": operator})
        pairs = list(zip(axes, values, strict=True))
        changes = {k: v for key, value in pairs for k, v in _changes(key, value, chosen).items()}
        swept = ", ".join(f"{key.rpartition('.')[2]} {value}" for key, value in pairs)
        tiles.append(_Tile(f"{operator}\n{swept}".strip(), override(chosen, changes)))
    across = len([*axes.values()][-1]) if axes else count
    is_grid = 1 < across < count
    return tiles, across if is_grid or count <= 5 else math.ceil(math.sqrt(count))


def _axis(sweep: str) -> tuple[str, list[str]]:
    key, _, listed = sweep.partition("=")
    values = [value.strip() for value in listed.split(",") if value.strip()]
    if not values:
        raise SettingsError(f"--sweep {sweep} has no values", remedy="write key=0.09,0.18,0.36")
    return key.strip(), values


def _changes(key: str, value: str, settings: "Settings") -> dict[str, object]:
    """`key`, `reinhard.key` and `tonemap.reinhard.key` all name one setting.

    A bare name is an operator's own before it is an adjustment: fusion's `contrast` is its weight.
    """
    from bracketry.tonemap.looks import ADJUSTMENTS
    from bracketry.tonemap.registry import OPERATORS

    operator = OPERATORS[settings.tonemap.operator]
    own = {parameter.name: parameter for parameter in operator.parameters}
    shared = {"operator", *OPERATORS, *(parameter.name for parameter in ADJUSTMENTS)}
    common = set(type(settings.tonemap).model_fields) - shared
    adjustments = set(settings.tonemap.adjustments())
    short = key.removeprefix("tonemap.")
    name = short.removeprefix(f"{operator.name}.")
    if name in own and own[name].alias:
        return {f"tonemap.{name}": value, f"tonemap.{operator.name}.{name}": own[name].default}
    if short in common or (short in adjustments and (short != key or short not in own)):
        return {f"tonemap.{short}": value}
    if name in own:
        return {f"tonemap.{operator.name}.{name}": value}
    known = ", ".join(sorted({*own, *common, *adjustments}))
    remedy = f"name another operator with --tonemap, or sweep one of {known}"
    raise SettingsError(f"{operator.name} has no setting '{key}'", remedy=remedy)

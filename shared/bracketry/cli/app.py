"""The commands of the core and of the front ends, under one name."""

from importlib import import_module
from importlib.metadata import entry_points
from typing import Annotated

import typer

from bracketry import __version__
from bracketry.cli.help_text import use_plain_help
from bracketry.engine.options import examples

_CORE_COMMANDS = ("merge", "tonemap", "group", "calibrate", "sheet", "config")


def build_app(only: str = "") -> typer.Typer:
    """If `only` names a command of the core, the others are spared."""
    app = typer.Typer(
        help="Turn exposure brackets into finished HDR photographs.",
        epilog=examples(
            ("One bracket", "merge IMG_1.jpg IMG_2.jpg IMG_3.jpg -o room.jpg"),
            ("Every bracket on a card", "watch --once card/ --output results/"),
        ),
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,  # loading rich would double the time that --help takes
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_top_level_options)
    for name in [only] if only in _CORE_COMMANDS else _CORE_COMMANDS:
        import_module(f"bracketry.cli.{name}").register(app)
    for front_end in () if only in _CORE_COMMANDS else entry_points(group="bracketry.commands"):
        front_end.load()(app)
    use_plain_help(app)
    return app


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"bracketry {__version__}")
        raise typer.Exit


def _top_level_options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass

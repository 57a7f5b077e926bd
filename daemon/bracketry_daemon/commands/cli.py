"""The commands watch, status, retry and reprocess."""

import signal
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial, reduce
from operator import getitem
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bracketry.engine import (
    ConfigOption,
    MaxSideOption,
    PresetOption,
    SetOption,
    examples,
    settings_from,
)
from bracketry_daemon.commands import service

if TYPE_CHECKING:
    from bracketry_daemon.ledger.store import Ledger

StateOption = Annotated[
    Path | None,
    typer.Option(
        "--state",
        metavar="DIR",
        help="The folder of the ledger, the record of what watch has done.",
    ),
]
PathsArgument = Annotated[
    list[Path] | None,
    typer.Argument(
        metavar="[PATH]...", readable=False, help="Frames, results, or folders of them."
    ),
]


def register(app: typer.Typer) -> None:
    commands: dict[Callable[..., None], tuple[tuple[str, str], ...]] = {
        watch: (
            (
                "Merge a card's brackets for the web, and exit",
                "watch --once card/ -o results/ --preset interior --max-side 2048",
            ),
            ("Keep watching, with the review page", "watch ~/Pictures/cards --web --port 8437"),
        ),
        status: (
            ("Everything", "status"),
            ("What became of one frame", "status card/IMG_0042.CR2"),
        ),
        retry: (("Every failed bracket", "retry"), ("Those of one folder", "retry card/100CANON")),
        reprocess: (
            (
                "One result, a little brighter",
                "reprocess results/IMG_0042.jpg --set tonemap.exposure=0.5",
            ),
            ("Another look for all", "reprocess --all --preset vivid"),
        ),
    }
    for command, shown in commands.items():
        app.command(epilog=examples(*shown))(command)
    service.register(app)


def watch(
    folder: Annotated[
        Path | None,
        typer.Argument(
            metavar="[DIR]", readable=False, help="The folder; by default those of the config."
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="DIR",
            help="Where results go; by default DIR/bracketry-results.",
        ),
    ] = None,
    state: StateOption = None,
    once: Annotated[bool, typer.Option("--once", help="Finish what is there, then exit.")] = False,
    web: Annotated[bool, typer.Option("--web", help="Serve the review page.")] = False,
    port: Annotated[
        int | None,
        typer.Option(
            min=0, max=65535, metavar="NUMBER", help="The review page's port; implies --web."
        ),
    ] = None,
    preset: PresetOption = None,
    max_side: MaxSideOption = None,
    config: ConfigOption = None,
    sets: SetOption = None,
) -> None:
    """Follow a folder, and merge each bracket that appears in it."""
    signals: list[int] = []
    for name in ("SIGTERM", "SIGHUP"):  # before the slow imports, so that none is fatal
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda number, _: signals.append(number))
    from bracketry_daemon.commands import watch as process

    flags: dict[str, object] = {
        "watch.folder": folder,
        "watch.output": output,
        "watch.state": state,
        "web.enabled": web or port is not None or None,
        "web.port": port,
    }
    load = partial(process.load_setup, config, sets or [], flags, preset, max_side)
    process.watch(load, once=once, signals=signals)
    if signal.SIGINT in signals:
        raise KeyboardInterrupt


def status(
    paths: PathsArgument = None,
    state: StateOption = None,
    everything: Annotated[
        bool, typer.Option("--all", help="List every entry, not the newest ten of a kind.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, with every entry.")] = False,
    config: ConfigOption = None,
    sets: SetOption = None,
) -> None:
    """Show what is merged, worth a look, waiting or failed, or what became of given files."""
    from bracketry_daemon.commands import status as report

    with _ledger(state, config, sets) as ledger:
        if paths:
            from bracketry_daemon.ledger.lookup import look_up

            fates = [fate for path in paths for fate in look_up(ledger, path)]
            report.print_fates(fates, as_json=as_json)
        else:
            show = report.print_json if as_json else report.print_overview
            show(report.overview(ledger, everything=everything or as_json))


def retry(
    paths: PathsArgument = None,
    state: StateOption = None,
    config: ConfigOption = None,
    sets: SetOption = None,
) -> None:
    """Try failed brackets again: all of them, or those of the given files."""
    from bracketry_daemon.commands import redo

    with _ledger(state, config, sets) as ledger:
        redo.retry(ledger, paths or [])


def reprocess(
    paths: PathsArgument = None,
    everything: Annotated[bool, typer.Option("--all", help="Every bracket.")] = False,
    preset: PresetOption = None,
    tonemap: Annotated[
        str | None, typer.Option(metavar="NAME", help="The tone operator for these brackets.")
    ] = None,
    reset: Annotated[
        bool, typer.Option("--reset", help="Forget the settings given to them before.")
    ] = False,
    restore: Annotated[
        bool, typer.Option("--restore", help="With a folder or --all: bring back deleted results.")
    ] = False,
    state: StateOption = None,
    config: ConfigOption = None,
    sets: SetOption = None,
) -> None:
    """Merge brackets again, with the daemon's settings and any --set, which they then keep."""
    from bracketry.engine import typed_changes, with_preset
    from bracketry_daemon.commands import redo
    from bracketry_daemon.folders.watched import real_path, state_folder
    from bracketry_daemon.ledger.choices.saved import saved_in

    if bool(paths) == everything:
        raise typer.BadParameter("name frames, results or folders, or give --all")
    typed = typed_changes(sets, {"tonemap.operator": tonemap or None})
    changes = with_preset(
        preset, config, typed, lambda own: saved_in(real_path(state or state_folder(own)))
    )
    settings = settings_from(config, None, changes)
    # As validated, so that a relative path means the same to the daemon.
    look = {}
    for key in changes.keys() - {"watch.state"}:
        look[key] = reduce(getitem, key.split("."), settings.model_dump(mode="json"))
    with _ledger(state, config, sets) as ledger:
        redo.reprocess(ledger, paths or [], look, reset=reset, restore=restore)


@contextmanager
def _ledger(state: Path | None, config: Path | None, sets: list[str] | None) -> Iterator["Ledger"]:
    from bracketry_daemon.folders.watched import real_path, state_folder
    from bracketry_daemon.ledger import store

    if config or sets or not state:
        state = state_folder(settings_from(config, sets, {"watch.state": state}))
    with store.explained(state), closing(store.Ledger(real_path(state))) as ledger:
        yield ledger

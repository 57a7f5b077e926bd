"""`bracketry demo`: shoot the rendered room, and let the daemon develop it."""

import subprocess
import sys
from pathlib import Path
from typing import Annotated

import typer

from bracketry.engine import (
    BracketryError,
    ConfigOption,
    SetOption,
    examples,
    printable,
    settings_from,
)

_STOPS = (-4, -2, 0, 2, 4)
_METERED = 2.4  # for the room, as a photographer would; the darkest frame just holds the clouds
_MARKER = ".bracketry-demo"


def register(app: typer.Typer) -> None:
    epilog = examples(
        ("Frames and results go into bracketry-demo/", "demo"),
        ("Larger, with another look", "demo big/ --width 3000 --set tonemap.preset=vivid"),
    )
    app.command(epilog=epilog)(demo)


def demo(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="Where the frames and results go.")
    ] = Path("bracketry-demo"),
    width: Annotated[
        int, typer.Option(min=240, max=6000, metavar="PIXELS", help="The frames' width.")
    ] = 1350,
    config: ConfigOption = None,
    sets: SetOption = None,
) -> None:
    """Run the daemon on a simulated bracket of a rendered room."""
    from bracketry.engine import Settings, config_text
    from bracketry_daemon.ledger.choices.layers import LOOK_SECTIONS

    # The look is the user's. Their folders, outputs, hook and workers stay out of the demo.
    look = settings_from(config, sets).model_dump(include=set(LOOK_SECTIONS), exclude_unset=True)
    settings = Settings.model_validate(look)
    folder = _claimed(folder)
    (folder / "config.toml").write_text(config_text(settings, starter=True), encoding="utf-8")

    frames = _shoot(folder / "frames", width)
    print("Running the daemon on the frames...", file=sys.stderr)
    watch = [sys.executable, "-m", "bracketry", "watch", "--once", str(folder / "frames")]
    for option, name in (
        ("--output", "results"),
        ("--state", "state"),
        ("--config", "config.toml"),
    ):
        watch += [option, str(folder / name)]
    watch += ["--set", "watch.settle_seconds=0"]  # the frames are complete
    if subprocess.run(watch, stdout=sys.stderr).returncode:
        raise typer.Exit(1)  # the daemon has said why

    for label, paths in (("frame", frames), ("result", sorted(folder.glob("results/[!.]*")))):
        for path in paths:
            print(f"{label:<7}{printable(path)}")


def _claimed(folder: Path) -> Path:
    """The demo writes only into a folder that is new, empty or its own."""
    folder = folder.absolute()
    folder.mkdir(parents=True, exist_ok=True)
    if any(folder.iterdir()) and not (folder / _MARKER).exists():
        raise BracketryError("is not empty", path=folder, remedy="name a new folder for the demo")
    (folder / _MARKER).touch()
    return folder


def _shoot(folder: Path, width: int) -> list[Path]:
    from bracketry_demo.camera import write_bracket
    from bracketry_demo.scene import render_scene

    print(
        "Rendering a room and shooting it hand-held, in five frames 2 EV apart...", file=sys.stderr
    )
    radiance = _METERED * render_scene(width)
    return write_bracket(folder, radiance, stops=_STOPS, handheld=True, rounded=True)

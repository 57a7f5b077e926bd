"""The options that commands share, and the examples that end their help."""

import logging
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from bracketry.settings.schema import Settings

_log = logging.getLogger(__name__)

ConfigOption = Annotated[
    Path | None,
    typer.Option(
        "--config",
        metavar="FILE",
        readable=False,
        help="Read settings from this file, not from the config folder.",
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="SECTION.KEY=VALUE", help="Change one setting; may be repeated."),
]
PresetOption = Annotated[
    str | None,
    typer.Option(
        "--preset",
        metavar="NAME",
        help="A look saved as [presets.NAME] in the config; balanced, interior, vivid or soft; "
        "or, for watch and reprocess, a look saved on the review page.",
    ),
]
MaxSideOption = Annotated[
    int | None,
    typer.Option(
        "--max-side",
        min=1,
        max=100_000,
        metavar="PIXELS",
        help="Shrink pictures to this longer side, after a full merge. Radiance keeps its size.",
    ),
]


def examples(*described: tuple[str, str]) -> str:
    """The end of a command's help, from what each example does and its arguments."""
    lines = (f"  # {does}\n  bracketry {arguments}" for does, arguments in described)
    return "\b\nExamples:\n" + "\n".join(lines)  # \b keeps the lines as they are


def settings_from(
    config: Path | None, sets: list[str] | None, flags: Mapping[str, object] | None = None
) -> "Settings":
    """A command's settings: its flags (by dotted key; None is not given), `--set`, the file."""
    from bracketry.settings.loading import load_settings

    return load_settings(config, typed_changes(sets, flags))


def typed_changes(
    sets: list[str] | None, flags: Mapping[str, object] | None = None
) -> dict[str, object]:
    """What `--set` and the flags change, by dotted key."""
    from bracketry.settings.loading import split_assignments

    given = {key: value for key, value in (flags or {}).items() if value is not None}
    return split_assignments(sets or ()) | given


def with_preset(
    name: str | None,
    config: Path | None,
    typed: Mapping[str, object],
    page_looks: Callable[["Settings"], Mapping[str, Mapping[str, object]]] = lambda _: {},
) -> dict[str, object]:
    """The changes that `--preset` makes, with the `typed` ones over them."""
    from bracketry.settings.loading import config_path, load_settings
    from bracketry.settings.presets import preset_changes

    if name is None:
        return dict(typed)
    changes = preset_changes(name, load_settings(config, typed), config_path(config), page_looks)
    return {key: value for key, value in changes.items() if key not in typed} | dict(typed)


def warn_of_idle(keys: Iterable[str], *settings: "Settings") -> None:
    """Tell of each of `keys` that can have no effect in any of these settings."""
    from bracketry.settings.effects import without_effect

    for key in keys:
        lines = [line for one in settings for line in without_effect(one, [key])]
        if lines and len(lines) == len(settings):
            _log.warning("%s", lines[0])

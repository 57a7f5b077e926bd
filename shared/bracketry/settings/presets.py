"""What a name given to --preset stands for."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from bracketry.errors import SettingsError
from bracketry.settings.loading import override
from bracketry.settings.schema import Settings
from bracketry.settings.values import flattened, read_section
from bracketry.tonemap.finish.adjustments import PRESETS


def preset_changes(
    name: str,
    settings: Settings,
    config: Path | None,
    page_looks: Callable[[Settings], Mapping[str, Mapping[str, Any]]] = lambda _: {},
) -> dict[str, Any]:
    """By dotted key: `[presets.NAME]` in `config`, or the built-in preset, or the page's look."""
    if name in settings.presets:
        folder = config.parent if config else Path()
        try:
            values = read_section(Settings, settings.presets[name], folder=folder)
            override(settings, values)
        except SettingsError as error:
            cause = f"presets.{name}: {error.cause}"
            raise SettingsError(cause, path=config, remedy=error.remedy) from None
        return flattened(values)
    saved = {} if name in PRESETS else page_looks(settings)
    if name in saved:
        try:
            override(settings, saved[name])
        except SettingsError as error:
            cause = f"the saved look {name!r}: {error.cause}"
            raise SettingsError(cause, remedy="save it again on the review page") from None
        return dict(saved[name])
    if (built_in := name.strip().lower()) not in PRESETS:
        known = ", ".join(dict.fromkeys([*PRESETS, *settings.presets, *saved]))
        raise SettingsError(f"there is no preset or saved look {name!r}", remedy=f"use {known}")
    # The natural look's own key would overrule "balanced".
    return {"tonemap.preset": built_in, "tonemap.natural.preset": "balanced"}

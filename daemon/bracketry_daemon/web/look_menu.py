"""The looks that a selection can be given: the copied one, presets and saved looks."""

from collections.abc import Callable

from bracketry.engine import (
    OPERATORS,
    BracketryError,
    Settings,
    look_controls,
    override,
    preset_changes,
)
from bracketry_daemon.ledger.choices.layers import Look, is_shared
from bracketry_daemon.ledger.choices.looks import shareable, shared_part
from bracketry_daemon.ledger.review import Review

FOLDER = "folder"
PRESETS = next(
    control.choices
    for group in look_controls(Settings())
    for control in group.controls
    if control.key == "tonemap.preset"
)


def entries(review: Review, saved: list[str]) -> dict[str, dict[str, str]]:
    """By heading: each look's value in the form, and its words."""
    copied, _ = review.saved.copied()
    configured = {name for settings in review.folder_settings() for name in settings.presets}
    menu = {
        "Copied": {"copied": f"The look of {copied}"} if copied else {},
        "Presets": {f"preset:{name}": words for name, words in PRESETS.items()},
        "Saved looks": {f"saved:{name}": name for name in saved}
        | {f"config:{name}": f"{name} (config)" for name in sorted(configured)},
        "Start again": {FOLDER: "The folder's look"},
    }
    return {heading: looks for heading, looks in menu.items() if looks}


def chosen(review: Review, value: str) -> tuple[str, Callable[[int], Look]]:
    """The look's name, and what it changes in a bracket."""
    kind, _, name = value.partition(":")
    source, copied = review.saved.copied()

    def preset(bracket_id: int) -> Look:
        """The sliders stay, as when it is chosen on the bracket's page."""
        operator = review.settings_for(bracket_id).tonemap.operator
        shown_by = operator if OPERATORS[operator].adjustable else "natural"
        return preset_changes(name, Settings(), None) | {"tonemap.operator": shown_by}

    def configured(bracket_id: int) -> Look:
        folder = review.folder_of(bracket_id)
        changes = preset_changes(name, folder, None)
        return shared_part(override(folder, {k: v for k, v in changes.items() if is_shared(k)}))

    if kind == "copied" and source:
        return f"the look of {source}", lambda _: shareable(copied)
    if kind == "preset" and name in PRESETS:
        return f"the preset {PRESETS[name]}", preset
    if kind == "saved" and name in (saved := review.saved.all()):
        return f"“{name}”", lambda _: shareable(saved[name])
    if kind == "config":
        return f"“{name}”", configured
    raise BracketryError("there is no such look", remedy="choose one from the list")

"""The controls of a bracket's look, and their answers."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Literal

from bracketry.engine import (
    BracketryError,
    Control,
    ControlGroup,
    Settings,
    look_controls,
    override,
    value_of,
)
from bracketry_daemon.ledger.choices.layers import Look, is_shared
from bracketry_daemon.ledger.choices.looks import as_shown

OPERATOR = "tonemap.operator"
SHOWN = "shown"  # the field that says what the form held at first
_UNITS = {"tonemap.exposure": "EV", "lens.angle": "°", "lens.crop_": "%"}


def groups(settings: Settings) -> list[ControlGroup]:
    """Without a file's control: no request may name a path."""
    return [
        replace(group, controls=tuple(c for c in group.controls if c.kind != "file"))
        for group in look_controls(as_shown(settings))
    ]


def idle_keys(shown: list[ControlGroup]) -> set[str]:
    """Of the controls that the others' values leave without effect."""
    controls = {control.key: control for group in shown for control in group.controls}
    return {
        key
        for key, control in controls.items()
        if any(controls[other].value not in values for other, values in control.needs.items())
    }


def shared_keys(group: ControlGroup) -> set[str]:
    return {control.key for control in group.controls if is_shared(control.key)}


def ticked_parts(look: Look, answers: Mapping[str, str]) -> Look:
    """All of it, if the form offered no choice."""
    if "parts" not in answers:
        return look
    ticked = (group for group in groups(Settings()) if f"part-{group.title}" in answers)
    if not (keys := {key for group in ticked for key in shared_keys(group)}):
        raise BracketryError("no part of the look is ticked")
    return {key: value for key, value in look.items() if key in keys}


def slider_scale(control: Control) -> Literal["linear", "log", ""]:
    """How a slider would cover the range; empty if none usefully could."""
    low, high = control.bounds.get("ge"), control.bounds.get("le")
    if low is None or high is None:
        return ""
    if low > 0 and high / low >= 100:
        return "log"
    return "linear" if high - low <= 1000 else ""


def unit(control: Control) -> str:
    """For %, the setting itself is a share."""
    return next((unit for key, unit in _UNITS.items() if control.key.startswith(key)), "")


def first_values(shown: list[ControlGroup]) -> str:
    """For the field `SHOWN`."""
    controls = (control for group in shown for control in group.controls)
    return json.dumps({c.key: c.value for c in controls if c.value != c.neutral})


def touched(answers: Mapping[str, str], settings: Settings) -> Look:
    """The answers that differ from what their form showed, which may be older than `settings`."""
    controls = {control.key: control for group in groups(settings) for control in group.controls}
    shown = {key: control.value for key, control in controls.items()}
    with suppress(KeyError, ValueError, TypeError, RecursionError):
        shown = {key: c.neutral for key, c in controls.items()} | dict(json.loads(answers[SHOWN]))
    operator = answers.get(OPERATOR, shown[OPERATOR])
    given = {
        key: text
        for key, text in answers.items()
        if key in controls and (key.count(".") < 2 or key.split(".")[1] == operator)
    }
    other = {key: text for key, text in given.items() if text != str(shown[key])}
    read = override(settings, other)
    return {key: value for key in other if (value := value_of(read, key)) != shown[key]}

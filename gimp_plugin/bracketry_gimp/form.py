"""The dialog's controls, described for a plug-in that cannot import the core."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from bracketry.engine import Control, Settings, SettingsError, look_controls, override

_SLIDER_STEPS = 100
# These belong to one picture, and would spoil the next.
_NOT_REMEMBERED = ("tonemap.grey_point", "lens.angle", "lens.crop_", "merge.regions")


def describe_form(settings: Settings, remembered: Iterable[str]) -> list[dict[str, Any]]:
    """Pages of groups. A control has its `default` from `settings` and its remembered `value`.

    The plug-in of version 0.1 shows a page as a tab. Later ones show all in one column.
    """
    last_used = settings
    for change in remembered:
        with suppress(SettingsError):  # left by another version, it must not lock the dialog
            last_used = override(last_used, [change])
    pages: dict[str, list[dict[str, Any]]] = {}
    for group, used in zip(look_controls(settings), look_controls(last_used), strict=True):
        controls = list(map(_described, group.controls, (c.value for c in used.controls)))
        described = {"title": group.title, "folded": group.folded, "controls": controls}
        pages.setdefault("_More" if group.folded else "_Look", []).append(described)
    return [{"title": title, "groups": groups} for title, groups in pages.items()]


def _described(control: Control, value: Any) -> dict[str, Any]:
    needs = dict(control.needs)
    if control.superseded and control.value == value == control.neutral:
        needs[control.key] = (None,)  # which no control's value ever is
    return {
        "key": control.key,
        "label": control.label,
        "help": control.help,
        "default": control.value,
        "value": value,
        "choices": list(control.choices),
        "words": control.choices,
        "notes": control.notes,
        "needs": needs,
        "lasting": not control.key.startswith(_NOT_REMEMBERED),
        # Version 0.1 knows no kind `point`, and of `needs` only single values.
        "kind": "text" if control.kind == "point" else control.kind,
        "is_point": control.kind == "point",
        "shown_if": {key: values[0] for key, values in needs.items() if len(values) == 1},
        **(_slider(control, value) if control.kind == "number" else {}),
    }


def _slider(control: Control, value: float) -> dict[str, Any]:
    """Limits, steps and a curve that give fine control about the schema's default."""
    bounds, default, typical = control.bounds, control.value, control.neutral or 1
    reach = 10 * max(abs(default), abs(value), 1)
    low = bounds.get("ge", bounds.get("gt", -reach))
    high = bounds.get("le", bounds.get("lt", reach))
    step = 10.0 ** math.floor(math.log10(min((high - low) / _SLIDER_STEPS, abs(typical) / 5)))
    digits = max(1, -round(math.log10(step)), _decimals(default), _decimals(value))
    if isinstance(default, int):
        step, digits = max(step, 1), 0
    # The ends must still be allowed once they are rounded to the digits shown.
    if "gt" in bounds or round(low, digits) < low:
        low = round(low, digits) + 10.0**-digits
    if "lt" in bounds or round(high, digits) > high:
        high = round(high, digits) - 10.0**-digits
    # A typical value that is crammed against the left end is moved a third of the way along.
    place = (typical - low) / (high - low)
    gamma = min(math.log(place) / math.log(1 / 3), 8) if 0 < place < 0.1 else 1
    return {"low": low, "high": high, "step": step, "digits": digits, "gamma": gamma}


def _decimals(number: float) -> int:
    """Enough to show `number`, or four of its figures."""
    return len(f"{float(f'{number:.4g}'):.12f}".rstrip("0").partition(".")[2])

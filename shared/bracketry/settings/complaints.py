"""What is wrong with a setting, in one line: the key, and the nearest key or the allowed range."""

from collections.abc import Mapping
from difflib import SequenceMatcher
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from bracketry.errors import SettingsError
from bracketry.settings.shape import allowed, dotted_keys, item_of, section_of

WINDOWS_PATH_HINT = "write a Windows path in single quotes or with forward slashes"


def unknown_key(
    root: type[BaseModel],
    section: type[BaseModel],
    prefix: str,
    name: str,
    *,
    is_table: bool = True,
) -> SettingsError:
    """No section is suggested for a plain value."""
    siblings = [prefix + sibling for sibling in section.model_fields]

    def likeness(key: str) -> float:
        whole = SequenceMatcher(None, (prefix + name).lower(), key).ratio()
        last = SequenceMatcher(None, name.lower(), key.rpartition(".")[2]).ratio()
        return last + 0.2 * whole + 0.1 * (key in siblings)

    keys = [*siblings, *dotted_keys(root)]
    sections = set() if is_table else {key.rpartition(".")[0] for key in keys}
    nearest = max((key for key in keys if key not in sections), key=likeness)
    if likeness(nearest) >= 0.75 or not siblings:
        remedy = f"did you mean {nearest}?"
    else:
        remedy = f"{prefix.rstrip('.') or 'the top level'} has {', '.join(section.model_fields)}"
    return SettingsError(f"unknown setting {prefix}{name}", remedy=remedy)


def value_for_section(
    root: type[BaseModel], section: type[BaseModel], key: str, value: object
) -> SettingsError:
    """`exposure = 1` names a section, but means the setting of that name in another."""
    if namesakes := [other for other in dotted_keys(root) if other.endswith(f".{key}")]:
        return refused(key, value, f"it is a section; did you mean {min(namesakes, key=len)}?")
    example = next(iter(section.model_fields), "key")
    return refused(key, value, f"it is a section, with keys such as {key}.{example}")


def refused(key: str, value: object, remedy: str) -> SettingsError:
    shown = str(value).lower() if isinstance(value, bool) else repr(value)
    shown = shown if len(shown) <= 60 else shown[:57] + "..."
    return SettingsError(f"{key} cannot be {shown}", remedy=remedy)


def invalid_value(root: type[BaseModel], detail: Mapping[str, Any]) -> SettingsError:
    """Reword one of pydantic's error details."""
    key, field = _locate(root, detail["loc"])
    if detail["type"] in ("value_error", "assertion_error") or field is None:
        cause = str(detail.get("ctx", {}).get("error", detail["msg"]))
        return SettingsError(f"{key}: {cause}" if key else cause)
    if detail["type"] == "missing":
        return SettingsError(f"{key} is missing", remedy=f"give {allowed(field)}")
    if detail["type"] in ("too_short", "too_long") or detail["type"].startswith(
        ("string_too", "string_pattern")
    ):
        return SettingsError(f"{key}: {detail['msg']}")
    return refused(key, detail["input"], f"use {allowed(field)}")


def _locate(root: type[BaseModel], steps: tuple[str | int, ...]) -> tuple[str, FieldInfo | None]:
    key, field = "", None
    section: type[BaseModel] | None = root
    for step in steps:
        if isinstance(step, int):
            key += f"[{step + 1}]"
        elif section and step in section.model_fields:
            key, field = f"{key}.{step}", section.model_fields[step]
            section = section_of(item_of(field.annotation) or field.annotation)
    return key.lstrip("."), field

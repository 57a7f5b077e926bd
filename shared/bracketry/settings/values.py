"""Values as people type them, put in the forms that the schema validates."""

import os
import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from types import NoneType
from typing import Any

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from bracketry.settings.complaints import WINDOWS_PATH_HINT, refused, unknown_key, value_for_section
from bracketry.settings.shape import (
    allowed,
    alternatives,
    choices_of,
    is_free_table,
    item_of,
    section_of,
)

_SECONDS = re.compile(r"\s*(s|secs?|seconds?|\")$")
_FRACTION = re.compile(r"([+-]?\d{1,12})\s*/\s*([1-9]\d{0,11})")
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def read_section(
    section: type[BaseModel], values: Mapping[str, Any], *, folder: Path
) -> dict[str, Any]:
    """Nest dotted keys, refuse unknown ones, and anchor relative paths at `folder`."""
    return _Reader(section, folder).table(section, values, "")


def laid_over(under: Mapping[str, Any], over: Mapping[str, Any]) -> dict[str, Any]:
    """Tables merge key by key; anything else, a list too, is replaced."""
    merged = dict(under)
    for key, value in over.items():
        both_tables = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = laid_over(merged[key], value) if both_tables else value
    return merged


def flattened(table: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """By dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        is_table = isinstance(value, Mapping)
        flat |= flattened(value, f"{prefix}{key}.") if is_table else {prefix + key: value}
    return flat


@dataclass(frozen=True)
class _Reader:
    root: type[BaseModel]
    folder: Path

    def table(
        self, section: type[BaseModel], values: Mapping[str, Any], prefix: str
    ) -> dict[str, Any]:
        table: dict[str, Any] = {}
        for key, value in values.items():
            name, dot, rest = str(key).partition(".")
            field = section.model_fields.get(name)
            if field is None:
                is_table = bool(dot) or isinstance(value, Mapping)
                raise unknown_key(self.root, section, prefix, name, is_table=is_table)
            if dot and not (section_of(field.annotation) or is_free_table(field.annotation)):
                raise unknown_key(self.root, section, prefix, key)
            value = {rest: value} if dot else value
            value = self.value(field, field.annotation, value, prefix + name)
            table = laid_over(table, {name: value})
        return table

    def value(self, field: FieldInfo, annotation: Any, value: Any, key: str) -> Any:
        kinds, section, item = alternatives(annotation), section_of(annotation), item_of(annotation)
        if isinstance(value, str):
            if value == "" and NoneType in kinds:
                return None
            if section or item or is_free_table(annotation):
                value = _inline_toml(value)
        if section and isinstance(value, Mapping):
            return self.table(section, value, f"{key}.")
        if section and isinstance(value, str | int | float):
            raise value_for_section(self.root, section, key, value)
        if item and isinstance(value, list | tuple):
            return [self.value(field, item, v, f"{key}[{n}]") for n, v in enumerate(value, 1)]
        if item and isinstance(value, Mapping):
            form = f"[[{key}]], in double brackets" if section_of(item) else allowed(field)
            raise refused(key, value, f"use {form}")
        if Path in kinds and isinstance(value, str | os.PathLike):
            return self.path(os.fspath(value), key)
        is_number = int in kinds or float in kinds
        if is_number and isinstance(value, bool) and bool not in kinds:
            raise refused(key, value, f"use {allowed(field)}")
        if isinstance(value, str):
            for choice in choices_of(annotation):
                if str(choice).lower() == value.strip().lower():
                    return choice
            if is_number:
                return _number(field, value, key)
        return value

    def path(self, text: str, key: str) -> Path:
        if not text:
            raise refused(key, text, "give a path")
        # In double quotes, "D:\new" is valid TOML that holds a line break.
        if re.search(r"[\0\b\t\n\f\r]", text):
            raise refused(key, text, WINDOWS_PATH_HINT)
        if os.name != "nt" and re.match(r"[A-Za-z]:[\\/]|\\\\", text):
            raise refused(key, text, "that is a Windows path: give this machine's own")
        try:
            os.fsencode(text)
        except UnicodeEncodeError:
            raise refused(key, text, "this locale cannot spell it: set LC_ALL=C.UTF-8") from None
        return (self.folder / os.path.expanduser(text)).absolute()


def _inline_toml(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text


def _number(field: FieldInfo, typed: str, key: str) -> str | float:
    text = typed.strip().replace("\N{MINUS SIGN}", "-")
    if "second" in f"{key} {field.description}".lower():
        text = _SECONDS.sub("", text)
    if fraction := _FRACTION.fullmatch(text):
        return int(fraction[1]) / int(fraction[2])
    if _MAYBE_THOUSANDS.fullmatch(text):
        either = f"{text.replace(',', '')} or {text.replace(',', '.')}"
        raise refused(key, typed, f"the comma is ambiguous: write {either}")
    return text.replace(",", ".") if _DECIMAL_COMMA.fullmatch(text) else text

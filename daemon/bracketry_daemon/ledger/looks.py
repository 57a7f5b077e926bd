"""Looks that pass from one bracket to others: copied, saved under a name, or a shoot's."""

import json
import threading
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from bracketry.engine import (
    BracketryError,
    Settings,
    look_controls,
    override,
    printable,
    staged,
    value_of,
)
from bracketry_daemon.ledger import brackets, choices
from bracketry_daemon.ledger.brackets import Asked
from bracketry_daemon.ledger.store import Ledger, as_json

Look = dict[str, Any]  # by dotted key

FILE_NAME = "looks.json"  # beside the ledger, since no result could bring these back
_VERSION = 1
_LONGEST_NAME = 60
_SHARED = ("tonemap.", "lens.", "deghost.", "merge.denoise")
_OF_ONE_PICTURE = ("tonemap.grey_point", "lens.angle", "lens.crop_")


def is_shared(key: str) -> bool:
    """Whether it is part of a look, and not about one picture, as a crop is."""
    return key.startswith(_SHARED) and not key.startswith(_OF_ONE_PICTURE)


def shared_part(settings: Settings) -> Look:
    return {
        control.key: control.value
        for group in look_controls(settings)
        for control in group.controls
        if is_shared(control.key)
    }


def changed(look: Mapping[str, Any], changes: Mapping[str, Any], folder: Settings) -> Look:
    """`look` after `changes`, of which only those stay that differ from the folder's settings."""
    chosen = override(folder, {**look, **changes})
    values = {key: value_of(chosen, key) for key in changes}
    kept = {key: value for key, value in look.items() if key not in changes}
    return kept | {key: value for key, value in values.items() if value != value_of(folder, key)}


def saved_in(state: Path) -> dict[str, Look]:
    file = state / FILE_NAME
    try:
        stored = json.loads(file.read_bytes())
        if stored["version"] == _VERSION:
            return {name: dict(look) for name, look in stored["looks"].items()}
        cause = "was written by a newer Bracketry"
    except FileNotFoundError:
        return {}
    except OSError as error:
        cause = f"cannot be read ({error.strerror})"
    except (ValueError, LookupError, TypeError, AttributeError):
        cause = "is damaged"
    raise BracketryError(cause, path=file, remedy="mend it or move it away")


class Looks:
    def __init__(self, ledger: Ledger, settings_for: Callable[[int, Look], Settings]) -> None:
        self._ledger, self._settings_for = ledger, settings_for
        self._file, self._writing = ledger.state / FILE_NAME, threading.Lock()

    def of(self, bracket_id: int) -> Look:
        return shared_part(self._settings_for(bracket_id, self._own(bracket_id)))

    def give(self, bracket_id: int, changes: Mapping[str, Any]) -> bool:
        """False if it had that look already."""
        with self._ledger.transaction():
            own = self._own(bracket_id)
            look = changed(own, changes, self._settings_for(bracket_id, {}))
            if look != own:
                choices.set_look(self._ledger, bracket_id, look, Asked.CHANGE)
        return look != own

    def undo(self, bracket_id: int) -> None:
        """Back to the look before the last change. Twice, it is a redo."""
        with self._ledger.transaction():
            if earlier := choices.live_bracket(self._ledger, bracket_id)["earlier_look"]:
                choices.set_look(self._ledger, bracket_id, json.loads(earlier), Asked.CHANGE)

    def give_to_arrivals(self, shoot_id: int, look: Look) -> None:
        """`look` is as a bracket holds it. The shoot's results are told, for a rebuilt ledger."""
        with self._ledger.transaction():
            self._ledger.update("shoots", shoot_id, look=as_json(look))
            query = "SELECT * FROM brackets WHERE shoot = ? AND size > 1 AND state IN (?, ?)"
            for bracket in self._ledger.rows(query, shoot_id, "done", "working"):
                brackets.retag(self._ledger, bracket)

    def copy(self, name: str, look: Look) -> None:
        self._ledger.set_fact("copied_look", as_json([printable(name), look]))

    def copied(self) -> tuple[str, Look]:
        """Its bracket's name, which is empty if nothing has been copied."""
        name, look = json.loads(self._ledger.fact("copied_look") or '["", {}]')
        return name, look

    def saved(self) -> dict[str, Look]:
        return saved_in(self._ledger.state)

    def save(self, name: str, look: Look) -> str:
        """Returns the name as it is stored."""
        name = printable(" ".join(name.split()))
        if not 0 < len(name) <= _LONGEST_NAME:
            raise BracketryError(f"a look needs a name of 1 to {_LONGEST_NAME} characters")
        with self._writing:
            self._write(self.saved() | {name: look})
        return name

    def forget(self, name: str) -> None:
        with self._writing:
            self._write({other: look for other, look in self.saved().items() if other != name})

    def _write(self, looks: dict[str, Look]) -> None:
        with staged([self._file]) as (draft,):
            draft.write_text(json.dumps({"version": _VERSION, "looks": looks}, indent=2))

    def _own(self, bracket_id: int) -> Look:
        return json.loads(choices.live_bracket(self._ledger, bracket_id)["look"])

"""Looks that the user has put by: saved under a name, or copied."""

import json
from pathlib import Path

from bracketry.engine import BracketryError, printable, staged
from bracketry_daemon.ledger.choices.history import History
from bracketry_daemon.ledger.choices.layers import Look
from bracketry_daemon.ledger.store import as_json

FILE_NAME = "looks.json"  # beside the ledger, since no result could bring these back
_VERSION = 1
_LONGEST_NAME = 60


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


class SavedLooks:
    def __init__(self, history: History) -> None:
        self._history, self._ledger = history, history.ledger
        self._file = self._ledger.state / FILE_NAME

    def copy(self, name: str, look: Look) -> None:
        self._ledger.set_fact("copied_look", as_json([printable(name), look]))

    def copied(self) -> tuple[str, Look]:
        """Its bracket's name, which is empty if nothing has been copied."""
        name, look = json.loads(self._ledger.fact("copied_look") or '["", {}]')
        return name, look

    def all(self) -> dict[str, Look]:
        return saved_in(self._ledger.state)

    def save(self, name: str, look: Look) -> str:
        """Returns the name as it is stored."""
        name = printable(" ".join(name.split()))
        if not 0 < len(name) <= _LONGEST_NAME:
            raise BracketryError(f"a look needs a name of 1 to {_LONGEST_NAME} characters")
        with self._history.action(f"Saved the look “{name}”"):
            self._put(name, look)
        return name

    def forget(self, name: str) -> None:
        with self._history.action(f"Deleted the saved look “{name}”"):
            self._put(name, None)

    def restore(self, before: dict[str, Look | None], after: dict[str, Look | None]) -> None:
        for name, look in before.items():
            if self.all().get(name) == after[name]:
                self._put(name, look)

    def _put(self, name: str, look: Look | None) -> None:
        looks = self.all()
        if looks.get(name) == look:
            return
        self._history.note("saved", 0, [], {name: looks.get(name)}, {name: look})
        kept = {other: its for other, its in (looks | {name: look}).items() if its is not None}
        with staged([self._file]) as (draft,):
            draft.write_text(json.dumps({"version": _VERSION, "looks": kept}, indent=2))

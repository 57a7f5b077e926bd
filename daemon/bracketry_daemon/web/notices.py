"""The line that says what the last action did."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, field

from bracketry_daemon.ledger.choices.history import Action

_SECONDS = 15
_TROUBLE_SECONDS = 120


@dataclass(frozen=True)
class Notice:
    text: str
    undo: Action | None = None
    trouble: str = ""
    made: float = field(default_factory=time.monotonic)


class Noticeboard:
    """One for all browsers: a photographer's phone and desk show the same."""

    def __init__(self) -> None:
        self.changes = 0  # that no page load follows
        self.progress = ""  # of an errand that is under way
        self.latest: Notice | None = None

    def report(self, progress: str) -> None:
        self.progress = progress
        self.changes += 1

    @property
    def current(self) -> Notice | None:
        if (notice := self.latest) is None:
            return None
        seconds = _TROUBLE_SECONDS if notice.trouble else _SECONDS
        return notice if time.monotonic() < notice.made + seconds else None


def trouble_with(errors: Sequence[str]) -> str:
    return f"{len(errors)} could not be changed: {errors[0]}" if errors else ""

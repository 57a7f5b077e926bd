"""The note inside each result, from which a lost ledger is rebuilt.

A choice that must outlive the ledger is a field of `Tag`, set in `of`, `columns` and `parse`.
"""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from bracketry_daemon.ledger.brackets import FAMILY_UNKNOWN, Member
from bracketry_daemon.ledger.choices.delivery import as_title
from bracketry_daemon.ledger.choices.layers import (
    LOOK_SECTIONS,
    MATCHED,
    Layers,
    Look,
    layered,
    with_new_preset_key,
)
from bracketry_daemon.ledger.store import Ledger, Row, as_json

VERSION = 3


@dataclass(frozen=True)
class Tag:
    frames: tuple[str, ...]  # fingerprints, in shot order
    shots: tuple[str, ...]  # the hash of each one's picture, or ""; version 1 has none
    left_out: tuple[str, ...]  # fingerprints
    family: int  # `brackets.pinned`
    layers: Layers  # in which a frame's key is its fingerprint, or before version 3 its name
    verdict: str = ""
    dismissed: tuple[str, ...] = ()
    title: str = ""
    place: int = 0
    shoot_look: Look = field(default_factory=dict)  # `rebuild` gives it to the shoot
    slots: tuple[str, ...] = ()  # of all its results: one that is not found was deleted
    outdated: bool = False  # the pixels do not have these choices yet
    asked: bool = False  # and the user is waiting for them
    version: int = VERSION

    @classmethod
    def of(
        cls, ledger: Ledger, bracket: Row, members: Sequence[Member], slots: Iterable[str]
    ) -> "Tag":
        # Of a frame that was gone before this ledger began, only the key is known.
        names = {m.frame: m.file["fingerprint"] if m.file else m.frame for m in members}
        return cls(
            tuple(names.values()),
            tuple((m.file["shot"] or "") if m.file else m.frame for m in members),
            tuple(names[m.frame] for m in members if m.left_out),
            bracket["pinned"],
            Layers.parse(bracket["look"]).rekeyed(names),
            bracket["verdict"],
            tuple(json.loads(bracket["dismissed"])),
            bracket["title"],
            bracket["place"],
            json.loads(ledger.value("SELECT look FROM shoots WHERE id = ?", bracket["shoot"])),
            tuple(sorted(slots)),
            bool(bracket["retag"]) and bracket["made"] != bracket["wanted"],
            bool(bracket["retag"] and bracket["asked"]),
        )

    def columns(self) -> dict[str, Any]:
        """The user's choices but for the look, as the bracket's row holds them."""
        return {
            "pinned": self.family,
            "verdict": self.verdict,
            "dismissed": as_json(self.dismissed),
            "title": self.title,
            "place": self.place,
        }

    def text(self) -> str:
        stored = {"version": self.version} | vars(self) | {"layers": self.layers.stored()}
        return as_json({name: value for name, value in stored.items() if value})


def parse(text: str) -> Tag | None:
    """None for anything but a tag of ours: any program may have written the file."""
    try:
        stored = json.loads(text)
    except (ValueError, RecursionError):
        return None
    if not isinstance(stored, dict):
        return None
    frames = tuple(dict.fromkeys(filter(None, _hashes(stored.get("frames")))))
    if len(frames) < 2:
        return None
    shots, shoot_look = _hashes(stored.get("shots")), _look(stored.get("shoot_look"))
    family, version = stored.get("family"), stored.get("version")
    title, place = stored.get("title"), stored.get("place")
    if not isinstance(family, int) or not FAMILY_UNKNOWN <= family < 2**63:
        family = FAMILY_UNKNOWN if stored.get("pinned") is True else 0
    return Tag(
        frames,
        shots if len(shots) == len(frames) else ("",) * len(frames),
        _hashes(stored.get("left_out")),
        family,
        _layers(stored.get("layers")) or layered(_look(stored.get("look")), shoot_look),
        stored["verdict"] if stored.get("verdict") in ("kept", "rejected") else "",
        _texts(stored.get("dismissed")),
        as_title(title) if isinstance(title, str) else "",
        place if isinstance(place, int) and 0 < place < 2**31 else 0,
        with_new_preset_key(shoot_look),
        _texts(stored.get("slots")),
        stored.get("outdated") is True,
        stored.get("asked") is True,
        version if isinstance(version, int) else 1,
    )


def _layers(stored: object) -> Layers | None:
    if not isinstance(stored, dict):
        return None
    shoot, own, match, picture = (_look(stored.get(name)) for name in vars(Layers()))

    def is_step(key: str, value: object) -> bool:
        numbers = [*value, (shoot | own).get(key, 0)] if isinstance(value, list) else []
        return len(numbers) == 3 and all(isinstance(number, int | float) for number in numbers)

    steps = {key: value for key, value in match.items() if key in MATCHED and is_step(key, value)}
    return Layers(shoot, own, steps, picture)


def _look(stored: object) -> Look:
    look = stored if isinstance(stored, dict) else {}
    return {key: value for key, value in look.items() if key.partition(".")[0] in LOOK_SECTIONS}


def _texts(stored: object) -> tuple[str, ...]:
    return tuple(t for t in stored if isinstance(t, str)) if isinstance(stored, list) else ()


def _hashes(stored: object) -> tuple[str, ...]:
    if isinstance(stored, list) and all(isinstance(f, str) and f.isascii() for f in stored):
        return tuple(stored)
    return ()

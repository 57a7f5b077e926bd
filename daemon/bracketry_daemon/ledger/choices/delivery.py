"""What goes into a shoot's ZIP, in which order, and under which titles."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from bracketry.engine import BracketryError, printable
from bracketry_daemon.ledger.brackets import ADDED
from bracketry_daemon.ledger.choices import revising
from bracketry_daemon.ledger.choices.history import History
from bracketry_daemon.ledger.choices.layers import Layers, Look
from bracketry_daemon.ledger.choices.verdicts import mark
from bracketry_daemon.ledger.store import Ledger, as_json, as_path

TITLE_LETTERS = 60  # of four bytes each, they still fit in a file's name


def as_title(text: str) -> str:
    return printable(" ".join(text.split()))[:TITLE_LETTERS].strip()


def add_single(history: History, bracket_id: int) -> None:
    """It starts with its shoot's look, and from then on takes looks as a bracket does."""
    ledger = history.ledger
    with history.action(""):
        single = revising.live_bracket(ledger, bracket_id)
        if single["size"] > 1:
            raise BracketryError("is no single frame", path=as_path(single["name"]))
        look = _look_of_shoot(ledger, single["shoot"])
        mark(history, single, "Added the single frame", {"mark/verdict": ADDED})
        revising.set_layers(history, bracket_id, replace(Layers.parse(single["look"]), shoot=look))


def arrange(history: History, order: Sequence[int], titles: Mapping[int, str]) -> None:
    """Pictures that are in neither stay as they are."""
    changes: dict[int, revising.Choices] = {i: {"mark/place": n} for n, i in enumerate(order, 1)}
    for bracket_id, title in titles.items():
        changes.setdefault(bracket_id, {})["mark/title"] = as_title(title)
    with history.action(""):
        for bracket_id, its in changes.items():
            mark(history, revising.live_bracket(history.ledger, bracket_id), "Arranged", its)


def _look_of_shoot(ledger: Ledger, shoot_id: int) -> Look:
    """What most of its pictures have: a look can be given to all of them and not to arrivals."""
    its = revising.brackets_of_shoot(ledger, shoot_id)
    looks = Counter(as_json(Layers.parse(bracket["look"]).shoot) for bracket in its)
    arrivals = ledger.value("SELECT look FROM shoots WHERE id = ?", shoot_id)
    return json.loads(max(looks, key=looks.__getitem__, default=arrivals))

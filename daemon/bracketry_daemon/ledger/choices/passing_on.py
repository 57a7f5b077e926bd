"""What becomes of choices when frames are regrouped, or merged again."""

import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from bracketry_daemon.ledger.choices.layers import Layers
from bracketry_daemon.ledger.store import Row, as_json

CHOICES = (
    "look",
    "verdict",
    "dismissed",
    "title",
    "place",
)  # the columns that pass on at a regroup
_SHARE = re.compile(r"(\d{1,3})%")


def choices_of(forebears: Sequence[Row], twins: Mapping[str, str] | None = None) -> dict[str, Any]:
    """What a new bracket takes over from those that held its frames; the earliest has the say.

    `twins` are the frames that take the places of others.
    """
    looks = [Layers.parse(old["look"]) for old in forebears]
    if not any(old["size"] > 1 or old["look"] != "{}" for old in forebears):
        return {}
    layers = Layers(
        **{name: layer for look in looks[::-1] for name, layer in look.stored().items()}
    )
    verdicts = {old["verdict"] for old in forebears if old["size"] > 1}
    dismissed = (doubt for old in forebears for doubt in json.loads(old["dismissed"]))
    return {
        "look": layers.rekeyed(twins or {}).text(),
        "verdict": verdicts.pop() if len(verdicts) == 1 else "",
        "dismissed": as_json(list(dict.fromkeys(dismissed))),
        "title": next((old["title"] for old in forebears if old["title"]), ""),
        "place": next((old["place"] for old in forebears if old["place"]), 0),
    }


def still_open(doubts: Sequence[str], dismissed: Sequence[str]) -> list[str]:
    """A crop changes the share that a doubt names. It is new only if that has grown by half."""

    def covers(old: str, new: str) -> bool:
        shares = zip(_SHARE.findall(old), _SHARE.findall(new), strict=False)
        is_no_worse = all(int(now) <= 1.5 * int(then) + 1 for then, now in shares)
        return is_no_worse and _SHARE.sub("%", old) == _SHARE.sub("%", new)

    return [doubt for doubt in doubts if not any(covers(old, doubt) for old in dismissed)]

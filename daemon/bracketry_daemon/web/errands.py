"""Actions that merge every selected bracket small, and so outlast their request, and the daemon.

An errand is an entry of the history. It measures first, and then makes all its changes at once.
Brackets whose frames are away stay in it until they are back.
"""

import asyncio
import json
import logging
from collections.abc import Awaitable, Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from starlette.concurrency import run_in_threadpool

from bracketry.engine import BracketryError, override, value_of
from bracketry_daemon.ledger.choices.layers import Layers
from bracketry_daemon.ledger.review import Review
from bracketry_daemon.previews import orders
from bracketry_daemon.previews.darkroom import Darkroom
from bracketry_daemon.previews.frames import usable_frames
from bracketry_daemon.web.notices import Notice, Noticeboard, trouble_with
from bracketry_daemon.web.wording import counted

log = logging.getLogger(__name__)

# The words for the history before, and after.
KINDS = {
    "match": ("Began to match {}", "Matched {} in brightness and neutrality"),
    "lock": ("Began to give {} one tone lock", "Gave {} one tone lock"),
}
_NOUNS = {"match": "result", "lock": "bracket"}
_LOCK = "tonemap.natural.lock"
_UNLOCKED = {"tonemap.operator": "natural", _LOCK: ""}
_SAMPLE = 11  # brackets tell what is typical, and each costs a merge
_LOOK_AGAIN_SECONDS = 2.0


class Errands:
    """Use it from the server's event loop."""

    def __init__(self, review: Review, darkroom: Darkroom, board: Noticeboard) -> None:
        self.review, self.darkroom, self.board = review, darkroom, board
        self._news = asyncio.Event()
        if review.history.errands():
            board.report("Measuring")  # so that no download starts before they are looked at

    async def start(self, kind: str, ids: Sequence[int], model: int = 0) -> None:
        """`model` is the bracket that a match aims at."""
        if self.board.progress:
            raise BracketryError("another selection is still being measured", remedy="wait for it")
        await run_in_threadpool(self._enter, kind, ids, model)
        self.board.progress, self.board.latest = "Measuring", None
        self._news.set()

    async def run(self) -> None:
        """For as long as the page is served."""
        seen = None
        while True:
            self._news.clear()
            waiting: dict[int, Any] = {}
            try:
                waiting = await run_in_threadpool(self.review.history.errands)
                if seen != (revision := await run_in_threadpool(self.review.revision)):
                    seen = revision
                    for entry, errand in waiting.items():
                        await _Errand(self, entry, errand).work()
            except Exception:  # a full disk, say: it must not be the end of all errands
                log.exception("a match or a tone lock was interrupted, and is tried again")
            if self.board.progress and not self._news.is_set():
                self.board.report("")
            with suppress(TimeoutError):
                async with asyncio.timeout(_LOOK_AGAIN_SECONDS if waiting else None):
                    await self._news.wait()

    def _enter(self, kind: str, ids: Sequence[int], model: int) -> None:
        found = filter(None, map(self.review.summary, ids))
        shots = [
            self.review.shot_of(b.id) for b in found if b.verdict != "rejected" and b.id != model
        ]
        if len(shots) + bool(model) < 2:
            raise BracketryError("this needs two brackets or more that are not rejected")
        words = KINDS[kind][0].format(counted(len(shots), "bracket"))
        errand: dict[str, Any] = {"kind": kind, "shots": shots, "aim": None, "done": 0}
        errand |= {"model": self.review.shot_of(model)} if model else {}
        self.review.history.begin(words, errand)


class _Errand:
    def __init__(self, errands: Errands, entry: int, stored: dict[str, Any]) -> None:
        self._review, self._darkroom, self._board = errands.review, errands.darkroom, errands.board
        self._entry, self._stored, self._kind = entry, stored, stored["kind"]
        self._errors: dict[int, str] = {}

    async def work(self) -> None:
        ready, away = await run_in_threadpool(self._sorted_out)
        aim = self._stored["aim"]
        if away and len(ready) < (2 if self._kind == "lock" else 1):
            if self._board.progress:
                self._board.latest = Notice("", trouble=_waiting(len(away)))
            return
        try:
            if self._kind == "match":
                aim = aim or await self._aim()
                found = await self._matches(ready, aim)
            else:  # it needs no frames of the others
                aim = await self._typical_look(ready)
                found = dict.fromkeys([*ready, *away], aim)
                away = {}
        except BracketryError as error:
            await run_in_threadpool(self._review.history.set_errand, self._entry, None)
            self._board.latest = Notice("", trouble=str(error))
        else:
            await run_in_threadpool(self._finish, found, list(away.values()), aim)

    def _sorted_out(self) -> tuple[list[int], dict[int, Any]]:
        """The brackets that can be merged now; and the others, each with its shot."""
        ready, away = [], {}
        for shot in self._stored["shots"]:
            detail = self._review.bracket(self._review.bracket_of(*shot) or 0)
            if detail is None:
                continue
            is_away = not all(frame.path for frame in detail.frames)
            if is_away and len(usable_frames(detail)) < 2 <= detail.summary.size:
                away[detail.summary.id] = shot
            else:
                ready.append(detail.summary.id)
        return list(dict.fromkeys(ready)), away

    async def _aim(self) -> dict[str, Any]:
        """With no `cast`, each picture aims at its preset's ideal."""
        if "model" not in self._stored:
            return {"cast": None, "exteriors": False}
        model = await run_in_threadpool(self._review.bracket_of, *self._stored["model"])
        return {"cast": (await self._ask("measure", model or 0, {}))["cast"], "exteriors": False}

    async def _matches(self, ids: Sequence[int], aim: dict[str, Any]) -> dict[int, Any]:
        """None for an exterior. If all are, and have a picture to aim at, the user means them."""
        found = await self._each("Matching", ids, lambda i: self._steps(i, aim))
        is_whole = len(ids) == len(self._stored["shots"]) and not self._stored["done"]
        if aim["cast"] and is_whole and not any(found.values()):
            return await self._each(
                "Matching", ids, lambda i: self._steps(i, aim | {"exteriors": True})
            )
        return found

    async def _steps(self, bracket_id: int, aim: dict[str, Any]) -> dict[str, float] | None:
        """Not the values themselves, since the user may move a slider meanwhile."""
        review = self._review
        then = await run_in_threadpool(review.settings_for, bracket_id)
        if not (values := await self._ask("match", bracket_id, {}, aim)):
            return None
        if not aim["cast"]:  # the sliders of the shoot's look move its ideal
            shoot = Layers((await run_in_threadpool(review.looks.layers, bracket_id)).shoot)
            beneath = await run_in_threadpool(review.settings_for, bracket_id, shoot)
            values = {key: value + value_of(beneath, key) for key, value in values.items()}
        return {key: value - value_of(then, key) for key, value in values.items()}

    async def _typical_look(self, ids: Sequence[int]) -> dict[str, Any]:
        """A lock holds only under its own preset, so the typical view's look goes with it."""
        count = min(len(ids), _SAMPLE)
        sample = [ids[len(ids) * n // count] for n in range(count)]
        measured = await self._each(
            "Measuring", sample, lambda i: self._ask("measure", i, _UNLOCKED)
        )
        if len(measured) < 2:
            raise BracketryError(next(iter(self._errors.values()), "this needs two brackets"))
        ranked = sorted((m["level"], m["lock"], i) for i, m in measured.items() if m["lock"])
        if not ranked:
            raise BracketryError("none of these merges well enough for a tone lock")
        _, lock, typical = ranked[len(ranked) // 2]
        return await run_in_threadpool(self._review.looks.of, typical) | _UNLOCKED | {_LOCK: lock}

    def _finish(self, found: Mapping[int, Any], away: list[Any], aim: object) -> None:
        history, looks = self._review.history, self._review.looks
        exteriors = sum(steps is None for steps in found.values())
        with history.action("", self._entry) as action:
            if self._entry not in history.errands():  # it was undone meanwhile
                action.id = 0
                return
            for bracket_id in reversed([i for i in found if i not in self._errors]):
                try:
                    if self._kind == "lock":
                        looks.match(bracket_id, {})
                        looks.give(bracket_id, found[bracket_id])
                    elif found[bracket_id] is None:
                        looks.leave_alone(bracket_id)
                    else:
                        now, steps = self._review.settings_for(bracket_id), found[bracket_id]
                        looks.match(bracket_id, {k: value_of(now, k) + steps[k] for k in steps})
                except BracketryError as error:
                    self._errors[bracket_id] = str(error)
            done = self._stored["done"] + sum(
                bool(found[i]) for i in found.keys() - self._errors.keys()
            )
            action.words = KINDS[self._kind][1].format(counted(done, _NOUNS[self._kind]))
            rest = self._stored | {"shots": away, "aim": aim, "done": done}
            history.set_errand(self._entry, rest if away else None)
        trouble = trouble_with(list(self._errors.values())) or (_waiting(len(away)) if away else "")
        left = f"; left {counted(exteriors, 'exterior')} alone" if exteriors else ""
        self._board.latest = Notice(action.words + left, action if action.looks else None, trouble)

    async def _each(
        self, verb: str, ids: Sequence[int], step: Callable[[int], Awaitable[Any]]
    ) -> dict[int, Any]:
        answers, ids = {}, [i for i in ids if i not in self._errors]
        for count, bracket_id in enumerate(ids, 1):
            self._board.report(f"{verb} {count} of {len(ids)}")
            try:
                answers[bracket_id] = await step(bracket_id)
            except BracketryError as error:
                self._errors[bracket_id] = str(error)
        return answers

    async def _ask(
        self, kind: orders.MergeKind, bracket: int, changes: Mapping[str, object], about: Any = None
    ) -> Any:
        def order() -> orders.Order:
            settings, detail = self._review.settings_for(bracket), self._review.bracket(bracket)
            if detail is None:
                raise BracketryError("a bracket was regrouped meanwhile")
            return orders.merge_order(kind, detail, override(settings, changes), about=about)

        return json.loads(await self._darkroom.work(await run_in_threadpool(order)))


def _waiting(count: int) -> str:
    return f"{counted(count, 'bracket')} will follow once the frames are back"

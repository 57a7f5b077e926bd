"""What follows from a job: results in their places, another try, or a reason."""

import json
import time
from dataclasses import dataclass
from pathlib import Path

from bracketry.engine import MAYBE_RETAKES, Workers, printable
from bracketry_daemon.events import tell, warn
from bracketry_daemon.ledger import brackets, turns
from bracketry_daemon.ledger.choices import passing_on
from bracketry_daemon.ledger.store import Ledger, Row, as_json
from bracketry_daemon.work import names, publish
from bracketry_daemon.work.hook import HookRunner
from bracketry_daemon.work.job import Outcome
from bracketry_daemon.work.plan import Plan

_LONGEST_WAIT_IN_ONE_RUN = 1.0
_FLAGS = {
    MAYBE_RETAKES: "these may be separate photographs of one view, and no bracket",
    "incomplete": "frames of the camera's bracket seem to be missing",
}
_NO_DOUBT = {"exposures-unstated"}  # the pictures showed one view, and the merge leaves a note


@dataclass
class Tally:
    """Since the daemon started."""

    merges: int = 0
    copies: int = 0
    retries: int = 0
    failures: int = 0
    merge_seconds: float = 0.0
    last_failure: str = ""


class Outcomes:
    def __init__(self, ledger: Ledger, hooks: HookRunner, tally: Tally, *, once: bool) -> None:
        self._ledger, self._hooks, self._tally, self._once = ledger, hooks, tally, once

    def is_current(self, bracket: Row) -> bool:
        now = brackets.get(self._ledger, bracket["id"])
        return now is not None and now["edition"] == bracket["edition"]

    def succeed(self, plan: Plan, outcome: Outcome) -> OSError | None:
        """Returns what kept a result from the output folder, if anything did."""
        ledger, bracket = self._ledger, plan.bracket
        slots = names.wanted(ledger, bracket, plan.slots)  # the user has had time to edit
        own = names.own_results(ledger, bracket)
        staged = {slot: outcome.staged[slot.key] for slot in slots if slot.key in outcome.staged}
        if bracket["retag"] or (bracket["size"] == 1 and not bracket["asked"]):
            digests = {key: row["digest"] for key, row in own.items()}
            staged = {slot: new for slot, new in staged.items() if new[1] != digests.get(slot.key)}
        paths = names.choose(ledger, bracket, plan.folder, plan.first, plan.copies, staged)
        results = [paths[slot] for slot in staged]
        doubts = json.loads(bracket["doubts"]) if bracket["retag"] else _doubts(plan, outcome)
        doubts = passing_on.still_open(doubts, json.loads(bracket["dismissed"]))
        with ledger.transaction():
            if not self.is_current(bracket):
                return None
            publish.promise(ledger, bracket, {s.key: (*staged[s], paths[s]) for s in staged})
            if not bracket["retag"]:
                self._note_frames(plan, outcome)
                report, is_makeshift = as_json(outcome.report), bool(plan.missing or plan.stand_ins)
                facts = {"doubts": as_json(doubts), "report": report, "owed": is_makeshift}
                ledger.update("brackets", bracket["id"], **facts)
            ledger.update("brackets", bracket["id"], stood_in=bool(plan.stand_ins))
            for fingerprint, packet in outcome.tags.items():
                if fingerprint not in plan.stand_ins:
                    change = "UPDATE members SET tags = ? WHERE bracket = ? AND frame = ?"
                    ledger.run(change, packet, bracket["id"], plan.keys[fingerprint])
            if results:
                frames = [frame.path for frame in plan.frames or [plan.first]]
                reason = "; ".join(doubts)
                self._hooks.submit(
                    "result", frames=frames, results=results, reason=reason, held_for=bracket["id"]
                )
        if failure := publish.deliver(ledger, bracket["id"]):
            return failure
        self._announce(plan, results, doubts, outcome.seconds)
        return None

    def wait(self, bracket: Row, seconds: float, note: str, **columns: object) -> None:
        self.update(bracket, state="waiting", due=time.time() + seconds, note=note, **columns)

    def try_again(self, plan: Plan, outcome: Outcome, settings: Workers) -> None:
        attempts, reason = plan.bracket["attempts"] + 1, printable(outcome.reason)
        gives_up = outcome.fault == "input" or attempts >= settings.attempts
        if gives_up and plan.bracket["retag"]:  # its pictures are as good as they were
            self.leave_as_is(plan.bracket)
            path = plan.first.path
            warn("not_retagged", f"{path}: its results keep their old tags: {reason}", path=path)
            return
        if gives_up:
            self._note_frames(plan, outcome)
            self.set_aside(plan.bracket, [frame.path for frame in plan.frames], reason)
            return
        seconds = settings.retry_seconds * 2 ** (attempts - 1)
        seconds = min(seconds, _LONGEST_WAIT_IN_ONE_RUN) if self._once else seconds
        self.wait(plan.bracket, seconds, f"to be tried again: {reason}", attempts=attempts)
        self._tally.retries += 1
        path = plan.first.path
        warn("retry", f"{path}: {reason}; trying again in {seconds:g} s", path=path, reason=reason)

    def set_aside(self, bracket: Row, frames: list[Path], reason: str) -> None:
        with self._ledger.transaction():
            self.update(bracket, state="failed", note=reason)
            self._hooks.submit("failure", frames=frames, results=[], reason=reason)
        named = any(reason.startswith(printable(frame)) for frame in frames)
        line = reason if named else printable(f"{frames[0]}: {reason}")
        self._tally.failures += 1
        self._tally.last_failure = line
        warn("failed", f"set aside: {line}", bracket=bracket["id"], frames=frames, reason=reason)

    def leave_as_is(self, bracket: Row) -> None:
        with self._ledger.transaction():
            if self.is_current(bracket):
                turns.settle(self._ledger, bracket)

    def update(self, bracket: Row, **columns: object) -> bool:
        """Unless the bracket has been changed since that row was read."""
        with self._ledger.transaction():
            if current := self.is_current(bracket):
                self._ledger.update("brackets", bracket["id"], **columns)
        return current

    def _note_frames(self, plan: Plan, outcome: Outcome) -> None:
        for fingerprint, checksum in outcome.checksums.items():
            damage = outcome.damage.get(fingerprint, "")
            self._ledger.run(
                "UPDATE members SET checksum = ?, damage = ? WHERE bracket = ? AND frame = ?",
                *(checksum, damage, plan.bracket["id"], plan.keys[fingerprint]),
            )

    def _announce(self, plan: Plan, results: list[Path], doubts: list[str], seconds: float) -> None:
        if not results:
            return
        frames = [frame.path for frame in plan.frames]
        self._hooks.wake()
        if plan.retags:
            event, message = "retagged", f"brought the tags of {results[0]} up to date"
        elif plan.bracket["retag"] or len(frames) == 1:
            self._tally.copies += 1
            event = "copied"
            message = f"copied {frames[0].name} to {results[0]}"
        else:
            event = "merged"
            self._tally.merges += 1
            self._tally.merge_seconds += seconds
            message = f"merged {len(frames)} frames into {results[0]} in {seconds:.1f} s"
            message += f"; worth a look: {'; '.join(doubts)}" if doubts else ""
        fields = {"frames": frames, "results": results, "doubts": doubts}
        tell(event, message, **fields, bracket=plan.bracket["id"], seconds=round(seconds, 3))


def _doubts(plan: Plan, outcome: Outcome) -> list[str]:
    doubts = [
        f"{frame.path.name} was left out: {outcome.damage[frame.fingerprint]}"
        for frame in plan.frames
        if frame.fingerprint in outcome.damage
    ]
    if plan.missing:
        doubts.append(f"{plan.missing} of its frames are no longer in the watched folder")
    doubts += (outcome.report or {}).get("doubts", [])
    flags = json.loads(plan.bracket["flags"])
    doubts += [_FLAGS.get(flag, flag) for flag in flags if flag not in _NO_DOUBT]
    return [printable(doubt) for doubt in doubts]

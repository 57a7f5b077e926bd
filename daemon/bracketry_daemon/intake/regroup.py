"""Bringing the ledger's brackets in line with the files that are there now."""

import json
import logging
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property

from bracketry.engine import FrameInfo, group_infos, longest_link, printable
from bracketry_daemon.folders.watched import WatchedFolder
from bracketry_daemon.intake import rebuild
from bracketry_daemon.intake.signatures import Signatures
from bracketry_daemon.intake.succession import Frames, Proposal, rules_of
from bracketry_daemon.intake.windows import MARGIN, Stretch, Timeline
from bracketry_daemon.ledger import brackets, turns
from bracketry_daemon.ledger.choices import passing_on
from bracketry_daemon.ledger.store import Ledger, Row, as_json, as_path

log = logging.getLogger(__name__)

_MARKED_WAIT_SECONDS = 2.0


@dataclass(frozen=True)
class _Group:
    frames: tuple[FrameInfo, ...]  # each with its key as `shot`
    reason: str
    complete: bool = False
    marked: bool = False
    flags: tuple[str, ...] = ()
    ladder: str = ""


@dataclass
class _Claims:
    """The brackets that a window's frames are in now."""

    held: set[str] = field(default_factory=set)  # the user's, or not all of them are here
    finished: dict[Frames, Row] = field(default_factory=dict)
    free: dict[Frames, Row] = field(default_factory=dict)

    def outline(self) -> object:
        return self.held, *({f: b["id"] for f, b in d.items()} for d in (self.finished, self.free))


def changed_windows(
    ledger: Ledger, root: int, folder: WatchedFolder, signatures: Signatures
) -> Iterator["Window"]:
    """Each one grouped, and wide enough for its changes to have died away before its rim."""
    timeline = Timeline(ledger, root, longest_link(folder.settings))
    covered: set[int] = set()
    for file in timeline.changes():
        margin = MARGIN + 4 * folder.settings.grouping.fixed_count
        while file["id"] not in covered:
            stretch = timeline.around(file, margin)
            window, margin = Window(ledger, root, folder, stretch), 4 * margin
            if window.group(signatures):
                covered.update([file["id"]], (row["id"] for row in stretch.rows))
                yield window


class Window:
    """Files that can affect each other's grouping."""

    def __init__(self, ledger: Ledger, root: int, folder: WatchedFolder, stretch: Stretch) -> None:
        self._ledger, self._root, self._folder = ledger, root, folder
        self._rows, self._rim = stretch.rows, stretch.rim
        self._files = {row["frame"]: row for row in stretch.rows if row["speaks"]}
        self._groups: dict[Frames, _Group] = {}
        self._skipped: dict[str, tuple[str, str | None]] = {}  # the reason, and the twin
        self._leaving: dict[Frames, Row] = {}
        self._heirs: dict[Frames, Frames] = {}
        self._failed = False

    def group(self, signatures: Signatures) -> bool:
        """The slow half, which holds no lock on the ledger. False if the window is too narrow."""
        rebuild.adopt(self._ledger, self._root, self._folder, self._rows)
        claims = self._claims = self._read_claims()
        claimed = claims.held.union(*claims.finished, *claims.free)
        present = {frame for frame, row in self._files.items() if row["present"]}
        self._skip_twins_of_absent_frames(present - claimed)
        present -= self._skipped.keys()
        if not present - claims.held:
            return True
        # A held RAW frame, even one that is gone, still speaks for its JPEG twin.
        self._group(present | claims.held, signatures)
        held = claims.held | self._settle_succession(claimed)
        if held:
            self._skip_twins_of(held)
            agreed = {
                frames: group
                for frames, group in self._groups.items()
                if held.isdisjoint(frames)
                and (frames in claims.finished or frames in self._successors)
            }
            self._group(present - held.union(*agreed) - self._skipped.keys(), signatures)
            self._groups |= agreed
        before = {f: b for f, b in (claims.finished | claims.free).items() if held.isdisjoint(f)}
        if self._failed:  # no ground for dissolving brackets
            self._groups = {f: group for f, group in self._groups.items() if not f & claimed}
            return True
        self._leaving = {f: b for f, b in before.items() if f not in self._groups and f - self._rim}
        self._groups = {f: group for f, group in self._groups.items() if f - self._rim}
        changes = [*self._leaving, *(frames for frames in self._groups if frames not in before)]
        return all(map(self._rim.isdisjoint, changes))

    def store(self, now: float, *, patient: bool) -> None:
        """Inside a transaction. A window whose brackets have changed meanwhile stays to be done."""
        ledger, claims = self._ledger, self._read_claims()
        if claims.outline() != self._claims.outline():
            return
        before = claims.finished | claims.free
        forebears = {frame: before[old] for old in self._leaving for frame in old}
        left_out = [
            f for old in self._leaving.values() for f in brackets.left_out_of(ledger, old["id"])
        ]
        twins = {f: twin for f, (_, twin) in self._skipped.items() if twin and f in forebears}
        # The choices pass from a JPEG to its RAW.
        forebears |= {twin: forebears[frame] for frame, twin in twins.items()}
        left_out += [twin for frame, twin in twins.items() if frame in left_out]
        made: dict[Frames, int] = {}
        for frames, group in self._groups.items():
            facts = {
                "reason": printable(group.reason),
                "flags": as_json(group.flags),
                "ladder": group.ladder or None,
                "rules": rules_of(self._folder.settings) if len(frames) > 1 else None,
            }
            if frames in claims.finished:
                del facts["rules"]
            if frames in before:
                if any(before[frames][name] != value for name, value in facts.items()):
                    ledger.update("brackets", before[frames]["id"], **facts)
                continue
            order = [frame.shot for frame in group.frames]
            made[frames] = brackets.create(
                ledger,
                self._files[order[0]],
                order,
                left_out=left_out,
                arrived=now,
                due=now + (self._wait(group) if patient else 0),
                complete=group.complete or not patient,
                **passing_on.choices_of([forebears[f] for f in order if f in forebears], twins),
                **facts,
            )
        for frames, old in self._leaving.items():
            brackets.retire(
                ledger, old["id"], made[self._heirs[frames]] if frames in self._heirs else None
            )
        twinned = set()
        for row in self._rows:
            reason, twin = self._skipped.get(row["frame"], ("", None))
            is_changed = row["dirty"] or (reason, twin) != (row["reason"], row["twin"])
            if is_changed and row["frame"] not in self._rim:
                ledger.run(
                    "UPDATE files SET dirty = max(dirty - ?, 0), reason = ?, twin = ? WHERE id = ?",
                    *(row["dirty"], reason, twin, row["id"]),
                )
                twinned |= {twin} if twin and row["present"] else set()
        gone = (f for f in twinned if not brackets.is_present(ledger, self._root, f))
        holders = (brackets.holding(ledger, self._root, frame) for frame in gone)
        for bracket in {holder["id"]: holder for holder in holders if holder}.values():
            turns.note_stand_ins(ledger, bracket)

    def _read_claims(self) -> _Claims:
        claims, seen = _Claims(), set[str]()
        for frame in self._files:
            bracket = None if frame in seen else brackets.holding(self._ledger, self._root, frame)
            if bracket is None:
                continue
            is_single = bracket["size"] == 1
            frames = frozenset(
                [frame] if is_single else brackets.frames_of(self._ledger, bracket["id"])
            )
            seen |= frames
            is_whole = all(f in self._files and self._files[f]["present"] for f in frames)
            if bracket["pinned"] or not is_whole:
                claims.held |= frames & self._files.keys()
            elif brackets.is_finished(self._ledger, bracket):
                claims.finished[frames] = bracket
            else:
                claims.free[frames] = bracket
        return claims

    def _settle_succession(self, claimed: set[str]) -> set[str]:
        """Find heirs for the finished brackets that no longer fit. Returns the others' frames."""
        proposal = Proposal(
            {frame: frames for frames in self._groups if len(frames) > 1 for frame in frames},
            {frame: twin for frame, (_, twin) in self._skipped.items() if twin},
            self._infos,
            {
                f: row["arrived"]
                for f, row in self._files.items()
                if row["present"] and (row["dirty"] or f not in claimed)
            },
            self._folder.settings,
        )
        unfit = {f: old for f, old in self._claims.finished.items() if f not in self._groups}
        heirs = {f: heir for f, old in unfit.items() if (heir := proposal.heir_of(old, f))}
        while True:
            kept = set[str]().union(*(frames for frames in unfit if frames not in heirs))
            barred = proposal.touching(frozenset(kept | self._claims.held))
            possible = {
                f: h for f, h in heirs.items() if barred.keys().isdisjoint(proposal.touching(f))
            }
            if possible == heirs:
                break
            heirs = possible
        self._heirs = heirs
        self._successors = {new for old in heirs for new in proposal.touching(old)}
        return kept

    def _skip_twins_of(self, held: set[str]) -> None:
        """Whichever file of a shot would be chosen now, the one that was merged stands for it."""
        used = {twin: frame for frame, (_, twin) in self._skipped.items() if twin and frame in held}
        for frame in self._files.keys() - held:
            chosen = self._skipped.get(frame, ("", frame))[1]
            if chosen in used:
                reason = f"the same shot as {self._infos[used[chosen]].path}"
                self._skipped[frame] = printable(reason), used[chosen]
        self._skipped = {frame: why for frame, why in self._skipped.items() if frame not in held}

    def _skip_twins_of_absent_frames(self, frames: Iterable[str]) -> None:
        """A pair stays one shot when the capture time of only one of its files is corrected."""
        for frame in frames:
            twin = self._files[frame]["twin"]
            if (
                twin
                and twin not in self._files
                and brackets.holding(self._ledger, self._root, twin)
            ):
                used = brackets.best_copy(self._ledger, self._root, twin)
                path = self._folder.source / as_path(used["folder"], used["name"]) if used else ""
                self._skipped[frame] = (
                    printable(f"the same shot as {path or 'a merged frame'}"),
                    twin,
                )

    @cached_property
    def _infos(self) -> dict[str, FrameInfo]:
        return {
            frame: FrameInfo.from_json(
                json.loads(row["info"])
                | {"path": self._folder.source / as_path(row["folder"], row["name"]), "shot": frame}
            )
            for frame, row in self._files.items()
        }

    def _group(self, frames: set[str], signatures: Signatures) -> None:
        infos = [self._infos[frame] for frame in frames]
        infos.sort(key=lambda info: (info.captured or datetime.min, info.path))
        files = [(self._files[info.shot]["id"], info) for info in infos]
        places = {info.shot: place for place, info in enumerate(infos)}

        def signature(info: FrameInfo) -> bytes | None:
            place = places[info.shot]
            return signatures.get(*files[place], (files[n] for n in range(place + 1, len(files))))

        try:
            found = group_infos(infos, self._folder.settings, signature=signature)
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            # Else one odd frame would stop the daemon at every start.
            log.exception("the frames around %s cannot be grouped", infos[0].path)
            self._keep(_Group((info,), f"grouping failed ({error!r})") for info in infos)
            self._failed = True
            return
        groups = [
            *(
                _Group(b.frames, b.reason, b.complete, b.marked, b.flags, b.ladder)
                for b in found.brackets
            ),
            *(_Group((info,), reason) for info, reason in found.singles),
        ]
        by_path = {info.path: info for info in infos} if found.skipped else {}
        copied = {
            info.shot for info, _ in found.singles if self._folder.settings.watch.copy_singles
        }
        for path, reason in found.skipped:
            info = by_path[path]
            used = by_path[found.stand_ins[path]] if path in found.stand_ins else None
            # Both halves of a single RAW + JPEG shot are copied through.
            if (
                used
                and used.shot in copied
                and used.path.stem == path.stem
                and used.kind != info.kind
            ):
                groups.append(_Group((info,), reason))
            else:
                self._skipped[info.shot] = printable(reason), used.shot if used else None
        self._keep(groups)

    def _keep(self, groups: Iterable[_Group]) -> None:
        self._groups = {frozenset(info.shot for info in group.frames): group for group in groups}

    def _wait(self, group: _Group) -> float:
        quiet = self._folder.settings.watch.quiet_seconds
        if group.complete:
            return 0
        # Cameras bracket about a middle frame, so an even count is most likely unfinished.
        if group.marked and len(group.frames) % 2:
            longest = max(frame.exposure_time or 0 for frame in group.frames)
            return min(quiet, _MARKED_WAIT_SECONDS + 2 * longest)
        return quiet


def store_all(ledger: Ledger, windows: Sequence[Window], *, patient: bool) -> None:
    now = time.time()
    with ledger.transaction():
        for window in windows:
            window.store(now, patient=patient)

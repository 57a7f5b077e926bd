"""When a finished bracket may give way: only to a better one of the same frames."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass

from bracketry.engine import FrameInfo, Settings, is_derived
from bracketry_daemon.ledger.store import Row

Frames = frozenset[str]


def rules_of(settings: Settings) -> str:
    """Without `join_ladders`, which only adds frames to a bracket, as late arrivals do."""
    chosen = settings.grouping.model_dump(exclude={"join_ladders"})
    return " ".join(map(str, [*chosen.values(), settings.limits.frames]))


@dataclass(frozen=True)
class Proposal:
    """How the frames would be grouped if nothing had been merged yet."""

    brackets: Mapping[str, Frames]  # by each of their frames
    stand_ins: Mapping[str, str]  # the frame that is used for a skipped one
    infos: Mapping[str, FrameInfo]
    newcomers: Mapping[str, float]  # the frames that are new or changed, and when they came
    settings: Settings

    def touching(self, frames: Frames) -> Counter[Frames]:
        """The brackets with shots among `frames`, and with how many."""
        used = (self.stand_ins.get(frame, frame) for frame in sorted(frames))
        return Counter(self.brackets[frame] for frame in used if frame in self.brackets)

    def heir_of(self, old: Row, frames: Frames) -> Frames | None:
        shares = self.touching(frames)
        if not shares:
            return None
        [(heir, share)] = shares.most_common(1)
        gained = frozenset().union(*shares) - frames
        if not gained or not all(self._is_worth_having(frame, frames) for frame in gained):
            return None
        late = {
            frame
            for frame, arrived in self.newcomers.items()
            if arrived > old["arrived"] and self._is_worth_having(frame, frames)
        }
        if old["rules"] == rules_of(self.settings):
            # It was made before all frames had come, and may have taken some of its neighbour's.
            loses_nothing = shares.total() == len(frames) or len(heir) >= len(frames)
            return heir if late and 2 * share >= len(frames) and loses_nothing else None
        is_by_rote = self.settings.grouping.fixed_count or self.settings.grouping.fixed_gap
        return heir if late & heir and share == len(frames) and not is_by_rote else None

    def _is_worth_having(self, frame: str, frames: Frames) -> bool:
        """A camera's file, or one more of the kind that the bracket is made of."""
        info = self.infos[frame]
        theirs = [self.infos[other] for other in frames]
        is_twin = any(self.stand_ins.get(other) == frame for other in frames)
        if is_derived(info):
            return not is_twin and all(is_derived(o) and o.kind == info.kind for o in theirs)
        return not is_twin or any(
            is_derived(o) or (o.kind == "raw") != (info.kind == "raw") for o in theirs
        )

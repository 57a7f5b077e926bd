"""Link frames, in order of time, into chains that show one picture under one light."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import islice

from bracketry.grouping.likeness import Likeness, Signature, compare, stops_brighter
from bracketry.grouping.outcome import Rules
from bracketry.grouping.series import follows_settings
from bracketry.grouping.shots import BURST_GAP, Shot, idle, pause, same_zoom

# This many frames of something else end a chain.
MOST_STRANGERS = 3
# Frames further apart than this, in EV, may have nothing visible in common.
_COMPARABLE_EV = 4.2
_MOST_OPEN_CHAINS = 5
_RECENT_FRAMES = 40


@dataclass(eq=False)
class Chain:
    signatures: dict[Shot, Signature]
    confirmed: set[Shot] = field(default_factory=set)  # seen, not just assumed, to match another
    light_changed: bool = False  # its first frame matched an earlier one, but not in brightness
    strangers: int = 0

    @property
    def last(self) -> Shot:
        return next(reversed(self.signatures))

    @property
    def is_blank(self) -> bool:
        return not self.confirmed and all(s.is_washed_out for s in self.signatures.values())


def may_link(before: Shot, after: Shot, rules: Rules) -> bool:
    return (
        not (before.info.flash or after.info.flash)  # no shutter speed changes what a flash lights
        and same_zoom(before, after)
        and idle(before, after) <= rules.max_gap
    )


def may_misstate(before: Shot, after: Shot) -> bool:
    """Whether the exposure may have changed without EXIF's saying so."""
    info = after.info
    if info.flash or info.bracketing == "other":
        return False
    if before.ev is None or after.ev is None or info.f_number is None:
        return True
    # Camera apps and converters give all frames of a bracket the tags of one.
    return not info.bracketing and pause(before, after) <= BURST_GAP


def link(frames: Iterable[tuple[Shot, Signature]], rules: Rules) -> Iterator[Chain]:
    """A frame that matches two chains joins them: its exposure lay between theirs."""
    chains: list[Chain] = []
    for shot, signature in frames:
        own = Chain({shot: signature})
        matched, assumed = [], []
        for chain in chains:
            if not may_link(chain.last, shot, rules) or (
                chain.strangers and _adds_nothing(chain, shot)
            ):
                chain.strangers += 1
                continue
            likeness, partner = _nearest_likeness(chain, shot, signature)
            comparable = _distance(shot, partner) <= _COMPARABLE_EV
            chain.strangers += comparable
            if likeness is Likeness.DIFFERENT:
                continue
            theirs = chain.signatures[partner]
            explained = follows_settings(partner, shot, stops_brighter(theirs, signature))
            if likeness is Likeness.UNKNOWN:
                # A frame too dark or too bright to compare is taken on the word of its settings.
                if explained and comparable and (signature.is_washed_out or theirs.is_washed_out):
                    assumed.append(chain)
            elif explained or may_misstate(chain.last, shot):
                matched.append(chain)
                own.confirmed |= {partner, shot}
            else:
                own.light_changed = True
        # Frames that show nothing wait for one that is near enough in exposure to vouch for them.
        blank = [chain for chain in assumed if matched and chain.is_blank]
        if homes := matched + blank or assumed[-1:]:
            chains = [chain for chain in chains if chain not in homes]
            own = _joined([*homes, own])
        chains.append(own)
        for index, chain in enumerate(chains[::-1]):
            if chain.strangers >= MOST_STRANGERS or index >= _MOST_OPEN_CHAINS:
                chains.remove(chain)
                yield chain
    yield from chains


def _adds_nothing(chain: Chain, shot: Shot) -> bool:
    """Going back to a lone frame is worth a comparison only for another exposure."""
    return len(chain.signatures) == 1 and _distance(chain.last, shot) < 0.5


def _joined(chains: list[Chain]) -> Chain:
    home, *others = chains
    for chain in others:
        home.signatures |= chain.signatures
        home.confirmed |= chain.confirmed
    if len(others) > 1:
        home.signatures = dict(sorted(home.signatures.items(), key=lambda item: item[0].start))
    home.strangers = 0
    return home


def _distance(first: Shot, second: Shot) -> float:
    return 0.0 if first.ev is None or second.ev is None else abs(first.ev - second.ev)


def _nearest_likeness(chain: Chain, shot: Shot, signature: Signature) -> tuple[Likeness, Shot]:
    """Compare with the frames nearest in exposure and with the last; one match is enough."""
    recent = islice(reversed(chain.signatures), _RECENT_FRAMES)
    nearest = sorted(recent, key=lambda other: _distance(shot, other))[:2]
    verdict = Likeness.UNKNOWN
    for other in dict.fromkeys([*nearest, chain.last]):
        likeness = compare(chain.signatures[other], signature)
        if likeness is Likeness.SAME:
            return likeness, other
        comparable = other is nearest[0] or _distance(shot, other) <= _COMPARABLE_EV
        if likeness is Likeness.DIFFERENT and comparable:
            verdict = likeness
    return verdict, nearest[0]

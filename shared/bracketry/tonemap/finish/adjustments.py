"""What a user chooses for a finished look: a preset, and adjustments to it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class View:
    level: float  # the 8-bit level that a view's mean is brought down to
    contrast: float  # how much of its own contrast it is given back
    # A region this many stops above the middle tone begins to be, and is, in a light of its own.
    stops: tuple[float, float] = (1.0, 3.0)


_HELD, _PULLED = View(184, 0.35), View(168, 0.45)


@dataclass(frozen=True)
class Style:
    """A preset. `shadows` and `highlights` halve the room of those tones at 1."""

    brightness: float = 0.475  # the mean encoded value
    corrected: float = 0.82  # pictures go only this share of the way there, and so keep their mood
    shadows: float = 0.1
    highlights: float = 0.0
    contrast: float = 1.42
    clarity: float = 0.1
    colour: float = 1.2
    blacks: float = 1.0
    view: View = _HELD
    neutral: bool = False  # the light is balanced and evened out


PRESETS = {
    "balanced": Style(),
    "interior": Style(
        0.565,
        corrected=0.95,
        shadows=-0.2,
        highlights=0.5,
        colour=1.6,
        blacks=2.9,
        view=_PULLED,
        neutral=True,
    ),
    "vivid": Style(shadows=0.2, highlights=0.2, contrast=1.58, clarity=0.28, colour=1.7),
    "soft": Style(0.5, shadows=-0.2, highlights=-0.3, contrast=1.2, clarity=-0.05, blacks=0.7),
}


@dataclass(frozen=True)
class Adjustments:
    """As `looks.ADJUSTMENTS` describes them."""

    preset: str = "balanced"
    exposure: float = 0.0
    contrast: float = 0.0
    highlights: float = 0.0
    shadows: float = 0.0
    whites: float = 0.0
    blacks: float = 0.0
    clarity: float = 0.0
    vibrance: float = 0.0

    @property
    def style(self) -> Style:
        return PRESETS[self.preset]


NONE = Adjustments()

"""What the natural look decides for a bracket, and the tone lock: the same as a line of text.

Free of numpy, because settings are checked with it.
"""

import math
from dataclasses import astuple, dataclass, replace

# The numbers in a lock of each version. The first has no white balance, and means as shot.
# The twelfth number is `snow` in the second, and `daylit` in the third.
_LENGTHS = {"v1": 11, "v2": 17, "v3": 17}


@dataclass(frozen=True)
class Scene:
    tones: tuple[float, ...]  # blacks, shadows, middle, lights and highlights, in stops
    night: float  # 0 by day, 1 for a lit street, 2 for lights in empty darkness
    walls: float  # 0..1
    busy: float  # 0 for a plain scene, 1 for one full of texture
    daylit: float = 0.0  # 0..1: neither a room nor a night


@dataclass(frozen=True)
class Levels:
    """In stops: a shift of exposure, then where the picture turns white and sinks to black."""

    shift: float
    white: float
    black: float


@dataclass(frozen=True)
class HeldColour:
    warmth: float
    greenness: float
    temperature: float
    tint: float
    evened: float  # 1 if mixed light is evened out


@dataclass(frozen=True)
class Lock:
    scene: Scene
    levels: Levels
    colour: HeldColour | None
    version: int = 3
    snow: float = 0.0  # 0..1: how much the ground is snow in blue shade


def write_lock(lock: Lock, frame_exposure: float) -> str:
    """Tones are stored as the scene's own, so that the choice of reference frame cancels out."""
    scene = _exposed(lock.scene, -math.log2(frame_exposure))
    numbers = (*scene.tones, scene.night, scene.walls, scene.busy, *astuple(lock.levels))
    fields = [f"{number:.2f}" for number in numbers]
    if lock.colour:
        fields.append(f"{lock.snow if lock.version == 2 else scene.daylit:.2f}")
        fields += [f"{number:.3f}" for number in astuple(lock.colour)]
    return "/".join([f"v{lock.version}", *fields])


def read_lock(text: str, frame_exposure: float = 1.0) -> Lock | None:
    """None for no text."""
    if not text:
        return None
    version, *fields = text.strip().split("/")
    try:
        numbers = [float(field) for field in fields]
    except ValueError:
        numbers = []
    is_whole = len(numbers) == _LENGTHS.get(version)
    if not (is_whole and _is_sound(numbers)):
        raise ValueError(
            f"{text[:40]!r} is not a tone lock; "
            "copy tone_lock whole from a merge's --report, or leave it empty"
        )
    scene = _exposed(Scene(tuple(numbers[:5]), *numbers[5:8]), math.log2(frame_exposure))
    levels = Levels(*numbers[8:11])
    if version == "v1":
        return Lock(scene, levels, None, 1)
    if version == "v2":
        return Lock(scene, levels, HeldColour(*numbers[12:]), 2, snow=numbers[11])
    return Lock(replace(scene, daylit=numbers[11]), levels, HeldColour(*numbers[12:]))


def _is_sound(numbers: list[float]) -> bool:
    tones, kinds, (shift, white, black) = numbers[:5], numbers[5:8], numbers[8:11]
    return (
        all(abs(tone) < 200 for tone in tones)
        and tones == sorted(tones)
        and tones[-1] - tones[0] < 30
        and all(0 <= kind <= most for kind, most in zip(kinds, (2, 1, 1), strict=True))
        and abs(shift) < 10
        and 0 < white < 10
        and -20 < black < 0
        and all(0 <= share <= 1 for share in numbers[11:12])
        and all(abs(n) <= most for n, most in zip(numbers[12:], (6, 2, 1, 1, 1), strict=False))
    )


def _exposed(scene: Scene, stops: float) -> Scene:
    return replace(scene, tones=tuple(tone + stops for tone in scene.tones))

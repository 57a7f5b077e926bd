"""A bracket's look, as layers over its folder's settings. An action writes one of them.

A value that names a frame is stored with that frame's key, and gets its name back when it is used.
"""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import PurePath
from typing import TYPE_CHECKING, Any

from bracketry_daemon.ledger.store import as_json

if TYPE_CHECKING:
    from bracketry.engine import Settings

Look = dict[str, Any]  # by dotted key

# Sections that shape one bracket's picture, as opposed to the daemon's conduct.
LOOK_SECTIONS = ("exposure", "response", "align", "deghost", "merge", "lens", "tonemap", "output")
MATCHED = ("tonemap.exposure", "tonemap.temperature", "tonemap.tint")
PRESET, OLD_PRESET = "tonemap.preset", "tonemap.natural.preset"
PLAIN_PRESET = "balanced"  # under which the old key has the say
_SHARED = ("tonemap.", "lens.", "merge.denoise")
_OF_ONE_PICTURE = ("tonemap.grey_point", "lens.angle", "lens.crop_")
_REFERENCE = "merge.reference"
_NAMING_FRAMES = (_REFERENCE, "merge.regions")  # a name; and NAME@PLACE; NAME@PLACE
_FRAME = re.compile(r"<frame ([^>]*)>")
_UNSET = object()


def is_shared(key: str) -> bool:
    """Whether it can pass to other pictures, and is not about one, as a crop is."""
    return key.startswith(_SHARED) and not key.startswith(_OF_ONE_PICTURE)


@dataclass(frozen=True)
class Layers:
    """From the lowest to the highest."""

    shoot: Look = field(default_factory=dict)  # a copy, so that it goes wherever the frames go
    own: Look = field(default_factory=dict)
    # The folder's value at the time, and the step that Match adds to whatever lies beneath.
    match: dict[str, list[float]] = field(default_factory=dict)
    picture: Look = field(default_factory=dict)

    @classmethod
    def parse(cls, text: str) -> "Layers":
        return cls(**json.loads(text))

    def stored(self) -> dict[str, Look]:
        return {name: dict(sorted(layer.items())) for name, layer in vars(self).items() if layer}

    def text(self) -> str:
        return as_json(self.stored())

    @property
    def shared(self) -> Look:
        return self.shoot | self.own

    @property
    def is_left_alone(self) -> bool:
        """Match took it for an exterior, and noted that as a step of 0."""
        return bool(self.match) and not any(step for _, step in self.match.values())

    def flat(self, names: Mapping[str, str] | None = None) -> Look:
        """With the frames' `names`, by key, less whatever names any other frame."""
        look = self.shared
        for key, (folder, step) in self.match.items():
            look[key] = round(look.get(key, folder) + step, 9)
        for key, value in self.picture.items():
            if names is None or key not in _NAMING_FRAMES:
                look[key] = value
                continue
            parts = [p for p in str(value).split(";") if names.keys() >= set(_FRAME.findall(p))]
            if parts:
                look[key] = _FRAME.sub(lambda found: names[found[1]], ";".join(parts).strip())
        return look

    def showing(self, values: Look, folder: Look) -> "Layers":
        """Changed so that `flat` has `values`. `folder` has the folder's, as far as known."""
        if PRESET in values and OLD_PRESET not in values:
            values = values | {OLD_PRESET: PLAIN_PRESET}
        corrected = self.match.keys() & values.keys()
        beneath = {key: round(values[key] - self.match[key][1], 9) for key in corrected}
        return self.given(values | beneath, folder)

    def given(self, values: Look, folder: Look) -> "Layers":
        """With `values` as the bracket's own, and Match's correction still on top."""
        own, picture = dict(self.own), dict(self.picture)
        beneath = folder | {key: then for key, (then, _) in self.match.items()} | self.shoot
        for key, value in values.items():
            layer = own if is_shared(key) else picture
            layer[key] = value
            if value == beneath.get(key, _UNSET):
                del layer[key]
        return replace(self, own=own, picture=picture)

    def matched(self, values: Mapping[str, float], folder: Look) -> "Layers":
        """With the correction that brings it to `values`."""
        beneath = folder | self.shared
        steps = {key: round(value - beneath[key], 9) for key, value in values.items()}
        return replace(self, match={k: [folder[k], step] for k, step in steps.items() if step})

    def by_shot(self, paths: Iterable[tuple[str, PurePath]]) -> "Layers":
        """With keys for the names of these frames. Of two with one name, the later counts."""
        keys = {name: key for key, path in paths for name in (str(path), path.name, path.stem)}
        names, picture = "|".join(map(re.escape, keys)), dict(self.picture)
        for setting in picture.keys() & _NAMING_FRAMES if keys else ():
            picture[setting] = re.sub(
                rf"((?:^|;)\s*)({names})(?=\s*@|$)",
                lambda found: f"{found[1]}<frame {keys[found[2]]}>",
                str(picture[setting]),
            )
        return replace(self, picture=picture)

    def without_stray_name(self) -> "Layers":
        """Less a reference by a name that its frame lost before it was known by its key."""
        chosen = str(self.picture.get(_REFERENCE, ""))
        if _FRAME.search(chosen) or not PurePath(chosen).suffix:
            return self
        return replace(self, picture={k: v for k, v in self.picture.items() if k != _REFERENCE})

    def rekeyed(self, keys: Mapping[str, str]) -> "Layers":
        """After other frames have taken the places of some."""
        return Layers.parse(with_keys(self.text(), keys))


def with_keys(text: str, keys: Mapping[str, str]) -> str:
    return _FRAME.sub(lambda found: f"<frame {keys.get(found[1], found[1])}>", text)


def layered(look: Look, shoot: Look) -> Layers:
    """The layers of a look that is all in one, as the first two releases stored it."""
    look, shoot = with_new_preset_key(look), with_new_preset_key(shoot)
    numbers = {key: look[key] for key in MATCHED if isinstance(look.get(key), int | float)}
    # A slider stops at hundredths, and Match at thousandths.
    was_matched = any(round(v, 2) != v != shoot.get(key) for key, v in numbers.items())
    if was_matched:
        look = {k: v for k, v in look.items() if k not in numbers}
        look |= {key: shoot[key] for key in numbers if isinstance(shoot.get(key), int | float)}
    same = {key: v for key, v in look.items() if is_shared(key) and shoot.get(key, _UNSET) == v}
    layers = Layers(same).given(look, {})
    if not was_matched:
        return layers
    return replace(layers, match={k: [0, round(v - look.get(k, 0), 9)] for k, v in numbers.items()})


def with_new_preset_key(look: Look) -> Look:
    is_in_force = look.get("tonemap.operator", "natural") == "natural" and PRESET not in look
    if not is_in_force or look.get(OLD_PRESET, PLAIN_PRESET) == PLAIN_PRESET:
        return look
    return {PRESET if key == OLD_PRESET else key: value for key, value in look.items()}


def wish(layers: Layers, left_out: Iterable[str]) -> str:
    """Stands for all the choices that shape a bracket's pixels; empty if there are none."""
    layers = replace(layers, match={}) if layers.is_left_alone else layers
    parts = [sorted(layers.flat().items()), sorted(left_out)]
    digest = hashlib.blake2b(as_json(parts).encode(), digest_size=8)
    return digest.hexdigest() if any(parts) else ""


def applied(folder: "Settings", look: Look) -> "Settings":
    """A correction on top of another value may pass a slider's end, and stops there."""
    from bracketry.engine import override

    held = {
        key: min(max(look[key], low), high)
        for key, (low, high) in _ranges().items()
        if isinstance(look.get(key), int | float)
    }
    return override(folder, look | held)


@cache
def _ranges() -> dict[str, tuple[float, float]]:
    from bracketry.engine import Settings, look_controls

    controls = (control for group in look_controls(Settings()) for control in group.controls)
    return {c.key: (c.bounds["ge"], c.bounds["le"]) for c in controls if c.key in MATCHED}

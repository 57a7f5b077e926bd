"""The controls of a look, in the order and the words that the review page and GIMP share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from pydantic.fields import FieldInfo

from bracketry.settings.as_toml import leaves, sections
from bracketry.settings.effects import OPERATOR, Needs, needs_of
from bracketry.settings.schema import Settings
from bracketry.settings.shape import alternatives, bounds_of, choices_of
from bracketry.tonemap.registry import OPERATORS

Kind = Literal["number", "switch", "choice", "frame", "point", "text", "file"]

# Heading, then key and label. The first groups lie open and the rest are folded away.
_OPEN_GROUPS = 2
_LABELS = {
    "Light": {
        "tonemap.preset": "Preset",
        "tonemap.exposure": "Exposure",
        "tonemap.contrast": "Contrast",
        "tonemap.highlights": "Highlights",
        "tonemap.shadows": "Shadows",
        "tonemap.whites": "Whites",
        "tonemap.blacks": "Blacks",
        "tonemap.clarity": "Clarity",
    },
    "Colour": {
        "tonemap.white_balance": "White balance",
        "tonemap.grey_point": "Grey point",
        "tonemap.temperature": "Temperature",
        "tonemap.tint": "Tint",
        "tonemap.vibrance": "Vibrance",
        "tonemap.saturation": "Saturation",
    },
    "Movement": {
        "merge.reference": "Moving things from",
        "merge.regions": "Places from other frames",
        "deghost.strength": "Ghost removal",
    },
    "Detail": {
        "merge.denoise": "Noise reduction",
        "tonemap.sharpen": "Sharpening",
        "tonemap.smooth": "Smoothing",
    },
    "Lens": {
        "lens.fringes": "Remove colour fringes",
        "lens.distortion": "Correct distortion",
        "lens.vignetting": "Brighten dark corners",
        "lens.name": "Lens name",
        "lens.sensor_crop": "Crop factor",
    },
    "Crop and straighten": {
        "lens.upright": "Make verticals upright",
        "lens.angle": "Angle",
        "lens.camera_aspect": "The camera's aspect ratio",
        "lens.crop_left": "Crop left",
        "lens.crop_right": "Crop right",
        "lens.crop_top": "Crop top",
        "lens.crop_bottom": "Crop bottom",
        "align.crop": "Crop to what every frame covers",
    },
    "Tone mapping": {OPERATOR: "Operator", "tonemap.natural.lock": "Tone lock"},
    "Merging": {
        "align.method": "Alignment",
        "align.mtb_depth": "Pyramid levels",
        "align.mtb_exclusion": "Grey levels ignored",
        "merge.method": "Weighting",
        "exposure.source": "Exposures from",
        "exposure.refine": "Correct the stated exposures",
        "response.method": "Camera curve",
        "response.file": "Curve file",
        "response.gamma": "Curve gamma",
    },
}
# The sections that shape a picture, and the group at whose end their other settings go.
_HOMES = {"tonemap": "Tone mapping", "lens": "Lens", "deghost": "Movement"} | dict.fromkeys(
    ("align", "merge", "exposure", "response"), "Merging"
)
_KINDS: dict[str, Kind] = {"merge.reference": "frame", "tonemap.grey_point": "point"}
_FRAMES = ("", "darkest", "middle", "brightest")
_CHOICE_WORDS = {
    "": "Automatic",
    "auto": "Automatic",
    "preset": "As the preset",
    "as-shot": "As shot",
    "darkest": "The darkest frame",
    "middle": "The middle frame",
    "brightest": "The brightest frame",
    "exif": "EXIF",
    "estimate": "The pixels",
    "mtb": "Shifts only (MTB)",
    "srgb": "sRGB",
}
_HELP = {
    "tonemap.preset": "A built-in look, which the sliders start from",
    "tonemap.white_balance": "Automatic makes pale surfaces neutral, as the Interior preset does",
    "tonemap.grey_point": "Click something in the picture that should be grey or white",
    "merge.reference": "The frame whose view and moment are kept",
    "merge.denoise": "Smooths where only a noisy frame could be used; 0 is off",
}


@dataclass(frozen=True)
class Control:
    """A `frame` also takes a frame's file name. A `point` is text, which a click fills in."""

    key: str
    label: str
    help: str
    kind: Kind
    value: Any
    neutral: Any  # the schema's default
    choices: dict[str, str]  # each value, and its words
    notes: dict[str, str]  # more about some choices
    bounds: dict[str, float]  # under gt, ge, lt and le
    needs: Needs  # it has an effect, and shows, only while each of these keys has such a value
    superseded: bool  # another control does the same, so this one shows only where it is set


@dataclass(frozen=True)
class ControlGroup:
    title: str
    folded: bool
    controls: tuple[Control, ...]


def look_controls(settings: Settings) -> list[ControlGroup]:
    """A control for every setting that shapes the picture, with its value in `settings`."""
    found = {
        f"{name}.{key}": (field, value)
        for name, section, _ in sections(settings)
        if name.partition(".")[0] in _HOMES
        for key, field, value in leaves(section)
    }
    labels = {title: dict(listed) for title, listed in _LABELS.items()}
    # The operators' own settings come before those that all of them share.
    for key in sorted(found, key=lambda key: -key.count(".")):
        if not any(key in listed for listed in _LABELS.values()):
            labels[_HOMES[key.partition(".")[0]]][key] = _label(key)
    return [
        ControlGroup(
            title,
            place >= _OPEN_GROUPS,
            tuple(
                _control(key, label, *found[key]) for key, label in listed.items() if key in found
            ),
        )
        for place, (title, listed) in enumerate(labels.items())
    ]


def _label(key: str) -> str:
    _, *owner, name = key.split(".")
    label = name.replace("_", " ").capitalize()
    is_taken = any(label in listed.values() for listed in _LABELS.values())
    return f"{label} ({owner[0]})" if owner and is_taken else label


def _control(key: str, label: str, field: FieldInfo, value: Any) -> Control:
    kind = _KINDS.get(key) or _kind(field)
    choices = _FRAMES if kind == "frame" else choices_of(field.annotation)
    _, *owner, name = key.split(".")
    parameters = OPERATORS[owner[0]].parameters if owner else ()
    return Control(
        key,
        label,
        _HELP.get(key, field.description or ""),
        kind,
        value=str(value or "") if kind == "file" else value,
        neutral="" if kind == "file" else field.default,
        choices={choice: _CHOICE_WORDS.get(choice, choice.capitalize()) for choice in choices},
        notes={c: OPERATORS[c].description for c in choices} if key == OPERATOR else {},
        bounds=bounds_of(field),
        needs=needs_of(key),
        superseded=any(p.alias and p.name == name for p in parameters),
    )


def _kind(field: FieldInfo) -> Kind:
    kinds = alternatives(field.annotation)
    if choices_of(field.annotation):
        return "choice"
    if bool in kinds:
        return "switch"
    if int in kinds or float in kinds:
        return "number"
    return "file" if Path in kinds else "text"

"""The XMP and IPTC that a result inherits from its frames and their sidecars."""

import hashlib
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from bracketry.formats.metadata.xmp import iptc, packets
from bracketry.formats.metadata.xmp.as_facts import DATES
from bracketry.formats.metadata.xmp.embedded import find_embedded
from bracketry.formats.metadata.xmp.packets import Node, Properties

# Listing what is carried leaves out every developer's settings, today's and tomorrow's.
_DESCRIBING = re.compile(
    r"dc:(?!format$).*|xmp:(Rating|Label|Nickname)|xmpDM:(pick|good)|(xmpRights|plus|cc):.*"
    r"|Iptc4xmpCore:.*|Iptc4xmpExt:(?!ImageRegion|MaxAvail).*"
    r"|photoshop:(AuthorsPosition|CaptionWriter|Category|City|Country|Credit|Headline"
    r"|Instructions|Source|State|SupplementalCategories|TransmissionReference|Urgency)"
    r"|lr:(hierarchicalSubject|weightedFlatSubject)|digiKam:(TagsList|ColorLabel|PickLabel)"
    r"|MicrosoftPhoto:(Rating|LastKeyword.*)|exif:GPS.*|GPano:.*"
)
# Where a drone was and how it pointed, but not the calibration of the frame's own pixels.
_FLIGHT = re.compile(r"(drone[\w-]*|Camera):(?!.*(Dewarp|Calibrat|Vignet|Perspective|Principal)).*")
_POSITION = re.compile(r"gps|latitude|longt?itude|altitude|LRFTarget|Rtk|lat$|lon$", re.IGNORECASE)
_KEYWORDS = ("dc:subject", "lr:hierarchicalSubject", "lr:weightedFlatSubject", "digiKam:TagsList")
_RATING = "xmp:Rating"
_IIM_DATE_AND_TIME = (55, 60)
_MOST_BYTES = 200_000
_MOST_NODES = 20_000  # more than fit into those bytes
# A merge asks for its frames' XMP many times, and a large packet takes seconds to parse.
_MOST_REMEMBERED = 64
_remembered: dict[bytes, tuple[Properties, set[str]]] = {}


@dataclass(frozen=True)
class Inherited:
    properties: Properties = field(default_factory=dict)
    datasets: iptc.Datasets = field(default_factory=dict)
    # What a sidecar or another frame states, and the reference frame's own file does not.
    edited: Properties = field(default_factory=dict)
    notes: tuple[str, ...] = ()


def sidecars_of(frame: Path) -> list[Path]:
    """Those that exist: Adobe's IMG_1.xmp, then darktable's IMG_1.CR2.xmp, which outranks it."""
    found = []
    for stem in (frame.stem, frame.name):
        for suffix in (".xmp", ".XMP"):
            with suppress(OSError):  # a name that is too long
                if frame.with_name(stem + suffix).is_file():
                    found.append(frame.with_name(stem + suffix))
                    break
    return found


def read_embedded(path: Path, notes: list[str]) -> tuple[Properties, iptc.Datasets]:
    """All of a file's own XMP, and its IPTC. `notes` is told of what cannot be read."""
    try:
        with path.open("rb") as file:
            found = find_embedded(file)
    except OSError:
        return {}, {}
    properties: Properties = {}
    for packet in found.packets:
        try:
            properties = _parsed(packet, notes) | properties
        except ValueError as error:
            notes.append(f"the XMP of {path.name} was passed over: {error}")
    return properties, iptc.parse(found.iim)


def read_sidecars(frame: Path, notes: list[str]) -> Properties:
    properties: Properties = {}
    for path in sidecars_of(frame):
        try:
            with path.open("rb") as file:
                properties |= _parsed(file.read(packets.LARGEST_PACKET + 1), notes)
        except (OSError, ValueError) as error:
            notes.append(f"{path.name} was passed over: {getattr(error, 'strerror', error)}")
    return properties


def _parsed(packet: bytes, notes: list[str]) -> Properties:
    """Less the longest properties of a packet that has too many parts."""
    if len(packet) < _MOST_NODES:
        return packets.parse(packet)
    key = hashlib.sha256(packet).digest()
    if (found := _remembered.get(key)) is None:
        properties = packets.parse(packet)
        sizes = {name: sum(1 for _ in node.walk()) for name, node in properties.items()}
        left_out = _beyond(sizes, _MOST_NODES)
        kept = {name: node for name, node in properties.items() if name not in left_out}
        if len(_remembered) >= _MOST_REMEMBERED:
            _remembered.clear()
        found = _remembered[key] = kept, set(sorted(filter(_DESCRIBING.fullmatch, left_out))[:5])
    _note_left_out(found[1], notes)
    return found[0]


def inherit(
    reference: Path, others: Sequence[Path] = (), absent: Sequence[Properties] = ()
) -> Inherited:
    """A sidecar outranks a frame's file, and the reference outranks the other frames.

    People tag whichever frame they see: keywords are gathered from all, and the best rating counts.
    `absent` is what frames said that are gone, and comes last.
    """
    notes: list[str] = []
    own, beside, iims = [], [], []
    for frame in (reference, *(other for other in others if other != reference)):
        properties, datasets = read_embedded(frame, notes)
        own.append(carried(iptc.as_properties(datasets)) | carried(properties))
        beside.append(carried(sidecars := read_sidecars(frame, notes)))
        if any(name in sidecars for name in DATES):  # it goes to the EXIF, and IIM's may be old
            datasets = {n: texts for n, texts in datasets.items() if n not in _IIM_DATE_AND_TIME}
        iims.append(datasets)
    own += absent
    beside += [{}] * len(absent)
    merged: Properties = {}
    for properties in reversed(beside + own):
        merged |= properties
    frames = [in_file | in_sidecar for in_file, in_sidecar in zip(own, beside, strict=True)]
    for name in _KEYWORDS:
        if words := [word for frame in frames if name in frame for word in frame[name].texts]:
            kind = "Seq" if name.startswith("digiKam") else "Bag"
            merged[name] = packets.array(name, kind, dict.fromkeys(words))
    if ratings := [frame[_RATING] for frame in frames if _RATING in frame]:
        merged[_RATING] = max(ratings, key=_stars)
    merged = _within_room(merged, notes)
    edited = {
        name: node
        for name, node in merged.items()
        if name not in own[0] or own[0][name].texts != node.texts
    }
    datasets = dict(next(filter(None, iims), {}))
    for number, (name, kind) in iptc.COUNTERPARTS.items():
        if number in datasets and name in edited:  # or readers that prefer IIM would show the old
            datasets[number] = tuple(edited[name].texts[: 1 if kind == "Alt" else None])
    return Inherited(merged, datasets, edited, tuple(notes))


def carried(properties: Properties) -> Properties:
    return {
        name: node
        for name, node in properties.items()
        if (_DESCRIBING.fullmatch(name) or _FLIGHT.fullmatch(name))
        and any(part.text.strip() for part in node.walk())
    }


def without_position(properties: Properties) -> Properties:
    """Less coordinates and heights, wherever they lie. The names of places stay."""

    def kept(nodes: Sequence[Node]) -> tuple[Node, ...]:
        return tuple(
            replace(node, children=kept(node.children))
            for node in nodes
            if not _POSITION.search(node.name.partition(":")[2])
        )

    return {node.name: node for node in kept(list(properties.values()))}


def _stars(rating: Node) -> float:
    with suppress(ValueError):
        if -1 <= float(rating.text) <= 5:
            return float(rating.text)
    return -2


def _within_room(properties: Properties, notes: list[str]) -> Properties:
    sizes = {name: len(packets.serialise([node])) - 300 for name, node in properties.items()}
    left_out = _beyond(sizes, _MOST_BYTES)
    _note_left_out(left_out, notes)
    return {name: node for name, node in properties.items() if name not in left_out}


def _beyond(sizes: dict[str, int], room: int) -> set[str]:
    """Those that do not fit, when the smallest go in first."""
    return {
        name for name in sorted(sizes, key=sizes.__getitem__) if (room := room - sizes[name]) < 0
    }


def _note_left_out(names: set[str], notes: list[str]) -> None:
    note = f"too long to be copied to the result: {', '.join(sorted(names)[:5])}"
    if names and note not in notes:
        notes.append(note)

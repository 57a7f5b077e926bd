"""XMP packets (ISO 16684-1), read into properties and written from them."""

import codecs
import io
import re
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from html import escape
from typing import Any

LARGEST_PACKET = 8 << 20

SPACES = {
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "dc": "http://purl.org/dc/elements/1.1/",
    "xmp": "http://ns.adobe.com/xap/1.0/",
    "xmpRights": "http://ns.adobe.com/xap/1.0/rights/",
    "xmpDM": "http://ns.adobe.com/xmp/1.0/DynamicMedia/",
    "xmpNote": "http://ns.adobe.com/xmp/note/",
    "photoshop": "http://ns.adobe.com/photoshop/1.0/",
    "exif": "http://ns.adobe.com/exif/1.0/",
    "exifEX": "http://cipa.jp/exif/1.0/",
    "tiff": "http://ns.adobe.com/tiff/1.0/",
    "aux": "http://ns.adobe.com/exif/1.0/aux/",
    "crs": "http://ns.adobe.com/camera-raw-settings/1.0/",
    "lr": "http://ns.adobe.com/lightroom/1.0/",
    "Iptc4xmpCore": "http://iptc.org/std/Iptc4xmpCore/1.0/xmlns/",
    "Iptc4xmpExt": "http://iptc.org/std/Iptc4xmpExt/2008-02-29/",
    "plus": "http://ns.useplus.org/ldf/xmp/1.0/",
    "cc": "http://creativecommons.org/ns#",
    "digiKam": "http://www.digikam.org/ns/1.0/",
    "MicrosoftPhoto": "http://ns.microsoft.com/photo/1.0",
    "GPano": "http://ns.google.com/photos/1.0/panorama/",
    "drone-dji": "http://www.dji.com/drone-dji/1.0/",
    "Camera": "http://pix4d.com/camera/1.0/",
    "hdrgm": "http://ns.adobe.com/hdr-gain-map/1.0/",
    "Container": "http://ns.google.com/photos/1.0/container/",
    "Item": "http://ns.google.com/photos/1.0/container/item/",
    "bracketry": "urn:bracketry:xmp:1/",
}

# Writers differ in a namespace's last character.
_PREFIXES = {space.rstrip("/#"): prefix for prefix, space in SPACES.items()}
_RDF, _XML = "{" + SPACES["rdf"] + "}", "{http://www.w3.org/XML/1998/namespace}"
_ARRAYS = ("rdf:Bag", "rdf:Seq", "rdf:Alt")
_DEEPEST = 16
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@dataclass(frozen=True)
class Node:
    """A property, or a part of one: a text, an array, or a structure of further nodes."""

    name: str  # "dc:title": a known namespace has its usual prefix, whatever the file used
    text: str = ""
    children: tuple["Node", ...] = ()
    language: str = ""
    space: str = ""  # unless it is a known one

    @property
    def prefix(self) -> str:
        return self.name.partition(":")[0]

    @property
    def texts(self) -> list[str]:
        """An array's items, or the one text."""
        items = self.children[0].children if self.children else (self,)
        return [item.text for item in items if item.text.strip()]

    def walk(self) -> Iterator["Node"]:
        yield self
        for child in self.children:
            yield from child.walk()


Properties = dict[str, Node]


def array(name: str, kind: str, texts: Iterable[str]) -> Node:
    """`kind` is Bag, Seq, or Alt for a text that could have translations."""
    language = "x-default" if kind == "Alt" else ""
    items = tuple(Node("rdf:li", text, language=language) for text in texts)
    return Node(name, children=(Node(f"rdf:{kind}", children=items),))


def text_of(properties: Properties, name: str) -> str:
    return next(iter(properties[name].texts), "").strip() if name in properties else ""


def parse(packet: bytes) -> Properties:
    """Raises ValueError, with the cause. Entities are never expanded."""
    if len(packet) > LARGEST_PACKET:
        raise ValueError(f"it is over {LARGEST_PACKET >> 20} MiB")
    if not (text := _as_text(packet)):
        return {}
    from defusedxml import DefusedXmlException, ElementTree

    prefixes: dict[str, str] = {}
    properties: Properties = {}
    try:
        events = ElementTree.iterparse(io.StringIO(text), ("start-ns", "end"), forbid_dtd=True)
        for event, found in events:
            if event == "start-ns":
                prefixes.setdefault(found[1], found[0])
            elif found.tag == _RDF + "RDF":
                properties |= {node.name: node for node in _fields(found, prefixes, 0)}
    except DefusedXmlException:
        raise ValueError("it declares a document type or entities") from None
    except ElementTree.ParseError as error:
        raise ValueError(f"it is not whole XML: {error}") from None
    return properties


def mixed_text(data: bytes) -> str:
    """UTF-8 wherever it is valid, and Windows' Western code page for the other bytes."""

    def western(stray: re.Match[str]) -> str:
        return stray[0].encode(errors="surrogateescape").decode("cp1252", errors="replace")

    return re.sub("[\udc80-\udcff]+", western, data.decode(errors="surrogateescape"))


def _as_text(packet: bytes) -> str:
    """Without the padding, and without a declaration that may name another encoding."""
    if packet.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif packet.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    else:
        declared = re.match(rb"\s*<\?xml[^>]*encoding=[\"']([\w-]+)", packet[:200])
        encoding = {b"<\0": "utf-16-le", b"\0<": "utf-16-be"}.get(packet[:2], "utf-8")
        encoding = declared[1].decode() if declared else encoding
    try:
        text = packet.decode(encoding)
    except (UnicodeError, LookupError):
        text = mixed_text(packet)
    text = _NOT_XML.sub("", text).strip("\ufeff \t\r\n")
    if "<" not in text:
        return text
    return re.sub(r"^<\?xml\s[^>]*>", "", text[text.find("<") : text.rfind(">") + 1])


def _fields(element: Any, prefixes: dict[str, str], depth: int) -> Iterator[Node]:
    """RDF spells a field as an attribute or an element, and may wrap them in descriptions."""
    if depth > _DEEPEST:
        raise ValueError("it is nested too deeply")
    for key, value in element.attrib.items():
        if key.startswith("{") and not key.startswith((_RDF, _XML)):
            name, space = _named(key, prefixes)
            yield Node(name, value, space=space)
    for child in element:
        if child.tag == _RDF + "Description":
            yield from _fields(child, prefixes, depth + 1)
        elif child.tag.startswith("{") and not child.tag.startswith(_XML):
            name, space = _named(child.tag, prefixes)
            children = tuple(_fields(child, prefixes, depth + 1))
            text = child.get(_RDF + "resource") or child.text or ""
            text = "" if children or name in _ARRAYS else text
            yield Node(name, text, children, child.get(_XML + "lang", ""), space)


def _named(expanded: str, prefixes: dict[str, str]) -> tuple[str, str]:
    space, _, local = expanded[1:].rpartition("}")
    if known := _PREFIXES.get(space.rstrip("/#")):
        return f"{known}:{local}", ""
    prefix = prefixes.get(space, "")
    # Newer DJI cameras keep their prefix for another namespace.
    if not prefix or prefix == "x" or (prefix in SPACES and not prefix.startswith("drone")):
        prefix = f"ns{zlib.crc32(space.encode()):x}"
    return f"{prefix}:{local}", space


def serialise(properties: Iterable[Node], *, wrapped: bool = True) -> bytes:
    """Plain values become attributes, where drone and panorama programs look for them."""
    nodes = list(properties)
    spaces = {"rdf": SPACES["rdf"]}
    for part in (part for node in nodes for part in node.walk()):
        spaces.setdefault(part.prefix, _space(part))
    attributes = [f' xmlns:{prefix}="{_escaped(space)}"' for prefix, space in spaces.items()][1:]
    elements = []
    for node in nodes:
        if _is_plain(node, spaces) and node.prefix != "bracketry":
            attributes.append(f' {node.name}="{_escaped(node.text)}"')
        else:
            elements.append(_element(node, spaces))
    text = (
        f'<x:xmpmeta xmlns:x="adobe:ns:meta/"><rdf:RDF xmlns:rdf="{SPACES["rdf"]}">'
        f'<rdf:Description rdf:about=""{"".join(attributes)}>{"".join(elements)}'
        "</rdf:Description></rdf:RDF></x:xmpmeta>"
    )
    if wrapped:
        text = f'<?xpacket begin="\ufeff" id="W5M0MpCehiHzreSzNTczkc9d"?>{text}<?xpacket end="w"?>'
    return text.encode()


def _space(node: Node) -> str:
    return node.space or SPACES[node.prefix]


def _is_plain(node: Node, spaces: dict[str, str]) -> bool:
    return not (node.children or node.language) and _space(node) == spaces[node.prefix]


def _element(node: Node, spaces: dict[str, str]) -> str:
    opening = node.name
    if _space(node) != spaces[node.prefix]:
        opening += f' xmlns:{node.prefix}="{_escaped(_space(node))}"'
        spaces = spaces | {node.prefix: _space(node)}
    if node.language:
        opening += f' xml:lang="{_escaped(node.language)}"'
    if node.name == "Container:Item":  # libultrahdr reads its fields as attributes alone
        fields = "".join(f' {child.name}="{_escaped(child.text)}"' for child in node.children)
        return f"<{opening}{fields}/>"
    if node.children and node.name not in _ARRAYS and node.children[0].name not in _ARRAYS:
        opening += ' rdf:parseType="Resource"'
    content = "".join(_element(child, spaces) for child in node.children)
    return f"<{opening}>{content or _escaped(node.text, quote=False)}</{node.name}>"


def _escaped(text: str, *, quote: bool = True) -> str:
    """A parser would turn line ends and tabs in an attribute into spaces."""
    return re.sub("[\t\n\r]", lambda c: f"&#{ord(c[0])};", escape(_NOT_XML.sub("", text), quote))

"""How many frames a bracket has, from the menu settings that Canon and Nikon record.

A menu keeps its setting while bracketing is off, so these hold only for a frame that is marked.
"""

import struct

from bracketry.formats.metadata.tiff_tags import Directory

_LONGEST_RECORD = 1 << 16
_CANON_CODES = {0: 3, 1: 2, 2: 5, 3: 7}
# +3F, -3F, +2F, -2F, 3F, 5F, 7F and 9F, in the order of Nikon's menu.
_NIKON_PROGRAMS = (3, 3, 2, 2, 3, 5, 7, 9)
# Nikon scrambles its records with a byte from each table, chosen by serial number and count.
_BY_SERIAL = bytes.fromhex(
    "c1bf6d0d59c5139d83616b4fc77f3d3d5359e3c7e92f95a7951fdf7f2b29c70ddf07ef71893d133d3b13fb0d"
    "89c1651fb30d6b29e3fbefa36b477f9535a7474fc7f1599535112961f13db32b0d4389c19d9d8965f1e9dfbf"
    "3d7f5397e5e995171d3d8bfbc7e367a707f171a753b52989e52ba71729e94fc5656d6bef0d89492fb3435365"
    "1d49a3138959ef6bef651d0b5913e34f9db329432b071d95595947fbe5e961472f357f177fef7f959571d3a3"
    "0b71a3ad0b3bb5fba3bf4f831dade92f7165a3e507353d0db5e9e5473b9def35a3bfb3df53d3975349710735"
    "61712f432f11df1797fb953b7f6bd325bfadc7c5c5b58bef2fd3076b25499525496d71c7"
)
_BY_COUNT = bytes.fromhex(
    "a7bcc9ad91df85e5d478d517467c294c4d03e925681186b3bdf76f6122a226342abe1e4614689d4418c240f4"
    "7e5f1bad0b94b667b40be1ea959c66dce75d6c05dad5df7aeff6db1f824cc06847a1bdee3950564adddfa5f8"
    "c6daca90ca01429d8b0c7343750594de24b38034e52cdc9b3fca3345d0db5ff552c321dae222726b3ed05ba8"
    "878c065d0fdd091993d0b9fc8b0f8460331c9b45f1f0a3943a1277334d4478283c9efd655716946bfb59d0c8"
    "2236dbd2639843a1048786f7a626bbd6594dbf6a2eaa2befe678b64ee02fdc7cbe5719327e2ad0b8ba29003c"
    "527da8493b2deb2549faa3aa39a7c5a7501136fbc6674af5a512657eb0dfaf4eb3617f2f"
)


def canon_length(notes: Directory, model: str) -> int:
    """AEBShotCount, among the custom functions: groups of a tag, a count and so many values."""
    data = notes.data(0x99, _LONGEST_RECORD)
    if len(data) < 8:
        return 0
    words = struct.unpack_from(f"{notes.layout.order}{len(data) // 4}I", data)
    group = 2
    while group + 3 < len(words) and words[group + 1] >= 8:
        at, group = group + 3, min(group + 1 + words[group + 1] // 4, len(words))
        while at + 2 < group:
            tag, count, value = words[at : at + 3]
            if tag == 0x106:
                is_coded = count == 1 and "90D" not in model.split()
                return _CANON_CODES.get(value, 0) if is_coded else value * (value in (2, 3, 5, 7))
            at += 2 + count
    return 0


def nikon_length(notes: Directory) -> int:
    return _from_settings(notes) or _from_shot_record(notes)


def _from_settings(notes: Directory) -> int:
    """The D780, the D6 and most Z cameras list their menus in the clear."""
    table = notes.data(0x4E, _LONGEST_RECORD)[24:]
    rows = struct.iter_unpack(notes.layout.order + "H2xI", table[: len(table) // 8 * 8])
    menus = dict(rows)
    program = menus.get(0x10A, 0)
    if menus.get(0x109) not in (1, 2) or not 15 <= program <= 23 or program == 19:
        return 0
    return _NIKON_PROGRAMS[program - (15 if program < 19 else 16)]


def _from_shot_record(notes: Directory) -> int:
    version = notes.data(0x91, 4)
    if version not in (b"0231", b"0233", b"0238", b"0239", b"0805"):
        return 0
    record = NikonRecord(notes, 0x91)
    if version == b"0805":  # Z 9
        menus = record.offset(0x8C)
        start = menus + record.offset(menus + 0x10)
        start += 534 if record.read(4, 2) < b"03" else 554
        kind, _, count = record.read(start, 3)
        return count if kind < 2 and 2 <= count <= 9 else 0
    pointer = 0x24 if version == b"0233" else 0x2C  # D810; D5 and D500
    position = 0x174C if version == b"0231" else record.offset(pointer) + 0x0F  # D4S
    step, program = divmod(record.read(position, 1)[0], 16)
    return _NIKON_PROGRAMS[program - 1] if 8 <= step <= 13 and 1 <= program <= 8 else 0


class NikonRecord:
    """One that is scrambled after its version."""

    def __init__(self, notes: Directory, tag: int) -> None:
        self._data, self._order = notes.data(tag, _LONGEST_RECORD), notes.layout.order
        serial = notes.text(0x1D)
        number = int(serial[-8:]) if serial.isascii() and serial.isdigit() else 0x60
        a, b, c, d = (notes.integer(0xA7) % 2**32).to_bytes(4)
        self._factor, self._seed = _BY_SERIAL[number % 256], _BY_COUNT[a ^ b ^ c ^ d]

    def read(self, position: int, length: int) -> bytes:
        """Zeros past its end."""
        stored = enumerate(self._data[position : position + length], position - 3)
        keys = (
            (byte, self._seed + self._factor * (0x60 * n + n * (n - 1) // 2)) for n, byte in stored
        )
        return bytes(byte ^ key % 256 for byte, key in keys).ljust(length, b"\0")

    def offset(self, position: int) -> int:
        return struct.unpack(self._order + "I", self.read(position, 4))[0]

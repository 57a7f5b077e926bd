"""Which shoot a bracket belongs to."""

import json
import os
import re
from typing import Any

from bracketry.engine import printable
from bracketry_daemon.ledger.store import Ledger, Row

# DCF names a folder by a number from 100 to 999 and five characters. A date or a year is not one.
_CAMERA_FOLDER = re.compile(
    rb"(?!(19|20)\d\d)[1-9]\d\d([0-9A-Z_]{5}|(?i:canon|nikon|msdcf|olymp|_fuji|_pana|media))"
)


def job_folder(folder: bytes) -> bytes:
    """A folder less those that the camera made."""
    parts = folder.split(os.sep.encode())
    upper = [part.upper() for part in parts]
    if b"DCIM" in upper and len(parts) - upper.index(b"DCIM") <= 3:
        del parts[upper.index(b"DCIM") :]
    elif _CAMERA_FOLDER.fullmatch(parts[-1]):
        del parts[-1]
    return os.sep.encode().join(parts)


def shoot_at(ledger: Ledger, root: int, folder: bytes, began: float | None, arrived: float) -> int:
    """It is entered if it is new."""
    day = ledger.value("SELECT coalesce(date(?, 'unixepoch'), '')", began)
    key, theirs = (root, job_folder(folder), day), "(root, folder, day) = (?, ?, ?)"
    shoot = ledger.value(f"SELECT id FROM shoots WHERE {theirs}", *key) or ledger.run(
        "INSERT INTO shoots (root, folder, day, arrived) VALUES (?, ?, ?, 0)", *key
    )
    ledger.run(
        "UPDATE shoots SET arrived = ? WHERE id = ? AND arrived < ?", arrived, shoot, arrived
    )
    return shoot


def place_of(ledger: Ledger, first: Row, arrived: float) -> dict[str, Any]:
    """The columns that follow from a bracket's first file."""
    info = json.loads(first["info"] or "{}")
    return {
        "folder": first["folder"],
        "name": first["name"],
        "captured": first["began"],
        "shoot": shoot_at(ledger, first["root"], first["folder"], first["began"], arrived),
        "camera": printable(info.get("model") or info.get("make") or ""),
    }

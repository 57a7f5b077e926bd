"""Numbers and names as a photographer reads them."""

from datetime import datetime
from pathlib import Path

from bracketry_daemon.ledger.shoots import Shoot


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def shoot_name(shoot: Shoot) -> str:
    return "/".join(shoot.folder.parts) or shoot.source.name


def shoot_day(shoot: Shoot) -> str:
    return f"{shoot.day.day} {shoot.day:%b %Y}" if shoot.day else "Undated"


def moment(seconds: float) -> str:
    return "{0.day} {0:%b, %H:%M}".format(datetime.fromtimestamp(seconds))


def ev(stops: float) -> str:
    rounded = round(stops, 1)
    return f"{rounded:+g} EV".replace("-", "\N{MINUS SIGN}") if rounded else "0 EV"


def sentence(text: str) -> str:
    """Capitalised, unless it starts with a file's name."""
    return text[:1].upper() + text[1:] if text.partition(" ")[0].isalpha() else text


def file_size(path: Path) -> str:
    try:
        size = path.stat().st_size
    except OSError:
        return ""
    return f"{size / 1e6:.1f} MB" if size >= 1e6 else f"{max(1, round(size / 1e3))} kB"

"""A camera's name as RAW developers look up its profiles, and whether LibRaw lists it."""

import ctypes
import re
from contextlib import suppress
from functools import cache

# EXIF gives the company, often in capitals. Developers go by the brand.
_BRANDS = (
    "Canon", "Casio", "Epson", "Fujifilm", "Hasselblad", "Kodak", "Konica Minolta", "Leaf", "Leica",
    "Mamiya", "Minolta", "Nikon", "Olympus", "OM Digital Solutions", "Panasonic", "Pentax",
    "Phase One", "Ricoh", "Samsung", "Sigma", "Sony",
)  # fmt: skip
_GONE = ("Casio", "Epson", "Kodak", "Konica", "Leaf", "Mamiya", "Minolta", "Samsung")
_SPELLINGS = (
    ("^COOLPIX", "Coolpix"),
    ("^STYLUS", "Stylus"),
    (r"(?<=\d)Mark(?=I|V)", " Mark "),
    (r"(?<=\d)_(?=\d$)", " "),  # Z 6_2
    (r"(?i)( zoom)? digital( camera)?$", ""),
)
_ROMAN = {"ii": "2", "iii": "3", "iv": "4", "v": "5", "vi": "6", "vii": "7", "viii": "8"}
# A letter after it marks another edition with the same sensor: S5M2X.
_GENERATION = re.compile(
    r"(?:(?:mark|mk) ?|(?<=\w) )([iv]+|(?<=mk|\d )\d) ?[as]?$|(?<=\w)m(\d)[ax]?$"
)


def unique_model(make: str, model: str) -> str:
    # The model comes first: Ricoh makes Pentax cameras.
    named = (
        b
        for text in (*model.split()[:1], make)
        for b in _BRANDS
        if re.search(rf"(?i)\b{b}\b", text)
    )
    brand = next(named, make)
    model = re.sub(rf"(?i)^{re.escape(brand)}\b", "", model).strip()
    for pattern, spelling in _SPELLINGS:
        model = re.sub(pattern, spelling, model)
    return " ".join(f"{brand} {model}".split()) or "Unknown camera"


def may_be_new(make: str, model: str) -> bool:
    """Of a brand that still makes cameras, and not among those that LibRaw says it supports."""
    name = unique_model(make, model)
    return not name.startswith(_GONE) and _key(name) not in _listed()


def _key(name: str) -> str:
    """The same for "Z 6 2" and "Z 6 II", or for "R6m2" and "R6 Mark II"."""
    plain = re.sub(r" ?\(.*?\)|finepix", "", name.lower()).strip()
    plain = _GENERATION.sub(lambda m: f"#{m[2] or _ROMAN.get(m[1], m[1])}", plain)
    return re.sub(r"[^a-z\d#]", "", plain)


@cache
def _listed() -> frozenset[str]:
    """An entry may hold several names: "Canon EOS 550D / Rebel T2i", "Sony SLT-A55(V)"."""
    import rawpy

    names = []
    with suppress(OSError, AttributeError):
        library = ctypes.CDLL(rawpy._rawpy.__file__)
        library.libraw_cameraList.restype = ctypes.POINTER(ctypes.c_char_p)
        for entry in library.libraw_cameraList()[: library.libraw_cameraCount()]:
            brand, _, models = entry.decode(errors="replace").partition(" ")
            series = "".join(re.findall("^[A-Za-z]*[ -]", models))
            for model in re.split(r" ?/ ?(?![^(]*\))|, ", models):
                forms = (model, series + model, model.replace("(V)", "V"))
                names += [f"{brand} {form}" for form in forms]
    return frozenset(map(_key, names))

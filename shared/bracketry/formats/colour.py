"""Colour spaces: what a frame's ICC profile means, and the profile that results carry."""

import struct
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, lru_cache

import numpy as np

from bracketry.srgb import srgb_to_linear

Primaries = tuple[float, ...]  # x and y of red, green, blue and white

REC709: Primaries = (0.64, 0.33, 0.30, 0.60, 0.15, 0.06, 0.3127, 0.3290)
ADOBE_RGB: Primaries = (0.64, 0.33, 0.21, 0.71, 0.15, 0.06, 0.3127, 0.3290)
DISPLAY_P3: Primaries = (0.680, 0.320, 0.265, 0.690, 0.150, 0.060, 0.3127, 0.3290)
REC2020: Primaries = (0.708, 0.292, 0.170, 0.797, 0.131, 0.046, 0.3127, 0.3290)
ADOBE_GAMMA = 563 / 256

_D50 = np.array([0.9642, 1.0, 0.8249])
_BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)
_LUMINANCE = np.array([0.2126, 0.7152, 0.0722])
_CODES = np.linspace(0.0, 1.0, 1024)


def rgb_to_xyz(primaries: Primaries) -> np.ndarray:
    x, y = np.reshape(primaries, (4, 2)).T
    columns = np.stack([x, y, 1 - x - y])
    return columns[:, :3] * np.linalg.solve(columns[:, :3], columns[:, 3] / y[3])


def _rgb_to_d50(primaries: Primaries) -> np.ndarray:
    matrix = rgb_to_xyz(primaries)
    gains = (_BRADFORD @ _D50) / (_BRADFORD @ matrix.sum(axis=1))
    return np.linalg.inv(_BRADFORD) @ np.diag(gains) @ _BRADFORD @ matrix


def _d50_to_rec709(to_d50: np.ndarray) -> np.ndarray:
    matrix = np.linalg.solve(_rgb_to_d50(REC709), to_d50)
    matrix /= matrix.sum(axis=1, keepdims=True)  # grey stays grey, whatever the profile's rounding
    if not np.abs(matrix).max() < 100:
        raise ValueError("the primaries span no colour space")
    return matrix


@dataclass(frozen=True, eq=False)
class ColourSpace:
    """A matrix to linear Rec.709, and the linear value of 1024 evenly spaced codes."""

    to_rec709: np.ndarray = field(default_factory=lambda: np.eye(3))
    curve: np.ndarray = field(default_factory=lambda: srgb_to_linear(_CODES))
    tables: bytes = b""  # a profile that the matrix and the curve only come close to

    @classmethod
    def of(cls, primaries: Primaries, gamma: float = 0.0) -> "ColourSpace":
        """Gamma 0 stands for the sRGB curve."""
        with np.errstate(all="ignore"):
            return cls(_d50_to_rec709(_rgb_to_d50(primaries)), _curve(gamma))

    @property
    def is_rec709(self) -> bool:
        return bool(np.allclose(self.to_rec709, np.eye(3), atol=0.004))

    @property
    def is_linear(self) -> bool:
        return bool(np.allclose(self.curve, _CODES, atol=0.05))

    @property
    def is_hdr(self) -> bool:
        """Its codes go beyond white."""
        return bool(self.curve[-1] > 1.5)

    def matches(self, other: "ColourSpace") -> bool:
        same_primaries = np.allclose(self.to_rec709, other.to_rec709, atol=0.004)
        return bool(same_primaries and np.allclose(self.curve, other.curve, atol=0.002))


SRGB = ColourSpace()


def _curve(gamma: float) -> np.ndarray:
    return _CODES**gamma if gamma else srgb_to_linear(_CODES)


def convert(pixels: np.ndarray, source: ColourSpace, target: ColourSpace) -> np.ndarray:
    """Integer RGB from one space to another. A clipped channel stays clipped."""
    top = np.iinfo(pixels.dtype).max
    decode = np.interp(np.arange(top + 1) / top, _CODES, source.curve).astype(np.float32)
    # Indexed by the square root of the linear value, which keeps the shadows' steps fine.
    encode = np.interp(np.linspace(0, 1, 65536) ** 2, target.curve, _CODES * top)
    encode = np.rint(encode).astype(pixels.dtype)
    to_rec709 = np.eye(3) if source.tables else source.to_rec709
    matrix = np.linalg.solve(target.to_rec709, to_rec709).T.astype(np.float32)
    result = np.empty_like(pixels)
    for top_row in range(0, len(pixels), 64):
        strip = pixels[top_row : top_row + 64]
        light = (
            _through_tables(strip / np.float32(top), source.tables)
            if source.tables
            else decode[strip]
        )
        roots = np.sqrt(np.clip(light @ matrix, 0, 1)) * 65535 + 0.5
        result[top_row : top_row + 64] = np.where(strip == top, top, encode[roots.astype(np.intp)])
    return result


def icc_code_points(profile: bytes) -> bytes:
    """The primaries and the transfer in its `cicp` tag, as ITU-T H.273 numbers them, if any."""
    with suppress(struct.error):
        return _icc_tags(profile).get(b"cicp", b"")[8:10]
    return b""


def _icc_tags(profile: bytes) -> dict[bytes, bytes]:
    (count,) = struct.unpack_from(">I", profile, 128)
    table = [struct.unpack_from(">4sII", profile, 132 + 12 * i) for i in range(min(count, 200))]
    return {name: profile[start : start + size] for name, start, size in table}


def read_icc(profile: bytes) -> ColourSpace | None:
    """The space of an RGB or grey profile; None for a damaged one."""
    try:
        tags = _icc_tags(profile)
        with np.errstate(all="ignore"):
            if profile[16:20] == b"GRAY":
                return ColourSpace(curve=_read_curve(tags[b"kTRC"]))
            if b"rXYZ" not in tags:
                return _read_tables(profile)
            columns = [struct.unpack_from(">3i", tags[c], 8) for c in (b"rXYZ", b"gXYZ", b"bXYZ")]
            matrix = _d50_to_rec709(np.array(columns).T / 65536)
            if np.linalg.cond(matrix) > 100:
                return None
            return ColourSpace(matrix, _read_curve(tags[b"gTRC"]))
    except (KeyError, IndexError, ValueError, RuntimeError, struct.error):
        return None


def _through_tables(codes: np.ndarray, profile: bytes) -> np.ndarray:
    """Linear Rec.709, not clipped, for a picture of codes from 0 to 1."""
    import imagecodecs

    xyz = imagecodecs.cms_transform(
        np.ascontiguousarray(codes, np.float32),
        profile,
        imagecodecs.cms_profile("xyz"),
        colorspace="rgb",
        outcolorspace="xyz",
        intent=imagecodecs.CMS.INTENT.RELATIVE_COLORIMETRIC,
    )
    return xyz @ np.linalg.inv(_rgb_to_d50(REC709)).T.astype(np.float32)


@lru_cache(maxsize=4)
def _read_tables(profile: bytes) -> ColourSpace:
    """The matrix and curve nearest to a profile of tables; the tables too, if they differ.

    A camera's response acts on its own channels, so the merge stays as close to those as it can.
    """
    greys = _through_tables(np.repeat(_CODES, 3).reshape(1, -1, 3), profile)[0] @ _LUMINANCE
    curve = _rising(greys / greys[-1])
    steps = np.linspace(0, 1, 9)
    codes = np.stack(np.meshgrid(steps, steps, steps), axis=-1).reshape(-1, 3)
    truth, light = _through_tables(codes[None], profile)[0], np.interp(codes, _CODES, curve)
    matrix = _d50_to_rec709(_rgb_to_d50(REC709) @ np.linalg.lstsq(light, truth)[0].T)
    if np.linalg.cond(matrix) > 100:
        raise ValueError("the tables span no colour space")
    close = np.allclose(light @ matrix.T, truth, rtol=0.02, atol=0.004)
    return ColourSpace(matrix, curve, b"" if close else profile)


def _read_curve(tag: bytes) -> np.ndarray:
    if tag[:4] == b"curv":
        points = np.frombuffer(tag, ">u2", struct.unpack_from(">I", tag, 8)[0], 12)
        if len(points) < 2:
            curve = _CODES ** (points[0] / 256 if len(points) else 1.0)
        else:
            curve = np.interp(_CODES, np.linspace(0, 1, len(points)), points / 65535)
    else:  # ICC.1:2010, 10.16: five forms of (a x + b) ^ g, the last two with a straight foot
        (form,) = struct.unpack_from(">H", tag, 8)
        given = np.frombuffer(tag, ">i4", (1, 3, 4, 5, 7)[form], 12) / 65536
        terms = np.array([1.0, 1.0, 0, 0, 0, 0, 0])
        terms[: len(given)] = given
        g, a, b, c, d, e, f = terms
        power = np.maximum(a * _CODES + b, 0) ** g
        curve = power + c if form < 3 else np.where(d <= _CODES, power + e, c * _CODES + f)
    return _rising(curve)


def _rising(curve: np.ndarray) -> np.ndarray:
    if not (np.isfinite(curve).all() and curve[-1] > curve[0]):
        raise ValueError("the curve does not rise")
    return np.maximum.accumulate(np.clip(curve, 0, 1))


@cache
def icc_profile(output_gamma: float = 0.0, primaries: Primaries = REC709, name: str = "") -> bytes:
    """A version 2 profile: with the sRGB curve for gamma 0, else with that plain power."""
    if output_gamma:
        plain = "Linear sRGB" if output_gamma == 1 else f"sRGB primaries, gamma {output_gamma:g}"
        points = np.array([min(output_gamma * 256, 65535)])
    else:
        plain, points = "sRGB", _curve(0) * 65535
    name = name or plain
    curve = b"curv" + struct.pack(">4xI", len(points)) + np.rint(points).astype(">u2").tobytes()
    red, green, blue = _rgb_to_d50(primaries).T
    tags = {
        b"desc": b"desc" + struct.pack(">4xI", len(name) + 1) + name.encode() + bytes(79),
        b"cprt": b"text\0\0\0\0No copyright, use freely\0",
        b"wtpt": _xyz_tag(_D50),
        b"rXYZ": _xyz_tag(red),
        b"gXYZ": _xyz_tag(green),
        b"bXYZ": _xyz_tag(blue),
        **dict.fromkeys((b"rTRC", b"gTRC", b"bTRC"), curve),
    }
    start = 132 + 12 * len(tags)
    table, body = b"", b""
    places: dict[bytes, int] = {}
    for signature, data in tags.items():
        if data not in places:
            places[data] = start + len(body)
            body += data + bytes(-len(data) % 4)
        table += struct.pack(">4sII", signature, places[data], len(data))
    header = struct.pack(
        ">I4xI12s6H4s28x12s48xI",
        *(start + len(body), 0x02100000, b"mntrRGB XYZ ", 2026, 1, 1, 0, 0, 0, b"acsp"),
        *(_xyz_tag(_D50)[8:], len(tags)),
    )
    return header + table + body


def _xyz_tag(xyz: np.ndarray) -> bytes:
    return b"XYZ \0\0\0\0" + np.rint(xyz * 65536).astype(">i4").tobytes()

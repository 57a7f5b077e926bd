"""Simulated RAW brackets of known radiance, as DNG files with EXIF.

    paths = write_dng_bracket(folder, radiance, stops=(-2, 0, 2))

At 0 stops, a neutral radiance of 1 just saturates the green photosites. The files are put together
here, with none of the product's own writers.
"""

import struct
import zlib
from dataclasses import dataclass
from datetime import datetime, timedelta
from fractions import Fraction
from pathlib import Path

import numpy as np

RGGB = ((0, 1), (1, 2))
BAYER_LAYOUTS = (RGGB, ((2, 1), (1, 0)), ((1, 0), (2, 1)), ((1, 2), (0, 1)))
X_TRANS = (
    (1, 1, 0, 1, 1, 2),
    (1, 1, 2, 1, 1, 0),
    (2, 0, 1, 0, 2, 1),
    (1, 1, 2, 1, 1, 0),
    (1, 1, 0, 1, 1, 2),
    (0, 2, 1, 2, 0, 1),
)
MONOCHROME = ((1,),)
LINEAR = None  # as a pattern: all three colours at every pixel

XYZ_TO_CAMERA = np.array([[0.70, -0.08, -0.10], [-0.44, 1.26, 0.21], [-0.09, 0.20, 0.58]])
_SRGB_TO_XYZ = np.array(
    [[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]]
)
SRGB_TO_CAMERA = XYZ_TO_CAMERA @ _SRGB_TO_XYZ
SRGB_TO_CAMERA /= SRGB_TO_CAMERA[1].sum()
NEUTRAL = SRGB_TO_CAMERA.sum(axis=1)

BYTE, ASCII, SHORT, LONG, RATIONAL, UNDEFINED, SSHORT, SIGNED = 1, 2, 3, 4, 5, 7, 8, 10


@dataclass(frozen=True)
class Sensor:
    pattern: tuple | None = RGGB
    black: int | tuple = 512  # one level, or one for each site of a 2 x 2 pattern
    white: int = 16383
    saturation: int | None = None  # where it really clips, if below `white`
    saturation_spread: float = 0.0  # between photosites, in codes
    electrons_per_code: float = 4.0
    read_noise: float = 1.5  # codes
    noisy: bool = True

    def expose(self, radiance, gain, rng):
        """The uint16 values of the photosites."""
        height, width, _ = radiance.shape
        matrix = SRGB_TO_CAMERA.astype(np.float32)
        if self.pattern is LINEAR:
            light = radiance @ matrix.T
        else:
            light = np.empty((height, width), np.float32)
            side = len(self.pattern)
            for (y, x), colour in np.ndenumerate(self.pattern):
                light[y::side, x::side] = radiance[y::side, x::side] @ matrix[colour]
        black = self.black
        if not isinstance(black, int):
            black = np.tile(np.reshape(black, (2, 2)), (height, width))[:height, :width]
        top = self.saturation or self.white
        codes = np.maximum(light, 0) * np.float32(gain * (top - np.max(black)))
        if self.noisy:
            spread = np.sqrt(codes / self.electrons_per_code + self.read_noise**2)
            codes += spread * rng.standard_normal(codes.shape, np.float32)
        if self.saturation_spread:
            wells = np.random.default_rng(0).standard_normal(codes.shape, np.float32)
            top = np.minimum(top + self.saturation_spread * wells, self.white)
        return np.rint(np.clip(codes + black, 0, top)).astype(np.uint16)


def write_dng_bracket(
    folder,
    radiance,
    *,
    stops=(-2, 0, 2),
    sensor=None,
    seed=0,
    start=datetime(2024, 5, 17, 14, 30),
    stem="RAW_",
    first_number=1,
    base_time=1 / 64,
    **tags,
):
    """One DNG for each stop, a second apart. `tags` go to `write_dng_frame`."""
    sensor = sensor or Sensor()
    rng = np.random.default_rng(seed)
    Path(folder).mkdir(parents=True, exist_ok=True)
    return [
        write_dng_frame(
            Path(folder) / f"{stem}{first_number + index:04}.dng",
            sensor.expose(np.asarray(radiance, np.float32), 2.0**stop, rng),
            sensor,
            exposure_time=base_time * 2.0**stop,
            captured=start + timedelta(seconds=index),
            bias=stop,
            **tags,
        )
        for index, stop in enumerate(stops)
    ]


def write_dng_frame(
    path,
    sites,
    sensor,
    *,
    exposure_time=1 / 64,
    captured=datetime(2024, 5, 17, 14, 30),
    bias=0,
    iso=100,
    f_number=8,
    orientation=1,
    neutral=NEUTRAL,
    marked=True,
    compressed=False,
    tags=None,
    exif_tags=None,
    pieces=None,
):
    """`sites` as stored. `compressed` writes lossless JPEG, as many cameras do.

    `tags` and `exif_tags` are further (type, values) by number; None leaves one out.
    `pieces` are strips or tiles that the caller has coded.
    """
    height, width = sites.shape[:2]
    samples = 3 if sensor.pattern is LINEAR else 1
    filtered = sensor.pattern not in (LINEAR, MONOCHROME)
    data = sites.astype("<u2").tobytes()
    if compressed:
        import imagecodecs

        data = bytes(imagecodecs.ljpeg_encode(sites.reshape(height, -1), bitspersample=16))
    exif = {
        0x829A: (RATIONAL, [exposure_time]),
        0x829D: (RATIONAL, [f_number]),
        0x8827: (SHORT, [iso]),
        0x9003: (ASCII, f"{captured:%Y:%m:%d %H:%M:%S}"),
        0x9204: (SIGNED, [bias]),
        0x9291: (ASCII, f"{captured.microsecond // 10_000:02}"),
        0xA402: (SHORT, [2 if marked else 1]),
        0xA434: (ASCII, "Simulated 35mm"),
    }
    main = {
        254: (LONG, [0]),
        256: (LONG, [width]),
        257: (LONG, [height]),
        258: (SHORT, [16] * samples),
        259: (SHORT, [7 if compressed else 1]),
        262: (SHORT, [32803 if filtered else 34892]),
        271: (ASCII, "Simulated"),
        272: (ASCII, "Raw One"),
        274: (SHORT, [orientation]),
        277: (SHORT, [samples]),
        278: (LONG, [height]),
        284: (SHORT, [1]),
        50706: (BYTE, [1, 4, 0, 0]),
        50708: (ASCII, "Simulated Raw One"),
        50714: (LONG, np.ravel(sensor.black).tolist() * samples),
        50717: (LONG, [sensor.white] * samples),
        50721: (SIGNED, XYZ_TO_CAMERA.ravel().tolist()),
        50728: (RATIONAL, list(neutral)),
        50778: (SHORT, [21]),
    }
    if filtered:
        main[33421] = (SHORT, np.shape(sensor.pattern))
        main[33422] = (BYTE, np.ravel(sensor.pattern).tolist())
    if not isinstance(sensor.black, int):
        main[50713] = (SHORT, [2, 2])
    return write_tiff(path, main | (tags or {}), exif | (exif_tags or {}), pieces or [data])


def write_tiff(path, main, exif, pieces, magic=b"II*\0"):
    """One directory, whose strip or tiles are `pieces`. As in a camera's file, they come last."""
    offsets, sizes = (324, 325) if 322 in main else (273, 279)
    lengths = [len(piece) for piece in pieces]
    main = {tag: entry for tag, entry in main.items() if entry}
    exif = {tag: entry for tag, entry in exif.items() if entry}
    main |= {offsets: (LONG, lengths), sizes: (LONG, lengths), 0x8769: (LONG, [0])}
    room = max(1024, 8 + len(directory(main, 8)))
    starts = room + 1024 + np.cumsum([0, *lengths[:-1]])
    main |= {offsets: (LONG, starts.tolist()), 0x8769: (LONG, [room])}
    head = (magic + b"\x08\0\0\0" + directory(main, 8)).ljust(room, b"\0")
    Path(path).write_bytes(head + directory(exif, room).ljust(1024, b"\0") + b"".join(pieces))
    return Path(path)


def write_undecodable(path, jpeg=b"", *, shape=(120, 160), exposure_time=1 / 64, **tags):
    """A RAW of a compression that LibRaw does not know, with a thumbnail and `jpeg` inside."""
    import imagecodecs

    rng = np.random.default_rng(zlib.crc32(Path(path).name.encode()))
    thumbnail = imagecodecs.jpeg8_encode(np.zeros((12, 16, 3), np.uint8))
    inside = {0x7000: (UNDEFINED, thumbnail + jpeg)}
    changes = {259: (SHORT, [32760]), 50706: None, 50708: None} | inside | tags.pop("tags", {})
    noise = rng.integers(0, 65536, shape)
    return write_dng_frame(path, noise, Sensor(), exposure_time=exposure_time, tags=changes, **tags)


def with_directory(path, tag, entries):
    """Append a directory to a file whose first one has `tag` as a pointer that is still 0."""
    data = path.read_bytes()
    data += bytes(len(data) % 2)
    entry = struct.pack("<HHI", tag, LONG, 1)
    pointed = data.replace(entry + bytes(4), entry + struct.pack("<I", len(data)), 1)
    path.write_bytes(pointed + directory(entries, len(data)))
    return path


def opcode_list(*opcodes, optional=False):
    """A tag's entry for opcodes, each a number and its parameters."""
    parts = [struct.pack(">4I", n, 0x01030000, optional, len(body)) + body for n, body in opcodes]
    return UNDEFINED, struct.pack(">I", len(opcodes)) + b"".join(parts)


def gain_map(grid, area, *, pitch=1, planes=1):
    """`grid` is (rows, columns, planes), and spans the picture."""
    down, across, depth = grid.shape
    place = (1 / (down - 1), 1 / (across - 1), 0, 0)
    head = struct.pack(">10I4dI", *area, 0, planes, pitch, pitch, down, across, *place, depth)
    return 9, head + grid.astype(">f4").tobytes()


def directory(entries, start):
    table, heap = struct.pack("<H", len(entries)), b""
    for tag, (kind, values) in sorted(entries.items()):
        if kind == ASCII:
            data = values = values.encode() + b"\0"
        elif kind == UNDEFINED:
            data = values
        elif kind in (RATIONAL, SIGNED):
            ratios = [Fraction(float(value)).limit_denominator(1_000_000) for value in values]
            data = b"".join(struct.pack("<ii", r.numerator, r.denominator) for r in ratios)
        else:
            data = np.array(
                values, {BYTE: "u1", SHORT: "<u2", LONG: "<u4", SSHORT: "<i2"}[kind]
            ).tobytes()
        if len(data) > 4:
            place = start + 6 + 12 * len(entries) + len(heap)
            heap += data + bytes(len(data) % 2)
            data = struct.pack("<I", place)
        table += struct.pack("<HHI4s", tag, kind, len(values), data)
    return table + bytes(4) + heap

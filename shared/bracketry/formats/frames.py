"""The pixels of a bracket: every frame upright, of one size, depth and colour space."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import cv2
import numpy as np

from bracketry.arrays.areas import area_mean
from bracketry.errors import InputError
from bracketry.formats import colour
from bracketry.formats.guard import Undecodable, check_size
from bracketry.formats.metadata.frame_info import FrameInfo
from bracketry.formats.metadata.reading import sidecar_facts
from bracketry.formats.pictures import reading as developed
from bracketry.formats.pictures.hdr_curves import clipping_code
from bracketry.formats.pictures.pixel_header import PixelHeader
from bracketry.formats.pictures.samples import colour_planes, full_range
from bracketry.formats.raw import reading as raw
from bracketry.formats.raw.camera import Camera
from bracketry.formats.raw.embedded import embedded_jpeg
from bracketry.formats.upright import (
    INVERSE,
    composed,
    shrink_for,
    upright,
    upright_cuts,
    upright_shape,
)
from bracketry.threads import map_threads

_THUMBNAIL_MEGAPIXELS = 400
_VOTE_SIDE = 64
_NEAR_TOP = 0.85  # a sensor clips above this share of its range, even with black taken off
_MOST_FLOAT_RANGE = 4096  # from a frame's median to white; 16 bits would crush more


class BracketReader:
    """Checks from their headers that frames belong together, then decodes them on demand."""

    def __init__(
        self,
        infos: Sequence[FrameInfo],
        *,
        max_megapixels: int,
        stand_ins: Sequence[FrameInfo] = (),
    ) -> None:
        """`stand_ins` are read in place of the frames, whose sidecars still count."""
        self._paths = [info.path for info in infos]
        self._infos = infos = list(stand_ins or infos)
        # Ties go to the middle exposure, whatever the order in which the frames were given.
        by_exposure = sorted(range(len(infos)), key=lambda i: _exposure_rank(infos[i]))
        middle = by_exposure[len(infos) // 2]
        self._rank = {index: place for place, index in enumerate(by_exposure)}
        self._voters = sorted(by_exposure, key=lambda i: abs(self._rank[i] - self._rank[middle]))

        self.linear = self._check_kinds()
        self._headers = [_read_header(info, max_megapixels) for info in infos]
        self.shape = self._agree_on_shape()
        deep = any(header.deep for header in self._headers)
        self.dtype = np.dtype(np.uint16 if deep else np.uint8)
        self.space = max(
            (self._headers[i].space for i in self._voters),
            key=lambda space: sum(space.matches(header.space) for header in self._headers),
        )
        self._raw = raw.RawBracket(infos, by_exposure) if self.linear else None
        self.camera: Camera | None = self._raw.camera if self._raw else None
        self.white: tuple[float, ...] = (65535.0 if deep else 255.0,) * 3
        self.to_rec709 = None if self.space.is_rec709 else self.space.to_rec709.astype(np.float32)
        if self.camera:
            self.white, self.to_rec709 = self.camera.white, self.camera.to_rec709
        self.doubts: list[str] = self._raw.doubts if self._raw else []
        self.notes: list[str] = [
            f"the colour profile of {info.path.name} cannot be read, and was passed over"
            for info, header in zip(infos, self._headers, strict=True)
            if header.unread_profile
        ]
        self._float_white = self._agree_on_float_white()
        self._peaks: dict[int, int] = {}
        self._top = 0  # the code of white, if the files do not use all of their 16 bits
        self.opacities: dict[int, np.ndarray] = {}  # of frames read so far that are not opaque
        self._orientations = self._agree_on_orientations()
        if (turn := self._turn_by_sidecars()) != 1:
            self._orientations = [composed(own, turn) for own in self._orientations]
            self.shape = upright_shape(self.shape, turn)
        # What the aspect ratio that was chosen on the camera cuts from RAW frames.
        self.cuts = upright_cuts(self._headers[middle].cuts, self._orientations[middle])

    def read(self, index: int, *, shrink: int = 1) -> np.ndarray:
        """One frame as C-contiguous RGB of exactly (height // shrink, width // shrink)."""
        return self._read(index, self._orientations[index], shrink)

    def turn_of(self, index: int) -> int:
        """The orientation that takes a frame's thumbnail to the way the bracket stands."""
        return composed(INVERSE[self._headers[index].orientation], self._orientations[index])

    def _read(self, index: int, orientation: int, shrink: int) -> np.ndarray:
        if self._raw:
            return self._raw.read(index, orientation, shrink)
        header = self._headers[index]
        pixels, opacity, self._peaks[index] = developed.read_pixels(
            self._infos[index], header, orientation, shrink, self._float_white
        )
        if opacity is not None:
            self.opacities[index] = opacity
        if pixels.dtype != self.dtype:
            pixels = np.multiply(pixels, 257, dtype=np.uint16)
        if self._top:
            pixels = full_range(pixels, self._top)
        if header.space.tables or not header.space.matches(self.space):
            pixels = colour.convert(pixels, header.space, self.space)
        return pixels

    def find_depth(self) -> bool:
        """Once each frame was read: whether 16-bit files hold fewer bits, and are to be read again.

        Nothing marks them. But a bracket's brightest frame clips, or at least is not nearly black.
        """
        peak = max(self._peaks.values(), default=65535)
        top = _shallow_top(peak)
        too_dark = len(self._infos) > 1 and 256 < peak < 4096
        if top and not self.space.is_hdr and (too_dark or peak > _NEAR_TOP * top):
            self._top = top
            self.notes.append(f"the frames hold {top.bit_length()}-bit values in 16-bit files")
        return bool(self._top)

    def find_white(self, smalls: Sequence[np.ndarray]) -> None:
        """From small copies of all frames: where the camera clips PQ or HLG."""
        if self.space.is_hdr:
            self.white = (float(clipping_code(smalls)),) * 3

    def _agree_on_float_white(self) -> float:
        """1, or as much more as keeps every highlight of the darkest frame."""

        def levels(index: int) -> tuple[float, float]:
            pixels, _ = developed.read_samples(self._infos[index], self._headers[index])
            values = np.nan_to_num(colour_planes(pixels), copy=False, posinf=0, neginf=0)
            return float(values.max()), float(np.median(values[::8, ::8]))

        floats = [index for index, header in enumerate(self._headers) if header.floats]
        if not floats:
            return 1.0
        peaks, medians = zip(*map_threads(levels, floats), strict=True)
        if min(peaks) > max(_MOST_FLOAT_RANGE * max(medians), 16):
            cause = "is floating-point, and holds more range than a camera's frame"
            remedy = "it is radiance already: use `bracketry tonemap`"
            raise InputError(cause, path=self._infos[floats[0]].path, remedy=remedy)
        return max(min(peaks), 1.0)

    def _check_kinds(self) -> bool:
        votes = Counter(self._infos[i].kind == "raw" for i in self._voters)
        is_raw = votes.most_common(1)[0][0]
        for info in self._infos:
            if (info.kind == "raw") != is_raw:
                cause = "is not RAW, unlike" if is_raw else "is RAW, unlike"
                remedy = "give only the RAW files, or only the developed ones"
                raise InputError(f"{cause} other frames", path=info.path, remedy=remedy)
        return is_raw

    def _agree_on_shape(self) -> tuple[int, int]:
        headers = [self._headers[i] for i in self._voters]
        sides = Counter(tuple(sorted(header.shape)) for header in headers).most_common(1)[0][0]
        shapes = [upright_shape(h.shape, h.orientation) for h in headers]
        shape = Counter(s for s in shapes if tuple(sorted(s)) == sides).most_common(1)[0][0]
        for info, header in zip(self._infos, self._headers, strict=True):
            own = upright_shape(header.shape, header.orientation)
            # A frame lying the other way is only mis-tagged if it is stored as a good one is.
            if own != shape and not any(
                other.shape == header.shape
                and upright_shape(other.shape, other.orientation) == shape
                for other in headers
            ):
                raise InputError(
                    f"is {own[1]} x {own[0]} pixels, but the bracket is {shape[1]} x {shape[0]}",
                    path=info.path,
                    remedy="give frames of one size",
                )
        return shape

    def _agree_on_orientations(self) -> list[int]:
        """A camera pointing down tags frames at random; an editor turns pixels and tag together.

        Where tags differ, the pixels tell which of the two happened.
        """
        stored = {i: (self._headers[i].shape, self._headers[i].orientation) for i in self._voters}
        votes = Counter(way for way in stored.values() if upright_shape(*way) == self.shape)
        usual = votes.most_common(1)[0][0]
        settled = {i: usual[1] for i in stored if stored[i] == usual}
        while len(settled) < len(stored):
            index, neighbour = min(
                ((i, j) for i in stored if i not in settled for j in settled),
                key=lambda pair: abs(self._rank[pair[0]] - self._rank[pair[1]]),
            )
            choices = [
                turn for (shape, turn), _ in votes.most_common() if shape == stored[index][0]
            ]
            if len(choices) > 1:
                model = upright(self._sketch(neighbour), settled[neighbour])
                sketch = self._sketch(index)
                fits = [float((upright(sketch, turn) * model).mean()) for turn in choices]
                choices = [
                    c for c, fit in zip(choices, fits, strict=True) if fit > max(fits) - 0.02
                ]
            settled[index] = choices[0]
        return [settled[index] for index in range(len(stored))]

    def _turn_by_sidecars(self) -> int:
        """People turn whichever frame they see, and mean the whole bracket."""
        turns: Counter[int] = Counter()
        for index in self._voters:
            own = self._headers[index].orientation
            wanted = sidecar_facts(self._paths[index]).get("orientation", own)
            if wanted != own:
                turns[composed(INVERSE[self._orientations[index]], wanted)] += 1
        return turns.most_common(1)[0][0] if turns else 1

    def _sketch(self, index: int) -> np.ndarray:
        """The stored frame as a small square of standardised ranks, alike at any exposure."""
        pixels = self._read(index, 1, shrink_for(min(self.shape), _VOTE_SIDE))
        green = pixels[..., 1].astype(np.float32)
        grey = cv2.resize(green, (_VOTE_SIDE, _VOTE_SIDE), interpolation=cv2.INTER_AREA)
        ranks = np.searchsorted(np.sort(grey, axis=None), grey).astype(np.float32)
        return (ranks - ranks.mean()) / (ranks.std() + 1e-6)


def read_thumbnail(info: FrameInfo, max_side: int, stored: np.ndarray | None = None) -> np.ndarray:
    """An upright uint8 sRGB copy whose longer side is at most `max_side`.

    `stored` are a JPEG's pixels, if they are decoded already.
    """
    try:
        return _thumbnail(info, max_side, stored)
    except Undecodable:
        if info.kind != "raw" or not (jpeg := embedded_jpeg(info)):
            raise
        with suppress(InputError):
            return _thumbnail(jpeg, max_side, None)
        raise


def _thumbnail(info: FrameInfo, max_side: int, stored: np.ndarray | None) -> np.ndarray:
    header = _read_header(info, _THUMBNAIL_MEGAPIXELS)
    shrink = min(shrink_for(max(header.shape), max_side), shrink_for(min(header.shape), 1))
    if info.kind == "raw":
        pixels = raw.read_preview(info, header, max_side)
        space = colour.SRGB
    elif stored is not None and stored.shape[:2] == header.shape:
        small = area_mean(stored, tuple(side // shrink for side in header.shape))
        pixels, space = upright(small, header.orientation), header.space
    else:
        pixels, _, peak = developed.read_pixels(info, header, header.orientation, shrink)
        # Alone, only a frame that clips shows its depth. Darker ones stay darker, so in order.
        top = _shallow_top(peak)
        if top and (peak == top or (peak > _NEAR_TOP * top and np.mean(pixels == peak) > 0.002)):
            pixels = full_range(pixels, top)
        space = header.space
    height, width = upright_shape(header.shape, header.orientation)
    scale = min(max_side, max(pixels.shape[:2])) / max(height, width)
    size = (max(1, round(width * scale)), max(1, round(height * scale)))
    pixels = cv2.resize(pixels, size, interpolation=cv2.INTER_AREA)
    if space.is_hdr:  # rolled off, so that the highlights show
        space = replace(space, curve=space.curve / np.hypot(1, space.curve))
    if space.tables or not space.matches(colour.SRGB):
        pixels = colour.convert(pixels, space, colour.SRGB)
    return pixels if pixels.dtype == np.uint8 else cv2.convertScaleAbs(pixels, alpha=1 / 257)


def _read_header(info: FrameInfo, max_megapixels: int) -> PixelHeader:
    if info.height and info.width:
        check_size(info.path, info.height, info.width, max_megapixels)
    header = raw.read_header(info.path) if info.kind == "raw" else developed.read_header(info)
    check_size(info.path, *header.shape, max_megapixels)
    return header


def _shallow_top(peak: int) -> int:
    """White at the fewest of 10, 12 and 14 bits that hold `peak`; else 0."""
    return next((top for top in (1023, 4095, 16383) if peak <= top), 0)


def _exposure_rank(info: FrameInfo) -> tuple[float, str]:
    return (info.exposure or 0.0, info.fingerprint)

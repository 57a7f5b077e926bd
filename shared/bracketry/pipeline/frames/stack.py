"""A bracket's pixels: small copies for the estimates, and the frames in bounded batches."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import cv2
import numpy as np

from bracketry.formats.frames import BracketReader
from bracketry.formats.metadata.frame_info import FrameInfo
from bracketry.pipeline.frames.encoding import unusual_curve
from bracketry.pipeline.frames.stated import Stated
from bracketry.threads import map_at_once, map_threads

# Decoded frames held at once. A larger bracket is decoded small first, and then batch by batch,
# unless the sums that are carried between batches would take as much as the frames.
_HELD_BYTES, _CARRIED_BYTES_PER_PIXEL = 320 * 2**20, 28
_SMALL_SIDE = 1280
_TIE = 0.04  # of white


class Stack:
    """Frames are numbered darkest first, whatever the order in which they were given."""

    def __init__(
        self,
        infos: Sequence[FrameInfo],
        stated: Stated,
        *,
        max_megapixels: int,
        max_side: int | None = None,
        stand_ins: Sequence[FrameInfo] = (),
    ) -> None:
        """With `stand_ins` for their pixels, frames keep their names and take their kind."""
        if stand_ins:
            infos = [replace(i, kind=s.kind) for i, s in zip(infos, stand_ins, strict=True)]
        self.reader = BracketReader(infos, max_megapixels=max_megapixels, stand_ins=stand_ins)
        self.exposure_source, self.exposures_bind = stated.source, stated.binding
        self.levels = 256**self.reader.dtype.itemsize
        full = self.reader.shape
        self.small_shrink = 1
        while max(full) // self.small_shrink > _SMALL_SIDE and min(full) >= 4 * self.small_shrink:
            self.small_shrink *= 2
        self.is_preview = max_side is not None and max_side < max(full)
        self.shape = fit_within(full, max_side) if max_side else full
        spare = max(min(full[0] // self.shape[0], full[1] // self.shape[1]), 1)
        self._shrink = min(1 << spare.bit_length() - 1, self.small_shrink)

        frame_bytes = self.shape[0] * self.shape[1] * 3 * self.reader.dtype.itemsize
        self._batch_size = max(_HELD_BYTES // frame_bytes, 1)
        if len(infos) * 3 * self.reader.dtype.itemsize <= _CARRIED_BYTES_PER_PIXEL:
            self._batch_size = len(infos)
        self._held: dict[int, np.ndarray] = {}
        load = self._load if len(infos) <= self._batch_size else self._load_small
        are_jpegs = all(info.kind == "jpeg" for info in infos)  # others need memory to be decoded
        smalls = (map_at_once if are_jpegs else map_threads)(load, range(len(infos)))
        if self.reader.find_depth():
            smalls = map_threads(load, range(len(infos)))
        self.reader.find_white(smalls)
        if not self._held:
            self._batch_size = max(self._batch_size // 4 * 2, 1)

        brightness = [sum(cv2.mean(small)) / sum(self.reader.white) for small in smalls]
        times, self.listed_reciprocals = stated.times(infos, brightness)
        self._sources = _darkest_first(infos, brightness, times)
        self.infos = [infos[n] for n in self._sources]
        self.smalls = [smalls[n] for n in self._sources]
        self.stated = [times[n] for n in self._sources]
        # The light of each code, for developed frames that are not encoded much as sRGB is.
        self.curve = unusual_curve(self.reader, self.smalls, self.stated)
        self.doubts: list[str] = self.reader.doubts
        self.notes: list[str] = self.reader.notes

    @property
    def per_small_pixel(self) -> tuple[float, float]:
        """How many pixels of the result lie across and down one pixel of a small copy."""
        height, width = (side // self._shrink for side in self.reader.shape)
        factor = self.small_shrink / self._shrink
        return factor * self.shape[1] / width, factor * self.shape[0] / height

    def frame(self, number: int) -> np.ndarray:
        source = self._sources[number]
        held = self._held.get(source)
        return self._sized(self.reader.read(source, shrink=self._shrink)) if held is None else held

    def turn(self, number: int) -> int:
        """The orientation that takes the frame's own thumbnail to the way the bracket stands."""
        return self.reader.turn_of(self._sources[number])

    def opacity(self, number: int) -> np.ndarray | None:
        """At the size of the small copies, from 0 to 255 for wholly opaque; None if all is."""
        opacity = self.reader.opacities.get(self._sources[number])
        return None if opacity is None else resized(opacity, self.smalls[number].shape[:2])

    def batches(self, numbers: Sequence[int], *, keep: bool) -> Iterator[dict[int, np.ndarray]]:
        """The frames of `numbers`, keyed by their place in it.

        Without `keep` they are the caller's alone, and are decoded again if asked for.
        """
        places = range(len(numbers))
        for start in range(0, len(places), self._batch_size):
            part = places[start : start + self._batch_size]
            batch = dict(
                zip(part, map_threads(lambda p: self.frame(numbers[p]), part), strict=True)
            )
            if not keep:
                self._held.clear()
            yield batch

    def _load(self, source: int) -> np.ndarray:
        small = self.reader.read(source, shrink=self._shrink)
        self._held[source] = _owner(self._sized(small))
        for _ in range((self.small_shrink // self._shrink).bit_length() - 1):
            height, width = small.shape[0] // 2, small.shape[1] // 2
            even = small[: 2 * height, : 2 * width]
            small = cv2.resize(even, (width, height), interpolation=cv2.INTER_AREA)
        return small

    def _load_small(self, source: int) -> np.ndarray:
        return self.reader.read(source, shrink=self.small_shrink)

    def _sized(self, frame: np.ndarray) -> np.ndarray:
        return resized(frame, self.shape)


def _owner(frame: np.ndarray) -> np.ndarray:
    """The array itself in place of a view of all of it: only that can shrink in the merge."""
    base = frame.base
    if isinstance(base, np.ndarray) and base.__array_interface__ == frame.__array_interface__:
        return base
    return frame


def _darkest_first(
    infos: Sequence[FrameInfo], brightness: Sequence[float], times: Sequence[float | None]
) -> list[int]:
    """By the pixels; among frames too nearly black or white to tell apart, by stated exposure."""
    order = sorted(range(len(infos)), key=lambda n: (brightness[n], infos[n].fingerprint))
    for last in range(1, len(order)):
        for place in range(last, 0, -1):
            before, after = order[place - 1], order[place]
            tied = brightness[after] - brightness[before] < _TIE
            if not (tied and (times[before] or 0) > (times[after] or np.inf)):
                break
            order[place - 1], order[place] = after, before
    return order


def fit_within(shape: tuple[int, ...], side: int) -> tuple[int, int]:
    scale = min(side / max(shape[:2]), 1)
    return max(round(shape[0] * scale), 1), max(round(shape[1] * scale), 1)


def resized(image: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    if image.shape[:2] == shape:
        return image
    return cv2.resize(image, shape[::-1], interpolation=cv2.INTER_AREA)

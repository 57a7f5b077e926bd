"""The aligned frames behind a merge, for exposure fusion and for retouching."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import cv2
import numpy as np

from bracketry.align.flow import follow
from bracketry.align.warp import coverage, warp_frame, warp_small
from bracketry.formats.metadata.frame_info import FrameInfo
from bracketry.pipeline.frames.stack import Stack, fit_within, resized
from bracketry.pipeline.stages.checking import Choice
from bracketry.pipeline.stages.denoising import denoise_frame
from bracketry.pipeline.stages.framing import Framing
from bracketry.settings.schema import Settings
from bracketry.srgb import linear_to_srgb, srgb_to_linear
from bracketry.threads import map_threads, strips
from bracketry.tonemap.fusion import mertens
from bracketry.tonemap.operator import Mapper


@dataclass(frozen=True)
class Sources:
    stack: Stack
    choice: Choice
    framing: Framing
    settings: Settings
    _previews: dict[tuple[int, bool], np.ndarray] = field(default_factory=dict)

    def aligned(self) -> Iterator[tuple[FrameInfo, np.ndarray, np.ndarray]]:
        """Each used frame, darkest first, in its own encoding, and where it has pixels."""
        for place, number in enumerate(self.choice.deghosted.alignment.used):
            covered = coverage(
                self.stack.shape, self.choice.deghosted.alignment.homographies[place]
            )
            pixels = self.framing.pixels(self._warped(place))
            yield self.stack.infos[number], pixels, self.framing.mask(covered)

    def ghost_mask(self) -> np.ndarray:
        """A small map of the result: 255 where some frame was distrusted."""
        return self.framing.mask(self.choice.deghosted.draft.moved)

    def in_srgb(self, frame: np.ndarray) -> np.ndarray:
        """One of these frames as an ordinary picture: itself if it is one, else 16-bit."""
        reader = self.stack.reader
        if not reader.linear and reader.to_rec709 is None and self.stack.curve is None:
            return frame
        level = np.minimum(np.arange(np.iinfo(frame.dtype).max + 1) / min(reader.white), 1)
        light = level if reader.linear else srgb_to_linear(level)
        decode = (light if self.stack.curve is None else self.stack.curve).astype(np.float32)
        encode = np.round(linear_to_srgb(np.linspace(0, 1, 65536)) * 65535).astype(np.uint16)
        matrix = 65535 * (np.eye(3) if reader.to_rec709 is None else reader.to_rec709)
        picture = np.empty(frame.shape, np.uint16)

        def convert(rows: slice) -> None:
            linear = cv2.transform(decode.take(frame[rows]), matrix)
            picture[rows] = encode.take(np.clip(linear + 0.5, 0, 65535).astype(np.uint16))

        map_threads(convert, strips(len(frame)))
        return picture

    def fuse(self, *, as_fallback: bool = False, **parameters: float) -> Mapper:
        """Exposure fusion of the deghosted frames, or of the one that a fallback keeps."""
        draft, fallback = self.choice.deghosted.draft, self.choice.fallback
        places: Sequence[int] = range(len(draft.frames))
        trust = draft.trust
        if as_fallback and fallback and fallback.only_frame is not None:
            places, trust = [fallback.only_frame], [np.ones((1, 1), np.float32)]
            smalls = [self.in_srgb(self._small(fallback.only_frame))]
        else:
            smalls = self._smalls
        whole = mertens.prepare_frames(
            smalls,
            trust,
            lambda: (self._denoised(place, len(places) == 1) for place in places),
            self.stack.shape,
            **parameters,
        )
        return self.framing.mapper(whole)

    @cached_property
    def _smalls(self) -> list[np.ndarray]:
        draft, found = self.choice.deghosted.draft, self.choice.deghosted.found
        smalls = [self._small(place) for place in range(len(draft.frames))]
        return [self.in_srgb(small) for small in draft.without_ghosts(smalls, found.frames)]

    def _denoised(self, place: int, alone: bool) -> np.ndarray:
        if (frame := self._previews.get((place, alone))) is None:
            frame, deghosted = self.in_srgb(self._warped(place)), self.choice.deghosted
            frame = denoise_frame(frame, deghosted, place, self.stack, self.settings, alone=alone)
            if self.stack.is_preview:  # each move of a slider fuses them again
                self._previews[place, alone] = frame
        return frame

    def _small(self, place: int) -> np.ndarray:
        alignment = self.choice.deghosted.alignment
        number, flow = alignment.used[place], self.choice.deghosted.flows[place]
        small = warp_small(self.stack.smalls[number], alignment.motions[number].homography)
        small = resized(small, fit_within(small.shape, max(self.stack.shape)))  # a preview is less
        if flow is not None:
            flow = cv2.resize(flow, small.shape[1::-1]) * np.float32(len(small) / len(flow))
        return follow(small, flow)

    def _warped(self, place: int) -> np.ndarray:
        frame = self.stack.frame(self.choice.deghosted.alignment.used[place])
        return warp_frame(frame, self.choice.deghosted.warps[place])

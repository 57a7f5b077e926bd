"""The frames' pixels, and the small stand-ins that every estimate is made on."""

from collections.abc import Sequence

from bracketry.formats.metadata.frame_info import FrameInfo
from bracketry.formats.pictures import head_start
from bracketry.pipeline.frames.proxies import Proxies
from bracketry.pipeline.frames.stack import Stack
from bracketry.pipeline.frames.stated import Exposures, read_stated
from bracketry.settings.schema import Settings


def read(
    infos: Sequence[FrameInfo], exposures: Exposures, settings: Settings, max_side: int | None
) -> tuple[Stack, Proxies]:
    stated = read_stated(infos, exposures, settings.exposure.source)
    try:
        stack = Stack(infos, stated, max_megapixels=settings.limits.megapixels, max_side=max_side)
    finally:
        head_start.end()
    return stack, Proxies(stack)

"""The frames' pixels, and the small stand-ins that every estimate is made on."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial

from bracketry.errors import InputError
from bracketry.formats.guard import Undecodable
from bracketry.formats.metadata.frame_info import FrameInfo
from bracketry.formats.metadata.reading import with_sidecar
from bracketry.formats.pictures import head_start
from bracketry.grouping.composites import CAMERAS_HDR, composites
from bracketry.pipeline.frames.proxies import Proxies
from bracketry.pipeline.frames.stack import Stack
from bracketry.pipeline.frames.stated import Exposures, read_stated
from bracketry.settings.schema import Settings


def read(
    infos: Sequence[FrameInfo], exposures: Exposures, settings: Settings, max_side: int | None
) -> tuple[Stack, Proxies]:
    merged = [info.path for info in composites(infos)]
    infos = [with_sidecar(info) for info in infos]
    stated = read_stated(infos, exposures, settings.exposure.source)
    infos = [info for info in infos if info.path not in merged]
    load = partial(
        Stack, infos, stated, max_megapixels=settings.limits.megapixels, max_side=max_side
    )
    try:
        stack = load()
    except Undecodable as error:
        if any(info.kind != "raw" for info in infos):
            raise
        stack = _from_stand_ins(load, infos, error)
    finally:
        head_start.end()
    stack.notes += [f"{path.name} was passed over: it is {CAMERAS_HDR}" for path in merged]
    return stack, Proxies(stack)


def _from_stand_ins(
    load: Callable[..., Stack], raws: Sequence[FrameInfo], error: Undecodable
) -> Stack:
    from bracketry.pipeline.frames.stand_ins import stand_ins

    for found in stand_ins(raws, error):
        with suppress(InputError):
            stack = load(stand_ins=found.pictures)
            stack.notes += found.notes
            stack.doubts += found.doubts
            return stack
    raise error

"""The full-size merge, from what the estimates found."""

from collections.abc import Callable

from bracketry.pipeline.frames.stack import Stack
from bracketry.pipeline.stages.checking import Choice
from bracketry.pipeline.stages.denoising import denoising_need
from bracketry.radiance.merge import Merged, MergePlan, merge_frames
from bracketry.settings.schema import Settings


def merge_stack(
    stack: Stack, choice: Choice, settings: Settings, progress: Callable[[float], None]
) -> Merged:
    """Radiance in the frames' own primaries. Frames that no picture will need are let go."""
    deghosted = choice.deghosted
    draft, alignment = deghosted.draft, deghosted.alignment
    plan = MergePlan(
        photometry=deghosted.found.frames,
        warps=deghosted.warps,
        trust=draft.trust,
        shading=deghosted.shading,
        map_scale=alignment.map_scale,
        method=settings.merge.method,
        fill=draft.fill,
    )
    with_noise = denoising_need(draft.noise, settings) is not None
    keep = bool(choice.fallback or stack.is_preview or settings.tonemap.operator == "fusion")
    batches = stack.batches(alignment.used, keep=keep)
    return merge_frames(batches, stack.shape, plan, with_noise=with_noise, progress=progress)

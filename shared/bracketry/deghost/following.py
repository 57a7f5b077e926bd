"""Motion that can be followed need not be a ghost: each frame is bent onto its inner neighbour."""

from collections.abc import Callable, Sequence

import cv2
import numpy as np

from bracketry.align.flow import find_flow, follow
from bracketry.threads import map_threads


def follow_frames(
    frames: Sequence[np.ndarray], reference: int, is_worth_it: Callable[[int, int], bool]
) -> tuple[list[np.ndarray], list[np.ndarray | None]]:
    """The frames as followed, and their flows. `is_worth_it` is asked of each two neighbours."""
    followed, flows = list(frames), list[np.ndarray | None]([None] * len(frames))

    def outwards(step: int) -> None:
        for number in range(reference + step, len(frames) if step > 0 else -1, step):
            inner = number - step
            if flows[inner] is not None or is_worth_it(inner, number):
                pair = followed[inner], frames[number]
                flows[number] = find_flow(*(cv2.cvtColor(f, cv2.COLOR_RGB2GRAY) for f in pair))
                followed[number] = follow(frames[number], flows[number])

    map_threads(outwards, (-1, 1))
    return followed, flows

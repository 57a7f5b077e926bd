"""What is known of radiance besides its pixels."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bracketry.formats.metadata.frame_info import FrameInfo
from bracketry.pipeline.sources import Sources
from bracketry.pipeline.stages.developing import Developed
from bracketry.settings.schema import Settings
from bracketry.tonemap.capture import Capture


@dataclass(frozen=True)
class Origin:
    """Where radiance came from: a merge, or a radiance file."""

    settings: Settings
    paths: Sequence[Path]
    exposure: float | None  # the reference frame's, which a locked tone curve is metered by
    reference: FrameInfo | None = None
    sources: Sources | None = None
    response: np.ndarray | None = None
    fallback_note: str = ""  # why the default look is made from the frames, if it is
    developed: Developed | None = None
    capture: Capture | None = None

    @property
    def camera_radiance(self) -> np.ndarray | None:
        """Radiance in the camera's colours, as the lens drew it."""
        return self.developed.camera_radiance if self.developed else None

"""Under a tone lock of release 0.1 or 0.2, a picture stays as bright and as warm as it was.

A lock holds levels, which mean what they did only with the presets and the colour of their time.
"""

from dataclasses import replace

from bracketry.tonemap.capture import Capture
from bracketry.tonemap.finish import camera
from bracketry.tonemap.finish.adjustments import PRESETS, Style, View
from bracketry.tonemap.finish.develop import Colour
from bracketry.tonemap.natural import suiting
from bracketry.tonemap.natural.decisions import Lock

_HELD = View(198, 0.15, (1.2, 3.4))
_PRESETS = {
    "balanced": replace(PRESETS["balanced"], shadows=0, colour=1.1, view=_HELD),
    "interior": replace(
        PRESETS["interior"], shadows=0.3, highlights=0.4, contrast=1.36, colour=1.2
    ),
    "vivid": replace(PRESETS["vivid"], shadows=0.15, colour=1.45, view=_HELD),
    "soft": replace(PRESETS["soft"], colour=1.1, view=_HELD),
}
_BLUE_OF_SNOW = 0.45  # the saturation that snow in shade loses


def style(preset: str, lock: Lock) -> Style:
    return suiting.style(_PRESETS[preset], lock.scene)


def colour(style: Style, lock: Lock, capture: Capture) -> Colour:
    vibrance = style.colour - 1 - _BLUE_OF_SNOW * lock.snow
    return Colour(camera.PLAIN, vibrance, capture.shoulder, true_hue=1)

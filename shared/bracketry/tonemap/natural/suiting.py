"""A preset, as a photographer would vary it for a kind of scene.

Each number is what a scene that is wholly of that kind adds. They were set by eye on the bench, and
those for daylight by blind rankings of the scenes in sight.
"""

from dataclasses import replace

import numpy as np

from bracketry.tonemap.capture import Capture
from bracketry.tonemap.finish import camera
from bracketry.tonemap.finish.adjustments import Style
from bracketry.tonemap.finish.develop import Colour
from bracketry.tonemap.natural.decisions import Scene

# By day, for a lit street, and for lights in empty darkness.
_NIGHTS, _NIGHT_DARKNESS, _NIGHT_BLACKS = (0, 1, 2), (0, 0.165, 0.41), (1, 1.05, 1.8)
_NIGHT_CONTRAST = 0.15
_DAY_BRIGHTNESS, _DAY_SHADOWS, _DAY_CONTRAST, _DAY_CLARITY = 0.024, 0.16, 0.07, 0.04
_WALL_BRIGHTNESS, _WHITE_WALL_BRIGHTNESS, _WALL_BLACKS = 0.185, 0.25, 0.3
_MOSTLY_SHADE, _SHADE_DARKNESS = (0, 1.5), 0.03  # stops that the lights reach further than blacks
_DULL, _DULL_CONTRAST = (2.5, 4.5), 0.3  # stops from blacks to highlights
# Foliage and cities turn harsh with the clarity that a plain scene needs.
_PLAIN_CLARITY, _BUSY_CLARITY = 0.12, -0.27

_USUAL_CONTRAST, _FLATTEST = 1.2, 0.15  # of a camera's curve; and how far below that counts
_SKY, _GLOW, _RICH, _CLEANED = 0.27, 0.22, 0.12, 1.1  # as `Colour` describes them
# By day, a shoulder would turn skies cyan and sunlit rock yellow. A lamp looks right so.
_TRUE_HUE, _TRUE_HUE_WITHOUT_CAMERA = 0.35, 0.5


def style(preset: Style, scene: Scene) -> Style:
    blacks, _, middle, lights, highlights = scene.tones
    night, day = scene.night, scene.daylit
    shade = float(np.interp((lights - middle) - (middle - blacks), _MOSTLY_SHADE, [0, 1]))
    dull = float(np.interp(highlights - blacks, _DULL, [1, 0]))
    darker = max(float(np.interp(night, _NIGHTS, _NIGHT_DARKNESS)), _SHADE_DARKNESS * shade)
    lighter = (_WHITE_WALL_BRIGHTNESS if preset.neutral else _WALL_BRIGHTNESS) * scene.walls
    steeper = _NIGHT_CONTRAST * night + _DULL_CONTRAST * dull + _DAY_CONTRAST * day
    clearer = _PLAIN_CLARITY + _BUSY_CLARITY * max(scene.busy - night, 0) + _DAY_CLARITY * day
    blacker = 1 + _WALL_BLACKS * scene.walls * (not preset.neutral)
    return replace(
        preset,
        brightness=preset.brightness + lighter + _DAY_BRIGHTNESS * day - darker,
        shadows=preset.shadows + _DAY_SHADOWS * day,
        contrast=preset.contrast + steeper,
        clarity=preset.clarity + clearer,
        blacks=preset.blacks * blacker * float(np.interp(night, _NIGHTS, _NIGHT_BLACKS)),
    )


def colour(style: Style, scene: Scene, capture: Capture) -> Colour:
    """A camera with a flat curve is given the colour that a usual one's contrast brings."""
    flatness = float(np.clip(_USUAL_CONTRAST - camera.contrast_of(capture.curve), 0, _FLATTEST))
    has_camera = capture.curve != camera.PLAIN
    return Colour(
        capture.curve,
        style.colour - 1 + flatness,
        capture.shoulder,
        sky=_SKY * (1 - scene.walls / 2),
        glow=_GLOW * (1 - scene.walls) ** 2 * (not style.neutral),
        true_hue=_TRUE_HUE * scene.daylit if has_camera else _TRUE_HUE_WITHOUT_CAMERA,
        rich=_RICH * scene.daylit,
        cleaned=_CLEANED * style.neutral,
    )

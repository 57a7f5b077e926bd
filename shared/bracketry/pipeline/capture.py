"""What a bracket's frames tell the look, beyond their pixels."""

import math

import numpy as np

from bracketry.formats.metadata.frame_info import FrameInfo
from bracketry.pipeline.stages.calibration import Calibration
from bracketry.tonemap.capture import METERED_BELOW_WHITE, Capture
from bracketry.tonemap.finish import camera

# A frame records nothing but noise this many stops below its white. In a picture that is
# the light of level 4 of 255, within what cameras do.
_RAW_DEPTH, _DEPTHS = 11.5, (10.0, 14.0)
# Above level 216 a camera's curve is so flat that stretching it would show a JPEG's blocks.
_SHOULDERS = (0.25, 0.68)


def capture_of(reference: FrameInfo, found: Calibration) -> Capture:
    photometry = found.proxies
    response = None if found.sensor.raw or found.method == "linear" else photometry.sensor.response
    evs, depth, shoulder = photometry.log_exposures / math.log(2), _RAW_DEPTH, _SHOULDERS[1]
    if reference.kind != "raw":
        curve = found.sensor.response[1] / math.log(2)
        depth = float(np.clip(curve[-1] - curve[len(curve) // 64], *_DEPTHS))
        shoulder = float(np.clip(2 ** (curve[len(curve) * 27 // 32] - curve[-1]), *_SHOULDERS))
    return Capture(
        reference.exposure or 1.0,
        absolute=bool(reference.exposure and reference.f_number),
        shoulder=shoulder,
        floor=-float(evs.max()) - depth,
        ceiling=-float(evs.min()),
        curve=camera.PLAIN if response is None else camera.curve_of(response.mean(axis=0)),
        metered=-float(evs.max() + evs.min()) / 2 - METERED_BELOW_WHITE,
    )

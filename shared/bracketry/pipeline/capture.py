"""What a bracket's frames tell the look, beyond their pixels."""

import math

import numpy as np

from bracketry.formats.metadata.frame_info import FrameInfo
from bracketry.radiance.photometry import Photometry
from bracketry.tonemap.capture import Capture

# A frame records nothing but noise this many stops below its white. In a picture that is
# the light of level 4 of 255, within what cameras do.
_RAW_DEPTH, _DEPTHS = 11.5, (10.0, 14.0)
# Above level 216 a camera's curve is so flat that stretching it would show a JPEG's blocks.
_SHOULDERS = (0.25, 0.68)


def capture_of(reference: FrameInfo, photometry: Photometry) -> Capture:
    evs, depth, shoulder = photometry.log_exposures / math.log(2), _RAW_DEPTH, _SHOULDERS[1]
    if reference.kind != "raw":
        curve = photometry.sensor.response[1] / math.log(2)
        depth = float(np.clip(curve[-1] - curve[len(curve) // 64], *_DEPTHS))
        shoulder = float(np.clip(2 ** (curve[len(curve) * 27 // 32] - curve[-1]), *_SHOULDERS))
    return Capture(
        reference.exposure or 1.0,
        absolute=bool(reference.exposure and reference.f_number),
        shoulder=shoulder,
        floor=-float(evs.max()) - depth,
        ceiling=-float(evs.min()),
    )

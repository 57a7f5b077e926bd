"""Sends a merged bracket's layers to the plug-in, in strips and in the forms that GIMP takes."""

import os
from collections.abc import Callable
from itertools import count
from pathlib import Path

import cv2
import numpy as np

from bracketry.engine import (
    HdrImage,
    Settings,
    frame_layers,
    frame_shares,
    icc_profile,
    inherited_tags,
    printable,
    strips,
)
from bracketry_gimp.plugin.wire import Message

# One row of GIMP's tiles, and little enough that the dialog stays alive between strips.
_STRIP_ROWS = 128


def send_layers(
    image: HdrImage,
    settings: Settings,
    send: Callable[[Message], None],
    progress: Callable[[str, float], None],
    *,
    radiance: bool,
    frames: bool,
    masks: bool = False,
) -> None:
    used = {Path(frame["path"]): frame["ev"] for frame in image.report["frames"] if frame["used"]}
    height, width = image.radiance.shape[:2]
    total_rows = height * (1 + radiance + frames * len(used))
    rows_sent = 0

    def send_layer(
        role: str, name: str, pixels: np.ndarray, cover: np.ndarray | None = None
    ) -> None:
        nonlocal rows_sent
        send({"kind": "layer", "role": role, "name": name, "width": width, "height": height})
        for rows in strips(height, _STRIP_ROWS):
            strip = pixels[rows]
            if cover is not None:
                strip = np.dstack([strip, cover[rows] * np.uint16(65535)])
            send({"kind": "rows", "top": rows.start, "count": len(strip), "data": strip.tobytes()})
            rows_sent += len(strip)
            progress("Making layers", rows_sent / total_rows)

    stem, tonemap = printable(min(used).stem), settings.tonemap
    progress("tone-map", 0)
    picture = image.tone_map(settings, bits=16)
    send_layer("picture", f"{stem} HDR ({image.report['operator']})", picture)
    del picture
    send({"kind": "tags", "data": inherited_tags(image, settings)})
    send({"kind": "name", "path": str(_unused_name(min(used)))})
    if tonemap.output_gamma:
        send({"kind": "profile", "data": icc_profile(tonemap.output_gamma)})
    if radiance:
        send_layer("radiance", f"{stem} radiance", image.radiance)
    if frames:
        shares = frame_shares(image) if masks else []
        for info, frame, cover in frame_layers(image):
            name = f"{printable(info.path.name)} ({round(used[info.path], 1) + 0.0:+.1f} EV)"
            send_layer("frame", name, frame, cover)
            if shares:
                _send_mask(shares.pop(0), (width, height), send)


def _send_mask(share: np.ndarray, size: tuple[int, int], send: Callable[[Message], None]) -> None:
    """For the last layer."""
    mask = cv2.resize(np.rint(np.clip(share, 0, 1) * 255).astype(np.uint8), size)
    send({"kind": "mask"})
    for rows in strips(len(mask), _STRIP_ROWS):
        strip = mask[rows]
        send({"kind": "rows", "top": rows.start, "count": len(strip), "data": strip.tobytes()})


def _unused_name(frame: Path) -> Path:
    """GIMP saves under an image's name without asking, and exports beside it."""
    names = (f"{frame.stem}-hdr{f'-{number}' if number > 1 else ''}.xcf" for number in count(1))
    return next(path for path in map(frame.with_name, names) if not os.path.lexists(path))

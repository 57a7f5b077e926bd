"""The process that makes previews, so that no file can stall or crash the daemon's own.

Reads one JSON order per line. Answers with a JSON line and then as many bytes as that line says.
"""

import io
import json
import tempfile
from contextlib import suppress
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

import numpy as np
from PIL import Image

from bracketry.engine import BracketryError, read_all_tags, read_info, read_thumbnail
from bracketry_daemon.previews.orders import MERGE_SIDE, SIDES

if TYPE_CHECKING:
    from bracketry.engine import HdrImage, Settings

_GHOST_COLOUR = (255, 64, 160)
_MEASURING_SIDE = 560  # a little more than the miniature on which a look is decided
_merges: dict[int, tuple[object, "HdrImage"]] = {}  # the last one of each size


def develop(
    kind: str, paths: list[str], side: int, stamps: list[str], settings: dict[str, Any], about: Any
) -> bytes:
    if kind == "file":
        return _jpeg(Image.fromarray(read_thumbnail(read_info(Path(paths[0])), side)), side)
    if kind == "tags":
        return json.dumps(read_all_tags(paths[0])).encode()

    # Thumbnails need none of the pipeline, which is slow to load.
    from bracketry.engine import (
        Settings,
        frame_in_register,
        ghost_mask,
        lens_advice,
        places_in_view,
        resized_jpeg,
    )

    if kind == "resized":
        return resized_jpeg(Path(paths[0]), side)
    if kind == "finish":
        return _finished(paths, settings, side)
    merging = {section: values for section, values in settings.items() if section != "tonemap"}
    merge_side = _MEASURING_SIDE if kind in ("measure", "match") else MERGE_SIDE
    if kind == "look" and side == SIDES["full"]:
        merge_side = side
    image = _merged(paths, stamps, merging, merge_side)
    if kind == "ghosts":
        return _overlay(ghost_mask(image))
    if kind == "frame":
        return _jpeg(Image.fromarray(frame_in_register(image, Path(about), side)), side)
    if kind in ("place", "lens"):
        found = places_in_view(image, about) if kind == "place" else lens_advice(image)
        return json.dumps(found).encode()
    chosen = Settings.model_validate(settings)
    if kind == "match":
        return _match(image, chosen, **about)
    pixels = image.tone_map(chosen)
    if kind == "measure":
        return _measures(pixels, image.report)
    picture = Image.fromarray(pixels)
    picture.thumbnail((side, side))
    return _jpeg(picture, side)


def _merged(paths: list[str], stamps: list[str], settings: dict[str, Any], side: int) -> "HdrImage":
    """Kept, so that moving a slider costs a tone mapping alone."""
    from bracketry.engine import Settings, merge

    made_from = paths, stamps, settings
    for size in {side, SIDES["full"]} & _merges.keys():  # first, to make room
        if _merges[size][0] != made_from:
            del _merges[size]
    if side not in _merges:
        most = None if side == SIDES["full"] else side
        _merges[side] = made_from, merge(paths, Settings.model_validate(settings), max_side=most)
    return _merges[side][1]


def _finished(paths: list[str], settings: dict[str, Any], side: int) -> bytes:
    from bracketry.engine import Settings, Target, process

    with tempfile.TemporaryDirectory() as folder:
        target = Target(Path(folder, "picture.jpg"), None if side == SIDES["full"] else side)
        process(list(map(Path, paths)), [target], Settings.model_validate(settings))
        return target.path.read_bytes()


def _match(
    image: "HdrImage", settings: "Settings", cast: list[float] | None, exteriors: bool
) -> bytes:
    """Null for an exterior, unless `exteriors` are matched too."""
    from bracketry.engine import Cast, aim_for, is_exterior, matched

    if not exteriors and is_exterior(image):
        return b"null"
    aim = aim_for(image, settings, Cast(*cast) if cast else None)
    return json.dumps(matched(image, settings, aim, gently=not cast)).encode()


def _measures(pixels: np.ndarray, report: dict[str, Any]) -> bytes:
    from bracketry.engine import cast_of, lock_level

    lock = report["tone_lock"] if report["operator"] == "natural" else ""
    return json.dumps({"cast": cast_of(pixels), "lock": lock, "level": lock_level(lock)}).encode()


def _jpeg(picture: Image.Image, side: int) -> bytes:
    content = io.BytesIO()
    if side > 1000:  # looked at closely
        picture.save(content, "JPEG", quality=92, subsampling=0)
    else:
        picture.save(content, "JPEG", quality=84)
    return content.getvalue()


def _overlay(mask: np.ndarray | None) -> bytes:
    """One colour, opaque where the merge left something moving out."""
    alpha = Image.new("L", (1, 1)) if mask is None else Image.fromarray(mask)
    overlay = Image.new("RGB", alpha.size, _GHOST_COLOUR)
    overlay.putalpha(alpha)
    content = io.BytesIO()
    overlay.save(content, "PNG")
    return content.getvalue()


def serve(orders: IO[bytes], answers: IO[bytes]) -> None:
    with suppress(OSError):  # when memory runs out, a preview is the least loss
        Path("/proc/self/oom_score_adj").write_text("1000")
    for line in orders:
        content, fault = b"", ""
        try:
            content = develop(**json.loads(line))
        except BracketryError as error:
            fault = str(error)
        except Exception as error:
            fault = f"the preview failed: {type(error).__name__}: {error}"
        header = json.dumps({"bytes": len(content), "fault": fault[:2000]})
        answers.writelines([header.encode(), b"\n", content])
        answers.flush()

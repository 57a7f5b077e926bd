"""From the options of `merge` and `tonemap` to settings and targets, with a word on idle ones."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bracketry.engine.options import settings_from, typed_changes, warn_of_idle, with_preset

if TYPE_CHECKING:
    from bracketry.pipeline.targets import Target
    from bracketry.settings.schema import Settings

_log = logging.getLogger(__name__)

_EVERY_JOB = {"tonemap", "output", "limits", "performance", "presets"}
_MERGING = {"grouping", "exposure", "response", "align", "deghost", "merge", "lens"}
_JPEG = (".jpg", ".jpeg")
_FORMATS = {
    "output.jpeg_quality": _JPEG,
    "output.gain_map": _JPEG,
    "output.quality": (".avif", ".jxl", ".webp"),
    "output.float_tiff": (".tif", ".tiff"),
}


def plan_job(
    outputs: Sequence[Path],
    config: Path | None,
    sets: list[str] | None,
    preset: str | None,
    operator: str | None,
    max_side: int | None,
    *,
    merges: bool,
    start: Mapping[str, Any] | None = None,
) -> tuple["Settings", list["Target"]]:
    """`start` holds changes to the config that the options then change."""
    typed = typed_changes(sets, {"tonemap.operator": operator})
    settings = settings_from(config, None, {**(start or {}), **with_preset(preset, config, typed)})
    from bracketry.formats.results.write import PICTURE_SUFFIXES, TIFF_SUFFIXES
    from bracketry.pipeline.targets import Target, check_targets

    check_targets([Target(path) for path in outputs], [], dng=True)  # a refusal comes alone
    suffixes = {path.suffix.lower() for path in outputs}
    floats = TIFF_SUFFIXES if settings.output.float_tiff else ()
    pictures = suffixes.intersection(PICTURE_SUFFIXES).difference(floats)
    keys = [*typed, *(["tonemap.preset"] if preset and preset not in settings.presets else [])]
    for key in dict.fromkeys(keys):
        section = key.partition(".")[0]
        if section not in _EVERY_JOB | _MERGING:
            _log.warning("%s has no effect here; it is for bracketry watch", key)
        elif section in _MERGING and not merges:
            _log.warning("%s has no effect on a radiance file; give it to bracketry merge", key)
        elif key in _FORMATS and suffixes.isdisjoint(_FORMATS[key]):
            _log.warning("%s has no effect without a %s result", key, " or ".join(_FORMATS[key]))
        elif section == "tonemap" and not pictures:
            _log.warning("%s has no effect on radiance; add a picture with -o", key)
        else:
            warn_of_idle([key], settings)
    if max_side and not pictures:
        _log.warning("--max-side has no effect on radiance; add a picture with -o")
    return settings, [
        Target(path, max_side if path.suffix.lower() in pictures else None) for path in outputs
    ]

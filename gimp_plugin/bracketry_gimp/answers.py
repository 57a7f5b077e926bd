"""What the plug-in may ask of the core. Each public method of `Answers` is a request."""

from collections.abc import Callable
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bracketry.engine import FRAME_SUFFIXES, Settings, override, preload, printable, stage_words
from bracketry_gimp.form import describe_form
from bracketry_gimp.plugin.wire import Message

if TYPE_CHECKING:
    from bracketry.engine import HdrImage

PREVIEW_SIDE = 800
_DRAFT_SIDE = 400


class Answers:
    """Heavy modules are imported by the requests that use them, so the dialog opens at once."""

    def __init__(self, load: Callable[[], Settings], send: Callable[[Message], None]) -> None:
        self._load, self._send = load, send
        self._merges: dict[int | None, tuple[object, HdrImage]] = {}  # the last one of each size

    @cached_property
    def _settings(self) -> Settings:
        return self._load()

    def form(self, remembered: list[str]) -> Message:
        pages = describe_form(self._settings, remembered)
        return {"pages": pages, "suffixes": sorted(FRAME_SUFFIXES)}

    def preload(self) -> Message:
        """Use the time that the user spends choosing files."""
        preload()
        import_module("bracketry_gimp.listing")
        return {}

    def frames(self, files: list[str]) -> Message:
        from bracketry_gimp.listing import bracket_paths, describe_frames

        for frame in describe_frames(bracket_paths(files, self._settings)):
            self._send({"kind": "frame", **frame})
        return {}

    def preview(
        self, files: list[str], changes: list[str], full_size: bool = False, hurry: bool = False
    ) -> Message:
        """In a `hurry`, the answer may be a `draft` of half the size."""
        from bracketry.engine import lens_advice, shrunk_copy

        # The screen takes sRGB; in the layer, the profile undoes any other encoding.
        settings = override(self._settings, [*changes, "tonemap.output_gamma=0"])
        side = None if full_size else PREVIEW_SIDE
        image = self._merged(list(map(Path, files)), settings, side, self._progress(0, 1))
        is_first = "operator" not in image.report  # after the wait for a merge, no draft helps
        draft = (
            shrunk_copy(image, settings, _DRAFT_SIDE) if hurry and side and not is_first else None
        )
        image = draft or image
        pixels = image.tone_map(settings, bits=8)
        return {
            "width": pixels.shape[1],
            "height": pixels.shape[0],
            "data": pixels.tobytes(),
            "full_size": full_size,
            "draft": draft is not None,
            "lens": lens_advice(image),
            **_findings(image.report, settings.tonemap.operator),
        }

    def layers(
        self,
        files: list[str],
        changes: list[str],
        radiance: bool,
        frames: bool,
        masks: bool = False,
    ) -> Message:
        from bracketry_gimp.listing import bracket_paths
        from bracketry_gimp.transfer import send_layers

        settings, frames = override(self._settings, changes), frames or masks
        paths = bracket_paths(files, settings)
        merging = 0.5 if frames else 0.8  # of the time, roughly
        image = self._merged(paths, settings, None, self._progress(0, merging))
        send_layers(
            image,
            settings,
            self._send,
            self._progress(merging, 1),
            radiance=radiance,
            frames=frames,
            masks=masks,
        )
        return {}

    def _merged(
        self,
        paths: list[Path],
        settings: Settings,
        side: int | None,
        progress: Callable[[str, float], None],
    ) -> "HdrImage":
        """Merged again only if more than the tone has changed."""
        from bracketry.engine import merge

        made_from = (paths, settings.model_dump(exclude={"tonemap"}))
        # Those that are out of date go first, to make room.
        self._merges = {key: kept for key, kept in self._merges.items() if kept[0] == made_from}
        if side not in self._merges:
            self._merges[side] = made_from, merge(paths, settings, max_side=side, progress=progress)
        return self._merges[side][1]

    def _progress(self, start: float, end: float) -> Callable[[str, float], None]:
        def report(stage: str, fraction: float) -> None:
            done = start + fraction * (end - start)
            self._send({"kind": "progress", "text": stage_words(stage), "fraction": done})

        return report


def _findings(report: dict[str, Any], operator: str) -> Message:
    """What the merge learnt, for the list of frames and the lines under the preview."""
    doubts = [f"Worth a look: {doubt}" for doubt in report["doubts"]]
    notes = [note for note in report["notes"] if note not in report["doubts"]]
    remarks = [*doubts, *notes[::-1]]  # a fallback is the last note
    stand_ins = {operator: report["operator"]} if report["operator"] != operator else {}
    return {
        "stops": report["dynamic_range"]["stops"],
        "stand_ins": stand_ins,
        "camera_crop": report.get("lens", {}).get("camera_crop"),
        "place": next((place["box"] for place in report.get("doubt_places", ())), None),
        "remarks": [printable(remark) for remark in dict.fromkeys(remarks)],
        "frames": [
            {
                "path": frame["path"],
                "ev": frame["ev"],
                "is_reference": frame["path"] == report["reference"],
                "unused": "" if frame["used"] else printable(frame["reason"]),
            }
            for frame in report["frames"]
        ],
    }

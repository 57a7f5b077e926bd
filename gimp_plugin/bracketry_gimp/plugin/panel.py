"""The column of controls: the common ones open, and the rest folded away."""

from collections.abc import Callable
from typing import Any

from gi.repository import GLib, Gtk

from .controls import LENS_NAME, Choice, Control, LensName, Point, control_for
from .preview import PointTaker

_WIDTH = 320
_OPERATOR = "tonemap.operator"


class Panel:
    def __init__(
        self,
        pages: list[dict[str, Any]],
        changed: Callable[[], None],
        ask_for_point: Callable[[PointTaker | None], None],
    ) -> None:
        self._changed, self._ask_for_point = changed, ask_for_point
        self._controls: dict[str, Control] = {}
        self._groups: list[tuple[Any, list[Control]]] = []
        self._stand_ins: dict[str, str] = {}
        self.widget = Gtk.ScrolledWindow(
            width_request=_WIDTH, hscrollbar_policy=Gtk.PolicyType.NEVER, overlay_scrolling=False
        )
        column = Gtk.Box(orientation=Gtk.Orientation.VERTICAL, spacing=4, margin_end=6)
        for group in (group for page in pages for group in page["groups"]):
            column.add(self._group(group))
        self.widget.add(column)
        column.set_focus_vadjustment(self.widget.get_vadjustment())
        self._show_what_applies()

    def changes(self, *, lasting: bool = False) -> list[str]:
        """How the controls differ from config.toml; if `lasting`, not for this picture alone."""
        return [
            f'{key}="{control.value}"'
            for key, control in self._controls.items()
            if _is_changed(control) and (not lasting or _lasts(control))
        ]

    def reset(self) -> None:
        for control in self._controls.values():
            control.set(control.spec["default"])
        self._edited()

    def forget_the_picture(self) -> None:
        for control in self._controls.values():
            if not _lasts(control):
                control.set(control.spec["default"])
        self._show_what_applies()

    def offer_frames(self, names: list[str]) -> None:
        for control in self._controls.values():
            if isinstance(control, Choice) and control.spec["kind"] == "frame":
                control.offer(names)

    def show_lens(self, notes: list[str], likely: list[str]) -> None:
        if isinstance(control := self._controls[LENS_NAME], LensName):
            control.advise(notes, likely)

    def show_stand_ins(self, stand_ins: dict[str, str]) -> None:
        """Where the core falls back on another operator, show the controls that have an effect."""
        if stand_ins != self._stand_ins:
            self._stand_ins = stand_ins
            self._show_what_applies()

    def _group(self, group: dict[str, Any]) -> Any:
        column = Gtk.Box(orientation=Gtk.Orientation.VERTICAL, spacing=2, margin_top=2)
        controls = [control_for(spec, self._edited) for spec in group["controls"]]
        for control in controls:
            self._controls[control.spec["key"]] = control
            control.widget.show_all()
            control.widget.set_no_show_all(True)
            column.add(control.widget)
            if isinstance(control, Point):
                control.pick.connect("toggled", self._picking, control)
        # A remembered change is never out of sight.
        is_open = not group["folded"] or any(map(_is_changed, controls))
        fold = Gtk.Expander(expanded=is_open, use_markup=True)
        fold.set_label(f"<b>{GLib.markup_escape_text(group['title'])}</b>")
        fold.add(column)
        fold.connect("notify::expanded", lambda *_: GLib.idle_add(self._scroll_to, fold))
        fold.show_all()
        fold.set_no_show_all(True)
        self._groups.append((fold, controls))
        return fold

    def _scroll_to(self, fold: Any) -> None:
        top, height = fold.get_allocation().y, fold.get_preferred_height()[1]
        position = self.widget.get_vadjustment()
        position.set_upper(max(position.get_upper(), top + height))  # it may not be laid out yet
        position.clamp_page(top, top + height)

    def _picking(self, button: Any, point: Point) -> None:
        self._ask_for_point(point.take if button.get_active() else None)

    def _edited(self) -> None:
        self._changed()
        self._show_what_applies()

    def _show_what_applies(self) -> None:
        values = {key: control.value for key, control in self._controls.items()}
        values[_OPERATOR] = self._stand_ins.get(values[_OPERATOR], values[_OPERATOR])
        for fold, controls in self._groups:
            for control in controls:
                needs = control.spec["needs"].items()
                control.widget.set_visible(all(values[key] in allowed for key, allowed in needs))
            fold.set_visible(any(control.widget.get_visible() for control in controls))


def _is_changed(control: Control) -> bool:
    return control.value != control.spec["default"]


def _lasts(control: Control) -> bool:
    names_a_frame = control.spec["kind"] == "frame" and control.value not in control.spec["choices"]
    return control.spec["lasting"] and not names_a_frame

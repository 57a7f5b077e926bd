"""A widget for each kind of setting, built from the core's description of it."""

from collections.abc import Callable
from typing import Any

from gi.repository import GimpUi, Gtk, Pango

LENS_NAME = "lens.name"
_LABEL_CHARACTERS = 12


class Control:
    """One setting. `value` keeps every digit of the config's number until the user changes it."""

    def __init__(self, spec: dict[str, Any], changed: Callable[[], None]) -> None:
        self.spec, self.value = spec, spec["value"]
        self._changed, self._showing = changed, False
        self.widget = self._build()
        self.widget.set_tooltip_text(spec["help"])
        self.set(self.value)

    def set(self, value: Any) -> None:
        self.value, self._showing = value, True
        self._show(value)
        self._showing = False

    def _edited(self, value: Any) -> None:
        if not self._showing and value != self.value:
            self.value = value
            self._changed()

    def _labelled(self, editor: Any) -> Any:
        label = Gtk.Label(label=self.spec["label"], xalign=0, width_chars=_LABEL_CHARACTERS)
        label.set_line_wrap(True)
        label.set_max_width_chars(_LABEL_CHARACTERS)
        label.set_mnemonic_widget(editor)
        editor.get_accessible().set_name(self.spec["label"])
        row = Gtk.Box(spacing=6)
        row.pack_start(label, False, False, 0)
        row.pack_start(editor, True, True, 0)
        return row

    def _build(self) -> Any:
        raise NotImplementedError

    def _show(self, value: Any) -> None:
        raise NotImplementedError


class _Number(Control):
    def _build(self) -> Any:
        low, high, step, digits = (self.spec[k] for k in ("low", "high", "step", "digits"))
        self._adjustment = Gtk.Adjustment.new(low, low, high, step, 10 * step, 0)
        self._adjustment.connect("value-changed", self._moved)
        scale = GimpUi.SpinScale.new(self._adjustment, self.spec["label"], digits)
        scale.set_gamma(self.spec["gamma"])
        scale.connect("scroll-event", _pass_wheel_on)
        scale.get_accessible().set_name(self.spec["label"])
        return scale

    def _moved(self, adjustment: Any) -> None:
        digits = self.spec["digits"]
        shown = round(adjustment.get_value(), digits)
        if shown != round(self.value, digits):
            self._edited(shown if digits else int(shown))

    def _show(self, value: Any) -> None:
        self._adjustment.set_value(value)


class _Switch(Control):
    def _build(self) -> Any:
        button = Gtk.CheckButton(label=self.spec["label"])
        button.connect("toggled", lambda _: self._edited(button.get_active()))
        return button

    def _show(self, value: Any) -> None:
        self.widget.set_active(value)


class Choice(Control):
    def _build(self) -> Any:
        self._combo = Gtk.ComboBoxText()
        self._combo.get_cells()[0].props.ellipsize = Pango.EllipsizeMode.MIDDLE
        self._combo.get_cells()[0].props.width_chars = 12
        self._combo.connect("changed", self._chosen)
        self._combo.connect("scroll-event", _pass_wheel_on)
        self._offered: list[str] = self.spec["choices"]
        box = Gtk.Box(orientation=Gtk.Orientation.VERTICAL, spacing=4)
        box.add(self._labelled(self._combo))
        self._note = Gtk.Label(xalign=0, wrap=True, max_width_chars=1, margin_bottom=4)
        self._note.get_style_context().add_class("dim-label")
        if self.spec["notes"]:
            box.add(self._note)
        return box

    def offer(self, extras: list[str]) -> None:
        """Add to the schema's own choices. An earlier extra that is now gone is given up."""
        self._offered = [*self.spec["choices"], *extras]
        self.set(self.value if self.value in self._offered else self.spec["default"])

    def _chosen(self, _combo: Any) -> None:
        if self._combo.get_active() >= 0:
            self._edited(self._listed[self._combo.get_active()])
            self._note.set_text(self.spec["notes"].get(self.value, ""))

    def _show(self, value: Any) -> None:
        self._listed = list(dict.fromkeys([*self._offered, self.spec["default"], value]))
        self._combo.remove_all()
        for choice in self._listed:
            self._combo.append_text(self.spec["words"].get(choice) or as_text(choice))
        self._combo.set_active(self._listed.index(value))


class _Text(Control):
    def _build(self) -> Any:
        self._entry = Gtk.Entry(width_chars=8)
        self._entry.connect("changed", lambda entry: self._edited(entry.get_text()))
        return self._labelled(self._entry)

    def _show(self, value: Any) -> None:
        self._entry.set_text(value)


class Point(_Text):
    """A place in the picture: typed, or clicked while `pick` is down."""

    def _build(self) -> Any:
        row = super()._build()
        self._entry.set_width_chars(5)
        self._entry.connect("changed", self._offer_clearing)
        self._entry.connect("icon-release", lambda entry, *_: entry.set_text(""))
        self.pick = Gtk.ToggleButton.new_with_mnemonic("_Pick")
        row.add(self.pick)
        return row

    def take(self, x: float, y: float) -> None:
        self.pick.set_active(False)
        self._entry.set_text(f"{x:.3f},{y:.3f}")

    def _offer_clearing(self, entry: Any) -> None:
        icon = "edit-clear-symbolic" if entry.get_text() else None
        entry.set_icon_from_icon_name(Gtk.EntryIconPosition.SECONDARY, icon)
        entry.set_icon_tooltip_text(Gtk.EntryIconPosition.SECONDARY, icon and "Clear")


class LensName(_Text):
    """With what became of the corrections, and the likely lenses to pick from."""

    def _build(self) -> Any:
        self._notes = Gtk.Label(xalign=0, wrap=True, max_width_chars=1, no_show_all=True)
        self._menu = Gtk.ComboBoxText(no_show_all=True)
        self._menu.get_cells()[0].props.ellipsize = Pango.EllipsizeMode.MIDDLE
        self._menu.get_accessible().set_name("Likely lenses")
        self._menu.connect("changed", self._picked)
        self._menu.connect("scroll-event", _pass_wheel_on)
        self._likely: list[str] = []
        box = Gtk.Box(orientation=Gtk.Orientation.VERTICAL, spacing=4)
        for part in (self._notes, self._menu, super()._build()):
            box.add(part)
        return box

    def advise(self, notes: list[str], likely: list[str]) -> None:
        self._notes.set_text("\n".join(notes))
        self._notes.set_visible(bool(notes))
        self._menu.set_visible(bool(likely))
        if likely != self._likely:
            self._likely = likely
            self._menu.remove_all()
            for words in ("Pick your lens...", *likely):
                self._menu.append_text(words)
            self._menu.set_active(0)

    def _picked(self, menu: Any) -> None:
        if menu.get_active() > 0:
            self._entry.set_text(menu.get_active_text())


class _File(Control):
    def _build(self) -> Any:
        self._button = Gtk.FileChooserButton(title=self.spec["help"])
        self._button.connect("file-set", lambda button: self._edited(button.get_filename() or ""))
        return self._labelled(self._button)

    def _show(self, value: Any) -> None:
        if value:
            self._button.set_filename(value)
        else:
            self._button.unselect_all()


_KINDS: dict[str, type[Control]] = {
    "number": _Number,
    "switch": _Switch,
    "choice": Choice,
    "frame": Choice,
    "text": _Text,
    "file": _File,
}


def control_for(spec: dict[str, Any], changed: Callable[[], None]) -> Control:
    if spec["key"] == LENS_NAME:
        return LensName(spec, changed)
    return (Point if spec["is_point"] else _KINDS[spec["kind"]])(spec, changed)


def _pass_wheel_on(widget: Any, _event: Any) -> bool:
    """The wheel scrolls the column, unless this control has the focus."""
    if not widget.is_focus():
        widget.stop_emission_by_name("scroll-event")
    return False


def as_text(name: str) -> str:
    """GTK and GIMP take only valid UTF-8, and a file's name need not be."""
    return name.encode(errors="replace").decode()

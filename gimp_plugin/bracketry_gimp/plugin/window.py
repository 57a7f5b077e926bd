"""How the dialog and its file chooser are laid out. `dialog` gives them their behaviour."""

from collections.abc import Callable
from typing import Any

from gi.repository import GimpUi, GLib, Gtk

TITLE = "Open Bracket as HDR"
RESET = 1
INTO_OPEN_IMAGE = "into-open-image"  # the one option that is not remembered

_SIZE = (1280, 700)
MASKS = "mask-frames"
REMEMBERED = ("add-radiance", "add-frames")  # as arguments of the procedure
_OPTIONS = {
    INTO_OPEN_IMAGE: (
        "Add to the open _image",
        "As one undo step. An 8-bit image becomes 16-bit, to hold the layer",
    ),
    "add-radiance": (
        "Add the 32-bit radia_nce",
        "A hidden layer of linear light. The image becomes 32-bit floating point",
    ),
    "add-frames": (
        "Add the _aligned frames",
        "Hidden layers with black masks: show one and paint it in with white",
    ),
    MASKS: (
        "_Mask them where each was used",
        "Adds the frames with masks that are the whiter, the more the merge took from each",
    ),
}


class Window:
    def __init__(self, frames: Any, preview: Any, look: Any, config: Any, has_image: bool) -> None:
        self.dialog = GimpUi.Dialog(title=TITLE, role="bracketry", use_header_bar=False)
        self.dialog.set_default_size(*_SIZE)
        reset = self.dialog.add_button("_Reset", RESET)
        reset.set_tooltip_text("Go back to the settings in config.toml")
        self.dialog.add_button("_Cancel", Gtk.ResponseType.CANCEL)
        self.dialog.add_button("_Open", Gtk.ResponseType.OK)
        self.dialog.set_default_response(Gtk.ResponseType.OK)
        GimpUi.window_set_transient(self.dialog)

        self.choose = Gtk.Button.new_with_mnemonic("Choose _Frames...")
        self.options = {}
        result = _column(spacing=2)
        for name, (label, explanation) in _OPTIONS.items():
            option = self.options[name] = Gtk.CheckButton.new_with_mnemonic(label)
            option.set_sensitive(has_image or name != INTO_OPEN_IMAGE)
            option.set_active(name in REMEMBERED and config.get_property(name))
            option.set_tooltip_text(explanation)
            result.add(option)
        titled = GimpUi.Frame.new("Layers")
        titled.add(result)
        titled.set_margin_top(6)
        look.set_hexpand(False)
        self._inputs = [_column(self.choose, frames, titled), look]

        self._preview = preview
        self._progress = Gtk.ProgressBar(show_text=True)
        panes = Gtk.Box(spacing=12, margin=12)
        for pane in (self._inputs[0], _column(preview, self._progress), self._inputs[1]):
            panes.add(pane)
        self.dialog.get_content_area().pack_start(panes, True, True, 0)
        self.hide_progress()

    def show_progress(self, text: str, fraction: float) -> None:
        self._progress.set_text(text)
        self._progress.set_fraction(fraction)
        self._progress.set_opacity(1)

    def hide_progress(self) -> None:
        self._progress.set_fraction(0)
        self._progress.set_opacity(0)  # it keeps its room, so nothing jumps

    def allow_open(self, allowed: bool) -> None:
        self.dialog.set_response_sensitive(Gtk.ResponseType.OK, allowed)

    def lock(self, locked: bool) -> None:
        """Leave only Cancel."""
        for pane in (*self._inputs, self._preview):
            pane.set_sensitive(not locked)
        self.dialog.set_response_sensitive(RESET, not locked)
        self.allow_open(not locked)

    def ask_for_files(
        self, folder: str, suffixes: list[str], chosen: Callable[[list[str]], None]
    ) -> None:
        chooser = Gtk.FileChooserDialog(
            title="Choose a Bracket's Frames, or One of Them",
            transient_for=self.dialog,
            modal=True,
            destroy_with_parent=True,
            select_multiple=True,
        )
        chooser.add_buttons("_Cancel", Gtk.ResponseType.CANCEL, "_Select", Gtk.ResponseType.ACCEPT)
        chooser.set_default_response(Gtk.ResponseType.ACCEPT)
        chooser.add_filter(_filter("Photographs", [_in_any_case(suffix) for suffix in suffixes]))
        chooser.add_filter(_filter("All files", ["*"]))
        pictures = GLib.get_user_special_dir(GLib.UserDirectory.DIRECTORY_PICTURES)
        chooser.set_current_folder(folder or pictures or GLib.get_home_dir())

        def respond(_chooser: Any, response: int) -> None:
            files = chooser.get_filenames()
            chooser.destroy()
            if response == Gtk.ResponseType.ACCEPT and files:
                chosen(files)

        chooser.connect("response", respond)
        chooser.show()


def _column(*children: Any, spacing: int = 6) -> Any:
    column = Gtk.Box(orientation=Gtk.Orientation.VERTICAL, spacing=spacing)
    for child in children:
        column.add(child)
    return column


def _filter(name: str, patterns: list[str]) -> Any:
    files = Gtk.FileFilter()
    files.set_name(name)
    for pattern in patterns:
        files.add_pattern(pattern)
    return files


def _in_any_case(suffix: str) -> str:
    return "*" + "".join(f"[{c.lower()}{c.upper()}]" if c.isalpha() else c for c in suffix)

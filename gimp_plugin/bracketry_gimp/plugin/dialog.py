"""The dialog's behaviour. It never waits for the core: answers arrive through GTK's main loop."""

import os
from typing import Any

import gi

gi.require_version("GimpUi", "3.0")
gi.require_version("Gtk", "3.0")

from gi.repository import Gimp, GimpUi, GLib, Gtk  # noqa: E402

from .controls import as_text  # noqa: E402
from .core import Core  # noqa: E402
from .frame_list import FrameList  # noqa: E402
from .layers import LayerBuilder  # noqa: E402
from .panel import Panel  # noqa: E402
from .preview import Preview  # noqa: E402
from .window import INTO_OPEN_IMAGE, MASKS, REMEMBERED, RESET, Window  # noqa: E402
from .wire import Message  # noqa: E402

_REST_MILLISECONDS = 200  # of the controls, before a draft gives way to the proper preview


def run_dialog(core: Core, builder: LayerBuilder, config: Any, *, has_image: bool) -> bool | None:
    """Whether to add to the open image; None if cancelled.

    Unless cancelled, `builder` is full and `config` holds the choices to remember.
    """
    GimpUi.init("bracketry")
    form = core.call("form", remembered=config.get_property("settings") or [])
    return _Dialog(core, builder, config, form, has_image).run()


class _Dialog:
    def __init__(
        self, core: Core, builder: LayerBuilder, config: Any, form: Message, has_image: bool
    ) -> None:
        self._core, self._builder, self._config = core, builder, config
        self._suffixes = form["suffixes"]
        self._folder = os.path.dirname((config.get_property("files") or [""])[0])
        self._frames = FrameList(self._frames_changed)
        self._preview = Preview(self._refresh)
        self._panel = Panel(form["pages"], self._refresh, self._preview.ask_for_point)
        self._window = Window(
            self._frames.widget, self._preview.widget, self._panel.widget, config, has_image
        )
        self._window.dialog.connect("response", self._respond)
        self._window.choose.connect("clicked", lambda _: self._choose())
        self._loop = GLib.MainLoop()
        self._listings = 0  # asked for and not yet complete
        self._refreshes = 0
        self._problems: list[str] = []
        self._previewing = self._stale = self._opening = False
        self._into_open_image: bool | None = None
        self._failure: Exception | None = None

    def run(self) -> bool | None:
        self._core.watch(lambda: GLib.idle_add(self._dispatch))
        self._core.ask("preload", lambda _: None)
        self._window.dialog.show_all()
        self._refuse("Choose the frames of a bracket, or just one of them.")
        self._choose()
        self._loop.run()
        self._window.dialog.destroy()
        if self._failure:
            raise self._failure
        return self._into_open_image

    def _dispatch(self) -> None:
        try:
            if self._loop.is_running():
                self._core.dispatch()
        except Exception as error:  # the main loop would swallow it, and the dialog would hang
            self._failure = error
            self._loop.quit()

    def _respond(self, _dialog: Any, response: int) -> None:
        if response == RESET:
            self._panel.reset()
        elif response == Gtk.ResponseType.OK:
            self._open()
        else:
            self._loop.quit()

    def _refuse(self, text: str) -> None:
        self._preview.show_text(text)
        self._window.allow_open(False)

    def _choose(self) -> None:
        self._window.ask_for_files(self._folder, self._suffixes, self._list)

    def _list(self, files: list[str]) -> None:
        self._folder = os.path.dirname(files[0])
        self._frames.clear()
        self._problems.clear()
        self._listings += 1
        self._panel.forget_the_picture()
        self._preview.forget_the_picture()
        self._refuse("Reading the frames...")
        self._core.ask("frames", self._take_listing, files=files)

    def _take_listing(self, message: Message) -> None:
        if message["kind"] == "frame":
            if self._listings == 1:  # else the user has chosen again since
                self._frames.add(message)
                self._problems += [message["problem"]] if "problem" in message else []
            return
        self._listings -= 1
        if self._listings:
            return
        if message["kind"] == "error":
            self._refuse(message["text"])
        else:
            self._preview.show_text("Merging...")
            self._frames_changed()

    def _frames_changed(self) -> None:
        self._panel.offer_frames(self._frames.names())
        self._refresh()

    def _refresh(self, hurry: bool = True) -> None:
        """One preview is made at a time, and the next from the controls as they are by then."""
        self._refreshes += 1
        self._stale = self._previewing
        if self._previewing or self._listings or self._opening:
            return
        files = self._frames.paths()
        if len(files) < 2:
            self._refuse("\n\n".join([*self._problems, "A bracket needs two frames or more."]))
            return
        self._previewing = True
        self._window.allow_open(True)
        self._core.ask(
            "preview",
            self._take_preview,
            files=files,
            changes=self._panel.changes(),
            full_size=self._preview.wants_full_size(),
            hurry=hurry,
        )

    def _take_preview(self, message: Message) -> None:
        if message["kind"] == "progress":
            self._window.show_progress(message["text"], message["fraction"])
            return
        self._previewing = False
        self._window.hide_progress()
        if self._listings:
            return  # of frames that are no longer listed
        if message["kind"] == "done":
            self._frames.show_findings(message["frames"])
            used = sum(not frame["unused"] for frame in message["frames"])
            summary = f"{used} frames, {message['stops']:.1f} stops"
            self._preview.show_picture(message, [summary, *self._problems, *message["remarks"]])
            self._panel.show_stand_ins(message["stand_ins"])
            self._panel.show_lens(**message["lens"])
            if message["draft"] and not self._stale:
                GLib.timeout_add(_REST_MILLISECONDS, self._refine, self._refreshes)
        elif not self._stale:
            self._refuse(message["text"])
        if self._stale:
            self._refresh()

    def _refine(self, refreshes: int) -> None:
        if refreshes == self._refreshes and self._loop.is_running():
            self._refresh(hurry=False)

    def _open(self) -> None:
        self._window.dialog.set_focus(None)  # a number that is being typed counts
        self._opening = True
        self._window.lock(True)
        self._window.show_progress("Opening bracket", 0)
        Gimp.progress_init("Opening bracket")
        self._core.ask(
            "layers",
            self._take_layers,
            files=self._frames.paths(),
            changes=self._panel.changes(),
            radiance=self._window.options["add-radiance"].get_active(),
            frames=self._window.options["add-frames"].get_active(),
            masks=self._window.options[MASKS].get_active(),
        )

    def _take_layers(self, message: Message) -> None:
        if message["kind"] == "done":
            self._remember()
            self._into_open_image = self._window.options[INTO_OPEN_IMAGE].get_active()
            self._loop.quit()
        elif message["kind"] == "error":
            self._builder.discard()
            self._opening = False
            Gimp.progress_end()
            self._window.hide_progress()
            self._window.lock(False)
            self._preview.show_text(message["text"])
        else:
            if message["kind"] == "progress":
                self._window.show_progress(message["text"], message["fraction"])
            self._builder.take(message)

    def _remember(self) -> None:
        """GIMP stores a procedure's arguments for its next run, in this session or a later one."""
        lists = {"files": self._frames.paths(), "settings": self._panel.changes(lasting=True)}
        for name, texts in lists.items():  # a path that is not UTF-8 cannot be stored
            self._config.set_property(name, [text for text in texts if as_text(text) == text])
        for name in REMEMBERED:
            self._config.set_property(name, self._window.options[name].get_active())

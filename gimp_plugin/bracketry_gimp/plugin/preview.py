"""The preview: fitted to the window, or at 100% and dragged about."""

from collections.abc import Callable, Sequence
from typing import Any

from gi.repository import Gdk, GdkPixbuf, GLib, Gtk, Pango

from .wire import Message

_SMALLEST = (420, 320)
_DRAG_PIXELS = 4  # a shorter drag is a click
_ARROWS = {Gdk.KEY_Left: (-1, 0), Gdk.KEY_Right: (1, 0), Gdk.KEY_Up: (0, -1), Gdk.KEY_Down: (0, 1)}
_CAPTION_LINES = 3  # the tooltip has them all

# Takes a place as shares of the picture's width and height.
PointTaker = Callable[[float, float], None]


def pixbuf_of(message: Message) -> Any:
    width, height = message["width"], message["height"]
    pixels = GLib.Bytes.new(message["data"])
    return GdkPixbuf.Pixbuf.new_from_bytes(
        pixels, GdkPixbuf.Colorspace.RGB, False, 8, width, height, 3 * width
    )


class Preview:
    def __init__(self, zoomed: Callable[[], None]) -> None:
        """`zoomed` is called when a picture of the other size is wanted."""
        self._pixbuf: Any = None
        self._is_full_size = False
        self._room = _SMALLEST
        self._shown = (0.0, 0.0, 1.0, 1.0)  # left, top, width and height, as shares
        self._centre: tuple[float, float] | None = None  # of the 100% view, once it is chosen
        self._doubt_place: list[float] | None = None
        self._pressed: tuple[float, float, tuple[float, float]] | None = None
        self._dragged = False
        self._take_point: PointTaker | None = None
        self._camera_crop: list[float] | None = None
        self._image = Gtk.Image()
        self._image.get_accessible().set_name("Preview")
        self._canvas = Gtk.EventBox(
            halign=Gtk.Align.CENTER, valign=Gtk.Align.CENTER, can_focus=True
        )
        self._canvas.add(self._image)
        self._canvas.add_events(Gdk.EventMask.BUTTON1_MOTION_MASK)
        self._canvas.connect("button-press-event", self._press)
        self._canvas.connect("motion-notify-event", self._drag)
        self._canvas.connect("button-release-event", self._release)
        self._canvas.connect("key-press-event", self._key)
        self._zoom = Gtk.ToggleButton.new_with_mnemonic("_100%")
        self._zoom.set_valign(Gtk.Align.START)
        self._zoom.set_tooltip_text(
            "Show the full-size pixels, to judge ghosts and noise. Or click the picture"
        )
        self._zoom.connect("toggled", lambda _: zoomed())
        # Inside a scroller without bars, the picture's size does not hold the window open.
        holder = Gtk.ScrolledWindow(width_request=_SMALLEST[0], height_request=_SMALLEST[1])
        holder.set_policy(Gtk.PolicyType.EXTERNAL, Gtk.PolicyType.EXTERNAL)
        holder.add(self._canvas)
        holder.connect("size-allocate", self._resized)
        self._text = Gtk.Label(wrap=True, justify=Gtk.Justification.CENTER, margin=24)
        self._text.set_line_wrap_mode(Pango.WrapMode.WORD_CHAR)
        self._text.set_max_width_chars(1)
        self._stack = Gtk.Stack(hexpand=True, vexpand=True)
        self._stack.add_named(self._text, "text")
        self._stack.add_named(holder, "picture")
        self._caption = Gtk.Label(wrap=True, lines=2, max_width_chars=1, hexpand=True, xalign=0)
        self._caption.set_ellipsize(Pango.EllipsizeMode.END)
        below = Gtk.Box(spacing=12)
        below.add(self._caption)
        below.add(self._zoom)
        self.widget = Gtk.Box(orientation=Gtk.Orientation.VERTICAL, spacing=6)
        self.widget.add(self._stack)
        self.widget.add(below)

    def wants_full_size(self) -> bool:
        return self._zoom.get_active()

    def forget_the_picture(self) -> None:
        self._centre = None
        self._zoom.set_active(False)

    def ask_for_point(self, take: PointTaker | None) -> None:
        """The next click goes to `take`. None gives clicks back to zooming."""
        self._take_point = take
        self._set_cursor()

    def show_text(self, text: str) -> None:
        self._text.set_text(text)
        self._stack.set_visible_child_name("text")
        self._set_caption([])

    def show_picture(self, message: Message, caption: list[str]) -> None:
        self._pixbuf = pixbuf_of(message)
        self._is_full_size, self._doubt_place = message["full_size"], message["place"]
        self._camera_crop = message.get("camera_crop")
        self._fit()
        self._stack.set_visible_child_name("picture")
        self._set_cursor()
        self._set_caption(caption)

    def _set_caption(self, lines: list[str]) -> None:
        more = f" (and {len(lines) - _CAPTION_LINES} more)" if lines[_CAPTION_LINES:] else ""
        self._caption.set_text("\n".join(lines[:_CAPTION_LINES]) + more)
        self._caption.set_tooltip_text("\n".join(lines) or None)

    def _resized(self, _holder: Any, area: Any) -> None:
        if (area.width, area.height) != self._room:
            self._room = area.width, area.height
            GLib.idle_add(self._fit)  # not while GTK is laying the window out

    def _fit(self) -> None:
        if self._pixbuf is None:
            return
        size = self._pixbuf.get_width(), self._pixbuf.get_height()
        if self._is_full_size:
            width, height = map(min, size, self._room)
            left, top = (
                min(max(round(share * side - seen / 2), 0), side - seen)
                for share, side, seen in zip(
                    self._wanted_centre(), size, (width, height), strict=True
                )
            )
            self._shown = left / size[0], top / size[1], width / size[0], height / size[1]
            self._image.set_from_pixbuf(self._pixbuf.new_subpixbuf(left, top, width, height))
            return
        zoom = min(room / side for room, side in zip(self._room, size, strict=True))
        width, height = (max(1, int(side * zoom)) for side in size)
        self._shown = 0, 0, 1, 1
        fitted = self._pixbuf.scale_simple(width, height, GdkPixbuf.InterpType.BILINEAR)
        self._image.set_from_pixbuf(fitted)

    def _wanted_centre(self) -> tuple[float, float]:
        """Until the user chooses one, that of the first doubt."""
        return self._centre or _middle(self._doubt_place or (0, 0, 1, 1))

    def _set_cursor(self) -> None:
        name = "crosshair" if self._take_point else "grab" if self._is_full_size else "zoom-in"
        if window := self._canvas.get_window():
            window.set_cursor(Gdk.Cursor.new_from_name(window.get_display(), name))

    def _press(self, canvas: Any, event: Any) -> None:
        if event.button == Gdk.BUTTON_PRIMARY:
            canvas.grab_focus()
            self._pressed, self._dragged = (event.x, event.y, _middle(self._shown)), False

    def _drag(self, _canvas: Any, event: Any) -> None:
        if self._pressed and self._is_full_size:
            x, y, centre = self._pressed
            self._dragged |= abs(x - event.x) + abs(y - event.y) > _DRAG_PIXELS
            if self._dragged:
                self._move(centre, x - event.x, y - event.y)

    def _release(self, canvas: Any, event: Any) -> None:
        pressed, self._pressed = self._pressed, None
        if not pressed or self._dragged:
            return
        left, top, width, height = self._shown
        x = left + width * pressed[0] / canvas.get_allocated_width()
        y = top + height * pressed[1] / canvas.get_allocated_height()
        if self._take_point:
            # A point counts in the sensor's picture, whatever the camera's aspect ratio.
            left, top, right, bottom = self._camera_crop or (0, 0, 0, 0)
            self._take_point(left + x * (1 - left - right), top + y * (1 - top - bottom))
        else:
            self._centre = self._centre if self._is_full_size else (x, y)
            self._zoom.set_active(not self._is_full_size)

    def _key(self, _canvas: Any, event: Any) -> bool:
        if not self._is_full_size or event.keyval not in _ARROWS:
            return False
        right, down = _ARROWS[event.keyval]
        self._move(_middle(self._shown), right * self._room[0] / 4, down * self._room[1] / 4)
        return True

    def _move(self, start: tuple[float, float], right: float, down: float) -> None:
        width, height = self._pixbuf.get_width(), self._pixbuf.get_height()
        self._centre = start[0] + right / width, start[1] + down / height
        self._fit()


def _middle(box: Sequence[float]) -> tuple[float, float]:
    left, top, width, height = box
    return left + width / 2, top + height / 2

"""Turns the core's strips of pixels into layers, out of the user's sight until all are whole."""

import tempfile
from pathlib import Path
from typing import Any

from gi.repository import Gegl, Gimp, Gio, GLib

from .wire import Message

_FORMATS = {"picture": "R'G'B' u16", "radiance": "RGB float", "frame": "R'G'B'A u16"}
_SIXTEEN_BITS = {
    Gimp.Precision.U8_LINEAR: Gimp.Precision.U16_LINEAR,
    Gimp.Precision.U8_NON_LINEAR: Gimp.Precision.U16_NON_LINEAR,
    Gimp.Precision.U8_PERCEPTUAL: Gimp.Precision.U16_PERCEPTUAL,
}


class LayerBuilder:
    """Takes the answer to a `layers` request: the picture first, then radiance and frames."""

    def __init__(self) -> None:
        self._image: Any = None
        self._picture: Any = None
        self._mask: Any = None  # of the last frame
        self._buffer: Any = None
        self._format = ""

    def take(self, message: Message) -> None:
        if message["kind"] == "progress":
            if self._image is None:
                Gimp.progress_set_text(message["text"])
                Gimp.progress_update(message["fraction"])
        elif message["kind"] == "layer":
            self._begin_layer(message)
        elif message["kind"] == "mask":
            self._flush()
            self._buffer, self._format = self._mask.get_buffer(), "Y u8"
        elif message["kind"] == "rows":
            area = Gegl.Rectangle.new(0, message["top"], self._buffer.props.width, message["count"])
            self._buffer.set(area, self._format, message["data"])
        elif message["kind"] == "tags":
            self._take_tags(message["data"])
        elif message["kind"] == "name":
            self._image.set_file(Gio.File.new_for_path(message["path"]))
        elif message["kind"] == "profile":
            # Assigned, not converted to: the picture's values are already in this encoding.
            self._flush()
            self._image.set_color_profile(Gimp.ColorProfile.new_from_icc_profile(message["data"]))

    def deliver(self, target: Any) -> tuple[Any, Any]:
        """The image and its tone-mapped layer: in `target`, or in a new image if that is None."""
        self._flush()
        if target is not None:
            return target, self._copy_into(target)
        image, self._image = self._image, None
        image.set_selected_layers([self._picture])
        image.undo_enable()
        return image, self._picture

    def discard(self) -> None:
        """Drop whatever has not been delivered."""
        self._flush()
        if self._image is not None:
            self._image.delete()
            self._image = None

    def _take_tags(self, carrier: bytes) -> None:
        """Through a file: GIMP's Python need not have GExiv2, which could read them in memory."""
        try:
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder, "tags.jpg")
                path.write_bytes(carrier)
                tags = Gimp.Metadata.load_from_file(Gio.File.new_for_path(str(path)))
        except (OSError, GLib.Error) as error:
            Gimp.message(f"The frames' EXIF and XMP could not be copied ({error})")
        else:
            self._image.set_metadata(tags)

    def _flush(self) -> None:
        if self._buffer is not None:
            self._buffer.flush()
            self._buffer = None

    def _begin_layer(self, message: Message) -> None:
        self._flush()
        role, size = message["role"], (message["width"], message["height"])
        if role == "picture":
            # The status bar's own Cancel kills the plug-in, which would strand this image.
            Gimp.progress_end()
            self._image = Gimp.Image.new_with_precision(
                *size, Gimp.ImageBaseType.RGB, Gimp.Precision.U16_NON_LINEAR
            )
            self._image.undo_disable()
        elif role == "radiance":
            self._image.convert_precision(Gimp.Precision.FLOAT_LINEAR)
        kind = Gimp.ImageType.RGBA_IMAGE if role == "frame" else Gimp.ImageType.RGB_IMAGE
        layer = Gimp.Layer.new(
            self._image, message["name"], *size, kind, 100.0, Gimp.LayerMode.NORMAL
        )
        # Frames lie above the picture, so that white on a mask paints one in.
        self._image.insert_layer(layer, None, 1 if role == "radiance" else 0)
        layer.set_visible(role == "picture")
        if role == "picture":
            self._picture = layer
        elif role == "frame":
            self._mask = layer.create_mask(Gimp.AddMaskType.BLACK)
            layer.add_mask(self._mask)
        self._buffer, self._format = layer.get_buffer(), _FORMATS[role]

    def _copy_into(self, target: Any) -> Any:
        target.undo_group_start()
        try:
            self._make_room_in(target)
            for layer in reversed(self._image.get_layers()):
                copy = Gimp.Layer.new_from_drawable(layer, target)
                copy.set_name(layer.get_name())
                if not copy.has_alpha():
                    copy.add_alpha()
                target.insert_layer(copy, None, 0)
                if layer == self._picture:
                    picture = copy
            target.set_selected_layers([picture])
        finally:
            target.undo_group_end()
        return picture

    def _make_room_in(self, target: Any) -> None:
        """All layers share their image's mode and precision, which must hold the new ones."""
        if target.get_base_type() != Gimp.ImageBaseType.RGB:
            target.convert_rgb()
        present = target.get_precision()
        needed = _SIXTEEN_BITS.get(present, present)
        if self._image.get_precision() == Gimp.Precision.FLOAT_LINEAR:
            needed = Gimp.Precision.FLOAT_LINEAR
        if needed != present:
            target.convert_precision(needed)

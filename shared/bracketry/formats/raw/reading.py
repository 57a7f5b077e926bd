"""RAW frames as linear, white-balanced camera RGB on one scale for the whole bracket."""

import io
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import cv2
import numpy as np

from bracketry.errors import InputError
from bracketry.formats.metadata.frame_info import FrameInfo
from bracketry.formats.pictures import jpeg_codec
from bracketry.formats.pictures.pixel_header import PixelHeader
from bracketry.formats.raw import bayer, clipping, defects, mosaic
from bracketry.formats.raw.camera import Camera, read_camera
from bracketry.formats.raw.corrections import View, corrected
from bracketry.formats.raw.layout import read_layout
from bracketry.formats.raw.sensor import Sensor, libraw, open_raw
from bracketry.formats.upright import leftover, shrink_for, shrunk, upright
from bracketry.srgb import linear_to_srgb
from bracketry.threads import map_threads

_ORIENTATION_OF_FLIP = (1, 2, 4, 3, 5, 8, 6, 7)
# Unpacking costs more than the rest of a read, so this much is kept for a frame's next read.
_KEPT_BYTES = 256 << 20
_DARK_CURRENT_SECONDS = 0.25  # at ISO 100; in less, no photosite leaks enough to show
_LEAST_STEP = 1.2  # between two exposures, for one to show what the other clips
_DUAL_ISO = "these are dual-ISO frames, whose highlights have half the rows"


def read_header(path: Path) -> PixelHeader:
    with libraw(path), open_raw(path) as raw:
        sizes = raw.sizes
        layout = read_layout(path, sizes)
    orientation = _ORIENTATION_OF_FLIP[sizes.flip % 8]
    return PixelHeader(layout.shape, orientation, deep=True, cuts=layout.cuts)


class RawBracket:
    """`order` is by exposure. The middle frame gives the white balance, and the longest shows
    where the sensor clips. Faulty photosites are sought in those and in the shortest.
    """

    def __init__(self, infos: Sequence[FrameInfo], order: Sequence[int]) -> None:
        self._infos = infos
        middle, longest = order[len(order) // 2], order[-1]
        self._longest = longest
        self._lock = threading.Lock()
        first = list(dict.fromkeys((order[0], middle, longest)))
        sensors = dict(zip(first, map_threads(lambda i: Sensor(infos[i].path), first), strict=True))
        self.camera: Camera = read_camera(sensors[middle], infos[middle].make, infos[middle].model)
        self.doubts = _doubts(infos[middle], self.camera, sensors[middle])
        self._colours, self._sensor_shape = sensors[middle].colours, sensors[middle].shape
        self._defects = self._find_defects(sensors)
        black = sensors[longest].black.max()
        self._stated_span = sensors[longest].stated_white - black
        darker = [index for index in first if index != longest]
        if all(map(self._has_longests_gain, infos)):
            darker = darker[-1:] if sensors[longest].histogram.ends_early else []
        self._witnesses = {index: sensors[index].histogram for index in darker}
        self._span = self._saturation(longest, sensors[longest]) - black
        for index, sensor in sensors.items():
            self._level(index, sensor)
        self._kept = sensors

    def read(self, index: int, orientation: int, shrink: int) -> np.ndarray:
        with self._lock:
            sensor = self._kept.pop(index, None)
        if sensor is None:
            sensor = Sensor(self._infos[index].path)
            self._level(index, sensor)
        pixels = self._binned(sensor, orientation, shrink) if shrink > 1 else None
        if pixels is None:
            whole = self._corrected(self._developed(sensor), sensor, (0, 0), 1)
            pixels = shrunk(whole[sensor.layout.window], sensor.layout.shape, orientation, shrink)
        if shrink > 1:  # a small copy comes first; after a full-size read, memory matters more
            with self._lock:
                if sum(s.sites.nbytes for s in (sensor, *self._kept.values())) <= _KEPT_BYTES:
                    self._kept[index] = sensor
        return upright(self._as_rgb(pixels), orientation)

    def _find_defects(self, sensors: dict[int, Sensor]) -> np.ndarray:
        alike = {
            self._infos[index]: defects.Mosaic(sensor.sites, sensor.filters, sensor.black)
            for index, sensor in sensors.items()
            if self._has_usual_sites(sensor)
        }
        if not alike:
            return np.zeros(0, np.intp)
        # A higher ISO amplifies a fault, as a longer time does.
        seconds = max((i.exposure_time or np.inf) * (i.iso or 100) / 100 for i in alike)
        dark_current = seconds >= _DARK_CURRENT_SECONDS or len({i.iso for i in alike}) > 1
        frames = list(alike.values())
        return defects.find_defects(frames, self.camera.gains, dark_current=dark_current)

    def _has_usual_sites(self, sensor: Sensor) -> bool:
        return sensor.is_mosaic and sensor.shape == self._sensor_shape

    def _has_longests_gain(self, info: FrameInfo) -> bool:
        """Gain, and with it the level of saturation, can change with the ISO and the aperture."""
        longest = self._infos[self._longest]
        return bool(
            info.exposure_time and (info.iso, info.f_number) == (longest.iso, longest.f_number)
        )

    def _saturation(self, index: int, sensor: Sensor) -> float:
        """With the next darker of the sampled frames as a witness."""
        exposure = self._infos[index].exposure or 0
        for other, histogram in reversed(self._witnesses.items()):
            if (ratio := exposure / (self._infos[other].exposure or np.inf)) > _LEAST_STEP:
                return clipping.saturation(sensor.histogram, histogram, ratio)
        return clipping.saturation(sensor.histogram, None, 1)

    def _level(self, index: int, sensor: Sensor) -> None:
        if sensor.colours != self._colours:
            cause = "comes from another kind of sensor than the other frames"
            raise InputError(cause, path=sensor.path, remedy="give frames from one camera")
        black = sensor.black.max()
        # Some cameras drop to fewer bits within a burst.
        depth = 2.0 ** round(np.log2((sensor.stated_white - black) / self._stated_span))
        span = self._span * depth
        saturation = min(sensor.stated_white, black + span)
        if not self._has_longests_gain(self._infos[index]):
            saturation = min(saturation, max(self._saturation(index, sensor), black + 0.7 * span))
        if sensor.is_dual_iso:
            with self._lock:
                self.doubts += [] if _DUAL_ISO in self.doubts else [_DUAL_ISO]
        if self._has_usual_sites(sensor):
            sensor.mend(self._defects)
        sensor.level(span, saturation, self.camera.sensor_white)

    def _binned(self, sensor: Sensor, orientation: int, shrink: int) -> np.ndarray | None:
        if not sensor.is_mosaic:
            return None
        shape = sensor.layout.shape
        skipped = leftover(shape, orientation, shrink)
        # Blocks line up with the picture, but cover the sensor: a warp draws on all of it.
        (first_row, top), (first_column, left) = (
            divmod(part.start + more, shrink)
            for part, more in zip(sensor.layout.window, skipped, strict=True)
        )
        pattern = np.roll(sensor.pattern, (-top, -left), (0, 1))
        pixels = mosaic.binned(sensor.sites[top:, left:], pattern, shrink)
        if pixels is None:
            return None
        np.minimum(pixels, self.camera.sensor_white[: sensor.colours].astype(np.uint16), out=pixels)
        pixels = self._corrected(pixels, sensor, (top, left), shrink)
        return pixels[first_row:, first_column:][: shape[0] // shrink, : shape[1] // shrink]

    def _corrected(
        self, pixels: np.ndarray, sensor: Sensor, corner: tuple[int, int], shrink: int
    ) -> np.ndarray:
        white = self.camera.sensor_white[: pixels.shape[2]]
        steps = sensor.layout.opcodes.on_pixels
        return corrected(pixels, steps, View(sensor.shape, corner, shrink), white)

    def _developed(self, sensor: Sensor) -> np.ndarray:
        if not sensor.is_mosaic or sensor.colours == 1:
            return sensor.sites.reshape(*sensor.shape, -1)[..., : sensor.colours].copy()
        if bayer.is_bayer(sensor.pattern):
            pixels = bayer.demosaic(sensor.sites, sensor.pattern)
        else:
            pixels = _demosaic_in_libraw(sensor)
        mosaic.mark_saturated(pixels, sensor.sites, sensor.pattern, self.camera.sensor_white)
        return pixels

    def _as_rgb(self, pixels: np.ndarray) -> np.ndarray:
        if pixels.ndim == 2 or pixels.shape[2] == 1:
            return cv2.merge([pixels] * 3)
        if self.camera.from_four is None:
            return pixels
        white = int(self.camera.white[0])
        rgb = np.minimum(cv2.transform(pixels, self.camera.from_four), white)
        rgb[(pixels >= self.camera.sensor_white.astype(np.uint16)).any(axis=2)] = white
        return rgb


def _doubts(info: FrameInfo, camera: Camera, sensor: Sensor) -> list[str]:
    doubts = []
    if not camera.known:
        name = info.model or info.path.name
        doubts.append(
            f"the colours of this camera ({name}) are unknown and were guessed; "
            "upgrade rawpy, or convert the frames to DNG"
        )
    if unmet := sensor.layout.opcodes.unmet:
        doubts.append(
            f"{info.path.name} requires a correction that was not applied "
            f"({', '.join(unmet[:4])}); develop the frames to 16-bit TIFF"
        )
    return doubts


def _demosaic_in_libraw(sensor: Sensor) -> np.ndarray:
    """X-Trans and four-colour sensors. The sites are levelled already: LibRaw only interpolates."""
    import rawpy

    # PPG selects VNG for four colours and, for X-Trans, one pass of Markesteijn's method, which
    # needs a whole tile.
    tiny = min(sensor.shape) < 512
    method = rawpy.DemosaicAlgorithm.VNG if tiny else rawpy.DemosaicAlgorithm.PPG
    with libraw(sensor.path):
        pixels = sensor.raw.postprocess(
            demosaic_algorithm=method,
            output_color=rawpy.ColorSpace.raw,
            output_bps=16,
            gamma=(1, 1),
            user_flip=0,
            user_black=0,
            user_cblack=[0, 0, 0, 0],
            user_sat=65535,
            no_auto_scale=True,
            no_auto_bright=True,
            adjust_maximum_thr=0.0,
        )
    return np.require(pixels, requirements=("C", "W"))


def read_preview(info: FrameInfo, header: PixelHeader, max_side: int) -> np.ndarray:
    """Upright sRGB: the camera's own JPEG where it has the frame's shape, else a quick render."""
    with suppress(InputError), libraw(info.path), open_raw(info.path) as raw:
        data = bytes(raw.extract_thumb().data)
        preview = jpeg_codec.read_header(io.BytesIO(data))
        shape = (preview.height, preview.width)
        stretch = shape[0] * header.shape[1] / (shape[1] * header.shape[0])
        if abs(stretch - 1) < 0.03 and 2 * max(shape) >= max_side:
            pixels, _ = jpeg_codec.decode(data, shrink_for(max(shape), max_side))
            return upright(pixels, header.orientation)
    bracket = RawBracket([info], [0])
    shrink = min(shrink_for(max(header.shape), max_side), shrink_for(min(header.shape), 1))
    white = min(bracket.camera.white)
    linear = np.minimum(bracket.read(0, header.orientation, shrink) / np.float32(white), 1)
    if bracket.camera.to_rec709 is not None:
        linear = cv2.transform(linear, bracket.camera.to_rec709)
    return np.rint(linear_to_srgb(linear) * 255).astype(np.uint8)

"""What a RAW bracket's colours mean: one white balance and one matrix for all its frames."""

import io
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bracketry.errors import InputError
from bracketry.formats.colour import REC709, rgb_to_xyz
from bracketry.formats.metadata import tag_numbers as tags
from bracketry.formats.raw.names import may_be_new
from bracketry.formats.raw.sensor import Sensor, libraw
from bracketry.formats.results import tiff_writer as tiff

_TOP = 65535
# XYZ to the channels of an ordinary sensor: most lie far closer to this than to any screen.
_USUAL_MATRIX = np.array([[0.76, -0.21, -0.07], [-0.47, 1.24, 0.25], [-0.08, 0.16, 0.63]])


@dataclass(frozen=True, eq=False)
class Camera:
    """Frames hold `gains` times the sensor's values, so that neutral has equal channels."""

    source: Path  # the frame whose white balance all of them take
    gains: np.ndarray  # by LibRaw's colour index, 0 to 3; the largest is 1
    to_rec709: np.ndarray | None
    from_xyz: np.ndarray  # XYZ to the sensor's channels, in daylight: DNG's ColorMatrix
    from_four: np.ndarray | None = None  # four-colour sensors go to Rec.709 as they are read
    baseline_exposure: float = 0.0  # stops by which a DNG asks to be shown brighter
    # What the file's opcodes have corrected already: "distortion", "fringes", "vignetting".
    corrected: frozenset[str] = frozenset()
    unique_model: str = ""  # a DNG's own name for the camera
    known: bool = True  # whether the file or LibRaw states the camera's colours

    @property
    def sensor_white(self) -> np.ndarray:
        """The code of a saturated photosite of each colour."""
        return np.rint(self.gains * _TOP)

    @property
    def white(self) -> tuple[float, ...]:
        if self.from_four is not None:
            return (float(self.sensor_white.min()),) * 3
        return tuple(self.sensor_white[:3].tolist())

    @property
    def neutral(self) -> np.ndarray:
        """What the sensor saw of white, the largest being 1: DNG's AsShotNeutral."""
        return min(self.white) / np.array(self.white)


def read_camera(sensor: Sensor, make: str, model: str) -> Camera:
    """From a sensor that is not yet levelled."""
    layout, colours = sensor.layout, sensor.colours
    from_709 = np.linalg.inv(rgb_to_xyz(REC709))
    camera = Camera(
        sensor.path,
        np.ones(4),
        None,
        from_709,
        baseline_exposure=layout.baseline_exposure,
        corrected=layout.opcodes.corrected,
        unique_model=layout.unique_model,
    )
    if colours < 3:
        return camera
    from_xyz = _daylight_matrix(sensor, make, model)
    known = from_xyz is not None
    if from_xyz is None:
        from_xyz = _USUAL_MATRIX[[0, 1, 2, 1][:colours]]
    from_rgb = from_xyz @ rgb_to_xyz(REC709)
    daylight = from_rgb.sum(axis=1)
    to_rec709 = np.linalg.pinv(from_rgb / daylight[:, None]).astype(np.float32)
    gains = np.array(sensor.raw.camera_whitebalance[:colours])
    if not (_plausible(gains) or known or layout.balanced):
        gains = 1 / np.maximum(sensor.means(), 1e-9)  # nothing but the scene tells what is grey
    if not _plausible(gains):
        gains = 1 / daylight
    if layout.balanced:  # to a developer, the camera's gains are now part of the sensor
        from_xyz, gains = from_xyz * (gains / gains[1])[:, None], np.ones(colours)
    gains /= gains.max()
    if colours == 4:
        return replace(camera, gains=gains, from_four=to_rec709, known=known)
    gains = gains[[0, 1, 2, 1]]
    return replace(camera, gains=gains, to_rec709=to_rec709, from_xyz=from_xyz, known=known)


def _plausible(gains: np.ndarray) -> bool:
    return bool(np.isfinite(gains).all() and gains.min() > 0 and gains.max() < 32 * gains.min())


def _daylight_matrix(sensor: Sensor, make: str, model: str) -> np.ndarray | None:
    """A DNG's own matrix comes first; for other files, LibRaw's table of cameras."""
    raw, colours = sensor.raw, sensor.colours
    choices = [raw.rgb_xyz_matrix[:colours].astype(np.float64)]
    if not sensor.layout.is_dng and _is_anothers(raw.rgb_xyz_matrix, make, model):
        choices = []
    embedded = raw.color_matrix[:, :colours].astype(np.float64)
    daylight = np.array(raw.daylight_whitebalance[:colours])
    if np.isfinite(embedded).all() and _plausible(daylight):
        own = np.linalg.pinv(embedded) / daylight[:, None] @ np.linalg.inv(rgb_to_xyz(REC709))
        choices.insert(0 if sensor.layout.is_dng else 1, own)
    usable = (m for m in choices if _plausible((m @ rgb_to_xyz(REC709)).sum(axis=1)))
    return next((matrix for matrix in usable if np.linalg.matrix_rank(matrix) == 3), None)


def _is_anothers(matrix: np.ndarray, make: str, model: str) -> bool:
    """LibRaw goes by how a name starts, so it gives an ILCE-7M5 the matrix of an ILCE-7."""
    suspect = matrix.any() and may_be_new(make, model)
    return bool(suspect and np.array_equal(matrix, _matrix_for(make, model[:-1])))


def _matrix_for(make: str, model: str) -> np.ndarray:
    """What LibRaw's table gives a small, blank file from a camera of that name."""
    import rawpy

    side, start = 64, 8192
    image = {
        tags.WIDTH: tiff.longs(side),
        tags.HEIGHT: tiff.longs(side),
        tags.BITS: tiff.shorts(16),
        tags.COMPRESSION: tiff.shorts(1),
        tags.PHOTOMETRIC: tiff.shorts(tags.FILTER_ARRAY),
        tags.MAKE: tiff.text(make),
        tags.MODEL: tiff.text(model),
        tags.STRIP_OFFSETS: tiff.longs(start),
        tags.SAMPLES: tiff.shorts(1),
        tags.STRIP_SIZES: tiff.longs(2 * side**2),
    }
    data = tiff.exif_block(image).ljust(start + 2 * side**2, b"\0")
    with suppress(InputError), libraw(Path(model)), rawpy.imread(io.BytesIO(data)) as raw:
        return raw.rgb_xyz_matrix.copy()
    return np.zeros(0)

"""DNGs compressed with JPEG XL, against their uncompressed twins."""

import struct

import imagecodecs
import numpy as np
import psutil
import pytest
import tifffile

from tests.formats.raw.measures import radiance_of, typical_error
from tests.formats.samples import reader, refusal, scene
from tests.support.dng import (
    LINEAR,
    LONG,
    RGGB,
    SHORT,
    X_TRANS,
    Sensor,
    opcode_list,
    write_dng_frame,
)
from tests.support.needs import photos

TRUTH = scene(100, 150, stops=4) / 4


def as_jxl(path, sites, sensor, *, tile=(48, 64), tags=None, **options):
    """`tile` is None for one strip."""
    rows, columns = tile or sites.shape[:2]
    padding = [(0, -sites.shape[0] % rows), (0, -sites.shape[1] % columns), (0, 0)][: sites.ndim]
    padded = np.pad(sites, padding, "edge")
    pieces = [
        bytes(imagecodecs.jpegxl_encode(padded[y : y + rows, x : x + columns], effort=3, **options))
        for y in range(0, len(sites), rows)
        for x in range(0, sites.shape[1], columns)
    ]
    changes = {259: (SHORT, [52546])} | (tags or {})
    if tile:
        changes |= {278: None, 322: (LONG, [columns]), 323: (LONG, [rows])}
    return write_dng_frame(path, sites, sensor, tags=changes, pieces=pieces)


@pytest.mark.parametrize("pattern", [RGGB, X_TRANS, LINEAR], ids=["bayer", "x", "linear"])
@pytest.mark.parametrize("tile", [(48, 64), None])
def test_a_lossless_file_equals_its_twin(tmp_path, pattern, tile):
    sensor = Sensor(pattern)
    sites = sensor.expose(TRUTH, 4, np.random.default_rng(0))
    twin = reader(write_dng_frame(tmp_path / "twin.dng", sites, sensor))
    found = reader(as_jxl(tmp_path / "caf\udce9.dng", sites, sensor, tile=tile))
    for shrink in (1, 4):
        assert np.array_equal(found.read(0, shrink=shrink), twin.read(0, shrink=shrink))


def test_adobes_bayer_file_holds_each_colour_apart(tmp_path):
    sensor = Sensor(noisy=False)
    sites = sensor.expose(TRUTH[:99, :149], 1, None)
    apart = np.block([[sites[y::2, x::2] for x in (0, 1)] for y in (0, 1)])
    fields = {50975: (SHORT, [2]), 52547: (SHORT, [2])}
    twin = reader(write_dng_frame(tmp_path / "twin.dng", sites, sensor)).read(0)
    assert np.array_equal(
        reader(as_jxl(tmp_path / "a.dng", apart, sensor, tags=fields)).read(0), twin
    )


def test_ten_bits_with_no_white_level(tmp_path):
    sensor = Sensor(LINEAR, black=0, white=1023, noisy=False)
    tags = {258: (SHORT, [10] * 3), 50717: None}
    path = as_jxl(
        tmp_path / "a.dng", sensor.expose(TRUTH, 1, None), sensor, tags=tags, bitspersample=10
    )
    assert typical_error(radiance_of(reader(path), 0), TRUTH) < 0.02


def test_no_file_is_left_open(tmp_path):
    sensor = Sensor(noisy=False)
    reader(path := as_jxl(tmp_path / "a.dng", sensor.expose(TRUTH, 1, None), sensor)).read(0)
    assert str(path) not in [file.path for file in psutil.Process().open_files()]


def test_half_floats(tmp_path):
    sensor = Sensor(LINEAR, black=0, white=65535, noisy=False)
    values = (sensor.expose(TRUTH, 1, None) / 65535).astype(np.float16)
    tags = {339: (SHORT, [3] * 3), 50717: (LONG, [1] * 3)}
    path = as_jxl(tmp_path / "a.dng", values, sensor, tags=tags)
    assert typical_error(radiance_of(reader(path), 0), TRUTH) < 0.01


def test_adobes_lossy_file_has_a_curve_for_each_colour(tmp_path):
    sensor, truth = Sensor(LINEAR, black=0, white=65535, noisy=False), TRUTH.copy()
    truth[30:70, 30:70] = 9
    light, codes = sensor.expose(truth, 1, None) / 65535, np.linspace(0, 1, 4096)
    curves = [(0, slope, 0, 1 - slope) for slope in (0.0625, 0.1, 0.2)]
    stored = [
        np.interp(light[..., n], np.polyval(c[::-1], codes), codes) for n, c in enumerate(curves)
    ]
    opcodes = [
        (8, struct.pack(">9I4d", 0, 0, 100, 150, n, 1, 1, 1, 3, *c)) for n, c in enumerate(curves)
    ]
    sites = np.rint(np.dstack(stored) * 65535).astype(np.uint16)
    tags = {51009: opcode_list(*opcodes)}
    bracket = reader(as_jxl(tmp_path / "a.dng", sites, sensor, tags=tags, distance=0.3))
    assert bracket.doubts == []
    assert typical_error(radiance_of(bracket, 0)[:, 80:], truth[:, 80:]) < 0.03
    assert (bracket.read(0)[36:64, 36:64] > 0.97 * np.array(bracket.white)).all()


def test_a_real_file_of_adobes_converter():
    (path,) = (photos() / "metadata/raw_headers").glob("nikon_z_9_*.dng")
    with tifffile.TiffFile(path) as dng:
        assert dng.pages.first.pages[0].compression == 52546
    bracket = reader(path)
    assert (bracket.shape, bracket.doubts) == ((3592, 5392), [])
    assert (bracket.read(0, shrink=8) > 0.99 * np.array(bracket.white)).all()  # it is burnt out


def test_damage_is_refused(tmp_path):
    sensor = Sensor()
    sites = sensor.expose(TRUTH, 1, np.random.default_rng(0))
    data = as_jxl(path := tmp_path / "a.dng", sites, sensor).read_bytes()
    for damaged in (data[:-500], data[:-500] + bytes(500), data[:9000] + bytes(512) + data[9512:]):
        path.write_bytes(damaged)
        assert "truncated or damaged" in refusal(path)

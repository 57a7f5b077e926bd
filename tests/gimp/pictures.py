"""Pixels from GIMP and from the command line, as arrays to compare."""

import numpy as np
import tifffile

from tests.support import cli

_TYPES = {"u8": np.uint8, "u16": np.uint16, "float": np.float32}


def layer_pixels(gimp, drawable, babl_format="R'G'B' u16", *, as_stored=False):
    height, width, data = gimp.read_pixels(drawable, None if as_stored else babl_format)
    return np.frombuffer(data, _TYPES[babl_format.split()[-1]]).reshape(height, width, -1)


def command_line_tiff(frames, home, *settings):
    """Made on GIMP's system: another C library rounds its maths otherwise, by 1 in 65,535."""
    result = home.folder / "expected.tif"
    result.unlink(missing_ok=True)
    sets = [f"--set={setting}" for setting in settings]
    command = ["env", "-u", "PYTHONHOME", *cli.COMMAND, "merge", *frames, "-o", result, *sets]
    assert home.start(*command).wait(600) == 0
    pixels = tifffile.imread(result)
    assert pixels.dtype == np.uint16
    return pixels


def largest_difference(ours, theirs):
    assert ours.shape == theirs.shape
    return np.abs(ours.astype(np.float64) - theirs).max()

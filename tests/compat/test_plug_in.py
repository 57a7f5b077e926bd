"""An upgrade leaves the old plug-in in GIMP's folder, and its remembered values beyond that."""

import shutil

import pytest

from tests.compat import release, surface
from tests.compat.release import FIRST, SECOND
from tests.gimp.pictures import command_line_tiff, largest_difference, layer_pixels
from tests.gimp.real_gimp import Home
from tests.support import cli


@pytest.mark.parametrize(
    ("stored", "plug_in"),
    [(FIRST, "as released"), (FIRST, "installed again"), (SECOND, "as released")],
    ids=lambda value: getattr(value, "name", value),
)
def test_the_dialog_opens_with_its_remembered_values_and_gives_a_layer(tmp_path, stored, plug_in):
    user = Home(tmp_path)
    release.restore_plug_in(user, stored)
    release.restore_remembered_values(user, stored)
    if plug_in == "installed again":
        cli.run("gimp", "install", env=user.environment, check=True)
    frames = sorted(shutil.copytree(FIRST / "in/plain", tmp_path / "frames").iterdir())
    expected = command_line_tiff(frames, user, *release.REMEMBERED)

    with user.gimp(windows=True) as gimp:
        surface.assert_kept("gimp", surface.gimp_procedure(gimp))
        gimp.open_dialog()
        gimp.choose(frames[0])
        gimp.wait_for_text("3 frames")  # comes with the preview
        gimp.press("Open")
        gimp.wait_for_plug_in_to_end()
        [image] = gimp.image_ids()
        layers = gimp.describe(image)["layers"]
        assert len(layers) == 2  # the radiance was asked for last time
        [picture] = (layer["id"] for layer in layers if layer["visible"])
        assert largest_difference(layer_pixels(gimp, picture), expected) <= 1
        assert "Traceback" not in gimp.log.read_text()

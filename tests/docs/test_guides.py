"""The shell blocks of a page are run in order, by bash, in a home with simulated frames.

Pages that install, or that need another machine or a container, are only read: test_examples.py.
"""

import os
import shlex
import shutil
import subprocess
import sys
from datetime import datetime

import pytest

from bracketry.engine import compile_ahead, is_compiled
from bracketry_demo.camera import write_bracket
from tests.docs.manual import DOCS, PAGES, blocks
from tests.support.daemon import contents
from tests.support.dng import write_dng_bracket
from tests.support.needs import program
from tests.support.scenes import textured

# Each page, and the files that its commands must leave in the home folder.
MADE = {
    "card-import": [f"Pictures/hdr/lisbon/100CANON/IMG_4209.{kind}" for kind in ("jpg", "exr")],
    "shooting": [],
    "property-shoot": ["Pictures/hdr/house/IMG_0001.jpg"],
    "review-page": ["Pictures/hdr/house/IMG_0001.jpg"],
    "tethering": ["shoot-hdr/IMG_0001.jpg"],
    "look": ["kitchen.exr", "brighter.jpg", "sheet.jpg", "view1.jpg", "view2.jpg", "fused.jpg"],
    "lens": ["kitchen.jpg"],
    "doubts": ["kitchen.jpg"],
    "editors": ["kitchen.dng", "kitchen.tif"],
    "home-lab": [".config/bracketry/config.toml"],
    "command-line": ["kitchen.jpg", "results/IMG_0001.jpg"],
    "methods": ["out.jpg", "sheet.jpg", "curve.csv", "curve.png"],
    "results": ["view1.exr"],
}
ONLY_READ = {"README", "install", "service", "container", "cluster", "gimp", "settings"}
ONLY_READ |= {"exposure-lists"}  # tests/formats/text has these lists, with frames that fit them
ONLY_READ |= {"bench"}  # it needs a corpus of real brackets

# `watch` ends when it is done and takes a free port. gphoto2 is a camera that shoots one bracket.
PREAMBLE = f"""
set -eu
bracketry() {{
    if [ "$1" = watch ]; then
        set -- "$@" --once --set web.port=0 --set watch.settle_seconds=0
    fi
    {shlex.quote(sys.executable)} -m bracketry "$@"
}}
gphoto2() {{
    [ "$1" = --keep ]
    cp "$HOME"/frames/* .
}}
"""


@pytest.fixture(scope="module")
def photographs(tmp_path_factory):
    if not is_compiled():  # or else each `watch` would set about it again
        compile_ahead()
    home, scene = tmp_path_factory.mktemp("photographs"), textured(240, 160)
    for folder in ("kitchen", "frames", "card", "view1", "view2"):
        write_bracket(home / folder, scene)
    write_dng_bracket(home / "kitchen-raw", scene)
    write_bracket(home / "Pictures/cards/house", textured(240, 160, seed=3), model="Another")
    card = home / "media/reader/EOS_DIGITAL/DCIM/100CANON"
    single = {"stops": (0,), "marked": False, "start": datetime(2024, 6, 1, 19)}
    frames = write_bracket(card, scene, first_number=4209)
    for frame in frames + write_bracket(
        card, textured(240, 160, seed=2), first_number=4212, **single
    ):
        frame.rename(frame.with_suffix(".JPG"))
    return home


@pytest.mark.parametrize("name", MADE)
def test_the_commands_do_their_job_and_spare_the_originals(name, photographs, tmp_path):
    home = shutil.copytree(photographs, tmp_path / "home")
    script = "".join(blocks(DOCS / f"{name}.md", "sh")).replace("/media/", "~/media/")
    assert "bracketry " in script
    if "jq " in script:
        program("jq")
    originals = contents(home)
    environment = os.environ | {"HOME": str(home), "USER": "reader"}
    environment["XDG_CONFIG_HOME"] = str(home / ".config")
    done = subprocess.run(
        [program("bash"), "-c", PREAMBLE + script],
        cwd=home,
        env=environment,
        capture_output=True,
        text=True,
        timeout=900,
    )
    assert done.returncode == 0, done.stderr
    assert "has no effect" not in done.stderr
    assert [path for path in MADE[name] if not (home / path).is_file()] == []
    assert originals.items() <= contents(home).items()


def test_no_page_with_commands_is_forgotten():
    assert {page.stem for page in PAGES if blocks(page, "sh")} == MADE.keys() | ONLY_READ

"""darktable as a judge of lens corrections."""

import subprocess

import cv2

from tests.support.needs import program


def with_lens_module(picture, version, parameters, *, enabled=True):
    """The green of `picture` in linear light. darktable may drop the last row and column."""
    look, out = picture.with_name("look.xmp"), picture.with_name("theirs.pfm")
    out.unlink(missing_ok=True)
    look.write_text(
        '<x:xmpmeta xmlns:x="adobe:ns:meta/">'
        '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#">'
        '<rdf:Description xmlns:darktable="http://darktable.sf.net/" darktable:xmp_version="4" '
        'darktable:history_end="1" darktable:iop_order_version="2"><darktable:history><rdf:Seq>'
        f'<rdf:li darktable:num="0" darktable:operation="lens" darktable:enabled="{enabled:d}" '
        f'darktable:modversion="{version}" darktable:params="{parameters.hex()}" '
        'darktable:multi_priority="0"/>'
        "</rdf:Seq></darktable:history></rdf:Description></rdf:RDF></x:xmpmeta>"
    )
    options = ["--icc-type", "LIN_REC709", "--core", "--configdir", picture.parent]
    command = [program("darktable-cli"), picture, look, out, *options]
    subprocess.run(command, check=True, capture_output=True)
    return cv2.imread(str(out), -1)[..., 1]

"""A shoot's single frames, its order and its titles, as they reach the ZIP."""

import io
import shutil
import zipfile
from datetime import datetime

import numpy as np
import pytest
from PIL import Image

from tests.daemon.rig import Rig
from tests.support.daemon import bracket_bytes, contents, put
from tests.support.review_page import pixels_of

ODD = '<b>A/B: "{{7*7}}"'


@pytest.fixture
def rig(tmp_path):
    rig = Rig(tmp_path)
    for number in (1, 2, 3):
        put(rig.source, bracket_bytes(number))
    put(rig.source, bracket_bytes(4, stops=(0,), marked=False, start=datetime(2024, 6, 1, 9, 30)))
    rig.once()
    return rig


def unzipped(site, **form):
    answer = site.submit("/selection/download", {"size": "100"} | (form or {"shoot-1": ""}))
    assert answer.status_code == 200, answer.text
    with zipfile.ZipFile(io.BytesIO(answer.content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def arranging_form(site):
    return {field["name"]: field["value"] for field in site.page("/shoots/1").find(tag="input")}


def test_a_single_frame_gets_the_shoots_look_and_goes_into_its_zip(rig):
    def colour(data):
        return np.ptp(pixels_of(io.BytesIO(data)), axis=2).mean()

    originals = contents(rig.source)
    with rig.page() as site:
        first = site.cards()[0]
        site.act(f"{first}/shoot-look", {"tonemap.saturation": 0})
        site.act("/looks/forget", {"shoot": 1})
        rig.once()
        assert len(unzipped(site)) == 3
        [button] = site.page("/").find(id="add-1")
        site.act("/selection/add", {"brackets": button["value"]})
        single = f"/brackets/{button['value']}"
        assert site.cards()[1] == single
        data = unzipped(site)["IMG_0041-100px.jpg"]
        assert colour(data) < 1
        assert Image.open(io.BytesIO(data)).width == 100
        assert "Simulated" in Image.open(io.BytesIO(data)).getexif().values()

        site.act(f"{first}/shoot-look", {"tonemap.saturation": 1})
        site.act(f"{single}/look", {"lens.crop_left": 0.5})
        put(rig.source, bracket_bytes(5))
        rig.once()
        data = unzipped(site, size="full", brackets=button["value"])["IMG_0041.jpg"]
        assert colour(data) > 10
        assert Image.open(io.BytesIO(data)).width == 80
        assert site.pixels(f"{single}/picture/view").shape[1] == 80

        site.act(f"{single}/reject")
        assert single not in site.cards()
        site.act("/selection/undo", {"entry": site.review.history.recent(1)[0].id})
        assert single in site.cards()
        assert originals.items() < contents(rig.source).items()
        (rig.source / "IMG_0041.jpg").unlink()
        assert unzipped(site)["MISSING.txt"].startswith(b"IMG_0041.jpg: it is no longer")


def test_the_zip_follows_the_order_and_the_titles_which_outlive_the_ledger(rig):
    with rig.page() as site:
        one, two, three = (card.split("/")[-1] for card in site.cards())
        form, other_tab = arranging_form(site), arranging_form(site)
        site.act("/shoots/1/arrange", form | {f"place-{three}": 1, f"title-{one}": ODD})
        site.act("/shoots/1/arrange", other_tab | {f"title-{two}": "  Kitchen\n"})
        names = ["01 IMG_0031.jpg", "02 _b_A_B_ _{{7_7}}_.jpg", "03 Kitchen.jpg"]
        assert list(unzipped(site)) == names
        assert list(unzipped(site, brackets=two)) == names[2:]
        for address in ("/", f"/brackets/{one}", "/shoots/1"):
            assert not site.page(address).find(tag="b")
        assert ODD in site.page("/").text
        assert site.page(f"/brackets/{three}").find(id="next", href=f"/brackets/{one}")

        site.act("/selection/undo", {"entry": site.review.history.recent(1)[0].id})
        assert list(unzipped(site))[2] == "03 IMG_0021.jpg"
        rig.once()
    shutil.rmtree(rig.state)
    put(rig.source, bracket_bytes(0))
    rig.once()
    with rig.page() as site:
        assert list(unzipped(site)) == [*names[:2], "03 IMG_0021.jpg", "04 IMG_0001.jpg"]

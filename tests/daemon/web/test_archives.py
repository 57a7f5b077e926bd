import asyncio
import io
import struct
import tracemalloc
import zipfile
import zlib

import pytest
from hypothesis import given, strategies as st
from PIL import Image

from bracketry_daemon.web.downloads import archives
from bracketry_daemon.web.downloads.names import Names
from tests.daemon.rig import Rig
from tests.support import catalogue
from tests.support.daemon import Watcher, bracket_bytes, put
from tests.support.review_page import pixels_of

SMALL = {"format": "png", "max_side": 64, "name": "{folder}/{first}-small"}


@pytest.fixture(scope="module")
def twins(tmp_path_factory):
    """Two cards whose frames have the same names."""
    watcher = Watcher(tmp_path_factory.mktemp("twins"))
    for number, card in enumerate(("a", "b")):
        frames = bracket_bytes(number + 1, first_number=1)
        put(
            watcher.source / card,
            {n: catalogue.with_keywords(d, "villa") for n, d in frames.items()},
        )
    watcher.once(check=True)
    return watcher


def unzipped(site, **form):
    ids = " ".join(map(str, site.get("/ids").json()))
    answer = site.submit("/selection/download", {"brackets": ids} | form)
    assert answer.status_code == 200, answer.text
    with zipfile.ZipFile(io.BytesIO(answer.content)) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
        assert len(files) == len(archive.infolist())
    return files


def test_equal_names_do_not_collide_in_a_zip_or_one_by_one(serve, twins):
    site = serve(watcher=twins)
    everything = unzipped(site, size="all")
    assert set(everything.values()) == {path.read_bytes() for path in twins.output.rglob("*.*")}
    assert unzipped(site) == {n: data for n, data in everything.items() if n.endswith(".jpg")}
    links = [a["href"] for card in site.cards() for a in site.page(card).find(download=None)]
    names = {site.get(link).headers["content-disposition"].split('"')[1] for link in links}
    assert len(names) == len(links) == 10
    assert names > everything.keys()


def test_a_chosen_size_keeps_the_tags_and_a_rejected_result_stays_out(serve, twins):
    site = serve(watcher=twins)
    rejected, kept = site.cards()
    site.act(f"{rejected}/reject")
    [(name, data)] = unzipped(site, size="100").items()
    picture, whole = Image.open(io.BytesIO(data)), site.pixels(f"{kept}/picture/full")
    assert name.endswith("-100px.jpg")
    assert picture.width == 100
    assert abs(pixels_of(io.BytesIO(data)).mean() - whole.mean()) < 1
    assert picture.info["icc_profile"]
    assert "Simulated" in picture.getexif().values()
    assert b"villa" in data
    site.act(f"{kept}/reject")
    assert site.submit("/selection/download", {"shoot-1": "", "shoot-2": ""}).status_code == 409


def test_what_is_missing_is_listed_and_what_is_outdated_is_waited_for(serve):
    site = serve()
    files = unzipped(site)
    assert files.pop("MISSING.txt").startswith(b"IMG_0031.jpg: ")
    assert len(files) == 2
    assert not set('<>"/\\') & set("".join(files))
    form = {"brackets": site.ids["0011"]}
    for size in ("0", "-5", "big", "9" * 30):
        assert site.submit("/selection/download", form | {"size": size}).status_code == 409
    site.act(f"{site.at['0011']}/look", {"tonemap.saturation": 0})
    assert site.submit("/selection/download", form).status_code == 409
    assert site.submit("/selection/download", form | {"ask": ""}).text.startswith("1 result")


def test_memory_does_not_grow_with_the_download(tmp_path):
    large = tmp_path / "large.tif"
    with large.open("wb") as file:
        file.truncate(40 * 2**20)
    entries = [archives._Entry(large, f"{number}.tif", None) for number in range(3)]

    async def length():
        return sum([len(piece) async for piece in archives._zipped(None, entries, [])])

    tracemalloc.start()
    try:
        assert asyncio.run(length()) > 120 * 2**20
        assert tracemalloc.get_traced_memory()[1] < 10 * 2**20
    finally:
        tracemalloc.stop()


@given(st.lists(st.tuples(st.text("aA2-./:\\", min_size=1, max_size=4), st.text("aA", max_size=1))))
def test_names_differ_in_more_than_case_and_name_no_folder(wishes):
    names = Names()
    given_out = [names.give(name, folder) for name, folder in wishes]
    assert len({name.lower() for name in given_out}) == len(wishes)
    assert not any(set(name) & set("/\\:") or name == ".." for name in given_out)


@pytest.mark.parametrize("size", ["full", "100"])
def test_a_deleted_or_outdated_picture_is_named_and_nothing_else_takes_its_place(tmp_path, size):
    rig = Rig(tmp_path, outputs=[{"format": "jpg"}, {"format": "exr"}, SMALL])
    for number in (1, 2, 3):
        put(rig.source / str(number), bracket_bytes(number))
    rig.once()
    (rig.output / "1/IMG_0011.jpg").unlink()
    (rig.source / "2").rename(tmp_path / "away")
    with rig.page() as site:
        away = rig.fate(rig.source / "2/IMG_0021.jpg").bracket
        site.act(f"/brackets/{away}/look", {"tonemap.saturation": 0})
        rig.once()
        files = unzipped(site, size=size)
        assert site.page("/").text.count("Outdated") == 1
    deleted, outdated = sorted(files.pop("MISSING.txt").decode().splitlines())
    assert deleted == "IMG_0011.jpg: IMG_0011.jpg was deleted"
    assert outdated.startswith("IMG_0021.jpg: its result is outdated")
    assert [name[:8] + name[-4:] for name in files] == ["IMG_0031.jpg"]


def test_a_reader_that_cannot_seek_gets_every_file(serve, twins):
    """As funzip and Java's ZipInputStream, it knows an entry's end only from its data."""
    site = serve(watcher=twins)
    rest, found = site.submit("/selection/download", {"shoot-1": "", "shoot-2": ""}).content, []
    while rest.startswith(b"PK\3\4"):
        method, *lengths = struct.unpack_from("<8xH16xHH", rest)
        assert method == zipfile.ZIP_DEFLATED
        inflater = zlib.decompressobj(-15)
        found.append(inflater.decompress(rest[30 + sum(lengths) :]))
        assert struct.unpack_from("<4xI", inflater.unused_data) == (zlib.crc32(found[-1]),)
        rest = inflater.unused_data[16:]
    assert sorted(found) == sorted(path.read_bytes() for path in twins.output.rglob("*.jpg"))

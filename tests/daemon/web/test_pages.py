import re
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import given, strategies as st
from PIL import Image

from bracketry.formats.metadata.frame_info import FrameInfo
from bracketry.formats.metadata.wording import exposure_words
from bracketry.settings.loading import override
from bracketry.settings.schema import Settings
from bracketry.tonemap.registry import OPERATORS
from bracketry_daemon.ledger import brackets
from bracketry_daemon.ledger.store import Ledger
from bracketry_daemon.web import look_form
from bracketry_daemon.web.pages import PAGE_SIZE
from bracketry_demo.camera import write_bracket
from tests.support.daemon import Watcher
from tests.support.scenes import textured, write_crushed


def test_the_list_is_by_shoot_and_each_filter_gives_its_reasons(site):
    home, other = [site.at["0011"], site.at["0031"]], [site.at["0021"]]
    assert site.cards() in (home + other, other + home)
    for show, number in (("failed", "0031"), ("single", "0041")):
        [entry] = site.review.page(show)
        assert site.cards(f"/?show={show}") == [site.at[number]]
        reason = entry.note if show == "failed" else entry.reason
        assert reason[1:] in site.page(f"/?show={show}").text
        assert reason[1:] in site.page(site.at[number]).text
    assert site.get("/?show=other").status_code == 404


def test_doubts_waits_and_troubles_are_shown(serve):
    site = serve()
    with closing(Ledger(site.review.state_dir)) as ledger:
        ledger.run("UPDATE brackets SET doubts = '[\"The Sun moved\"]' WHERE finished")
        ledger.run("UPDATE roots SET output_trouble = 'No room on the disk'")
    site.act(f"{site.at['0031']}/retry")
    assert "The Sun moved" in site.page("/?show=doubtful").text
    assert site.cards("/?show=waiting") == [site.at["0031"]]
    assert "Waiting: No room on the disk" in site.page("/?show=waiting").text
    assert site.page("/?show=single").find(class_="banner", role="alert")


def test_files_that_are_arriving_are_not_called_no_brackets(serve):
    site = serve()
    with closing(Ledger(site.review.state_dir)) as ledger:
        ledger.run("UPDATE brackets SET state = 'retired'")
        assert "No brackets yet" in site.page("/").text
        ledger.run("REPLACE INTO facts VALUES ('arriving', 183)")
    text = site.page("/").text
    assert "Reading 183 files" in text
    assert "No brackets" not in text


def test_pages_hold_every_bracket_once(serve):
    site = serve()
    with closing(Ledger(site.review.state_dir)) as ledger, ledger.transaction():
        file = ledger.row("SELECT * FROM files WHERE fingerprint IS NOT NULL")
        for number in range(2 * PAGE_SIZE):
            brackets.create(ledger, file, [f"{number}a", f"{number}b"], reason="made up")
    pages = [site.cards(f"/?page={page}") for page in (1, 2, 3)]
    assert [len(page) for page in pages] == [PAGE_SIZE, PAGE_SIZE, 3]
    assert len({card for page in pages for card in page}) == 2 * PAGE_SIZE + 3
    assert site.cards("/?page=99") == pages[2]
    assert "No longer in the folder" in site.page(pages[1][0]).text


def test_a_bracket_shows_its_frames_and_leads_to_its_neighbours(site):
    page = site.page(site.at["0011"])
    levels = [frame["data-name"] for frame in page.all if "data-frame" in frame]
    assert levels == ["\N{MINUS SIGN}2 EV", "0 EV", "+2 EV"]
    assert "1/256 s · f/8 · ISO 100" in page.text
    assert page.find(id="next", href=site.at["0031"])
    assert site.page(site.cards()[-1]).find(id="next", **{"aria-disabled": "true"})
    assert site.page("/latest").find(**{"data-subject": site.at["0021"].split("/")[-1]})


@pytest.mark.parametrize(
    ("stated", "words"),
    [
        ({}, []),
        ({"exposure_time": 0.25, "f_number": 0.95}, ["1/4 s", "f/0.95"]),
        ({"exposure_time": 0.32, "f_number": 5.6, "iso": 64.0}, ["0.3 s", "f/5.6", "ISO 64"]),
        ({"exposure_time": 30.0, "f_number": 128.0}, ["30 s", "f/128"]),
    ],
)
def test_exposures_read_as_on_a_camera(stated, words):
    assert exposure_words(FrameInfo(Path("a.jpg"), **stated)) == words


def test_every_parameter_of_every_operator_has_a_control(site):
    names = {element.get("name") for element in site.page(site.at["0011"]).all}
    parameters = [(o.name, p) for o in OPERATORS.values() for p in o.parameters if not p.alias]
    assert names >= {f"tonemap.{operator}.{p.name}" for operator, p in parameters}
    assert names >= {"merge.reference", "deghost.strength", "lens.distortion", "lens.angle"}


def test_no_request_can_name_a_file(site):
    assert not site.page(site.at["0011"]).find(name="response.file")
    assert look_form.touched({"response.file": "curve.csv"}, Settings()) == {}


def test_the_form_says_when_fusion_stands_in_for_its_controls(serve, site, tmp_path):
    watcher = Watcher(tmp_path)
    tagged = write_bracket(watcher.source, textured(), stops=(-6, 0))
    for path, crushed in zip(tagged, write_crushed(tmp_path), strict=True):
        with Image.open(path) as frame, Image.open(crushed) as pixels:
            pixels.save(path, exif=frame.info["exif"], quality=98, subsampling=0)
    watcher.once(check=True)
    fused = serve(watcher=watcher)
    assert fused.page(fused.at["0001"]).find(id="fell-back")
    assert not site.page(site.at["0011"]).find(id="fell-back")


@given(st.sampled_from(list(OPERATORS)), st.floats(0, 2))
def test_a_form_changes_only_what_differs_from_what_it_showed(operator, saturation):
    folder = override(Settings(), {"tonemap.operator": "drago", "tonemap.sharpen": 0.5})
    answers = {c.key: str(c.value) for group in look_form.groups(folder) for c in group.controls}
    answers |= {"tonemap.operator": operator, "tonemap.saturation": str(saturation)}
    expected = {"tonemap.operator": operator} if operator != "drago" else {}
    expected |= {"tonemap.saturation": saturation} if saturation != 1 else {}
    assert look_form.touched(answers, folder) == expected
    answers[look_form.SHOWN] = look_form.first_values(look_form.groups(folder))
    since = override(folder, {"tonemap.sharpen": 0, "tonemap.drago.bias": 0.6, "lens.angle": 1})
    assert look_form.touched(answers, since) == expected


def test_the_form_has_the_shared_adjustments_and_shows_a_released_key_only_where_it_is_set(serve):
    site = serve()
    page = site.page(site.at["0011"])
    for name in ("preset", "exposure", "whites", "vibrance", "white_balance", "grey_point"):
        assert page.find(name=f"tonemap.{name}")
    assert not page.find(id="tonemap.natural.exposure")
    folder = override(Settings(), {"tonemap.natural.exposure": 1})
    site.review.looks.adjust(int(site.at["0011"].split("/")[-1]), {"tonemap.natural.exposure": 1})
    assert "Exposure (natural)" in site.page(site.at["0011"]).text
    answers = {"tonemap.operator": "fusion", "tonemap.shadows": "0.5", "tonemap.tint": "0"}
    expected = {"tonemap.operator": "fusion", "tonemap.shadows": 0.5}
    assert look_form.touched(answers, folder) == expected


def test_health_follows_the_daemon(serve, site):
    assert site.get("/healthz").status_code == 200
    assert serve(healthy=lambda: False).get("/healthz").status_code == 503


def test_metrics_are_prometheus_text(site):
    answer = site.get("/metrics")
    assert answer.headers["content-type"].startswith("text/plain; version=0.0.4")
    family = r"# HELP (bracketry_[a-z_]+) .+\n# TYPE \1 (?:gauge|counter)\n\1 ([0-9.e+]+)\n"
    assert re.fullmatch(f"(?:{family})+", answer.text)
    values = dict(re.findall(family, answer.text))
    names = ("brackets", "brackets_merged", "brackets_failed", "files_unreadable", "healthy")
    assert [values[f"bracketry_{name}"] for name in names] == ["3", "2", "1", "1", "1"]

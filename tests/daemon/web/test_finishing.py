"""In a browser: mending by hand, a doubt's remedy, judging an edit, and naming the lens."""

import io
import json
from contextlib import closing

import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.ui import Select

from bracketry_daemon.ledger.store import Ledger
from bracketry_daemon.web import doubts
from tests.daemon.rig import Rig
from tests.docs.test_doubts import SOURCES
from tests.support.browser import Tab, chromium, set_screen
from tests.support.daemon import put
from tests.support.needs import REPOSITORY
from tests.support.review_page import look_form, pixels_of
from tests.support.scenes import VISITOR, with_a_visitor

WIDE = 1500  # more than a preview
SMEARED = "detail may be doubled or smeared at the right; take moving things from another frame"


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    rig = Rig(tmp_path_factory.mktemp("finishing"), outputs=[{"format": "jpg"}])
    put(rig.source, with_a_visitor(WIDE))
    rig.once()
    with closing(Ledger(rig.state)) as ledger:
        report = json.loads(ledger.value("SELECT report FROM brackets"))
        report["doubt_places"] = [{"doubt": SMEARED, "box": [0.65, 0.4, 0.1, 0.2]}]
        ledger.update("brackets", 1, doubts=json.dumps([SMEARED]), report=json.dumps(report))
    return rig


@pytest.fixture(scope="module")
def site(rig):
    with rig.page() as site:
        yield site


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as browser:
        yield browser


@pytest.fixture
def tab(browser, site):
    set_screen(browser, 1100, 700)
    browser.execute_script("try { localStorage.clear(); sessionStorage.clear() } catch {}")
    browser.get(f"{site.origin}/brackets/1")
    tab = Tab(browser)
    tab.shows("#after")
    yield tab
    assert browser.get_log("browser") == []


def has_visitor(picture, x=VISITOR[0]):
    red, _, blue = picture[int(VISITOR[1] * len(picture)), int(x * picture.shape[1])]
    return red > blue + 60


def field(tab, key):
    return tab.one(f"[id='{key}']").get_property("value")


def test_a_doubt_offers_its_remedies_and_its_row_of_the_manual(tab, site):
    tab.click("[data-try]")
    tab.shows("#after", "blob:")
    assert (field(tab, "deghost.strength"), site.review.summary(1).look) == ("2", {})
    set_screen(tab.browser, 360, 740, phone=True)
    tab.tap("[data-mend]")
    tab.shows("#moments img", "/framed")
    tab.tap("#moments > :first-child")
    tab.until(lambda: has_visitor(tab.stage()))
    assert tab.script("return document.documentElement.scrollWidth") == 360
    tab.browser.get(tab.one(".doubt a").get_property("href"))
    assert "doubled or smeared" in tab.one(":target td").text


def test_every_remedy_answers_a_doubt_that_is_raised():
    text = "".join((REPOSITORY / source).read_text("utf-8") for source in SOURCES)
    assert [sign for sign, *_ in doubts._REMEDIES if sign not in text] == []
    assert doubts.address("the cat moved") == "/doubts"


def test_an_edit_is_judged_at_100_percent_and_by_its_histogram(tab, site):
    assert float(tab.one("#white").text.split("%")[0]) < 2
    tab.one("[name='tonemap.exposure'] ~ [type=range]").send_keys(Keys.END)
    tab.shows("#after", "blob:")
    edit = {"tonemap.exposure": field(tab, "tonemap.exposure")}
    white = (site.pixels("/brackets/1/preview", edit) >= 254).any(axis=2).mean()
    assert white > 0.1
    tab.until(lambda: tab.one("#white").get_attribute("class") == "failed")
    assert float(tab.one("#white").text.split("%")[0]) == pytest.approx(100 * white, abs=1)
    tab.press("h")
    assert (tab.stage() == (255, 0, 0)).all(axis=2).mean() > white / 3
    tab.press("hz")
    tab.shows("#after", "/preview/full?tonemap.exposure")
    assert tab.one(".zoomed #after").rect["width"] == WIDE
    assert tab.stage().mean() > site.pixels("/brackets/1/picture/full").mean() + 40


def test_a_lens_without_a_profile_is_said_at_once_and_can_be_picked(tab, site):
    tab.click("#group-lens summary")
    tab.click("[id='lens.distortion']")
    tab.until(lambda: "name no lens; set Lens name" in tab.one("#lens-notes").text)
    menu = Select(tab.one("#lenses"))
    lens = menu.options[1].text
    menu.select_by_index(1)
    tab.until(lambda: f"corrected by the profile of {lens}" in tab.one("#lens-notes").text)
    assert (field(tab, "lens.name"), site.review.summary(1).look) == (lens, {})


def test_a_click_under_a_crop_mends_the_result_and_can_be_undone(tab, site, rig):
    cropped = (VISITOR[0] - 0.5) / 0.5
    tab.click("#group-crop summary")
    tab.one("[aria-label='Crop left %']").send_keys(Keys.BACKSPACE, "50")
    tab.until(lambda: tab.script("return after.naturalWidth") == 700)
    tab.click("#mend")
    tab.script("scrollTo(0, 0)")
    assert not has_visitor(tab.stage(), cropped)
    stage = tab.one("#stage")
    across = int((cropped - 0.5) * stage.rect["width"])
    ActionChains(tab.browser).move_to_element_with_offset(stage, across, 0).click().perform()
    for number in (1, 2, 3):
        tab.shows(f"#moments > :nth-child({number}) img", "/framed")
    tiles = tab.browser.find_elements("css selector", "#moments .mount")
    shown = [pixels_of(io.BytesIO(tile.screenshot_as_png))[..., :3] for tile in tiles]
    assert [has_visitor(tile, 0.5) for tile in shown] == [True, False, False]
    tiles[0].click()
    tab.until(lambda: has_visitor(tab.stage(), cropped))
    name, place = field(tab, "merge.regions").split("@")
    assert list(map(float, place.split(","))) == pytest.approx(VISITOR, abs=0.01)

    tab.click("#apply")
    tab.until(lambda: site.review.summary(1).look.get("merge.regions") == f"{name}@{place}")
    rig.once()
    assert has_visitor(pixels_of(next(rig.output.glob("*.jpg"))), cropped)
    tab.until(lambda: "Changed the look" in tab.one("#history").get_property("textContent"))
    tab.click(".saved summary")
    tab.click("#history button")
    tab.until(lambda: site.review.summary(1).look == {})


def test_many_long_strokes_fit_in_the_form(site):
    stroke = "IMG_0001.jpg@" + " ".join(["0.123,0.456"] * 24) + "~0.03"
    for count in (100, 101):
        form = look_form(site.page("/brackets/1")) | {"merge.regions": "; ".join([stroke] * count)}
        site.act("/brackets/1/look", form)
    assert site.review.summary(1).look["merge.regions"].count("@") == 101
    assert site.get("/brackets/1/place", params={"points": "nan,2"}).status_code == 404

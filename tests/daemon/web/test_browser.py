"""The page in headless Chromium, against a real `bracketry watch --web`."""

import sys
import zipfile

import numpy as np
import pytest
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.support.ui import Select

from tests.support.browser import Tab, chromium, set_screen
from tests.support.cli import run
from tests.support.daemon import Watcher, bracket_bytes, contents, is_alive, put, wait_until
from tests.support.review_page import Visitor, page_url, pixels_of

WIDE = 720


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as browser:
        yield browser


@pytest.fixture
def tab(browser):
    set_screen(browser, 1000, 560)
    browser.execute_script("try { localStorage.clear(); sessionStorage.clear() } catch {}")
    browser.get("about:blank")
    browser.get_log("browser")
    return Tab(browser)


@pytest.fixture(scope="module")
def watcher(tmp_path_factory):
    watcher = Watcher(tmp_path_factory.mktemp("live"), "--web", settings={"web.port": 0})
    put(watcher.source, bracket_bytes(1, width=WIDE, moving=True) | bracket_bytes(2))
    with watcher:
        watcher.wait_for_results("IMG_0011", "IMG_0021")
        yield watcher


def open_bracket(tab, watcher, name):
    tab.browser.get(page_url(watcher))
    tab.browser.find_element("xpath", f"//strong[text()='{name}']").click()
    tab.at_bracket(name)


def test_the_keyboard_walks_the_shoot(tab, watcher):
    tab.browser.get(page_url(watcher))
    tab.press(Keys.RIGHT * len(tab.names()), Keys.ENTER)
    tab.at_bracket("IMG_0021")
    tab.press(Keys.LEFT)
    tab.at_bracket("IMG_0011")
    tab.press(Keys.ESCAPE)
    tab.until(lambda: "IMG_0011" in tab.script("return document.activeElement.closest('a').text"))
    tab.shows(".card img")
    tab.press("3")
    tab.until(lambda: "Nothing has failed" in tab.one("main").text)
    assert tab.browser.get_log("browser") == []


def test_before_and_after_zoom_and_ghosts(tab, watcher):
    open_bracket(tab, watcher, "IMG_0011")
    result = tab.stage()
    height, width, _ = result.shape

    def changed_share():
        middle_rows = np.s_[height // 5 : height * 2 // 5]
        return (np.abs(tab.stage() - result)[middle_rows].mean(axis=(0, 2)) > 2).mean()

    tab.click("#frame-0")
    tab.shows("#before", "/frames/0/")
    assert changed_share() == pytest.approx(0.5, abs=0.03)
    ActionChains(tab.browser).drag_and_drop_by_offset(tab.one("#handle"), width // 4, 0).perform()
    assert changed_share() == pytest.approx(0.75, abs=0.03)
    tab.press("cc", Keys.LEFT * 50)
    tab.shows("#before", "/frames/1/")
    assert tab.script("return stage.style.getPropertyValue('--split')") == "25%"

    tab.press("cg")
    tab.shows("#ghosts")
    red, green, blue = tab.stage()[height // 2, width // 2]
    assert red > blue > green

    tab.press("gz")
    tab.shows("#after", "/full")
    tab.one(".zoomed")
    before = tab.one("#after").rect
    assert before["width"] == WIDE
    tab.press(Keys.DOWN)
    assert tab.one("#after").rect["y"] < before["y"]
    tab.press(Keys.ESCAPE)
    tab.one("#stage:not(.zoomed)")
    assert tab.browser.get_log("browser") == []


def test_a_preview_changes_no_file_and_can_be_discarded(tab, watcher):
    open_bracket(tab, watcher, "IMG_0021")
    results = contents(watcher.output)
    tab.click("#group-tone summary")
    Select(tab.one("[name='tonemap.operator']")).select_by_value("reinhard")
    assert tab.one("[name='tonemap.reinhard.key']").is_displayed()
    tab.one("[name='tonemap.saturation'] + [type=range]").send_keys(Keys.HOME)
    tab.until(lambda: np.ptp(tab.stage(), axis=2).mean() < 1)
    tab.one("#discard").click()
    tab.shows("#after", "/picture/view")
    assert not tab.one("#apply").is_enabled()
    assert contents(watcher.output) == results
    assert tab.browser.get_log("browser") == []


def test_edits_outlast_the_page_until_they_are_discarded(tab, watcher):
    open_bracket(tab, watcher, "IMG_0021")
    tab.click("#preset-vivid")
    tab.press(Keys.ESCAPE, Keys.ESCAPE)
    mark = "return getComputedStyle(document.querySelectorAll('.card')[1], '::after').content"
    tab.until(lambda: "not applied" in tab.script(mark))
    open_bracket(tab, watcher, "IMG_0021")
    tab.shows("#after", "blob:")
    assert tab.one("[value=vivid]").is_selected()
    tab.click("#discard")
    tab.shows("#after", "/picture/view")
    open_bracket(tab, watcher, "IMG_0021")
    assert tab.one("[value=balanced]").is_selected()


def test_a_click_sets_the_grey_point_and_it_stays_on_its_spot_under_a_crop(tab, watcher):
    def number(key):
        return list(map(float, tab.one(f"[id='{key}']").get_property("value").split(",")))

    open_bracket(tab, watcher, "IMG_0011")
    width = tab.one("#stage").rect["width"]
    tab.press("w")
    ActionChains(tab.browser).move_to_element_with_offset(
        tab.one("#stage"), width // 4, 0
    ).click().perform()
    assert number("tonemap.grey_point") == pytest.approx([0.75, 0.5], abs=0.01)
    tab.shows("#after", "blob:")
    tab.press("x")
    edge = tab.one("#crop-box [class=left]")
    ActionChains(tab.browser).drag_and_drop_by_offset(edge, width // 2, 0).perform()
    tab.press("x")
    cuts = [number(f"lens.crop_{edge}")[0] for edge in ("left", "right", "top", "bottom")]
    assert cuts == pytest.approx([0.5, 0, 0.25, 0.25], abs=0.01)
    assert number("tonemap.grey_point") == pytest.approx([0.5, 0.5], abs=0.02)
    percent = tab.one("[aria-label='Crop top %']")
    assert percent.get_property("value") == "25"
    percent.send_keys(Keys.BACKSPACE, "0")
    assert number("lens.crop_top") == [0.2]
    tab.until(lambda: tab.script("return after.naturalWidth") == pytest.approx(WIDE / 2, abs=8))
    assert tab.browser.get_log("browser") == []


def test_mouse_keyboard_and_touch_select(tab, watcher):
    def ticks():
        return tab.script(
            "return [...document.querySelectorAll('.tick input')].map(b => b.checked)"
        )

    tab.browser.get(page_url(watcher))
    tab.press(Keys.RIGHT, " ")
    assert ticks()[:2] == [True, False]
    chain = ActionChains(tab.browser)
    chain.key_down(Keys.SHIFT).send_keys(Keys.RIGHT).key_up(Keys.SHIFT).perform()
    tab.until(lambda: ticks()[:2] == [True, True])
    tab.press(Keys.ESCAPE)
    assert not any(ticks())
    tab.click(".shoot input")
    tab.until(lambda: all(ticks()))
    chain.key_down(Keys.CONTROL).click(tab.one(".card")).key_up(Keys.CONTROL).perform()
    assert ticks()[:2] == [False, True]
    tab.press(Keys.ESCAPE)

    set_screen(tab.browser, 360, 740, phone=True)
    tab.tap(".tick")
    tab.until(lambda: tab.one("#selected").text == "1 selected")
    assert tab.script("return selection.scrollWidth") == 360
    tab.tap("#reject")
    tab.one(".tile.rejected")
    tab.press(Keys.RIGHT, "u")
    tab.until(lambda: "Unmarked 1 bracket" in tab.one("#notices").text)
    assert tab.browser.get_log("browser") == []


def test_a_phone_fits_the_page_and_keeps_the_picture_in_sight(tab, watcher):
    set_screen(tab.browser, 360, 740, phone=True)
    tab.browser.get(page_url(watcher))
    assert tab.script("return document.documentElement.scrollWidth") == 360
    open_bracket(tab, watcher, "IMG_0011")
    assert tab.script("return document.documentElement.scrollWidth") == 360
    assert tab.one("#stage").rect["width"] == 360
    assert all(tab.one(tool).rect["height"] >= 40 for tool in ("#zoom", "#apply", "#split-1"))
    tab.script("scrollTo(0, 500)")
    assert tab.script("return [scrollY, stage.getBoundingClientRect().top]") == [500, 0]


def test_a_tethered_shoot_appears_without_losing_the_users_place(tab, watcher):
    tab.browser.get(page_url(watcher))
    Select(tab.one("#sort")).select_by_value("newest")
    tab.until(lambda: tab.names()[0] == "IMG_0021")
    tab.press(Keys.RIGHT)
    focused = tab.browser.switch_to.active_element
    put(watcher.source, bracket_bytes(3))
    tab.until(lambda: tab.names()[0] == "IMG_0031")
    assert tab.browser.switch_to.active_element == focused
    tab.press("f")
    tab.at_bracket("IMG_0031")
    put(watcher.source, bracket_bytes(4))
    tab.at_bracket("IMG_0041")
    with Visitor(page_url(watcher)) as phone:
        phone.act(f"{phone.cards()[-1]}/look", {"tonemap.operator": "drago"})
    tab.until(
        lambda: tab.script("return document.getElementById('tonemap.operator').value") == "drago"
    )


def test_a_shoot_gets_the_look_as_shown_and_its_download_waits_for_it(tab, watcher, tmp_path):
    saving = {"behavior": "allow", "downloadPath": str(tmp_path)}
    tab.browser.execute_cdp_cmd("Browser.setDownloadBehavior", saving)
    open_bracket(tab, watcher, "IMG_0021")
    tab.one("[name='tonemap.saturation'] + [type=range]").send_keys(Keys.HOME)
    tab.click("#shoot-look")
    Select(tab.one(".shoot select")).select_by_value("1024")
    tab.click(".shoot [data-download]")
    [saved] = tab.until(lambda: list(tmp_path.glob("*.zip")))
    with zipfile.ZipFile(saved) as archive:
        assert archive.namelist() == [f"{name}-1024px.jpg" for name in tab.names()]
        for name in archive.namelist():
            assert np.ptp(pixels_of(archive.open(name)), axis=2).max() <= 2
    assert tab.script("return Object.keys(localStorage)") == ["size"]  # and no draft
    assert tab.browser.get_log("browser") == []


def test_a_download_warns_of_edits_and_has_the_order_and_titles(tab, watcher, tmp_path):
    saving = {"behavior": "allow", "downloadPath": str(tmp_path)}
    tab.browser.execute_cdp_cmd("Browser.setDownloadBehavior", saving)
    open_bracket(tab, watcher, "IMG_0021")
    tab.click("#preset-soft")
    tab.click("#back")
    set_screen(tab.browser, 360, 740, phone=True)
    tab.tap(".shoot [id^=arrange]")
    tab.one("[aria-label='Title of IMG_0011']").send_keys("Hall", Keys.ENTER, "Kitchen")
    tab.tap("[aria-label='Place of IMG_0021']")
    tab.press("1", Keys.ENTER)
    assert tab.one("[name^=title]").get_property("value") == "Kitchen"
    assert tab.script("return document.documentElement.scrollWidth") == 360
    tab.tap("#save")
    tab.until(lambda: tab.names()[:2] == ["Kitchen", "Hall"])
    tab.tap(".shoot [data-download]")
    tab.until(lambda: "IMG_0021.jpg are not applied" in tab.one("#download-note").text)
    assert not list(tmp_path.iterdir())
    tab.tap("#anyway")
    [saved] = tab.until(lambda: list(tmp_path.glob("*.zip")))
    with zipfile.ZipFile(saved) as archive:
        assert archive.namelist()[:2] == ["01 Kitchen.jpg", "02 Hall.jpg"]
    tab.tap("#undo")
    tab.until(lambda: tab.names()[0] == "IMG_0011")
    assert tab.browser.get_log("browser") == []


def test_a_form_on_another_origin_cannot_act(tab, watcher, site):
    """Our other server, on another port, stands in for the other site."""
    open_bracket(tab, watcher, "IMG_0011")
    target = f"{tab.browser.current_url}/retry"
    tab.browser.execute_cdp_cmd("Page.setBypassCSP", {"enabled": True})
    try:
        tab.browser.get(str(site.base_url))
        tab.script(
            """const form = document.body.appendChild(document.createElement("form"));
            Object.assign(form, {method: "post", action: arguments[0]}).submit()""",
            target,
        )
        tab.until(lambda: "did not come from this page" in tab.one("body").text)
    finally:
        tab.browser.execute_cdp_cmd("Page.setBypassCSP", {"enabled": False})


def test_a_home_lab_from_config_to_sigterm(tab, tmp_path):
    config = tmp_path / "config.toml"
    config.write_text(f"""
        [web]
        enabled = true
        port = 0
        password = "only for this test"

        [hook]
        command = ['{sys.executable}', "-c", "import sys; open(sys.argv[1], 'a').write('x')",
                   '{tmp_path / "hook calls"}']

        [presets.fused]
        tonemap.operator = "fusion"

        [[folders]]
        path = "cards"
        output = "out/cards"

        [[folders]]
        path = "studio"
        output = "out/studio"
        preset = "fused"
    """)
    put(tmp_path / "studio", bracket_bytes(2))
    (tmp_path / "cards").mkdir()
    run("config", "check", "--config", config, check=True)
    with Watcher(tmp_path, "--config", config, folders=False) as watcher:
        tab.browser.get(page_url(watcher))
        tab.one("#password").send_keys("only for this test", Keys.ENTER)
        tab.until(lambda: tab.names() == ["IMG_0021"])

        put(tmp_path / "cards/DCIM/100", bracket_bytes(1))
        watcher.wait_for_results("cards/DCIM/100/IMG_0011", "studio/IMG_0021")
        tab.until(lambda: tab.names() == ["IMG_0011", "IMG_0021"])
        result = watcher.output / "cards/DCIM/100/IMG_0011.jpg"
        assert np.ptp(pixels_of(result), axis=2).mean() > 5
        studio = contents(watcher.output / "studio")

        open_bracket(tab, watcher, "IMG_0011")
        tab.one("[name='tonemap.saturation'] + [type=range]").send_keys(Keys.HOME)
        tab.shows("#after", "blob:")
        tab.one("#apply").click()
        tab.one("#reset-look")
        tab.until(lambda: np.ptp(tab.stage(), axis=2).mean() < 1)
        watcher.wait_until(lambda: np.ptp(pixels_of(result), axis=2).max() <= 2)
        assert contents(watcher.output / "studio") == studio
        watcher.wait_until(lambda: (tmp_path / "hook calls").read_text() == "xxx")

        children = watcher.children()
        assert watcher.stop() == 0
        wait_until(lambda: not any(map(is_alive, children)))
    tab.until(lambda: "not answering" in tab.one("#connection").text)
    for path in (*watcher.output.rglob("*.*"), *watcher.state.glob("ledger*"), tmp_path / "log"):
        assert b"only for this test" not in path.read_bytes()

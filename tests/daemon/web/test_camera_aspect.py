"""In a browser: a crop and a grey point are set on the sensor's whole picture."""

import pytest
from selenium.webdriver import ActionChains

from tests.daemon.web.test_browser import open_bracket
from tests.support.browser import Tab, chromium, set_screen
from tests.support.daemon import Watcher
from tests.support.dng import RATIONAL, write_dng_bracket
from tests.support.scenes import textured


def test_the_whole_picture_shows_while_a_place_is_chosen(tmp_path):
    watcher = Watcher(tmp_path / "live", "--web", settings={"web.port": 0})
    square = {51125: (RATIONAL, [0, 1 / 6, 1, 5 / 6])}
    write_dng_bracket(watcher.source, textured(480, 320, stops=4), tags=square)
    with watcher, chromium(tmp_path / "profile") as browser:
        watcher.wait_for_results("RAW_0001")
        set_screen(browser, 1000, 560)
        tab = Tab(browser)

        def shows(ratio):
            stage = tab.one("#stage")
            tab.until(lambda: abs(stage.rect["width"] / stage.rect["height"] - ratio) < 0.02)
            return stage

        open_bracket(tab, watcher, "RAW_0001")
        shows(1)
        for ratio in (1.5, 1):
            tab.press("x")
            shows(ratio)
        tab.press("w")
        stage = shows(1.5)
        across = int(stage.rect["width"] // 4)
        ActionChains(browser).move_to_element_with_offset(stage, across, 0).click().perform()
        point = tab.one("[id='tonemap.grey_point']").get_property("value")
        assert list(map(float, point.split(","))) == pytest.approx([0.75, 0.5], abs=0.01)
        shows(1)

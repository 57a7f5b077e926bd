"""Shoots, and what is done to several brackets at once."""

from datetime import datetime
from urllib.parse import urlencode

import numpy as np
import pytest

from bracketry.engine.matching import cast_of
from bracketry_daemon.ledger.shoots import Search
from bracketry_demo.camera import write_bracket
from tests.daemon.rig import Rig
from tests.support.daemon import bracket_bytes, put, wait_until
from tests.support.review_page import Elements, look_form
from tests.support.scenes import garden


@pytest.fixture
def site(serve):
    site = serve({"presets.moody": {"tonemap": {"contrast": 0.4}}})
    site.one, site.other = site.ids["0011"], site.ids["0021"]
    site.both = {"brackets": f"{site.one} {site.other}"}
    site.look = lambda bracket: site.review.summary(bracket).look
    return site


def test_the_list_is_narrowed_by_shoot_camera_and_name(site):
    def listed(**search):
        return site.cards(f"/?{urlencode(search)}")

    home = site.review.summary(site.one).shoot
    assert listed(shoot=home) == [site.at["0011"], site.at["0031"]]
    assert listed(shoot=home, sort="newest") == [site.at["0031"], site.at["0011"]]
    assert listed(shoot=home, show="failed") == [site.at["0031"]]
    assert listed(camera="<i>Camera</i>") == listed(name="<U>DAY") == [site.at["0021"]]
    assert listed(name="img_001") == [site.at["0011"]]
    assert listed(name="7*7") == [site.at["0021"]]
    assert listed(name="I*1") == listed(name="' OR 1 --") == listed(name="[") == []
    assert "1 Jun 2024 · 2 brackets" in site.page("/").text
    assert site.get("/ids", params={"shoot": home}).json() == [site.ids["0031"], site.one]


def test_a_copied_look_leaves_each_picture_its_crop_and_can_be_undone(site):
    own = {"lens.crop_top": 0.2, "tonemap.shadows": 0.3}
    site.act(f"{site.at['0021']}/look", own)
    shown = {"tonemap.saturation": 0.5, "lens.angle": 2, "merge.reference": "IMG_0011.jpg"}
    site.act(f"{site.at['0011']}/copy-look", shown)
    site.act("/selection/look", {f"bracket-{site.other}": "on", "look": "copied"})
    assert site.look(site.one) == shown
    assert site.look(site.other) == {"lens.crop_top": 0.2, "tonemap.saturation": 0.5}
    [undo] = site.page("/").find(id="undo")
    site.act("/selection/undo", {"brackets": undo["value"]})
    assert (site.look(site.one), site.look(site.other)) == (shown, own)


def test_only_the_ticked_parts_of_a_look_are_copied(site):
    site.act(f"{site.at['0021']}/look", {"tonemap.shadows": 0.3, "tonemap.tint": 0.1})
    shown = {"tonemap.saturation": 0.5, "tonemap.contrast": 0.2, "parts": ""}
    assert site.submit(f"{site.at['0011']}/copy-look", shown).status_code == 409
    assert site.page(site.at["0011"]).find(name="part-Colour")
    site.act(f"{site.at['0011']}/copy-look", shown | {"part-Colour": "on"})
    site.act("/selection/look", {"brackets": site.other, "look": "copied"})
    assert site.look(site.other) == {"tonemap.shadows": 0.3, "tonemap.saturation": 0.5}


def test_presets_and_saved_looks(site):
    site.act(f"{site.at['0011']}/save-look", {"name": "Été: 1", "tonemap.tint": 0.2})
    for look, expected in (
        ("saved:Été: 1", {"tonemap.tint": 0.2}),
        ("preset:interior", {"tonemap.tint": 0.2, "tonemap.preset": "interior"}),
        ("config:moody", {"tonemap.contrast": 0.4}),
        ("folder", {}),
    ):
        assert site.page("/").find(tag="option", value=look)
        site.act("/selection/look", site.both | {"look": look})
        assert site.look(site.one) == site.look(site.other) == expected
    site.act("/looks/forget", {"name": "Été: 1"})
    assert site.submit("/selection/look", site.both | {"look": "saved:Été: 1"}).status_code == 409
    refused = site.submit(f"{site.at['0011']}/save-look", {"name": " ", "tonemap.tint": 0.9})
    assert (refused.status_code, site.look(site.one)) == (409, {})


def test_a_look_for_the_shoot_reaches_no_other(site):
    site.act(f"{site.at['0011']}/shoot-look", {"tonemap.preset": "soft", "lens.angle": 1})
    shoot = site.review.summary(site.one).shoot
    soft = {"tonemap.preset": "soft"}
    assert site.look(site.ids["0031"]) == site.review.shoot(shoot).look == soft
    assert site.look(site.other) == {}
    site.act("/looks/forget", {"shoot": shoot})
    assert site.review.shoot(shoot).look == {}


def test_the_folders_look_can_be_undone(site):
    site.act(f"{site.at['0011']}/look", {"tonemap.exposure": 1})
    site.act(f"{site.at['0011']}/reset-look")
    site.act(f"{site.at['0011']}/reset-look")  # a double click
    assert site.look(site.one) == {}
    site.act(f"{site.at['0011']}/undo-look")
    assert site.look(site.one) == {"tonemap.exposure": 1}


def test_thousands_can_be_selected(site):
    site.act("/selection/keep", {"brackets": " ".join(map(str, [site.one, *range(1000, 7800)]))})
    assert site.review.found(Search("kept")) == [site.one]


def test_one_that_cannot_be_changed_holds_up_no_other(site):
    site.act("/selection/keep", {"brackets": f"{site.ids['0031']} 999 {site.one}"})
    assert site.review.found(Search("kept")) == [site.one]
    assert "2 could not be changed: IMG_0031.jpg: has no merged result" in site.page("/").text
    refused = site.submit("/selection/keep")
    assert refused.status_code == 409
    assert "No bracket is selected" in Elements(refused.text).text


def test_match_makes_results_alike_and_a_lock_is_one_for_all(site):
    def gap():
        previews = [site.pixels(f"{site.at[n]}/preview").astype(np.uint8) for n in ("0011", "0021")]
        return np.linalg.norm(np.subtract(*map(cast_of, previews)))

    site.act(f"{site.at['0011']}/look", {"tonemap.exposure": 0.8, "tonemap.temperature": 0.15})
    assert gap() > 8
    site.act("/selection/match", {"brackets": f"{site.both['brackets']} {site.ids['0031']}"})
    wait_until(lambda: "Matched 2 results" in site.page("/").text)
    assert "1 could not be changed" in site.page("/").text
    assert gap() < 3

    site.act("/selection/lock", site.both)
    wait_until(lambda: "Gave 2 brackets one tone lock" in site.page("/").text)
    assert site.look(site.one) == site.look(site.other)
    assert site.look(site.one)["tonemap.natural.lock"].startswith("v")


def test_match_aims_at_a_chosen_picture_and_leaves_an_exterior_alone(tmp_path):
    rig = Rig(tmp_path)
    put(rig.source, bracket_bytes(1) | bracket_bytes(2))
    write_bracket(rig.source, garden(160), start=datetime(2024, 6, 1, 15), first_number=91)
    rig.once()
    with rig.page() as site:
        model, room, exterior = site.cards()

        def cast(card):
            return np.array(cast_of(site.pixels(f"{card}/preview").astype(np.uint8)))

        def look(card):
            return site.review.summary(int(card.split("/")[-1])).look

        shown = {"tonemap.exposure": -0.7, "tonemap.temperature": 0.1}
        site.act(f"{model}/match-shoot", shown)
        wait_until(lambda: "Matched 1 result " in site.page("/").text)
        assert "left 1 exterior alone" in site.page("/").text
        unchanged = {"tonemap.exposure": 0}
        assert (look(model), look(exterior)) == (shown, unchanged)
        assert not site.review.summary(int(exterior.split("/")[-1])).is_due
        assert site.page("/").text.count("Not matched") == 1
        assert cast(room) == pytest.approx(cast(model), abs=2)

        site.act("/selection/match", {"shoot-1": ""})
        wait_until(lambda: "Matched 2 results" in site.page("/").text)
        assert (cast(model)[0] > 61, look(exterior)) == (True, unchanged)
        ideal = cast(room)
        site.act("/selection/look", {"shoot-1": "", "look": "folder"})
        site.act(f"{model}/shoot-look", {"tonemap.temperature": 0.15})
        site.act("/selection/match", {"shoot-1": ""})
        wait_until(lambda: not site.review.history.errands())
        assert cast(room)[2] > ideal[2] + 3

        wait_until(lambda: "Matching" not in site.page("/").text)
        to = {"brackets": exterior.split("/")[-1], "to": model.split("/")[-1]}
        site.act("/selection/match", to)
        wait_until(lambda: look(exterior)["tonemap.exposure"] != 0)


def test_apply_to_shoot_leaves_each_room_its_match_and_its_ghost_fix(tmp_path):
    rig, warmth = Rig(tmp_path), "tonemap.temperature"
    for number in (1, 2, 3):
        put(rig.source / f"House/DCIM/10{number}CANON", bracket_bytes(number))
    rig.once()
    with rig.page() as site:
        ids = one, two, three = site.get("/ids").json()[::-1]

        def looks():
            return [site.review.summary(bracket).look for bracket in ids]

        site.act(f"/brackets/{one}/look", {warmth: 0.2})
        site.act(f"/brackets/{two}/look", {"deghost.strength": 0.5})
        site.act(f"/brackets/{three}/look", {warmth: -0.2})
        away = (rig.source / "House/DCIM/103CANON").rename(tmp_path / "away")
        rig.once()
        site.act("/selection/match", {"brackets": f"{one} {two} {three}"})
        wait_until(lambda: "1 bracket will follow" in site.page("/").text)
        away.rename(rig.source / "House/DCIM/103CANON")
        rig.once()
        wait_until(lambda: "Matched 3 results" in site.page("/").text)
        matched = looks()
        assert [look[warmth] for look in matched] == pytest.approx(
            [matched[1][warmth]] * 3, abs=0.05
        )
        form = look_form(site.page(f"/brackets/{two}"))
        site.act(f"/brackets/{two}/shoot-look", form | {"tonemap.contrast": 0.3})
        assert looks() == [look | {"tonemap.contrast": 0.3} for look in matched]
        [shoot] = site.review.recent_shoots(9)
        assert (shoot.folder.name, shoot.look) == ("House", {"tonemap.contrast": 0.3})
        site.act("/selection/undo", {"brackets": f"{one} {two} {three}"})
        assert (looks(), site.review.shoot(shoot.id).look) == (matched, {})


def test_a_look_given_to_all_of_a_shoot_gives_way_to_the_shoots_next(site):
    both = {"brackets": f"{site.one} {site.ids['0031']}"}
    site.act("/selection/look", both | {"look": "preset:vivid"})
    site.act(f"{site.at['0011']}/shoot-look", {"tonemap.preset": "soft"})
    assert site.look(site.ids["0031"]) == {"tonemap.preset": "soft"}


@pytest.mark.parametrize("chosen_in", ["config", "bracket"])
def test_a_preset_under_the_first_releases_key_is_shown_and_can_be_changed(serve, chosen_in):
    old = {"tonemap.natural.preset": "vivid"}
    site = serve(old if chosen_in == "config" else {})
    site.review.looks.adjust(site.ids["0011"], old)
    form = look_form(site.page(site.at["0011"]))
    assert form["tonemap.preset"] == "vivid"
    site.act(f"{site.at['0011']}/look", form | {"tonemap.preset": "balanced"})
    assert site.review.settings_for(site.ids["0011"]).tonemap.adjustments()["preset"] == "balanced"

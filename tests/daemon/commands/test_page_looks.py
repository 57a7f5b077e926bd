"""`--preset` finds a look that was saved on the review page."""

import json

import pytest

from bracketry import BracketryError
from bracketry.engine import value_of
from bracketry_daemon.commands.watch import load_setup
from tests.daemon.rig import is_grey
from tests.support.cli import run
from tests.support.daemon import Watcher, bracket_bytes, put
from tests.support.needs import REPOSITORY


def save(state, **looks):
    state.mkdir(exist_ok=True)
    (state / "looks.json").write_text(json.dumps({"version": 1, "looks": looks}))


def setup_for(home, preset, *sets, config=None):
    flags = {"watch.folder": home, "watch.output": home / "out", "watch.state": home / "state"}
    return load_setup(config, list(sets), flags, preset)


def test_watch_and_reprocess_make_pictures_with_it(tmp_path):
    watcher = Watcher(tmp_path)
    put(watcher.source, bracket_bytes(0))
    save(watcher.state, Mono={"tonemap.saturation": 0}, Colour={"tonemap.saturation": 1.2})
    run(*watcher.arguments, "--once", "--preset", "Mono", check=True)
    (picture,) = watcher.output.glob("*.jpg")
    assert is_grey(picture)
    run("reprocess", "--all", "--state", watcher.state, "--preset", "Colour", check=True)
    run(*watcher.arguments, "--once", "--preset", "Mono", check=True)
    assert not is_grey(picture)


def test_every_look_that_the_release_stored_is_found_whole(tmp_path):
    looks = json.loads((REPOSITORY / "tests/compat/v0.2.0/state/looks.json").read_text())["looks"]
    save(tmp_path / "state", **looks)
    assert looks
    for name, look in looks.items():
        setup = setup_for(tmp_path, name)
        assert {key: value_of(setup.folders[0].settings, key) for key in look} == look
        assert "tonemap.preset" not in setup.typed_keys


def test_the_config_a_built_in_preset_and_set_come_before_it(tmp_path):
    grey = {"tonemap.saturation": 0, "tonemap.exposure": 1}
    save(tmp_path / "state", vivid=grey, Vivid=grey, listing=grey)
    (config := tmp_path / "c.toml").write_text("[presets.listing]\ntonemap.saturation = 0.5\n")

    def tone(*words):
        found = setup_for(tmp_path, *words, config=config).folders[0].settings.tonemap
        return found.preset, found.saturation, found.exposure

    assert tone("listing") == ("balanced", 0.5, 0)
    assert tone("vivid") == ("vivid", 1, 0)
    assert tone("Vivid", "tonemap.exposure=2") == ("balanced", 0, 2)


def test_a_wrong_name_or_look_is_told_and_spares_the_built_in_presets(tmp_path):
    save(tmp_path / "state", Mine={"tonemap.saturation": -4})
    with pytest.raises(BracketryError, match=r"'mein'; use balanced, .*, Mine$"):
        setup_for(tmp_path, "mein")
    with pytest.raises(BracketryError, match=r"saved look 'Mine': tonemap.saturation cannot be"):
        setup_for(tmp_path, "Mine")
    (tmp_path / "state/looks.json").write_text("{")
    with pytest.raises(BracketryError, match=r"looks.json: is damaged"):
        setup_for(tmp_path, "Mine")
    assert setup_for(tmp_path, "soft").settings.tonemap.preset == "soft"

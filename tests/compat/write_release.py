"""Wrote the stored files, from simulated frames: `python -m tests.compat.write_release`.

It runs on the release alone, commit 7a2016f with this folder copied in, and needs the real GIMP.
Never write the files again to make a test pass: users have them as they are.
"""

import json
import os
import re
import shutil
import sqlite3
import sys
import tempfile
import zipfile
from contextlib import closing, suppress
from pathlib import Path

from PIL import Image, ImageOps

import bracketry
from tests.compat import release, surface
from tests.compat.release import command
from tests.gimp.real_gimp import Home
from tests.support.daemon import Watcher, bracket_bytes, put, wait_until
from tests.support.review_page import Visitor, page_url

CONFIG = """\
[watch]
state = "state"
settle_seconds = 0.1
quiet_seconds = 0.2

[workers]
count = 1

[log]
format = "json"

[tonemap]
clarity = 0.2

[output]
jpeg_quality = 85

[[folders]]
path = "in"
output = "out"
"""
STORED = release.SECOND
BRACKET = (-2, 0, 2)
# Each is shot an hour after the one before, on one day.
SHOTS = {
    "hall": ("House/DCIM/100CANON", BRACKET),
    "kitchen": ("House/DCIM/100CANON", BRACKET),
    "garden": ("House/DCIM/101CANON", BRACKET),
    "left": ("panorama", BRACKET),
    "right": ("panorama", BRACKET),
    "left-out": ("left-out", BRACKET),
    "split": ("split", (-3, -1, 1, 3)),
    "dark": ("joined", (-3, -1)),
    "bright": ("joined", (1, 3)),
    "edited": ("edited", BRACKET),
    "doubtful": ("doubtful", (3, 5)),
    "single": ("single", (0,)),
}
WIDTH = 96


def store(name, text, home):
    (STORED / name).parent.mkdir(parents=True, exist_ok=True)
    (STORED / name).write_text(neutral(text, home))


def store_json(name, value, home):
    store(name, json.dumps(value, indent=1) + "\n", home)


def store_surface(part, lines, home):
    if not (added := sorted(lines - surface.pinned(part))):
        return
    store(f"surface/{part}.txt", "".join(f"{line}\n" for line in added), home)


def neutral(text, home):
    return text.replace(sys.executable, release.PYTHON).replace(str(home), release.HOME)


def choose(site, ids):
    """Every kind of choice that the page can store."""

    def settled():
        form = {"brackets": " ".join(str(i) for i in site.get("/ids").json()), "ask": ""}
        wait_until(lambda: site.submit("/selection/download", form).text == "")

    def act(name, action, form=None):
        site.act(f"/brackets/{ids[name]}/{action}", form)
        settled()

    def select(action, *names):
        site.act(f"/selection/{action}", {"brackets": " ".join(str(ids[n]) for n in names)})
        settled()

    act("hall", "shoot-look", {"tonemap.preset": "interior", "tonemap.contrast": 0.2})
    act("garden", "shoot-look", {"tonemap.preset": "vivid"})
    act("kitchen", "look", {"tonemap.exposure": -0.5, "tonemap.temperature": 0.2})
    select("match", "hall", "kitchen")
    own = {"merge.reference": "IMG_0023.jpg", "deghost.strength": 0.5, "lens.crop_left": 0.25}
    act("kitchen", "look", own | {"tonemap.grey_point": "0.5,0.5", "lens.angle": 2})
    act("kitchen", "keep")
    act("garden", "reject")
    select("lock", "left", "right")
    act("left-out", "leave-out", {"frame": 0})
    act("left-out", "look", {"tonemap.operator": "reinhard", "tonemap.reinhard.key": 0.3})
    act("edited", "look", {"tonemap.saturation": 0.5})
    act("edited", "save-look", {"name": "Grey day", "tonemap.saturation": 0})
    act("edited", "copy-look")
    act("split", "split", {"frame": 2})
    act("dark", "join", {"other": ids["bright"]})
    act("doubtful", "dismiss")


def chosen(home):
    """By the first frame: what each bracket was given."""
    with closing(sqlite3.connect(home / "state/ledger.sqlite3")) as ledger:
        rows = ledger.execute(
            "SELECT folder, name, look, earlier_look, verdict, dismissed, pinned FROM brackets"
            " WHERE size > 1 AND state = 'done'"
        )
        return {
            os.fsdecode(os.path.join(folder, name)): {
                "look": json.loads(look),
                "earlier_look": json.loads(earlier or "null"),
                "verdict": verdict,
                "dismissed": json.loads(dismissed),
                "pinned": bool(pinned),
            }
            for folder, name, look, earlier, verdict, dismissed, pinned in rows
        }


def write_library(home):
    (home / "config.toml").write_text(CONFIG)
    frames = {
        name: put(home / "in" / folder, bracket_bytes(number, stops, WIDTH, quality=85))
        for number, (name, (folder, stops)) in enumerate(SHOTS.items(), 1)
    }
    command(home, "watch", "--once")
    states = release.file_states(home)
    arguments = ("--web", "--config", home / "config.toml")
    watcher = Watcher(home, *arguments, settings={"web.port": 0}, folders=False)
    with watcher, Visitor(page_url(watcher)) as site:
        choose(site, {name: states[str(paths[0])]["bracket"] for name, paths in frames.items()})
        watcher.wait_until(lambda: not watcher.counts()["waiting"])
        assert watcher.stop() == 0
    [edited] = (home / "out/edited").glob("*.jpg")
    with Image.open(edited) as picture:
        kept = {name: picture.info[name] for name in ("exif", "xmp")}
        ImageOps.mirror(picture).save(edited, **kept)

    store_json("states.json", release.file_states(home), home)
    store("ledger.sql", dumped(home / "state/ledger.sqlite3", home), home)
    store_json("chosen.json", chosen(home), home)
    store("state/looks.json", (home / "state/looks.json").read_text(), home)
    store("config.toml", CONFIG, home)
    attributes = {}
    for top in ("in", "out"):
        shutil.copytree(home / top, STORED / top)
        for path in sorted((home / top).rglob("*.*")):
            seal = os.getxattr(path, release.SEAL).decode() if top == "out" else None
            facts = {"modified": path.stat().st_mtime_ns, "seal": seal}
            attributes[str(path.relative_to(home))] = facts
    store_json("attributes.json", attributes, home)


def dumped(path, home):
    """As SQL with its paths spelled out, so that they can be replaced."""

    def spelled(blob):
        with suppress(UnicodeDecodeError):
            text = bytes.fromhex(blob[1]).decode()
            if text.startswith(str(home)):
                return f"CAST('{text}' AS BLOB)"
        return blob[0]

    with closing(sqlite3.connect(path)) as ledger:
        lines = list(ledger.iterdump())
        for name in ("user_version", "journal_mode"):
            lines.append(f"PRAGMA {name} = {ledger.execute(f'PRAGMA {name}').fetchone()[0]};")
        # The mount point is the writing machine's too.
        assert ledger.execute("SELECT mount FROM roots").fetchall() == [(b"/",)]
    return re.sub(r"X'([0-9A-F]+)'", spelled, "\n".join(lines) + "\n")


def write_tone_lock(home):
    """The lock of a view by day, and what it makes of that view at dusk."""
    result, report = home / "result.png", home / "report.json"
    look = ("--set=tonemap.preset=interior", "--set=tonemap.white_balance=auto")
    command(home, "merge", release.FIRST / "in/plain", "-o", result, "--report", report, *look)
    lock = json.loads(report.read_text())["tone_lock"]
    store_json("tone-lock.json", {"lock": lock, "look": [word[6:] for word in look]}, home)
    for name, frames in (("day", "in/plain"), ("dusk", "dusk"), ("other", "in/look")):
        locked = ("-o", STORED / f"locked-{name}.png", f"--set=tonemap.natural.lock={lock}")
        command(home, "merge", release.FIRST / frames, *locked, *look)


def setting_lines(schema, definitions, defaults, prefix=""):
    """Every key with its default, each of its choices and the ends of its range."""
    for name, field in schema["properties"].items():
        if "$ref" in field:
            field = definitions[field["$ref"].rpartition("/")[2]]
        if "properties" in field:
            yield from setting_lines(field, definitions, defaults[name], f"{prefix}{name}.")
            continue
        ends = [field[end] for end in ("minimum", "maximum") if end in field]
        default = "" if defaults[name] is None else defaults[name]
        for value in (default, *field.get("enum", ()), *ends):
            yield f"{prefix}{name} = {json.dumps(value)}"


def write_surface(home):
    schema = bracketry.Settings.model_json_schema()
    defaults = bracketry.Settings().model_dump(mode="json")
    candidates = set(setting_lines(schema, schema["$defs"], defaults))
    settings = surface.accepted_settings(candidates)
    print("Refused by the release itself:", sorted(candidates - settings))
    parts = {
        "commands": surface.commands(),
        "settings": settings,
        "python": surface.python_api(),
        "reports": surface.reports(home),
    }
    for part, lines in (parts | surface.daemon(home)).items():
        store_surface(part, lines, home)


def write_plug_in(home):
    user = Home(home)
    frames = shutil.copytree(release.FIRST / "in/plain", home / "frames")
    with user.gimp(windows=True) as gimp:
        store_surface("gimp", surface.gimp_procedure(gimp), home)
        gimp.open_dialog()
        gimp.choose(min(frames.iterdir()))
        gimp.wait_for_text("3 frames")
        gimp.unfold("Tone mapping")
        gimp.pick("Operator", "Reinhard")
        wait_until(lambda: "Key" in gimp.names("spin button"))
        gimp.set_slider("Saturation", 0.5)
        gimp.click("Add the 32-bit radiance", "check box")
        gimp.press("Open")
        gimp.wait_for_plug_in_to_end()
    [remembered] = user.profile.glob("plug-in-settings/*bracketry*")
    # GIMP writes each string of a list whole, so a path of another length can take its place.
    store(f"gimp/plug-in-settings/{remembered.name}", remembered.read_text(), home)
    with zipfile.ZipFile(STORED / "gimp/plug-in.zip", "w") as archive:
        for path in sorted(user.plug_in.rglob("*.*")):
            entry = zipfile.ZipInfo.from_file(path, path.relative_to(user.plug_in))
            archive.writestr(entry, neutral(path.read_text(), home), zipfile.ZIP_DEFLATED)


def main():
    assert bracketry.__version__ == "0.2.0"
    STORED.mkdir()
    with tempfile.TemporaryDirectory() as temporary:
        base = Path(temporary).resolve()
        os.environ.update(XDG_CONFIG_HOME=str(base / "config"), XDG_STATE_HOME=str(base / "state"))
        for name in ("library", "surface", "gimp"):
            (base / name).mkdir()
        write_library(base / "library")
        write_tone_lock(base / "library")
        write_surface(base / "surface")
        write_plug_in(base / "gimp")
    for path in filter(Path.is_file, STORED.rglob("*")):
        for local in (base, sys.prefix, STORED):
            assert os.fsencode(local) not in path.read_bytes(), f"{path} names {local}"


if __name__ == "__main__":
    main()

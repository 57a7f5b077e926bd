"""The files that the releases wrote, put back where a user would have them."""

import json
import os
import shutil
import sqlite3
import sys
import zipfile
from contextlib import closing, suppress
from pathlib import Path

from tests.support import cli

FIRST, SECOND = RELEASES = [Path(__file__).with_name(name) for name in ("v0.1.0", "v0.2.0")]
# What the stored files have in place of the paths of the machine that wrote them.
HOME, PYTHON = "/home/user", "/opt/bracketry/bin/python"
SEAL = "user.bracketry.digest"
REMEMBERED = ("tonemap.operator=reinhard", "tonemap.saturation=0.5")


def relocated(text, home):
    return text.replace(HOME, str(home)).replace(PYTHON, sys.executable)


def stored_text(name, home=HOME, stored=FIRST):
    return relocated((stored / name).read_text(), home)


def stored_json(name, home=HOME, stored=FIRST):
    return json.loads(stored_text(name, home, stored))


def frames_of(folder):
    return sorted((FIRST / folder).glob("*.jpg"))


def restore_library(home, stored=FIRST, *, ledger=True, in_place=True):
    """The config, the frames in `in`, their results in `out` and the ledger in `state`.

    Git keeps neither times nor extended attributes. `in_place` puts them back, as an upgrade
    finds them; without it the library is as a plain copy leaves it.
    """
    for folder in ("in", "out"):
        shutil.copytree(stored / folder, home / folder, copy_function=shutil.copyfile)
    (home / "state").mkdir()
    for name in ("config.toml", "curve.csv", "state/looks.json"):
        if (stored / name).exists():
            shutil.copyfile(stored / name, home / name)
    if in_place:
        for name, facts in stored_json("attributes.json", stored=stored).items():
            os.utime(home / name, ns=(facts["modified"], facts["modified"]))
            if facts["seal"]:
                with suppress(AttributeError, OSError):  # not every system has them
                    os.setxattr(home / name, SEAL, facts["seal"].encode())
    if ledger:
        _restore_ledger(home, stored, in_place)


def _restore_ledger(home, stored, in_place):
    with closing(sqlite3.connect(home / "state/ledger.sqlite3")) as ledger, ledger:
        ledger.executescript(stored_text("ledger.sql", home, stored))
        files = ledger.execute("SELECT id, folder, name FROM files").fetchall()
        for file_id, folder, name in files if in_place else ():
            # A change time cannot be set, so the ledger is given the new one.
            now = (home / "in" / os.fsdecode(folder) / os.fsdecode(name)).stat()
            stamp = f"{now.st_size} {now.st_mtime_ns} {now.st_ctime_ns}"
            ledger.execute("UPDATE files SET stamp = ? WHERE id = ?", (stamp, file_id))


def restore_plug_in(user, stored):
    """Replace the plug-in in a `real_gimp.Home` with the released one."""
    shutil.rmtree(user.plug_in)
    with zipfile.ZipFile(stored / "gimp/plug-in.zip") as archive:
        for entry in archive.infolist():
            path = Path(archive.extract(entry, user.plug_in))
            path.chmod(entry.external_attr >> 16)
    record = user.plug_in / "installed.json"
    record.write_text(relocated(record.read_text(), user.folder))


def restore_remembered_values(user, stored):
    (user.profile / "plug-in-settings").mkdir()
    for path in (stored / "gimp/plug-in-settings").iterdir():
        text = relocated(path.read_text(), user.folder)
        (user.profile / "plug-in-settings" / path.name).write_text(text)


def command(home, *arguments):
    """Run `bracketry` with the library's config."""
    return cli.run(*arguments, "--config", home / "config.toml", check=True)


def file_states(home):
    """What `status` says of every frame and result, by path."""
    paths = [path for top in ("in", "out") for path in sorted((home / top).rglob("*.*"))]
    files = json.loads(command(home, "status", "--json", *paths).stdout)["files"]
    return {file["path"]: file for file in files}

"""A library that the released daemon looked after, under today's."""

import json
import os
import shlex
import socket
import sqlite3
import subprocess
from collections import defaultdict
from contextlib import closing

import numpy as np
import pytest

from bracketry.engine import read_tag
from bracketry_daemon.ledger import store
from bracketry_daemon.ledger.review import Review
from bracketry_daemon.ledger.shoots import Search
from tests.compat import release
from tests.support import catalogue, cli
from tests.support.daemon import bracket_bytes, contents, put, wait_until
from tests.support.review_page import pixels_of


def merges_of_one_run(home):
    lines = release.command(home, "watch", "--once").stderr.splitlines()
    events = [json.loads(line) for line in lines if line.startswith("{")]
    return [event for event in events if event["event"] == "merged"]


def frames_by_bracket(states):
    brackets = defaultdict(list)
    for path, file in states.items():
        if file["state"] in ("merged", "left_out"):
            brackets[file["bracket"]].append(path)
    return sorted(map(sorted, brackets.values()))


def fates(states, below):
    return {
        path: (file["state"], sorted(file["results"]))
        for path, file in states.items()
        if path.startswith(f"{below}/")
    }


def test_status_reads_the_ledger_before_any_daemon_has_run(tmp_path):
    release.restore_library(tmp_path)
    then, now = release.stored_json("states.json", tmp_path), release.file_states(tmp_path)
    assert fates(now, tmp_path) == fates(then, tmp_path)
    doubtful = json.loads(release.command(tmp_path, "status", "--json").stdout)["doubtful"]
    assert str(tmp_path / "in/doubtful/IMG_0061.jpg") in [entry["path"] for entry in doubtful]


@pytest.mark.parametrize("in_place", [True, False], ids=["in place", "copied"])
@pytest.mark.parametrize("ledger", [True, False], ids=["ledger kept", "ledger lost"])
def test_nothing_is_lost_or_merged_again_and_choices_hold(tmp_path, ledger, in_place):
    release.restore_library(tmp_path, ledger=ledger, in_place=in_place)
    source, output = tmp_path / "in", tmp_path / "out"
    assert merges_of_one_run(tmp_path) == []
    assert contents(output) == contents(release.FIRST / "out")
    then, now = release.stored_json("states.json", tmp_path), release.file_states(tmp_path)
    assert frames_by_bracket(now) == frames_by_bracket(then)
    single = source / "single"  # of two equal files, either may be called the duplicate
    assert sorted(fates(now, single).values()) == sorted(fates(then, single).values())
    assert fates(now, source) | fates(then, single) == fates(then, source)
    if ledger:
        assert fates(now, output) == fates(then, output)
        assert [f["bracket"] for f in now.values()] == [f["bracket"] for f in then.values()]

    release.command(tmp_path, "reprocess", "--all")
    merges = merges_of_one_run(tmp_path)
    used = {path: file for path, file in then.items() if file["state"] != "left_out"}
    assert sorted(sorted(merge["frames"]) for merge in merges) == frames_by_bracket(used)
    pictures = {merge["frames"][0].split("/")[-2]: merge["results"][0] for merge in merges}
    assert np.ptp(pixels_of(pictures["look"]), axis=2).max() <= 2
    assert np.ptp(pixels_of(pictures["plain"]), axis=2).mean() > 5
    [edited] = release.frames_of("out/edited")
    assert (output / "edited" / edited.name).read_bytes() == edited.read_bytes()
    if ledger:  # an unedited result is replaced, and not doubled
        assert contents(output / "plain").keys() == contents(release.FIRST / "out/plain").keys()
    assert contents(source) == contents(release.FIRST / "in")


def layout_of(state):
    with closing(store.Ledger(state)) as ledger:
        names = ledger.column("SELECT name FROM sqlite_master")
        query = 'SELECT name, type, "notnull", dflt_value FROM pragma_table_info(?)'
        return {name: set(map(tuple, ledger.rows(query, name))) for name in names}


def test_an_upgraded_ledger_is_laid_out_as_a_new_one(tmp_path):
    release.restore_library(tmp_path)
    store.prepare(tmp_path)
    assert layout_of(tmp_path / "state") == layout_of(tmp_path)


def test_an_upgraded_ledger_has_shoots_and_cameras_and_takes_new_choices(tmp_path):
    release.restore_library(tmp_path)
    with closing(Review(tmp_path / "state", list)) as review:
        for summary in review.page("all"):
            shoot = review.shoot(summary.shoot)
            assert shoot.source / shoot.folder == summary.first.parent
            assert shoot.day == summary.captured.date()
        [camera] = review.cameras()
        assert len(review.found(Search(camera=camera))) == review.counts()["all"]
        for summary in review.page("doubtful"):
            review.dismiss(summary.id)
    assert merges_of_one_run(tmp_path) == []
    status = json.loads(release.command(tmp_path, "status", "--json").stdout)
    assert (status["doubtful"], status["counts"]["doubtful"]) == ([], 0)
    assert "dismissed" in read_tag(tmp_path / "out/doubtful/IMG_0061.jpg")


def test_a_ledger_that_the_released_daemon_is_using_is_read_and_not_changed(tmp_path):
    release.restore_library(tmp_path)
    with store.daemon_lock(tmp_path / "state"):
        then, now = release.stored_json("states.json", tmp_path), release.file_states(tmp_path)
        assert fates(now, tmp_path) == fates(then, tmp_path)
        refusal = cli.run("reprocess", "--all", "--state", tmp_path / "state")
        assert "restart the daemon" in cli.error_line(refusal)
    with closing(sqlite3.connect(tmp_path / "state" / store.FILE_NAME)) as ledger:
        assert ledger.execute("PRAGMA user_version").fetchone() == (1,)


@pytest.mark.parametrize("upgraded_first", [True, False])
def test_old_frames_that_are_tagged_and_moved_keep_their_results(tmp_path, upgraded_first):
    release.restore_library(tmp_path)
    if upgraded_first:
        merges_of_one_run(tmp_path)
    for path in (tmp_path / "in/plain").rename(tmp_path / "in/Lisbon").iterdir():
        path.write_bytes(catalogue.with_keywords(path.read_bytes(), "holiday"))
    assert merges_of_one_run(tmp_path) == []
    assert contents(tmp_path / "out").keys() == contents(release.FIRST / "out").keys()
    [old], new = release.frames_of("out/plain"), tmp_path / "out/plain/IMG_0011.jpg"
    assert catalogue.pixels(new) == catalogue.pixels(old)
    assert b"holiday" in new.read_bytes()


def test_the_units_command_starts_says_it_is_ready_and_merges_only_what_is_new(tmp_path):
    release.restore_library(tmp_path)
    lines = release.stored_text("bracketry.service", tmp_path).splitlines()
    unit = dict(line.split("=", 1) for line in lines if "=" in line)
    address, log = f"bracketry-compat-{os.getpid()}", tmp_path / "log"
    environment = {"NOTIFY_SOCKET": f"@{address}", "PATH": os.defpath, "HOME": tmp_path}
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager, log.open("w") as stderr:
        manager.bind(f"\0{address}")
        manager.settimeout(60)
        daemon = subprocess.Popen(shlex.split(unit["ExecStart"]), env=environment, stderr=stderr)
        try:
            while b"READY=1" not in manager.recv(4096).splitlines():
                pass
            put(tmp_path / "in/new", bracket_bytes(9))
            wait_until(lambda: '"merged"' in log.read_text(), explain=log.read_text)
            daemon.terminate()
            assert daemon.wait(60) == 0
        finally:
            daemon.kill()
    results = contents(tmp_path / "out")
    old = {name: digest for name, digest in results.items() if not name.startswith("new/")}
    assert old == contents(release.FIRST / "out")
    assert results.keys() - old.keys() == {
        f"new/IMG_0091{end}" for end in (".jpg", ".exr", "-small.png")
    }

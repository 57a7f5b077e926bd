"""The bench as a contributor runs it, on a folder of their own."""

import json
import re
import subprocess
import sys

import pytest

from benchmarks.bench import blind, scenes
from bracketry_demo.camera import write_bracket
from tests.support.needs import REPOSITORY, photos, unavailable
from tests.support.scenes import textured

DARK = "now,tonemap.exposure=-3"


@pytest.fixture(scope="module")
def bench(tmp_path_factory):
    if not (REPOSITORY / ".git").exists():
        unavailable("this is no git clone")
    base = tmp_path_factory.mktemp("bench")
    write_bracket(base / "own/lamp", textured())
    write_bracket(base / "own/broken", textured())
    for frame in (base / "own/broken").iterdir():
        frame.write_bytes(frame.read_bytes()[:300])

    def run(*words):
        own = ["--folder", base / "own", "--kept", base / "kept", "--quick"]
        command = [sys.executable, "-m", "benchmarks.bench", *words, *own]
        return subprocess.run(command, cwd=REPOSITORY, capture_output=True, text=True)

    return base, run


def test_a_change_that_darkens_is_named_and_drawn_and_nothing_is_made_twice(bench):
    base, run = bench
    said = run("compare", "now", DARK, "--untimed").stdout
    assert re.search(r"lights under 85 +\| 0 > 1", said) and re.search(r"failed +\| 1 > 1", said)
    assert re.search(r"^- lamp: .*lights", said, re.M)
    assert (base / "kept/sheets/worse/lamp.jpg").exists()

    made = {path: path.stat().st_mtime_ns for path in (base / "kept").glob("*/900/*.jpg")}
    assert "- lamp" not in run("compare", DARK, DARK, "--untimed").stdout
    assert len(made) == 2 and made == {path: path.stat().st_mtime_ns for path in made}


def test_a_blind_ranking_is_counted_for_the_program_behind_the_letter(bench):
    base, run = bench
    assert run("rank", base / "blind", "now", DARK).returncode == 0
    key = json.loads(blind.key_of(base / "blind").read_text())["000"]
    (base / "ranks").write_text("000\tA>B\tdark\n" if key["A"] == "now" else "0.jpg: b > a\n\n")
    assert next(blind.count(base / "blind", base / "ranks")).startswith(
        f"now against {DARK}: all 1 to 0"
    )
    (base / "ranks").write_text("000 A>C\n")
    with pytest.raises(SystemExit, match="line 1 ranks no sheet"):
        list(blind.count(base / "blind", base / "ranks"))


def test_an_unknown_commit_gets_one_line(bench):
    done = bench[1]("compare", "now", "no-such-commit")
    assert done.returncode == 1 and len(done.stderr.splitlines()) == 1


def test_a_quarter_of_the_corpus_is_out_of_sight():
    lines = (photos() / "corpus/scenes.tsv").read_text().splitlines()[1:]
    sources = [line.split("\t")[1] for line in lines]
    assert set(sources) >= scenes.OUT_OF_SIGHT
    assert sum(source in scenes.OUT_OF_SIGHT for source in sources) == len(sources) // 4

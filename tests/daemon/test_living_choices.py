"""The living library, with someone at the review page too, against a model of what they see.

LIBRARY_SEEDS sets how many libraries are tried.
"""

import io
import os
import random
import shutil
import zipfile
from contextlib import ExitStack
from copy import deepcopy

import pytest

from bracketry.formats.results.provenance import read_record
from bracketry_daemon.folders import files
from tests.daemon.rig import Rig
from tests.daemon.test_living_library import Library
from tests.support.daemon import contents, wait_until
from tests.support.review_page import look_form

# Each with its neutral value first.
SHARED = {
    "tonemap.saturation": [1, 0, 0.5],
    "tonemap.temperature": [0, 0.2, -0.2],
    "tonemap.preset": ["balanced", "vivid", "soft"],
}
OF_ONE_PICTURE = {"lens.crop_left": [0, 0.1, 0.2], "deghost.strength": [1, 0.5, 0]}
CONTROLS = SHARED | OF_ONE_PICTURE
NEUTRAL = {key: values[0] for key, values in CONTROLS.items()}
WARMTH, MOMENT = "tonemap.temperature", "merge.reference"


def same(one, other):
    return one == other if isinstance(other, str) else float(one) == pytest.approx(other, abs=1e-6)


class Studio(Library):
    """One job. `chosen` is the model: the arrivals' look, and what each bracket was given."""

    def __init__(self, base, chance):
        super().__init__(base, chance)
        self.rig = Rig(base)
        self.job, self.away, self.serving, self.visitor = "House", None, ExitStack(), None
        self.chosen = {"arrivals": {}, "brackets": []}
        self.entries = []  # that can be undone, each with the model as it was before
        self.tabs, self.deleted, self.copies = [], set(), {}

    # The model

    def seen(self, at):
        its = self.chosen["brackets"][at]
        values = NEUTRAL | its["shoot"] | its["own"]
        return values | {WARMTH: values[WARMTH] + its["match"]}

    def set_own(self, at, key, value):
        its = self.chosen["brackets"][at]
        its["own"][key] = round(value - its["match"], 9) if key == WARMTH else value
        if its["own"][key] == (NEUTRAL | its["shoot"])[key]:
            del its["own"][key]

    def moment(self, at):
        """The chosen frame's name of today. A culled one has none."""
        frame = self.chosen["brackets"][at]["moment"]
        return next((path.name for path in self.shoots[at].frames if self.shot[path] == frame), "")

    # The page

    @property
    def site(self):
        self.visitor = self.visitor or self.serving.enter_context(self.rig.page())
        return self.visitor

    def close_the_page(self):
        self.serving.close()
        self.visitor = None

    def ids(self):
        self.catch_up()
        return self.site.get("/ids").json()[::-1]

    def act(self, address, form=None, until=lambda: True):
        history, before = self.site.review.history, deepcopy(self.chosen)
        known = history.recent(2)
        self.site.act(address, form)
        wait_until(until)
        if (now := history.recent(3))[:1] != known[:1]:
            assert now[1:] == known  # one entry
            self.entries.append((now[0].id, before))

    def open_a_tab(self):
        at, bracket = self.pick(list(enumerate(self.ids())))
        if not self.away:
            form = look_form(self.site.page(f"/brackets/{bracket}"))
            self.tabs.append((at, form))

    def edit(self, action="look"):
        """In the oldest tab, whatever has been done since it was opened."""
        self.open_a_tab()
        at, form = self.tabs.pop(0) if self.tabs else (0, {})
        key = self.pick(list(CONTROLS))
        value = self.pick(CONTROLS[key])
        shown = form.get(key, self.seen(at)[key])
        self.act(f"/brackets/{self.ids()[at]}/{action}", form | {key: value})
        if not same(shown, value) and not same(self.seen(at)[key], value):
            self.set_own(at, key, value)
        return at

    def apply_to_the_shoot(self):
        source = self.chosen["brackets"][self.edit("shoot-look")]
        look = source["shoot"] | {k: v for k, v in source["own"].items() if k in SHARED}
        source["own"] = {k: v for k, v in source["own"].items() if k not in SHARED}
        self.chosen["arrivals"] = {k: v for k, v in look.items() if v != NEUTRAL[k]}
        for its in self.chosen["brackets"]:
            its["shoot"] = dict(self.chosen["arrivals"])

    def give_a_preset(self):
        at, bracket = self.pick(list(enumerate(self.ids())))
        preset = self.pick(SHARED["tonemap.preset"])
        self.act("/selection/look", {"brackets": bracket, "look": f"preset:{preset}"})
        self.set_own(at, "tonemap.preset", preset)

    def choose_a_moment(self):
        at, bracket = self.pick(list(enumerate(self.ids())))
        path = self.pick(self.shoots[at].frames)
        self.act(f"/brackets/{bracket}/look", {MOMENT: path.name})
        self.chosen["brackets"][at]["moment"] = self.shot[path]

    def mark(self):
        at, bracket = self.pick(list(enumerate(self.ids())))
        action, verdict = self.pick([("keep", "kept"), ("reject", "rejected"), ("unmark", "")])
        self.act(f"/brackets/{bracket}/{action}")
        self.chosen["brackets"][at]["verdict"] = verdict

    def match_across_a_restart(self):
        self.come_back()
        every = enumerate(zip(self.ids(), self.chosen["brackets"], strict=True))
        ids = {at: bracket for at, (bracket, its) in every if its["verdict"] != "rejected"}
        if len(ids) < 2:
            return

        def is_done():
            return not self.site.review.history.errands()

        before = deepcopy(self.chosen)
        self.site.act("/selection/match", {"brackets": " ".join(map(str, ids.values()))})
        [entry] = self.site.review.history.recent(1)
        self.close_the_page()
        wait_until(is_done)
        if self.site.review.history.changes_of(entry.id):
            self.entries.append((entry.id, before))
        for at, bracket in ids.items():  # how far it goes is the matcher's affair
            now = self.site.review.summary(bracket).look.get(WARMTH, 0)
            self.chosen["brackets"][at]["match"] += now - self.seen(at)[WARMTH]

    def undo(self):
        if not self.entries:
            return
        self.catch_up()
        entry, before = self.entries.pop()
        self.site.act("/selection/undo", {"entry": entry})
        later = self.chosen["brackets"][len(before["brackets"]) :]
        for its in later if before["arrivals"] != self.chosen["arrivals"] else ():
            its["shoot"] = dict(before["arrivals"])
        self.chosen = before | {"brackets": before["brackets"] + later}

    def download(self):
        """At any moment: what it holds is as chosen, and what it lacks is named."""
        ids = self.site.get("/ids").json()
        form = {"brackets": " ".join(map(str, ids)), "size": "full"}
        answer = self.site.submit("/selection/download", form)
        if answer.status_code == 409:
            return
        archive = zipfile.ZipFile(io.BytesIO(answer.content))
        held = {name: archive.read(name) for name in archive.namelist()}
        missing = held.pop("MISSING.txt", b"").splitlines()
        assert len(held) + len(missing) == sum(
            its["verdict"] != "rejected" for its in self.chosen["brackets"][: len(ids)]
        )
        for at, shoot in enumerate(self.shoots):
            if shoot.result and shoot.result.name in held:
                (self.base / "sent.jpg").write_bytes(held.pop(shoot.result.name))
                self.check_the_pixels(at, self.base / "sent.jpg")
        assert not held

    def edit_and_download(self):
        self.edit()
        self.download()

    # The folders

    def import_a_card(self):
        self.come_back()
        shoot = self.to_come.pop(0)
        folder = self.rig.source / self.job / f"DCIM/10{len(self.shoots)}CANON"
        for name, data in shoot.card.items():
            self.write(folder / name, data, "merged")
            shoot.frames.append(folder / name)
        self.shot = getattr(self, "shot", {}) | {path: path.name for path in shoot.frames}
        self.shoots.append(shoot)
        its = {"shoot": dict(self.chosen["arrivals"]), "own": {}, "match": 0}
        self.chosen["brackets"].append(its | {"moment": None, "verdict": ""})
        self.catch_up()

    def rename_the_job(self):
        """And its frames; perhaps by copying them, and deleting the old ones later."""
        self.come_back()
        old, self.job = self.rig.source / self.job, f"Job {next(self.numbers)}"

        def moved(path):
            return self.rig.source / self.job / path.relative_to(old).with_stem(f"x{path.stem}")

        written, self.written = self.written, {}
        for path, (data, states) in written.items():
            self.write(moved(path), data, *states)
        if self.pick([True, False]):
            self.stop()
            self.rig.once()
        shutil.rmtree(old)
        self.shot = {moved(path): shot for path, shot in self.shot.items()}
        for shoot in self.shoots:
            shoot.frames = list(map(moved, shoot.frames))
            shoot.keywords = {moved(path): words for path, words in shoot.keywords.items()}

    def cull(self):
        """The result keeps that frame's keywords."""
        self.come_back()
        shoot = self.pick(self.shoots)
        if len(shoot.frames) > 2:
            path = shoot.frames.pop(self.chance.randrange(3))
            path.unlink()
            del self.written[path]

    def add_a_keyword(self):
        self.come_back()
        super().add_a_keyword()

    def go_away(self):
        self.come_back()
        self.away = (self.rig.source / self.job).rename(self.base / "away")

    def come_back(self):
        if self.away:
            self.away.rename(self.rig.source / self.job)
        self.away = None
        self.catch_up()

    def delete_a_picture(self):
        self.catch_up()
        result = self.pick(self.shoots).result
        result.unlink(missing_ok=True)
        self.deleted.add(result)

    def copy_a_picture(self):
        self.catch_up()
        result = self.pick(self.shoots).result
        if result.exists():
            copy = self.rig.output / f"a sent {next(self.numbers)}" / result.name
            copy.parent.mkdir()
            self.copies[copy] = shutil.copy2(result, copy).read_bytes()

    def restart(self):
        self.close_the_page()
        super().restart()

    def back_up_the_ledger(self):
        self.catch_up()  # a choice that is in the backup, and never was in a result, would return
        self.close_the_page()
        super().back_up_the_ledger()

    def lose_the_ledger(self):
        if not files.seal_of(self.shoots[0].result.with_suffix(".exr")):
            return
        self.catch_up()
        self.close_the_page()
        shutil.rmtree(self.rig.state)
        if self.chance.random() < 0.7 and (self.base / "backup").exists():
            shutil.copytree(self.base / "backup", self.rig.state)
        self.entries, self.tabs = [], []
        self.come_back()

    # What must hold

    def catch_up(self):
        if self.away:
            self.stop()
            self.rig.once()
            self.check_the_choices()
        elif self.shoots:
            super().catch_up()

    def check_the_results(self):
        for at, shoot in enumerate(self.shoots):
            fate = self.rig.fate(shoot.frames[0])
            shoot.result = shoot.result or fate.results[0]
            assert not fate.outdated
            words = [word for words in shoot.keywords.values() for word in words]
            for path in {shoot.result, shoot.result.with_suffix(".exr")} - self.deleted:
                self.check_the_pixels(at, path)
                assert [word for word in words if word.encode() not in path.read_bytes()] == []
        ours = {s.result.with_suffix(suffix) for s in self.shoots for suffix in (".jpg", ".exr")}
        there = {self.rig.output / name for name in contents(self.rig.output)}
        assert there == ours - self.deleted | self.copies.keys()
        assert {copy: copy.read_bytes() for copy in self.copies} == self.copies
        self.check_the_choices()

    def check_the_choices(self):
        with self.rig.review() as review:
            listed = sorted(review.page("all"), key=lambda summary: summary.captured)
            assert len({summary.shoot for summary in listed}) == 1
            assert review.shoot(listed[0].shoot).folder.name == self.job or self.away
            for at, (summary, its) in enumerate(zip(listed, self.chosen["brackets"], strict=True)):
                look = NEUTRAL | summary.look
                assert all(same(look[key], value) for key, value in self.seen(at).items()), look
                assert summary.verdict == its["verdict"]
                assert look.get(MOMENT, "") == self.moment(at) or self.away

    def check_the_pixels(self, at, path):
        """By the settings that the merge itself has recorded."""
        made = read_record(path).settings
        for key, value in self.seen(at).items():
            section, name = key.split(".")
            assert same(made[section][name], value), (path, key)


ONCE = [
    Studio.import_a_card,
    Studio.match_across_a_restart,
    Studio.delete_a_picture,
    Studio.copy_a_picture,
    Studio.back_up_the_ledger,
    Studio.give_a_preset,
    Studio.restart,
    Studio.cull,
]
TWICE = [
    Studio.open_a_tab,
    Studio.edit_and_download,
    Studio.apply_to_the_shoot,
    Studio.choose_a_moment,
    Studio.mark,
    Studio.undo,
    Studio.undo,
    Studio.download,
    Studio.rename_the_job,
    Studio.add_a_keyword,
    Studio.go_away,
    Studio.lose_the_ledger,
]


@pytest.mark.parametrize("seed", range(int(os.environ.get("LIBRARY_SEEDS", "1"))))
def test_what_was_chosen_stays_chosen_and_is_what_is_delivered(tmp_path, seed):
    studio = Studio(tmp_path, random.Random(seed))
    steps = studio.chance.sample(ONCE + 2 * TWICE, len(ONCE) + 2 * len(TWICE))
    with studio.running, studio.serving:
        for step in (*[Studio.import_a_card] * 2, *steps, Studio.come_back, Studio.download):
            print(step.__name__)
            step(studio)
    assert studio.rig.once() == 0

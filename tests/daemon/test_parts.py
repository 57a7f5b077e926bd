"""The daemon's own logic, without workers."""

import os
from concurrent.futures import Future
from contextlib import closing
from types import SimpleNamespace

import pytest
from hypothesis import given, settings, strategies as st

from bracketry.errors import SettingsError
from bracketry.settings.loading import load_settings
from bracketry_daemon.commands.watch import load_setup
from bracketry_daemon.folders import files as stamps
from bracketry_daemon.intake.windows import Timeline
from bracketry_daemon.ledger import store, tags
from bracketry_daemon.machine import resources
from bracketry_daemon.machine.process import Worker
from bracketry_daemon.work.pool import LocalPool
from tests.support.daemon import bracket_bytes, put

MEBIBYTE = 1 << 20


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (
            "0::/lab/bracketry",
            {"lab/memory.max": 1000 * MEBIBYTE, "lab/bracketry/memory.max": "max"},
        ),
        ("0::/", {"memory.high": 1000 * MEBIBYTE}),
        ("3:cpu:/x\n4:memory:/docker/1", {"memory/memory.limit_in_bytes": 1000 * MEBIBYTE}),
    ],
)
def test_the_budget_respects_control_groups(tmp_path, membership, files):
    put(tmp_path / "proc/self", {"cgroup": membership.encode()})
    for name, value in files.items():
        path = tmp_path / "sys/fs/cgroup" / name
        put(path.parent, {path.name: f"{value}\n".encode()})
    assert resources.memory_budget(0, tmp_path) == 700 * MEBIBYTE
    assert resources.memory_budget(500, tmp_path) == 500 * MEBIBYTE
    assert resources.memory_budget(5000, tmp_path) == 1000 * MEBIBYTE


def test_a_processor_quota_limits_the_cores(tmp_path):
    put(tmp_path / "proc/self", {"cgroup": b"0::/"})
    put(tmp_path / "sys/fs/cgroup", {"cpu.max": b"50000 100000\n"})
    assert resources.core_count(tmp_path) == 1


class HeldPool(LocalPool):
    """Takes jobs and never runs them."""

    def __init__(self, megabytes):
        super().__init__(load_settings(None, {"workers.count": 4}).workers)
        self._cores, self.memory, self.jobs = 8, megabytes * MEBIBYTE, []

    def submit(self, job):
        self.jobs.append(job)
        return Future()


@pytest.mark.parametrize(
    ("brackets", "megabytes", "threads"),
    [(1, 4000, [8]), (5, 4000, [2, 2, 2, 2]), (5, 400, [4, 4]), (5, 10, [8])],
)
def test_jobs_share_the_memory_and_the_cores(rig, brackets, megabytes, threads):
    for number in range(brackets):
        put(rig.source, bracket_bytes(number))
    rig.settings["web.password"] = "not for workers"
    pool, ticks = HeldPool(megabytes), []
    with rig.daemon(once=True, pool=pool) as daemon:

        def stop_after_a_second_round():
            ticks.append(len(pool.jobs))
            if sum(map(bool, ticks)) > 1:
                daemon.ask_to_stop()

        daemon.run(stop_after_a_second_round)
    assert [job.threads for job in pool.jobs] == threads
    assert "not for workers" not in repr(pool.jobs)


@settings(max_examples=40)
@given(st.lists(st.tuples(st.integers(0, 400), st.booleans()), max_size=150))
def test_windows_are_the_runs_that_hold_a_change(tmp_path_factory, files):
    state = tmp_path_factory.getbasetemp() / "windows"
    state.mkdir(exist_ok=True)
    store.prepare(state)
    ledger = store.Ledger(state)
    with ledger.transaction():
        ledger.run("DELETE FROM files")
        for number, (began, dirty) in enumerate(files):
            place = {"root": 1, "folder": b"", "name": b"%d" % number, "stamp": ""}
            ledger.insert("files", **place, began=began, ended=began, dirty=dirty)
    runs = []
    for file in sorted(files):
        if not runs or file[0] - runs[-1][-1][0] > 10:
            runs.append([])
        runs[-1].append(file)
    expected = [[began for began, _ in run] for run in runs if any(dirty for _, dirty in run)]
    timeline = Timeline(ledger, 1, 10)
    stretches = (timeline.around(file, margin=150) for file in timeline.changes())
    assert {tuple(row["began"] for row in each.rows) for each in stretches} == {
        *map(tuple, expected)
    }
    ledger.close()


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["frames", "look", "left_out", "hook.command"]), inner)
    ),
    max_leaves=8,
)


@given(st.fixed_dictionaries({"frames": st.just(["a", "b"]) | JSON, "look": JSON}) | JSON)
def test_any_tag_is_read_safely(stored):
    if tag := tags.parse(store.as_json(stored)):
        assert tags.parse(tag.text()) == tag
        assert "hook.command" not in tag.layers.flat()
        assert len(set(tag.frames)) == len(tag.frames) > 1


def setup_from(tmp_path, text, *sets, **flags):
    (tmp_path / "config.toml").write_text(text)
    flags = {f"watch.{name}": value for name, value in flags.items()}
    return load_setup(tmp_path / "config.toml", list(sets), flags)


LAYERS = """
tonemap = { saturation = 0.1, sharpen = 0.1 }
presets.p = { tonemap = { saturation = 0.2, sharpen = 0.2 }, response.file = "curve.csv" }
folders = [{ path = "a", preset = "p", settings.tonemap.saturation = 0.3 }, { path = "b" }]
"""


def test_the_command_line_wins_over_a_folder_and_that_over_its_preset(tmp_path):
    def looks(*sets, **flags):
        folders = setup_from(tmp_path, LAYERS, *sets, **flags).folders
        return [(f.settings.tonemap.saturation, f.settings.tonemap.sharpen) for f in folders]

    (tmp_path / "a").mkdir()
    assert looks() == [(0.3, 0.2), (0.1, 0.1)]
    assert looks("tonemap.saturation=1") == [(1, 0.2), (1, 0.1)]
    assert looks(folder=tmp_path / "a") == [(0.3, 0.2)]
    assert looks(folder=tmp_path) == [(0.1, 0.1)]
    assert setup_from(tmp_path, LAYERS).folders[0].settings.response.file == tmp_path / "curve.csv"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('folders = [{path = "a", preset = "x"}]', r"folders\[1\].preset"),
        ("presets.p.tonemap.saturaton = 1", "presets.p.*did you mean tonemap.saturation"),
        ('folders = [{path = "a", settings.workers.count = 1}]', "workers cannot differ"),
        ('folders = [{path = "a"}, {path = "a"}]', "listed twice"),
        ('watch.name = "../{first}"', "leaves the output folder"),
        ('watch.outputs = [{format = "jpg"}, {format = "jpg", max_side = 9}]', "of one name"),
    ],
)
def test_a_bad_folder_config_is_named(tmp_path, text, words):
    with pytest.raises(SettingsError, match=words):
        setup_from(tmp_path, text)


def test_a_folder_that_cannot_be_looked_at_is_waited_for(tmp_path):
    [folder] = setup_from(tmp_path, f'watch.folder = "{"x" * 300}"').folders
    assert folder.source.name == "x" * 300


def test_a_worker_takes_its_calls_from_a_pipe_that_no_library_can_reach():
    with closing(Worker()) as worker:
        assert os.path.samestat(worker.call(os.fstat, 0, timeout=60), os.stat(os.devnull))


def test_on_windows_a_files_creation_time_does_not_pass_for_its_last_change(monkeypatch):
    status = SimpleNamespace(st_ctime=0)
    assert stamps.seconds_unchanged(status) > 0
    monkeypatch.setattr(stamps, "sys", SimpleNamespace(platform="win32"))
    assert stamps.seconds_unchanged(status) == 0

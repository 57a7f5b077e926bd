"""The plug-in's client against the real core, and the form that the core describes."""

import io
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest
from hypothesis import given, strategies as st

from bracketry.settings.controls import look_controls
from bracketry.settings.loading import load_settings, override
from bracketry.settings.schema import Settings
from bracketry_demo.camera import write_bracket
from bracketry_demo.scene import render_scene
from bracketry_gimp import installer
from bracketry_gimp.answers import Answers
from bracketry_gimp.form import describe_form
from bracketry_gimp.listing import bracket_paths
from bracketry_gimp.plugin import core as client
from bracketry_gimp.plugin.launch import CoreError
from bracketry_gimp.plugin.wire import PROTOCOL, read_message, write_message
from tests.support import needs
from tests.support.scenes import write_crushed

SERVE = [sys.executable, "-m", "bracketry", "gimp", "serve"]


def controls_of(settings, remembered=()):
    pages = json.loads(json.dumps(describe_form(settings, remembered)))
    return {c["key"]: c for page in pages for group in page["groups"] for c in group["controls"]}


@given(st.lists(st.tuples(st.text(st.characters()), st.binary())), st.data())
def test_messages_survive_the_pipe_and_a_cut_one_is_no_message(parts, data):
    messages = [{"path": text + "\udcff", "data": payload} for text, payload in parts]
    stream = io.BytesIO()
    ends = []
    for message in messages:
        write_message(stream, message)
        ends.append(stream.tell())
    cut = data.draw(st.integers(0, stream.tell()))
    pipe = io.BytesIO(stream.getvalue()[:cut])
    whole = [message for message, end in zip(messages, ends, strict=True) if end <= cut]
    assert list(iter(lambda: read_message(pipe), None)) == whole


@pytest.mark.parametrize("noise", [b"Welcome!\n", b"[1]\n", b'{"data": -1}\n', b"\xff\xfe\n"])
def test_noise_is_no_message(noise):
    assert read_message(io.BytesIO(noise)) is None


def test_the_form_has_the_cores_order_and_only_kinds_that_the_released_plug_in_knows():
    controls = controls_of(Settings())
    shared = [(c.key, c.label) for group in look_controls(Settings()) for c in group.controls]
    assert [(key, control["label"]) for key, control in controls.items()] == shared
    kinds = {control["kind"] for control in controls.values()}
    assert kinds == {"number", "switch", "choice", "frame", "text", "file"}
    assert controls["align.mtb_depth"]["shown_if"] == {"align.method": "mtb"}


def test_a_released_key_of_natural_is_shown_only_where_it_is_set():
    def shown(controls):
        values = {key: control["value"] for key, control in controls.items()}
        return [
            control["label"]
            for control in controls.values()
            if all(values[key] == value for key, value in control["shown_if"].items())
        ]

    labels = shown(controls_of(Settings()))
    assert {"Preset", "Exposure", "Vibrance", "White balance", "Grey point"} <= set(labels)
    assert "Exposure (natural)" not in labels
    assert "Exposure (natural)" in shown(controls_of(Settings(), ["tonemap.natural.exposure=1"]))


def test_every_position_of_every_control_is_a_valid_setting():
    for key, control in controls_of(Settings()).items():
        values = [True, False] if control["kind"] == "switch" else control["choices"]
        if control["kind"] == "number":
            assert control["low"] <= control["default"] <= control["high"]
            values = [round(control[end], control["digits"] or None) for end in ("low", "high")]
        for value in values:
            assert controls_of(override(Settings(), [f'{key}="{value}"']))[key]["value"] == value


def test_remembered_changes_lie_over_the_config_and_stale_ones_are_dropped():
    settings = load_settings(None, {"tonemap.saturation": 0.8, "deghost.strength": 2})
    remembered = ["tonemap.operator=retired", "gone.key=1", "deghost.strength=3"]
    controls = controls_of(settings, remembered)
    states = {key: (control["default"], control["value"]) for key, control in controls.items()}
    assert states["tonemap.operator"] == ("natural", "natural")
    assert states["tonemap.saturation"] == (0.8, 0.8)
    assert states["deghost.strength"] == (2, 3)


def test_a_frames_name_may_start_with_a_tilde():
    found = bracket_paths(["~/1.jpg", "~copy of 2.jpg"], Settings())
    assert found == [Path.home() / "1.jpg", Path.cwd() / "~copy of 2.jpg"]


@pytest.fixture
def start_core(tmp_path):
    started = []

    def start(command=SERVE):
        started.append(client.Core(installer.install(tmp_path, command).parent))
        return started[-1]

    yield start
    for core in started:
        core.close()


def test_frames_are_listed_and_merged_only_when_more_than_the_tone_changes(start_core, tmp_path):
    folder = tmp_path / os.fsdecode(b"caf\xe9")
    frames = [str(p) for p in write_bracket(folder, render_scene(240), stops=(0, -2, 2))]
    (folder / "empty.jpg").touch()
    core, listed = start_core(), []
    core.call("frames", listed.append, files=frames[:1])
    assert [(f["path"], f["ev"]) for f in listed] == [
        (frames[1], -2),
        (frames[0], 0),
        (frames[2], 2),
    ]
    brightness = [sum(frame["data"]) for frame in listed]
    assert brightness == sorted(set(brightness))
    core.call("frames", listed.append, files=[str(folder / "empty.jpg"), *frames])
    assert ["problem" in frame for frame in listed[3:]] == [False, False, False, True]

    def preview(files, *changes):
        progress = []
        picture = core.call("preview", progress.append, files=files, changes=changes)["data"]
        return picture, bool(progress)

    colour, merged = preview(frames)
    assert merged
    grey, merged = preview(frames, "tonemap.saturation=0")
    assert not merged
    assert grey[0::3] == grey[2::3] and colour[0::3] != colour[2::3]
    assert preview(frames, "tonemap.output_gamma=1") == (colour, False)
    assert preview(frames, "merge.method=mean")[1]
    assert preview(frames[:2], "merge.method=mean")[1]


def test_a_hurried_preview_is_a_smaller_draft_of_the_same_picture(tmp_path):
    frames = [str(path) for path in write_bracket(tmp_path, render_scene(800))]
    answers = Answers(Settings, lambda _: None)
    assert not answers.preview(frames, [], hurry=True)["draft"]  # the first
    assert not answers.preview(frames, ["tonemap.operator=fusion"], hurry=True)["draft"]
    draft, proper = (
        answers.preview(frames, ["tonemap.exposure=1"], hurry=h) for h in (True, False)
    )
    assert [(one["draft"], one["width"]) for one in (draft, proper)] == [(True, 400), (False, 800)]
    assert np.mean(list(draft["data"])) == pytest.approx(np.mean(list(proper["data"])), abs=3)


def test_a_fallback_on_fusion_is_told_once_and_only_while_it_holds(start_core, tmp_path):
    core, files = start_core(), list(map(str, write_crushed(tmp_path)))
    for operator, stand_ins in (("natural", {"natural": "fusion"}), ("drago", {})):
        answer = core.call("preview", files=files, changes=[f"tonemap.operator={operator}"])
        assert answer["stand_ins"] == stand_ins
        assert sum("fusion" in remark for remark in answer["remarks"]) == len(stand_ins)


def test_the_core_stops_in_mid_work_when_the_plug_in_is_killed():
    folder = needs.photos() / "brackets/nikon_d90_12mp"
    job = {"files": [str(folder)], "changes": [], "radiance": False, "frames": False}
    with subprocess.Popen(SERVE, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as core:
        write_message(core.stdin, {"request": "layers", "protocol": PROTOCOL, "arguments": job})
        assert read_message(core.stdout)["kind"] == "progress"
        core.stdin.close()  # nobody reads the layers, so it cannot end by finishing
        assert core.wait(120) == 0


def test_a_core_that_is_gone_or_of_another_version_says_what_to_do(start_core, monkeypatch):
    with pytest.raises(CoreError, match=r"/gone/python: .* 'bracketry gimp install'"):
        start_core(["/gone/python"])
    uninstalled = start_core([sys.executable, "-S", "-I", *SERVE[1:]])
    with pytest.raises(CoreError, match=r"No module named bracketry.* 'bracketry gimp install'"):
        uninstalled.call("form", remembered=[])

    before = set(psutil.Process().children())
    core = start_core()
    monkeypatch.setattr(client, "PROTOCOL", 0)
    with pytest.raises(CoreError, match=r"another version.* 'bracketry gimp install'"):
        core.call("form", remembered=[])
    (child,) = set(psutil.Process().children()) - before
    child.send_signal(signal.SIGKILL)
    with pytest.raises(CoreError, match="stopped unexpectedly"):
        core.call("form", remembered=[])

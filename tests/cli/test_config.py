import os
import re
import shlex
import signal
import subprocess
import sys
from importlib.metadata import version

import pytest
from typer.main import get_command

from bracketry.cli.app import build_app
from bracketry.engine.options import settings_from
from bracketry.settings.loading import default_config_path, load_settings
from tests.support.cli import COMMAND, error_line, run


def leaf_commands(command, name="bracketry"):
    if not hasattr(command, "commands"):
        yield name, command
    for word, inner in getattr(command, "commands", {}).items():
        yield from leaf_commands(inner, f"{name} {word}")


def test_every_command_takes_a_config_and_overrides():
    commands = dict(leaf_commands(get_command(build_app())))
    for name in (
        "merge",
        "tonemap",
        "group",
        "calibrate",
        "watch",
        "status",
        "gimp install",
        "demo",
    ):
        assert f"bracketry {name}" in commands
    for name, command in commands.items():
        options = {option for parameter in command.params for option in parameter.opts}
        assert {"--config", "--set"} <= options, name


def test_every_commands_help_ends_with_two_examples_that_it_accepts():
    root = get_command(build_app())
    for name, command in leaf_commands(root):
        if command.hidden:
            continue
        context = command.context_class(command, info_name=name, terminal_width=60)
        examples = command.get_help(context).splitlines()[-3::2]
        for example in examples:
            assert example.strip().startswith(name), name
            command.make_context(name, shlex.split(example.strip().removeprefix(name)))


def test_help_shows_no_types_inequalities_or_doubled_brackets():
    root, helps = get_command(build_app()), {}
    for name, command in [("bracketry", root), *leaf_commands(root)]:
        helps[name] = command.get_help(command.context_class(command, info_name=name))
        described = helps[name].partition("Examples:")[0].replace("[ARGS]...", "")
        assert not re.findall(r"[<{]|\[\[|\]\.\.\.|[a-z]\.\.\.", described), name
    for name, arguments in (("merge", "FILE...|DIR"), ("watch", "[DIR]"), ("retry", "[PATH...]")):
        usage = helps[f"bracketry {name}"].splitlines()[0]
        assert usage == f"Usage: bracketry {name} [OPTIONS] {arguments}"
    assert "[1 to 100000]" in " ".join(helps["bracketry merge"].split())


@pytest.mark.parametrize("name", ["exposure", "exposur"])
def test_a_bare_name_leads_to_the_setting_and_not_to_the_section(name):
    line = error_line(run("config", "check", "--set", f"{name}=1"))
    assert line.endswith("did you mean tonemap.exposure?")


def test_help_loads_nothing_heavy():
    done = run("--help", env={"PYTHONPROFILEIMPORTTIME": 1}, check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "cv2", "PIL", "pydantic", "rich", "numba", "starlette"}


def test_version():
    assert run("--version", check=True).stdout == f"bracketry {version('bracketry')}\n"


def test_wrong_usage_exits_2():
    done = run("config", "check", "--no-such-option")
    assert (done.returncode, done.stdout) == (2, "")


def test_a_flag_beats_set_unless_it_is_not_given():
    flags = {"tonemap.operator": "drago", "align.method": None}
    settings = settings_from(None, ["tonemap.operator=log", "align.method=mtb"], flags)
    assert (settings.tonemap.operator, settings.align.method) == ("drago", "mtb")


def test_an_odd_file_name_stays_on_its_one_line(tmp_path):
    name = os.fsdecode(b"caf\xe9\nsecond line.toml")
    assert "caf\\udce9\\nsecond line.toml" in error_line(run("config", "check", tmp_path / name))


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere file names are always Unicode")
def test_a_path_that_the_locale_cannot_spell_is_refused(tmp_path):
    (tmp_path / "c.toml").write_text('[watch]\nfolder = "Été"\n', encoding="utf-8")
    done = run("config", "check", tmp_path / "c.toml", env={"LC_ALL": "C", "PYTHONUTF8": 0})
    assert "watch.folder" in error_line(done)


def test_a_system_error_is_one_line_with_its_path(tmp_path):
    (tmp_path / "file").touch()
    assert str(tmp_path / "file") in error_line(run("config", "init", tmp_path / "file/c.toml"))


def test_a_closed_pipe_ends_the_command_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*COMMAND, "config", "check"], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (1, b"")


@pytest.mark.skipif(sys.platform == "win32", reason="needs a named pipe")
def test_ctrl_c_leaves_no_traceback(tmp_path):
    os.mkfifo(pipe := tmp_path / "config.toml")
    with subprocess.Popen(
        [*COMMAND, "config", "check", pipe],
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        with open(pipe, "w"):  # returns once the command is reading it
            process.send_signal(signal.SIGINT)
        assert (process.stderr.read(), process.wait()) == (b"", 130)


def test_init_writes_a_starter_once_and_check_reads_it(tmp_path):
    sets = ["--set", "watch.folder=cards", "--set", "web.password=open sesame"]
    assert run("config", "init", *sets, cwd=tmp_path).stdout == f"{default_config_path()}\n"
    assert load_settings().watch.folder == tmp_path / "cards"
    assert default_config_path().stat().st_mode & 0o077 == 0

    written = default_config_path().read_bytes()
    assert "exists already" in error_line(run("config", "init"))
    assert default_config_path().read_bytes() == written

    checked = run("config", "check", check=True).stdout
    assert f"watches {tmp_path / 'cards'} (not there now)" in checked
    assert "web.password" in checked
    assert "sesame" not in checked


def test_check_finds_what_only_the_daemon_would(tmp_path):
    path = tmp_path / "config.toml"
    path.write_text('[presets.flat]\ntonemap.saturatoin = 0\n[[folders]]\npath = "cards"\n')
    assert "did you mean tonemap.saturation?" in error_line(run("config", "check", path))
    path.write_text('[web]\nenabled = true\nallowed_hosts = ["nas.example"]\n')
    assert "needs a password" in error_line(run("config", "check", path))

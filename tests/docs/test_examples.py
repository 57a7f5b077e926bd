"""Every page's examples are read as the product would read them, without being run."""

import re
import shlex

import pytest
import typer

from bracketry import Settings, load_settings
from bracketry.cli.app import build_app
from bracketry.settings.as_toml import leaves, sections
from bracketry_daemon.folders.watched import watched_folders
from tests.docs.manual import PAGES, blocks, name_of, quoted

CONFIGS = {
    f"{page.name}-{number}": block
    for page in PAGES
    for number, block in enumerate(blocks(page, "toml"), 1)
}
COMMANDS = {
    f"{page.name}: {found[1].strip()}": shlex.split(found[1], comments=True)
    for page in PAGES
    for code in [*blocks(page, "sh"), *quoted(page)]
    for line in code.replace("\\\n", "").splitlines()
    if (found := re.search(r"(?:^\s*|exec bracketry )bracketry (.*)", line.replace(')" ', " ")))
}


@pytest.mark.parametrize("name", CONFIGS)
def test_each_toml_block_is_a_valid_config(name, tmp_path):
    config = tmp_path / "config.toml"
    config.write_text(CONFIGS[name], encoding="utf-8")
    settings = load_settings(config)
    assert settings != Settings()
    folders = re.findall(r"^(?:path|folder) =", CONFIGS[name], re.M)
    assert len(watched_folders(settings, config)) == len(folders)


def test_each_command_and_option_exists():
    program, unknown = typer.main.get_command(build_app()), []
    for where, words in COMMANDS.items():
        command, rest = program, list(words)
        while rest and rest[0] in getattr(command, "commands", ()):
            command = command.commands[rest.pop(0)]
        # Where a subcommand is due, any other word is a mistake.
        given = rest if hasattr(command, "commands") else [w for w in rest if w.startswith("-")]
        options = {"--help"} | {name for parameter in command.params for name in parameter.opts}
        unknown += [(where, word) for word in given if word.partition("=")[0] not in options]
    assert len(COMMANDS) > 50 and unknown == []


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_each_setting_that_is_named_exists(page):
    known = {name for name, *_ in sections(Settings())}
    tops = "|".join(name for name in known if "." not in name)
    known |= {f"{name}.{key}" for name, part, _ in sections(Settings()) for key, *_ in leaves(part)}
    code = "\n".join([*quoted(page), *blocks(page, "sh")])
    named = re.findall(rf"""(?:^|--set ['"]?)((?:{tops})\.[a-z_.-]*[a-z])""", code, re.M)
    assert set(named) - known == set()

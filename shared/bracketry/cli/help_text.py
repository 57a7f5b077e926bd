"""Help in a user's words: typer's own shows Python's types and ranges as inequalities."""

import re
from typing import Any

import typer
from typer.core import TyperArgument, TyperCommand

_RANGE = re.compile(r"(\d+)<=x<=(\d+)")


def use_plain_help(app: typer.Typer) -> None:
    """For each of its commands, the front ends' too."""
    for command in app.registered_commands:
        command.cls = _PlainCommand
    for group in app.registered_groups:
        if group.typer_instance:
            use_plain_help(group.typer_instance)


class _PlainCommand(TyperCommand):
    def get_short_help_str(self, limit: int = 0) -> str:
        """Wrapped in the list of commands, and not cut off."""
        return (self.help or "").partition("\n\n")[0]

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(_as_typed(p) for p in self.params if isinstance(p, TyperArgument))]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                title, name = "Options", record[0]
                if isinstance(parameter, TyperArgument):
                    title, name = "Arguments", _as_typed(parameter).strip("[]")
                sections.setdefault(title, []).append((name, _RANGE.sub(r"\1 to \2", record[1])))
        for title, records in sorted(sections.items()):
            with formatter.section(title):
                formatter.write_dl(records)


def _as_typed(argument: TyperArgument) -> str:
    """Its metavar, which has its own dots if it may be repeated."""
    name = re.sub(r"[][]", "", argument.metavar or str(argument.name).upper())
    return name if argument.required else f"[{name}]"

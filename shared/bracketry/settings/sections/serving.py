"""Settings of the review page, the log and the command run after each bracket."""

from pathlib import Path
from typing import Literal

from pydantic import Field

from bracketry.settings.sections.base import Section


class Web(Section):
    enabled: bool = Field(False, description="Serve the review page, as watch --web does")
    host: str = Field(
        "127.0.0.1",
        min_length=1,
        description="The address to listen on; serving other machines needs a password",
    )
    port: int = Field(8437, ge=0, le=65535, description="The page's port; 0 takes a free one")
    password: str = Field(
        "", repr=False, description="Asked for by the page; scripts send it as a bearer token"
    )
    password_file: Path | None = Field(
        None, description="A file that holds the password, to keep it out of this one"
    )
    allowed_hosts: tuple[str, ...] = Field(
        (), description="Names that the page answers to, besides this machine's own"
    )
    cache_megabytes: int = Field(
        512, ge=1, le=1_000_000, description="Disk space for previews, in the state folder"
    )


class Log(Section):
    format: Literal["text", "json"] = Field("text", description="One line per event, in this form")
    level: Literal["debug", "info", "warning", "error"] = Field(
        "info", description="The least serious event that is logged"
    )


class Hook(Section):
    command: tuple[str, ...] = Field(
        (),
        description="A program and its arguments, run with no shell; "
        "{event}, {result}, {frame} and {reason} are filled in",
    )
    on: tuple[Literal["result", "failure"], ...] = Field(
        ("result", "failure"), description="The events that run the command"
    )
    timeout_seconds: float = Field(
        30.0, gt=0, le=86400, description="The command is killed after this long"
    )


class ServingSections(Section):
    web: Web = Field(default_factory=Web)
    log: Log = Field(default_factory=Log)
    hook: Hook = Field(default_factory=Hook)

"""What the routes share."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import HTMLResponse

from bracketry.engine import exposure_words, printable
from bracketry_daemon.ledger.review import Detail, Review
from bracketry_daemon.previews.darkroom import Darkroom
from bracketry_daemon.web import wording
from bracketry_daemon.web.access.password import Password
from bracketry_daemon.web.errands import Errands
from bracketry_daemon.web.notices import Noticeboard

Form = Mapping[str, str]

_FORM_BYTES = 4 * 2**20  # a selection of half a million brackets


def _shown(value: object) -> object:
    """A file's name may hold bytes that no page can, or marks that reorder the text around it."""
    return value if isinstance(value, Markup) or str(value).isprintable() else printable(value)


_templates = Environment(
    loader=PackageLoader("bracketry_daemon.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
    finalize=_shown,
)
_templates.filters.update(
    counted=wording.counted,
    ev=wording.ev,
    exposure=exposure_words,
    file_size=wording.file_size,
    moment=wording.moment,
    sentence=wording.sentence,
    shoot_day=wording.shoot_day,
    shoot_name=wording.shoot_name,
)


@dataclass(frozen=True)
class Site:
    review: Review
    darkroom: Darkroom
    password: Password | None
    board: Noticeboard
    errands: Errands

    def revision(self) -> int:
        """Rises whenever a page might look different."""
        return self.review.revision() + self.board.changes


def site_of(request: Request) -> Site:
    return request.app.state.site


def render(request: Request, template: str, status: int = 200, **values: Any) -> HTMLResponse:
    site, page = site_of(request), _templates.get_template(template)
    return HTMLResponse(
        page.render(has_password=bool(site.password), board=site.board, **values), status
    )


def number(text: str | None) -> int:
    """An id, a position or a page number from a request."""
    if not (text and text.isascii() and text.isdigit() and len(text) < 16):
        raise HTTPException(404, "There is nothing at this address.")
    return int(text)


def requested_bracket(request: Request) -> Detail:
    detail = site_of(request).review.bracket(number(request.path_params["bracket"]))
    if detail is None:
        raise HTTPException(404, "There is no such bracket. Its frames may have been regrouped.")
    return detail


async def read_form(request: Request, most_bytes: int = _FORM_BYTES) -> dict[str, str]:
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > most_bytes:
            raise HTTPException(413, "The form is too large.")
    return dict(parse_qsl(body.decode(errors="replace"), keep_blank_values=True))

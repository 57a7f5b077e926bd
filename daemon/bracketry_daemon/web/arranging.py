"""The page on which a shoot's pictures get their order and their titles."""

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from bracketry_daemon.ledger.choices.delivery import TITLE_LETTERS
from bracketry_daemon.ledger.review import Review
from bracketry_daemon.ledger.shoots import Search, Shoot
from bracketry_daemon.ledger.views import Summary
from bracketry_daemon.web.notices import Notice
from bracketry_daemon.web.searches import query_of, search_of
from bracketry_daemon.web.site import Form, number, read_form, render, site_of
from bracketry_daemon.web.wording import shoot_name


def page(request: Request) -> Response:
    review, shoot = site_of(request).review, _shoot(request)
    return render(
        request,
        "arrange.html",
        shoot=shoot,
        brackets=_pictures(review, shoot),
        letters=TITLE_LETTERS,
        within=query_of(search_of(request)),
    )


async def save(request: Request) -> Response:
    site, form = site_of(request), await read_form(request)
    site.board.latest = await run_in_threadpool(lambda: _save(site.review, _shoot(request), form))
    return RedirectResponse("/" + query_of(search_of(request), sort=""), 303)


def _save(review: Review, shoot: Shoot, form: Form) -> Notice | None:
    """Only what differs from what the form showed, so that two tabs do not undo each other."""
    shown = [b.id for b in _pictures(review, shoot) if f"place-{b.id}" in form]
    was = {i: _place(form.get(f"was-place-{i}", "")) for i in shown}
    now = {i: _place(form[f"place-{i}"]) or was[i] for i in shown}
    # Of two with one number, the one that was moved there takes it.
    order = sorted(shown, key=lambda i: (now[i], now[i] - was[i])) if now != was else []
    titles = {
        i: form[f"title-{i}"]
        for i in shown
        if form.get(f"title-{i}", was_title := form.get(f"was-title-{i}")) != was_title
    }
    with review.history.action(f"Arranged {shoot_name(shoot)}") as action:
        review.arrange(order, titles)
    return Notice(action.words, action) if action.id else None


def _place(text: str) -> int:
    return int(text) if text.isascii() and text.isdigit() and len(text) < 10 else 0


def _pictures(review: Review, shoot: Shoot) -> list[Summary]:
    found = filter(None, map(review.summary, review.found(Search(shoot=shoot.id))))
    return [bracket for bracket in found if bracket.verdict != "rejected"]


def _shoot(request: Request) -> Shoot:
    if shoot := site_of(request).review.shoot(number(request.path_params["shoot"])):
        return shoot
    raise HTTPException(404, "There is no such shoot.")

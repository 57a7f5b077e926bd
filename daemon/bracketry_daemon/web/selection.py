"""What the list's buttons do to several brackets at once."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from bracketry.engine import BracketryError
from bracketry_daemon.ledger.choices.verdicts import Verdict
from bracketry_daemon.ledger.review import Review
from bracketry_daemon.ledger.shoots import Search
from bracketry_daemon.web import look_menu
from bracketry_daemon.web.errands import KINDS
from bracketry_daemon.web.notices import Notice, trouble_with
from bracketry_daemon.web.pages import list_page
from bracketry_daemon.web.searches import query_of, search_of
from bracketry_daemon.web.site import Form, number, read_form, site_of
from bracketry_daemon.web.wording import counted


def selected(review: Review, search: Search, form: Form) -> list[int]:
    """Scripts send `brackets`. Without them, each ticked box is a field of its own."""
    ids = [number(text) for text in form.get("brackets", "").split()]
    for field in form:
        kind, _, text = field.partition("-")
        if kind == "bracket":
            ids.append(number(text))
        elif kind == "shoot" and number(text):
            ids += review.found(replace(search, shoot=number(text)))
    if not ids:
        raise BracketryError("no bracket is selected")
    return list(dict.fromkeys(ids))


async def act(request: Request) -> Response:
    site, search, form = site_of(request), search_of(request), await read_form(request)
    name = request.path_params["action"]
    if name not in (*_ACTIONS, *KINDS):
        raise HTTPException(404, "There is no such action.")
    page = number(request.query_params.get("page", "1"))
    try:
        if name == "undo" and form.get("entry"):
            site.board.latest = await run_in_threadpool(_undo, site.review, number(form["entry"]))
        else:
            ids = await run_in_threadpool(selected, site.review, search, form)
            if name in KINDS:
                model = number(form.get("to") or "0") if name == "match" else 0
                await site.errands.start(name, ids, model)
            else:
                site.board.latest = await run_in_threadpool(_ACTIONS[name], site.review, ids, form)
    except BracketryError as error:
        return await run_in_threadpool(list_page, request, str(error))
    place = f"/brackets/{number(form['back'])}" if form.get("back") else "/"
    return RedirectResponse(place + query_of(search, page=page), 303)


def _for_each(
    review: Review,
    ids: Sequence[int],
    step: Callable[[int], object],
    said: str,
    noun: str = "bracket",
) -> Notice:
    """One that cannot be changed holds up no other."""
    errors: list[str] = []
    with review.history.action(said) as action:
        for bracket_id in reversed(ids):  # the last to be queued is merged first
            try:
                step(bracket_id)
            except BracketryError as error:
                errors.insert(0, str(error))
        if len(errors) == len(ids):
            raise BracketryError(errors[0])
        action.words = f"{said} {counted(len(ids) - len(errors), noun)}"
    return Notice(action.words, action, trouble_with(errors))


def _give_look(review: Review, ids: Sequence[int], form: Form) -> Notice:
    if form.get("look") == look_menu.FOLDER:
        reset = partial(review.looks.reset, keep_picture=True)
        return _for_each(review, ids, reset, "Gave the folder's look to")
    name, look_for = look_menu.chosen(review, form.get("look", ""))
    whole = review.in_whole_shoots(ids)

    def give(bracket_id: int) -> None:
        review.looks.give(bracket_id, look_for(bracket_id), with_its_shoot=bracket_id in whole)

    return _for_each(review, ids, give, f"Gave {name} to")


def _undo(review: Review, entry: int) -> Notice:
    with review.history.action("") as action:
        review.undo(entry)
    return Notice(action.words, action)


def _undo_looks(review: Review, ids: Sequence[int], form: Form) -> Notice:
    there = [bracket_id for bracket_id in ids if review.summary(bracket_id)] or ids
    said = f"Brought back the earlier look of {counted(len(there), 'bracket')}"
    with review.history.action(said) as action:
        review.undo_looks(there)
    return Notice(said, action)


def _judge(verdict: Verdict, said: str, review: Review, ids: Sequence[int], form: Form) -> Notice:
    return _for_each(review, ids, lambda i: review.judge(i, verdict), said)


def _add_singles(review: Review, ids: Sequence[int], form: Form) -> Notice:
    return _for_each(review, ids, review.add_single, "Added", "single frame")


_ACTIONS: dict[str, Callable[[Review, Sequence[int], Form], Notice]] = {
    "look": _give_look,
    "add": _add_singles,
    "undo": _undo_looks,
    "keep": partial(_judge, "kept", "Kept"),
    "reject": partial(_judge, "rejected", "Rejected"),
    "unmark": partial(_judge, "", "Unmarked"),
}


async def forget(request: Request) -> Response:
    """A saved look, or a shoot's. The brackets that have it keep it."""
    site, form = site_of(request), await read_form(request)
    site.board.latest = await run_in_threadpool(_forget, site.review, form)
    return RedirectResponse("/" + query_of(search_of(request)), 303)


def _forget(review: Review, form: Form) -> Notice:
    with review.history.action("") as action:
        if "shoot" in form:
            action.words = "Gave later arrivals the folder's look"
            review.looks.give_to_arrivals(number(form["shoot"]), {})
        else:
            review.saved.forget(form.get("name", ""))
    return Notice(action.words, action)

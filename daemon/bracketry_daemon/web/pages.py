"""The list of shoots, and the page of one bracket."""

from dataclasses import replace
from functools import partial
from itertools import groupby

from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response

from bracketry.engine import BracketryError
from bracketry_daemon.ledger.review import Detail, Review
from bracketry_daemon.ledger.shoots import EVERYTHING
from bracketry_daemon.previews import frames, orders
from bracketry_daemon.web import doubts, look_form, look_menu
from bracketry_daemon.web.searches import FILTERS, query_of, search_of
from bracketry_daemon.web.site import number, render, requested_bracket, site_of

PAGE_SIZE = 48
_SHOOTS_IN_MENU = 100  # an older one is found by its name
_ENTRIES_SHOWN = 50


def listing(request: Request) -> Response:
    return list_page(request)


def listed_ids(request: Request) -> Response:
    """All pages of a list, for selecting them. The newest comes first, as scripts expect."""
    return JSONResponse(site_of(request).review.found(replace(search_of(request), sort="newest")))


def list_page(request: Request, refusal: str = "") -> Response:
    site, search = site_of(request), search_of(request)
    review = site.review
    revision = site.revision()  # first, so that a change made meanwhile is not missed
    counts = review.counts(search)
    is_narrowed = replace(search, show="all", sort="") != EVERYTHING
    totals = counts | {"failed": counts["failed"] + (0 if is_narrowed else counts["unreadable"])}
    totals["all"] = review.count(replace(search, show="all"))  # with the frames that were added
    pages = max(1, -(-totals[search.show] // PAGE_SIZE))
    page = min(max(number(request.query_params.get("page", "1")), 1), pages)
    offset = (page - 1) * PAGE_SIZE
    brackets = list(filter(None, map(review.summary, review.found(search, offset, PAGE_SIZE))))
    bad_files = []
    if search.show == "failed" and not is_narrowed:
        bad_files = review.bad_files(max(0, offset - counts["failed"]), PAGE_SIZE - len(brackets))
    menu = {shoot.id: shoot for shoot in review.recent_shoots(_SHOOTS_IN_MENU)}
    if chosen := review.shoot(search.shoot):
        menu[chosen.id] = chosen
    troubles, saved = review.troubles(), []
    try:
        saved = sorted(review.saved.all(), key=str.casefold)
    except BracketryError as error:
        troubles.append(str(error))
    return render(
        request,
        "list.html",
        409 if refusal else 200,
        revision=revision,
        refusal=refusal,
        filters=FILTERS,
        search=search,
        is_narrowed=is_narrowed,
        query=partial(query_of, search),
        within=query_of(search),
        totals=totals,
        troubles=troubles,
        shoots=[
            (review.shoot(shoot), review.count(replace(search, shoot=shoot)), list(its))
            for shoot, its in groupby(brackets, lambda bracket: bracket.shoot)
        ],
        loose_singles=review.loose_singles,
        shoot_menu=menu.values(),
        cameras=review.cameras(),
        looks=look_menu.entries(review, saved),
        saved=saved,
        history=review.history.recent(_ENTRIES_SHOWN),
        bad_files=bad_files,
        page=page,
        pages=pages,
    )


def bracket(request: Request) -> Response:
    site, wanted = site_of(request), number(request.path_params["bracket"])
    revision = site.revision()
    if not site.review.summary(wanted) and (heir := site.review.successor(wanted)):
        return RedirectResponse(f"/brackets/{heir}{query_of(search_of(request))}", 303)
    return bracket_page(request, requested_bracket(request), revision)


def latest(request: Request) -> Response:
    """The newest result, for a screen beside a tethered camera."""
    site = site_of(request)
    revision = site.revision()
    for summary in site.review.page("results", 0, 1):
        if detail := site.review.bracket(summary.id):
            return bracket_page(request, detail, revision)
    return render(request, "message.html", revision=revision, message="No result yet.")


def bracket_page(request: Request, detail: Detail, revision: int, refusal: str = "") -> Response:
    review, search = site_of(request).review, search_of(request)
    summary, report = detail.summary, detail.report or {}
    steps = review.adjacent(summary.id, search)
    results = [result for result in detail.results if orders.is_servable(result)]
    return render(
        request,
        "bracket.html",
        409 if refusal else 200,
        revision=revision,
        refusal=refusal,
        following=request.scope["path"] == "/latest",
        bracket=summary,
        shoot=review.shoot(summary.shoot),
        left=review.count(search) if search.show == "doubtful" else 0,
        frames=detail.frames,
        report=report,
        places={place["doubt"]: place["box"] for place in report.get("doubt_places", ())},
        results=results,
        missing=[result for result in detail.results if result not in results],
        can_zoom=bool(orders.result_pictures(detail)) or not results or summary.size == 1,
        before=frames.before_frame(detail),
        stops=frames.frame_stops(detail),
        frame_reports=frames.frame_reports(detail),
        within=query_of(search),
        steps=steps,
        joinable=[
            (side, other)
            for side, id_ in zip(("earlier", "later"), review.neighbours(summary.id), strict=True)
            if id_ and (other := review.summary(id_))
        ],
        manual_on=doubts.address,
        history=review.history.recent(_ENTRIES_SHOWN),
        look=_look(review, detail),
    )


def _look(review: Review, detail: Detail) -> dict[str, object] | None:
    """None where there is nothing to merge again."""
    if not frames.can_develop(detail):
        return None
    try:
        settings = review.settings_for(detail.summary.id)
    except BracketryError:
        return None
    report, groups = detail.report or {}, look_form.groups(settings)
    told_of_fusion = any("fusion" in note for note in report.get("notes", ()))
    return {
        "fell_back": report.get("operator") == "fusion" and told_of_fusion,
        "groups": groups,
        "first_values": look_form.first_values(groups),
        "layers": review.looks.layers(detail.summary.id),
        "can_undo": review.can_undo_look(detail.summary.id),
        "idle": look_form.idle_keys(groups),
        "remedies": partial(doubts.remedies, settings=settings),
        "can_mend": doubts.is_mended_by_hand,
        "parts": [group.title for group in groups if look_form.shared_keys(group)],
        "unit": look_form.unit,
        "scale": look_form.slider_scale,
        "frames": frames.usable_frames(detail),
    }

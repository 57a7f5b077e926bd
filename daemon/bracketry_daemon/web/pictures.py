"""Previews and downloads. A request names ledger ids, never a path."""

import json
from collections.abc import Awaitable, Callable
from pathlib import Path

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import FileResponse, Response

from bracketry.engine import Settings
from bracketry_daemon.ledger.review import Detail
from bracketry_daemon.previews import frames, orders
from bracketry_daemon.previews.orders import SIDES, Order
from bracketry_daemon.web.downloads.names import original_name, result_names
from bracketry_daemon.web.look_form import touched
from bracketry_daemon.web.searches import query_of, search_of
from bracketry_daemon.web.site import number, render, requested_bracket, site_of

Chooser = Callable[[Request, Detail], Order | Response]
_MEDIA_TYPES = {"ghosts": "image/png", "place": "application/json", "lens": "application/json"}


def _route(choose: Chooser) -> Callable[[Request], Awaitable[Response]]:
    """Choosing touches the disk, so it runs on a thread; waiting for the darkroom needs none."""

    async def answer(request: Request) -> Response:
        order = await run_in_threadpool(lambda: choose(request, requested_bracket(request)))
        if isinstance(order, Response):
            return order
        headers = {"ETag": f'"{order.key}"', "Cache-Control": "private, no-cache"}
        if request.headers.get("if-none-match") == headers["ETag"]:
            return Response(None, 304, headers)
        content = await site_of(request).darkroom.picture(order, request.is_disconnected)
        return Response(content, 200, headers, _MEDIA_TYPES.get(order.kind, "image/jpeg"))

    return answer


@_route
def picture(request: Request, detail: Detail) -> Order | Response:
    """The result as it is on disk; failing that, the nearest thing to it."""
    side = _side(request)
    is_added = detail.summary.is_added
    if not is_added and (pictures := orders.result_pictures(detail)):
        path = orders.best_picture(pictures, side)
        if side == SIDES["full"] and path.suffix == ".jpg":
            return FileResponse(path, media_type="image/jpeg")
        return orders.file_order(path, side)
    if (is_added or any(map(orders.is_servable, detail.results))) and frames.can_develop(detail):
        settings = site_of(request).review.settings_for(detail.summary.id)
        return orders.merge_order("look", detail, settings, side)
    frame = frames.before_frame(detail)
    if frame is None or frame.path is None:
        raise HTTPException(404, "Neither results nor frames of this bracket are left.")
    return orders.file_order(frame.path, side)


@_route
def frame_picture(request: Request, detail: Detail) -> Order:
    return orders.file_order(_frame_path(request, detail), _side(request))


@_route
def frame_in_register(request: Request, detail: Detail) -> Order:
    path, settings = _frame_path(request, detail), _tried_settings(request, detail)
    return orders.merge_order("frame", detail, settings, _side(request), str(path))


async def frame_tags(request: Request) -> Response:
    detail = await run_in_threadpool(requested_bracket, request)
    path = await run_in_threadpool(_frame_path, request, detail)
    order = await run_in_threadpool(orders.file_order, path, 0, "tags")
    groups: dict[str, list[list[str]]] = {}
    for group, *tag in json.loads(await site_of(request).darkroom.work(order)):
        groups.setdefault(group, []).append(tag)
    within = query_of(search_of(request))
    return render(
        request, "tags.html", bracket=detail.summary, name=path.name, groups=groups, within=within
    )


@_route
def look_preview(request: Request, detail: Detail) -> Order:
    side = _side(request) if "size" in request.path_params else orders.MERGE_SIDE
    return orders.merge_order("look", detail, _tried_settings(request, detail), side)


@_route
def ghost_mask(request: Request, detail: Detail) -> Order:
    return orders.merge_order("ghosts", detail, _tried_settings(request, detail))


@_route
def place_in_view(request: Request, detail: Detail) -> Order:
    """Where `points` of the picture lie in the uncropped view, as a region names them."""
    pairs = (pair.partition(",") for pair in request.query_params.get("points", "").split(" "))
    try:
        points = [[float(x), float(y)] for x, _, y in pairs]
    except ValueError:
        points = []
    if not points or not all(0 <= share <= 1 for point in points for share in point):
        raise HTTPException(404, "Points are shares of the picture's sides, as in 0.25,0.6.")
    return orders.merge_order("place", detail, _tried_settings(request, detail), about=points)


@_route
def lens_advice(request: Request, detail: Detail) -> Order:
    return orders.merge_order("lens", detail, _tried_settings(request, detail))


@_route
def frame_download(request: Request, detail: Detail) -> Response:
    path = _frame_path(request, detail)
    return FileResponse(path, filename=original_name(site_of(request).review, path))


@_route
def result_download(request: Request, detail: Detail) -> Response:
    wanted = number(request.path_params["result"])
    for result in detail.results:
        if result.id == wanted and orders.is_servable(result):
            name = result_names(site_of(request).review).get(str(result.path))
            return FileResponse(result.path, filename=name)
    raise HTTPException(404, "This result is no longer in the output folder.")


def _side(request: Request) -> int:
    if request.path_params["size"] not in SIDES:
        raise HTTPException(404, f"The sizes are {', '.join(SIDES)}.")
    return SIDES[request.path_params["size"]]


def _frame_path(request: Request, detail: Detail) -> Path:
    wanted = number(request.path_params["frame"])
    for frame in detail.frames:
        if frame.position == wanted and frame.path and frame.path.is_file():
            return frame.path
    raise HTTPException(404, "This frame is not in the watched folder.")


def _tried_settings(request: Request, detail: Detail) -> Settings:
    """The bracket's, with the changes in the address, which are not applied yet."""
    review, bracket = site_of(request).review, detail.summary
    settings = review.settings_for(bracket.id)
    changes = touched(request.query_params, settings)
    return review.settings_for(bracket.id, review.looks.tried(bracket.id, changes))

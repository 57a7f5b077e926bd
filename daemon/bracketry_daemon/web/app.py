"""Every address of the review page."""

from pathlib import Path

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from bracketry.engine import BracketryError
from bracketry_daemon.web import (
    actions,
    arranging,
    doubts,
    monitoring,
    pages,
    pictures,
    selection,
)
from bracketry_daemon.web.access import login
from bracketry_daemon.web.access.guards import Guards
from bracketry_daemon.web.access.hosts import Hosts
from bracketry_daemon.web.downloads import archives
from bracketry_daemon.web.site import Site, render

_ROUTES = [
    Route("/", pages.listing),
    Route("/ids", pages.listed_ids),
    Route("/selection/download", archives.download, methods=["POST"]),
    Route("/selection/{action}", selection.act, methods=["POST"]),
    Route("/looks/forget", selection.forget, methods=["POST"]),
    Route("/shoots/{shoot}", arranging.page),
    Route("/shoots/{shoot}/arrange", arranging.save, methods=["POST"]),
    Route("/doubts", doubts.manual),
    Route("/latest", pages.latest),
    Route("/brackets/{bracket}", pages.bracket),
    Route("/brackets/{bracket}/picture/{size}", pictures.picture),
    Route("/brackets/{bracket}/preview", pictures.look_preview),
    Route("/brackets/{bracket}/preview/{size}", pictures.look_preview),
    Route("/brackets/{bracket}/ghosts", pictures.ghost_mask),
    Route("/brackets/{bracket}/place", pictures.place_in_view),
    Route("/brackets/{bracket}/lens", pictures.lens_advice),
    Route("/brackets/{bracket}/frames/{frame}", pictures.frame_download),
    Route("/brackets/{bracket}/frames/{frame}/tags", pictures.frame_tags),
    Route("/brackets/{bracket}/frames/{frame}/{size}", pictures.frame_picture),
    Route("/brackets/{bracket}/frames/{frame}/{size}/framed", pictures.frame_in_register),
    Route("/brackets/{bracket}/results/{result}", pictures.result_download),
    Route("/brackets/{bracket}/match-shoot", actions.match_shoot, methods=["POST"]),
    Route("/brackets/{bracket}/{action}", actions.act, methods=["POST"]),
    Route("/login", login.sign_in, methods=["GET", "POST"]),
    Route("/logout", login.sign_out, methods=["POST"]),
    Route("/revision", monitoring.revision),
    Route("/healthz", monitoring.health),
    Route("/metrics", monitoring.metrics),
    Mount("/static", StaticFiles(directory=Path(__file__).with_name("static"))),
]


def build_app(site: Site, hosts: Hosts) -> ASGIApp:
    app = Starlette(
        routes=_ROUTES, exception_handlers={HTTPException: _explain, BracketryError: _explain}
    )
    app.state.site = site
    return Guards(app, hosts=hosts, password=site.password)


def _explain(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        status, message = error.status_code, error.detail
    else:
        status, message = 422, str(error)
    if "text/html" in request.headers.get("accept", ""):
        return render(request, "message.html", status, message=message)
    return PlainTextResponse(f"{message}\n", status)

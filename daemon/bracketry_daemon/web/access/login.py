"""Signing in and out."""

import re
import time

from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from bracketry_daemon.web.access.guards import client_of
from bracketry_daemon.web.access.password import COOKIE, SESSION_SECONDS, TooManyGuesses
from bracketry_daemon.web.site import read_form, render, site_of

_FORM_BYTES = 32 * 1024  # anybody may send this one

_OWN_PAGE = re.compile(r"/(latest|brackets/[0-9]+)")


async def sign_in(request: Request) -> Response:
    password = site_of(request).password
    wanted = request.query_params.get("next", "")
    onward = RedirectResponse(wanted if _OWN_PAGE.fullmatch(wanted) else "/", 303)
    if password is None:
        return onward
    if request.method != "POST":
        return render(request, "login.html", refusal="")
    guess = (await read_form(request, _FORM_BYTES)).get("password", "")
    try:
        if not password.matches(guess.encode(), client=client_of(request)):
            return render(request, "login.html", 403, refusal="That is not the password.")
    except TooManyGuesses:
        return render(request, "login.html", 429, refusal="Too many tries. Wait a minute.")
    onward.set_cookie(
        COOKIE,
        password.new_session(time.time()),
        max_age=SESSION_SECONDS,
        httponly=True,
        samesite="lax",
        secure=request.headers.get("origin", "").startswith("https:"),
    )
    return onward


async def sign_out(request: Request) -> Response:
    onward = RedirectResponse("/login", 303)
    onward.delete_cookie(COOKIE)
    return onward

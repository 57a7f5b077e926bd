"""Serves the review page from a thread of the daemon."""

import asyncio
import errno
import logging
import os
import socket
import threading

import uvicorn

from bracketry.engine import Settings, SettingsError, Web
from bracketry_daemon.ledger.review import Review
from bracketry_daemon.previews.cache import PreviewCache
from bracketry_daemon.previews.darkroom import Darkroom
from bracketry_daemon.web.access.hosts import Hosts
from bracketry_daemon.web.access.password import Password, required_password
from bracketry_daemon.web.app import build_app
from bracketry_daemon.web.errands import Errands
from bracketry_daemon.web.notices import Noticeboard
from bracketry_daemon.web.site import Site

log = logging.getLogger(__name__)


class WebServer:
    def __init__(self, web: Web, review: Review) -> None:
        hosts = Hosts(web)
        secret = required_password(web)
        cache = PreviewCache(review.state_dir / "previews", max_bytes=web.cache_megabytes * 10**6)
        self._darkroom = Darkroom(cache)
        board = Noticeboard()
        self._errands = Errands(review, self._darkroom, board)
        site = Site(
            review, self._darkroom, Password(secret) if secret else None, board, self._errands
        )
        self._server = uvicorn.Server(
            uvicorn.Config(
                build_app(site, hosts),
                http="h11",
                ws="none",
                lifespan="off",
                log_config=None,
                access_log=False,
                server_header=False,
                proxy_headers=False,
                limit_concurrency=256,
                timeout_graceful_shutdown=2,
            )
        )
        self._listener = _listen(web.host, web.port)
        self.url = _url(*self._listener.getsockname()[:2])
        self._stopping = asyncio.Event()
        self._runner = asyncio.Runner(loop_factory=asyncio.new_event_loop)
        self._loop = self._runner.get_loop()
        self._thread = threading.Thread(target=self._run, name="web", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        if self._thread.is_alive():
            self._loop.call_soon_threadsafe(self._stopping.set)
            self._thread.join(5)

    def _run(self) -> None:
        with self._runner, self._listener:
            self._runner.run(self._serve())

    async def _serve(self) -> None:
        serving = asyncio.create_task(self._server.serve([self._listener]))
        errands = asyncio.create_task(self._errands.run())
        await self._stopping.wait()
        errands.cancel()  # the next start takes them up
        self._server.should_exit = True
        await self._darkroom.close()  # first, so that no request is left waiting for a preview
        await serving


def start(settings: Settings, review: Review) -> WebServer:
    server = WebServer(settings.web, review)
    fields = {"url": server.url}
    log.info("the review page is at %s", server.url, extra={"event": "web", "fields": fields})
    return server


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, dualstack_ipv6=host == "::")
    except (OSError, ValueError, TypeError) as error:
        code = getattr(error, "errno", None) or 0
        cause = os.strerror(code) if code > 0 else "no such address"
        setting = "web.port" if code in (errno.EADDRINUSE, errno.EACCES) else "web.host"
        raise SettingsError(
            f"the review page cannot listen on {host}, port {port}: {cause}",
            remedy=f"choose another {setting}",
        ) from None
    # Connections inherit this. Without it, each small answer waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _url(address: str, port: int) -> str:
    if address in ("0.0.0.0", "::"):
        address = socket.gethostname()
    return f"http://[{address}]:{port}/" if ":" in address else f"http://{address}:{port}/"

"""Previews on demand: from the cache, or from at most two child processes."""

import asyncio
import json
from asyncio.subprocess import Process
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import asdict

from bracketry.engine import BracketryError
from bracketry_daemon.machine import child
from bracketry_daemon.previews.cache import PreviewCache
from bracketry_daemon.previews.orders import Order

_ORDER_SECONDS = 180
_IDLE_SECONDS = 300


class Darkroom:
    """Use it from one event loop."""

    def __init__(self, cache: PreviewCache) -> None:
        self.cache = cache
        # Two, so that thumbnails never queue behind a merge.
        self._quick, self._slow = _Developer(), _Developer()

    async def picture(self, order: Order, is_abandoned: Callable[[], Awaitable[bool]]) -> bytes:
        key = order.key
        if content := self.cache.get(key):
            return content
        developer = self._slow if order.is_slow else self._quick
        async with developer.turn:
            if content := self.cache.get(key):
                return content
            if await is_abandoned():
                raise BracketryError("the preview is no longer wanted")
            content = await developer.develop(order)
            if order.kind not in (
                "resized",
                "finish",
            ):  # one download would push out every thumbnail
                self.cache.put(key, content)
            return content

    async def work(self, order: Order) -> bytes:
        """For an order that no single request waits for."""

        async def never() -> bool:
            return False

        return await self.picture(order, never)

    async def close(self) -> None:
        await asyncio.gather(self._quick.close(), self._slow.close())


class _Developer:
    """A child that starts when needed and gives its memory back when idle."""

    def __init__(self) -> None:
        self.turn = asyncio.Lock()
        self._process: Process | None = None
        self._idle: asyncio.TimerHandle | None = None
        self._closed = False

    async def develop(self, order: Order) -> bytes:
        if self._idle:
            self._idle.cancel()
        try:
            async with asyncio.timeout(_ORDER_SECONDS):
                fault, content = await self._exchange(order)
        except TimeoutError:
            self._kill()
            raise BracketryError("the preview took too long", path=order.paths[0]) from None
        except (OSError, EOFError):
            self._kill()
            raise BracketryError(
                "the process that makes previews ended", path=order.paths[0], remedy="try again"
            ) from None
        except BaseException:
            self._kill()  # its answer would be taken for the next order's
            raise
        self._idle = asyncio.get_running_loop().call_later(_IDLE_SECONDS, self._kill)
        if fault:
            raise BracketryError(fault)
        return content

    async def close(self) -> None:
        self._closed = True
        process = self._process
        self._kill()
        if process:
            with suppress(TimeoutError):  # it may be stuck on a dead mount
                await asyncio.wait_for(process.wait(), 2)

    async def _exchange(self, order: Order) -> tuple[str, bytes]:
        if self._closed:
            raise BracketryError("the daemon is stopping")
        if self._process is None or self._process.returncode is not None:
            how = child.launch("bracketry_daemon.previews.developer")
            self._process = await asyncio.create_subprocess_exec(
                *how.pop("args"), **how, start_new_session=True
            )
        orders, answers = self._process.stdin, self._process.stdout
        assert orders and answers
        orders.write(json.dumps(asdict(order)).encode() + b"\n")
        await orders.drain()
        header = json.loads(await answers.readuntil(b"\n"))
        return header["fault"], await answers.readexactly(header["bytes"])

    def _kill(self) -> None:
        if self._process:
            with suppress(ProcessLookupError):
                self._process.kill()
        self._process = None

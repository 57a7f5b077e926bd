"""A selection as one ZIP, sent while it is made."""

import time
import zipfile
from collections.abc import AsyncIterator, Generator, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from io import BytesIO, RawIOBase
from pathlib import Path
from typing import IO, Any
from urllib.parse import quote

from starlette.concurrency import iterate_in_threadpool, run_in_threadpool
from starlette.requests import Request
from starlette.responses import PlainTextResponse, Response, StreamingResponse

from bracketry.engine import BracketryError, printable
from bracketry_daemon.folders.watched import PICTURE_SUFFIXES
from bracketry_daemon.ledger.review import Detail, Review
from bracketry_daemon.ledger.views import Summary
from bracketry_daemon.previews import orders
from bracketry_daemon.web.downloads.names import Names, result_names
from bracketry_daemon.web.pages import list_page
from bracketry_daemon.web.searches import search_of
from bracketry_daemon.web.selection import selected
from bracketry_daemon.web.site import Form, Site, read_form, site_of
from bracketry_daemon.web.wording import counted, shoot_name

_CHUNK_BYTES = 2**20
_SIDES = range(64, orders.SIDES["full"])
_MISSING = "MISSING.txt"


@dataclass(frozen=True)
class _Entry:
    path: Path
    name: str
    side: int | None  # None: the file as it is
    order: orders.Order | None = None  # for a single frame, which has no result


async def download(request: Request) -> Response:
    """With `ask` in the form, the answer is only what the download would have to wait for."""
    site, form = site_of(request), await read_form(request)
    try:
        return await run_in_threadpool(_answer, request, site, form)
    except BracketryError as error:
        if "ask" in form:
            return PlainTextResponse(str(error), 409)
        return await run_in_threadpool(list_page, request, str(error))


def _answer(request: Request, site: Site, form: Form) -> Response:
    review, size = site.review, form.get("size", "full")
    side = int(size) if size.isascii() and size.isdigit() and len(size) < 6 else None
    if size not in ("full", "all") and side not in _SIDES:
        raise BracketryError(f"the size must be full, all, or {_SIDES[0]} to {_SIDES[-1]} pixels")
    found = filter(None, map(review.summary, selected(review, search_of(request), form)))
    wanted = [bracket for bracket in found if bracket.verdict != "rejected"]
    if not wanted:
        raise BracketryError("there is nothing to download: rejected results are left out")
    due = sum(bracket.is_due for bracket in wanted)
    awaited = site.board.progress or (f"{counted(due, 'result')} still to be made" if due else "")
    if awaited and "ask" not in form:
        raise BracketryError(awaited, remedy="download when that is done")
    if awaited:
        return PlainTextResponse(awaited)
    entries, missing = _contents(review, wanted, side, everything=size == "all")
    if not entries:
        raise BracketryError(missing[0])
    if "ask" in form:
        return PlainTextResponse("")
    name = Names().give(f"{_title(review, wanted)}{f' {side}px' if side else ''}.zip")
    headers = {"Content-Disposition": f"attachment; filename*=utf-8''{quote(name, safe='')}"}
    return StreamingResponse(_zipped(site, entries, missing), 200, headers, "application/zip")


def _title(review: Review, wanted: Sequence[Summary]) -> str:
    """With the time, so that a second download does not take the first one's name."""
    shoots = {bracket.shoot for bracket in wanted}
    shoot = review.shoot(shoots.pop()) if len(shoots) == 1 else None
    name = shoot_name(shoot)[-40:].replace("/", "-") if shoot else "Bracketry"
    return f"{name} {time.strftime('%Y-%m-%d %H.%M.%S')}"


def _contents(
    review: Review, wanted: Sequence[Summary], side: int | None, *, everything: bool
) -> tuple[list[_Entry], list[str]]:
    entries, names, known = [], Names(), result_names(review)
    missing: list[str] = []
    names.give(_MISSING)
    numbers = _numbers(review, {bracket.shoot for bracket in wanted})

    def place(bracket: Summary) -> tuple[object, ...]:
        return bracket.shoot, numbers.get(bracket.id, ""), bracket.captured or 0, bracket.id

    for bracket in sorted(wanted, key=place):
        detail, order = review.bracket(bracket.id), None
        files, lacks = _files(detail, side, everything) if detail else ([], ["it was regrouped"])
        if detail and bracket.is_added:
            try:
                settings = review.settings_for(bracket.id)
                order = orders.merge_order("finish", detail, settings, side or orders.SIDES["full"])
                files, lacks = [bracket.first.with_suffix(".jpg")], []
            except BracketryError:
                files, lacks = [], ["it is no longer in the watched folder"]
        missing += (f"{bracket.first.name}: {lack}" for lack in lacks)
        for path in files:
            name = known.get(str(path), path.name)
            name = f"{Path(name).stem}-{side}px.jpg" if side else name
            if number := numbers.get(bracket.id):
                name = f"{number} {bracket.title or bracket.first.stem}{Path(name).suffix}"
            entries.append(_Entry(path, names.give(name), side, order))
    return entries, missing


def _numbers(review: Review, shoots: Iterable[int]) -> dict[int, str]:
    """Counted in the whole shoot, so that a picture that is sent again has the same name."""
    return {
        bracket_id: str(number).zfill(max(len(str(len(its))), 2))
        for its in map(review.numbered, shoots)
        for number, bracket_id in enumerate(its, 1)
    }


def _files(detail: Detail, side: int | None, everything: bool) -> tuple[list[Path], list[str]]:
    """Current results of the kind that was asked for, and a word on each that is left out."""
    bracket = detail.summary
    if bracket.outdated:
        return [], [f"its result is outdated, and was not made again: {bracket.note}"]
    if not detail.results:
        return [], [bracket.note or "it has no result"]
    merged = [result for result in detail.results if not result.is_frame]
    pictures = [result for result in merged if result.path.suffix in PICTURE_SUFFIXES]
    pictures = pictures if merged else list(detail.results)
    results = detail.results if everything or not (pictures or side) else pictures
    files = [result.path for result in results if orders.is_servable(result) and result.current]
    lacks = [
        f"{result.path.name} {'is outdated' if result.exists else 'was deleted'}"
        for result in results
        if result.path not in files
    ]
    if everything or not (pictures and files):
        return files, lacks if results else ["it has only radiance; download Every file"]
    ordered = sorted(files, key=lambda path: (*PICTURE_SUFFIXES, path.suffix).index(path.suffix))
    best = orders.best_picture(ordered, side or orders.SIDES["full"])
    report = detail.report or {}
    whole = max(report.get("width", 0), report.get("height", 0)) or orders.SIDES["full"]
    # A small copy does not pass for a larger picture that is missing.
    is_enough = not lacks or orders.longest_side(best) >= min(side or whole, whole)
    return ([best], []) if is_enough else ([], lacks)


async def _zipped(site: Site, entries: list[_Entry], missing: list[str]) -> AsyncIterator[bytes]:
    outlet = _Outlet()
    with zipfile.ZipFile(outlet, "w", zipfile.ZIP_DEFLATED) as archive:
        for entry in entries:
            with ExitStack() as stack:
                try:
                    source = stack.enter_context(await _opened(site, entry))
                except (OSError, BracketryError) as error:
                    missing.append(f"{entry.name}: {getattr(error, 'strerror', error)}")
                    continue
                pieces = _copied(source, archive, entry.name)
                stack.callback(pieces.close)  # else a cancelled download cannot close the archive
                async for _ in iterate_in_threadpool(pieces):
                    yield outlet.drain()
        if missing:
            archive.writestr(_MISSING, "".join(f"{printable(line)}\n" for line in missing))
    yield outlet.drain()


async def _opened(site: Site, entry: _Entry) -> IO[bytes]:
    if entry.order:
        return BytesIO(await site.darkroom.work(entry.order))
    if entry.side is None:
        return await run_in_threadpool(lambda: entry.path.open("rb"))
    order = await run_in_threadpool(orders.file_order, entry.path, entry.side, "resized")
    return BytesIO(await site.darkroom.work(order))


def _copied(source: IO[bytes], archive: zipfile.ZipFile, name: str) -> Generator[None, None, None]:
    """Pauses after each piece."""
    info = zipfile.ZipInfo(name, time.localtime()[:6])
    # Pictures are compressed already. But only deflated data shows its own end, which a reader
    # of a stream needs, as the sizes come after it.
    info.compress_type, info._compresslevel = zipfile.ZIP_DEFLATED, 0  # type: ignore[attr-defined]
    info.external_attr, info.file_size = 0o100644 << 16, source.seek(0, 2)
    source.seek(0)
    with archive.open(info, "w") as member:
        while piece := source.read(_CHUNK_BYTES):
            member.write(piece)
            yield


class _Outlet(RawIOBase):
    """What `zipfile` writes to. It cannot seek, so sizes go after each file's data."""

    def __init__(self) -> None:
        self._pieces: list[bytes] = []

    def write(self, data: Any) -> int:
        self._pieces.append(bytes(data))
        return len(data)

    def drain(self) -> bytes:
        pieces, self._pieces = self._pieces, []
        return b"".join(pieces)

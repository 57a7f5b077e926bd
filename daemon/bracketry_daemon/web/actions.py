"""What the buttons of a bracket's page do."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.responses import RedirectResponse, Response

from bracketry.engine import BracketryError
from bracketry_daemon.ledger.choices.history import Action
from bracketry_daemon.ledger.review import Review
from bracketry_daemon.ledger.shoots import Search
from bracketry_daemon.ledger.views import Summary
from bracketry_daemon.web.look_form import ticked_parts, touched
from bracketry_daemon.web.notices import Notice
from bracketry_daemon.web.pages import bracket_page
from bracketry_daemon.web.searches import query_of, search_of
from bracketry_daemon.web.site import Form, number, read_form, requested_bracket, site_of
from bracketry_daemon.web.wording import counted


async def act(request: Request) -> Response:
    form = await read_form(request)
    return await run_in_threadpool(_act, request, form, request.path_params["action"])


async def match_shoot(request: Request) -> Response:
    """To this picture as it is shown."""
    site, form = site_of(request), await read_form(request)
    answer = await run_in_threadpool(_act, request, form, "look")
    if answer.status_code != 303:
        return answer
    model = (await run_in_threadpool(requested_bracket, request)).summary
    ids = await run_in_threadpool(site.review.found, Search(shoot=model.shoot))
    await site.errands.start("match", ids, model.id)
    return RedirectResponse("/" + query_of(search_of(request), show="all"), 303)


def _act(request: Request, form: Form, name: str) -> Response:
    action = _ACTIONS.get(name)
    if action is None:
        raise HTTPException(404, "There is no such action.")
    site = site_of(request)
    revision = site.revision()
    detail = requested_bracket(request)
    bracket = detail.summary
    try:
        with site.review.history.action("") as entry:
            press = _Press(site.review, entry, bracket, form, search_of(request), bracket.id)
            action(press)
    except BracketryError as error:
        return bracket_page(request, detail, revision, refusal=str(error))
    site.board.latest = press.notice
    place = f"/brackets/{press.leads_to}" if press.leads_to else "/"
    return RedirectResponse(place + query_of(press.search), 303)


@dataclass
class _Press:
    review: Review
    entry: Action
    bracket: Summary
    form: Form
    search: Search
    leads_to: int | None  # a bracket, or else the list
    notice: Notice | None = None

    def apply_look(self) -> None:
        """Every button that takes the look takes it as it is shown, so it does this first."""
        changes = touched(self.form, self.review.settings_for(self.bracket.id))
        self.review.looks.adjust(self.bracket.id, changes)

    def reset_look(self) -> None:
        self.review.looks.reset(self.bracket.id, keep_picture="keep_picture" in self.form)
        if self.entry.id:
            self._say(f"Gave {self.bracket.first.stem} the folder's look")

    def undo_look(self) -> None:
        self.entry.words = f"Brought back the earlier look of {self.bracket.first.stem}"
        self.review.undo_looks([self.bracket.id])

    def copy_look(self) -> None:
        self.apply_look()
        look = ticked_parts(self.review.looks.of(self.bracket.id), self.form)
        self.review.saved.copy(self.bracket.first.stem, look)
        self.notice = Notice("Copied. Select brackets, then press Give look")
        self._to_the_list()

    def save_look(self) -> None:
        self.apply_look()
        look = self.review.looks.of(self.bracket.id)
        self._say(f"Saved the look as “{self.review.saved.save(self.form.get('name', ''), look)}”")

    def shoot_look(self) -> None:
        self.apply_look()
        count, unlike = self.review.looks.give_to_shoot(self.bracket.id)
        but = f"; on {unlike}, settings of their own stay on top" if unlike else ""
        name, its = self.bracket.first.stem, counted(count, "bracket")
        self._say(f"Gave the look of {name} to later arrivals and to {its}{but}")
        self._to_the_list()

    def keep(self) -> None:
        if self.form:
            self.apply_look()
        self.review.judge(self.bracket.id, "kept")
        self._move_on(f"Kept {self.bracket.first.stem}")

    def reject(self) -> None:
        self.review.judge(self.bracket.id, "rejected")
        self._move_on(f"Rejected {self.bracket.first.stem}")

    def unmark(self) -> None:
        self.review.judge(self.bracket.id, "")

    def add(self) -> None:
        self.review.add_single(self.bracket.id)

    def dismiss(self) -> None:
        doubt = self.form.get("doubt")
        self.review.dismiss(self.bracket.id, doubt)
        if self.search.show == "doubtful" and (not doubt or self.bracket.doubts == (doubt,)):
            self._move_on(f"Dismissed the doubt about {self.bracket.first.stem}")

    def reopen(self) -> None:
        self.review.reopen(self.bracket.id)

    def leave_out(self) -> None:
        self.review.leave_out(self.bracket.id, number(self.form.get("frame")), True)

    def put_back(self) -> None:
        self.review.leave_out(self.bracket.id, number(self.form.get("frame")), False)

    def split(self) -> None:
        before = number(self.form.get("frame"))
        first, second = self.review.split(self.bracket.id, before)
        self.leads_to = first if 2 * before >= self.bracket.size else second

    def join(self) -> None:
        others = self.form.get("other", "").split()
        self.leads_to = self.review.join(self.bracket.id, *map(number, others or [""]))

    def ungroup(self) -> None:
        self.review.ungroup(self.bracket.id)

    def retry(self) -> None:
        self.review.retry(self.bracket.id)

    def _move_on(self, said: str) -> None:
        self._say(said)
        above, below = self.review.adjacent(self.bracket.id, self.search)
        is_worked_down = self.search.show == "doubtful"
        self.leads_to = below or (above if is_worked_down else None)
        if is_worked_down and not self.leads_to:
            self.notice = Notice(f"{said}. Nothing is left to look at", self.entry)
            self._to_the_list()

    def _say(self, words: str) -> None:
        self.entry.words, self.notice = words, Notice(words, self.entry)

    def _to_the_list(self) -> None:
        self.leads_to, self.search = None, replace(self.search, show="all")


_ACTIONS: dict[str, Callable[[_Press], None]] = {
    "look": _Press.apply_look,
    "reset-look": _Press.reset_look,
    "undo-look": _Press.undo_look,
    "copy-look": _Press.copy_look,
    "save-look": _Press.save_look,
    "shoot-look": _Press.shoot_look,
    "keep": _Press.keep,
    "reject": _Press.reject,
    "unmark": _Press.unmark,
    "add": _Press.add,
    "dismiss": _Press.dismiss,
    "reopen": _Press.reopen,
    "leave-out": _Press.leave_out,
    "put-back": _Press.put_back,
    "split": _Press.split,
    "join": _Press.join,
    "ungroup": _Press.ungroup,
    "retry": _Press.retry,
}

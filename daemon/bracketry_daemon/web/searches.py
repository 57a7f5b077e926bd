"""The list's filters, as they travel in an address."""

from urllib.parse import urlencode

from starlette.exceptions import HTTPException
from starlette.requests import Request

from bracketry_daemon.ledger.shoots import EVERYTHING, Search, Sort
from bracketry_daemon.ledger.views import Filter
from bracketry_daemon.web.site import number

_LONGEST_TEXT = 200

# Each with its label, and what an empty list says.
FILTERS: dict[Filter, tuple[str, str]] = {
    "all": ("All", "No bracket matches"),
    "doubtful": ("Worth a look", "Nothing is left to look at"),
    "failed": ("Failed", "Nothing has failed"),
    "waiting": ("Waiting", "Nothing is waiting"),
    "single": ("Singles", "No single frames"),
    "kept": ("Kept", "Nothing is marked as kept"),
    "rejected": ("Rejected", "Nothing is rejected"),
}


def search_of(request: Request) -> Search:
    asked = request.query_params
    camera, name = (asked.get(key, "").strip()[:_LONGEST_TEXT] for key in ("camera", "name"))
    sort: Sort = "newest" if asked.get("sort") == "newest" else ""
    for show in FILTERS:
        if show == asked.get("show", "all"):
            return Search(show, number(asked.get("shoot") or "0"), camera, name, sort)
    raise HTTPException(404, f"The filters are {', '.join(FILTERS)}.")


def query_of(search: Search, **changes: object) -> str:
    """Ends an address. A bracket's has it too, so that its arrows walk the list that led to it."""
    plain = vars(EVERYTHING) | {"page": 1}
    values = {k: v for k, v in (vars(search) | changes).items() if v != plain[k]}
    return f"?{urlencode(values)}" if values else ""

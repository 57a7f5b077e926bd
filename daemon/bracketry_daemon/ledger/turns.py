"""When a bracket has its turn: for a merge, for new tags, or to wait for its frames."""

import time

from bracketry_daemon.ledger.brackets import NEVER, Asked, get, has_results, members
from bracketry_daemon.ledger.places import place_of
from bracketry_daemon.ledger.store import Ledger, Row

FRAMES_GONE = "some of its frames are gone or cannot be opened; put them back"


def relocate(ledger: Ledger, bracket: Row, *copies: Row) -> None:
    """Follow its first frame. A shoot that begins with it or its `copies` takes over the look."""
    frames = members(ledger, bracket)
    first = next((member for member in frames if member.present), frames[0])
    for file in filter(None, (*copies, first.file)):
        place = place_of(ledger, file, bracket["arrived"])
        is_elsewhere = place["shoot"] != bracket["shoot"]
        if is_elsewhere and bracket["size"] > 1:
            ledger.run(
                "UPDATE shoots SET (look, chosen) = (SELECT look, chosen FROM shoots WHERE id = ?1)"
                " WHERE id = ?2 AND NOT EXISTS"
                " (SELECT 1 FROM brackets WHERE shoot = ?2 AND size > 1 AND state != 'retired')",
                *(bracket["shoot"], place["shoot"]),
            )
        # A culled first frame goes on naming it, for as long as the others stay in their shoot.
        is_news = is_elsewhere or (
            first is frames[0] and any(bracket[k] != v for k, v in place.items())
        )
        if file is first.file and first.present and is_news:
            ledger.update("brackets", bracket["id"], **place)
            looks = "SELECT count(DISTINCT look) FROM shoots WHERE id IN (?, ?)"
            if bracket["size"] > 1 and ledger.value(looks, bracket["shoot"], place["shoot"]) > 1:
                retag(ledger, bracket)  # its results speak for its shoot


def requeue(ledger: Ledger, bracket_id: int, asked: Asked) -> None:
    """Merge again. The outcome of a job that is running now will be dropped."""
    ledger.run(
        "UPDATE brackets SET state = 'waiting', note = '', due = ?, attempts = 0, retag = 0,"
        " owed = 0, asked = max(asked, ?), edition = edition + 1"
        " WHERE id = ? AND state != 'retired'",
        *(time.time(), int(asked), bracket_id),
    )


def outdate(ledger: Ledger, bracket_id: int, asked: Asked = Asked.NO) -> None:
    """Its frames or choices are no longer those that were merged."""
    ledger.update("brackets", bracket_id, made=None)
    requeue(ledger, bracket_id, asked)


def retag(ledger: Ledger, bracket: Row) -> None:
    """Bring the results' metadata and their tag up to date, and leave their pixels."""
    bracket = get(ledger, bracket["id"]) or bracket
    if bracket["state"] == "failed":
        requeue(ledger, bracket["id"], Asked.NO)
    elif bracket["state"] != "done":  # the job that is due does that too
        ledger.update("brackets", bracket["id"], state="waiting", edition=bracket["edition"] + 1)
        if bracket["note"] == FRAMES_GONE:
            ledger.update("brackets", bracket["id"], due=time.time(), note="")
    elif has_results(ledger, bracket["id"]):
        requeue(ledger, bracket["id"], Asked.NO)
        ledger.update("brackets", bracket["id"], retag=1, owed=bracket["owed"])


def note_stand_ins(ledger: Ledger, bracket: Row) -> None:
    """If other files now stand in for its frames, its results must name those."""
    if any(m.present and not m.is_itself_there for m in members(ledger, bracket)):
        relocate(ledger, bracket)
        wake(ledger, bracket["id"])
        if not bracket["stood_in"]:
            retag(ledger, bracket)


def settle(ledger: Ledger, bracket: Row) -> None:
    """Its job has ended well, or there was nothing for one to write."""
    if bracket["retag"] and bracket["asked"]:  # its results only say what is wanted of them
        waiting = {"state": "waiting", "due": NEVER, "note": FRAMES_GONE}
        ledger.update("brackets", bracket["id"], **waiting, retag=0, attempts=0)
    else:
        made = bracket["made" if bracket["retag"] else "wanted"]
        ledger.update(
            "brackets", bracket["id"], state="done", note="", attempts=0, asked=0, made=made
        )


def wake(ledger: Ledger, bracket_id: int) -> None:
    """A frame is back, for which its bracket may have been waiting."""
    bracket = get(ledger, bracket_id)
    if bracket is None:
        return
    if bracket["owed"] and (
        bracket["asked"]
        or bracket["made"] != bracket["wanted"]
        or all(m.is_itself_there or m.left_out for m in members(ledger, bracket))
    ):
        requeue(ledger, bracket_id, Asked.NO)
    elif bracket["note"] == FRAMES_GONE:
        ledger.update("brackets", bracket_id, due=time.time(), note="")
    elif bracket["stood_in"] and all(m.is_itself_there for m in members(ledger, bracket)):
        retag(ledger, bracket)

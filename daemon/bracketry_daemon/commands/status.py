"""`bracketry status`, as text and as JSON."""

import json
from collections.abc import Sequence
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from bracketry.engine import printable
from bracketry_daemon.ledger import views
from bracketry_daemon.ledger.store import Ledger, as_path, daemon_is_running

if TYPE_CHECKING:
    from bracketry_daemon.ledger.lookup import Fate

JSON_VERSION = 1
_SHOWN = 10
_EVERYTHING = 2**62
_LISTS: dict[views.Filter, str] = {
    "failed": "Failed (bracketry retry tries again)",
    "doubtful": "Worth a look",
    "waiting": "Waiting",
    "outdated": "Outdated (their frames or your choices have changed since)",
}


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def overview(ledger: Ledger, *, everything: bool) -> dict[str, Any]:
    limit = _EVERYTHING if everything else _SHOWN
    roots = ledger.rows("SELECT source, output FROM roots WHERE active")
    unreadable = views.bad_files(ledger, 0, limit)
    return {
        "version": JSON_VERSION,
        "state": ledger.state,
        "running": daemon_is_running(ledger.state),
        "folders": [{"path": as_path(source), "output": as_path(out)} for source, out in roots],
        "troubles": views.troubles(ledger),
        "counts": views.counts(ledger),
        **{which: _entries(ledger, which, limit) for which in _LISTS},
        "unreadable": [{"path": file.path, "reason": file.reason} for file in unreadable],
    }


def _entries(ledger: Ledger, which: views.Filter, limit: int) -> list[dict[str, Any]]:
    return [
        {
            "bracket": summary.id,
            "path": summary.first,
            "frames": summary.size,
            "reason": "; ".join(summary.doubts)
            if which == "doubtful"
            else summary.note or "being merged",
            "results": views.results_of(ledger, summary.id),
        }
        for summary in views.page(ledger, which, 0, limit)
    ]


def print_json(value: object) -> None:
    print(json.dumps(value, indent=2, default=str))


def print_overview(status: dict[str, Any]) -> None:
    counts = status["counts"]
    lines = [f"The daemon is {'running' if status['running'] else 'not running'}."]
    lines += [f"  {folder['path']} -> {folder['output']}" for folder in status["folders"]]
    lines += [f"Held up: {trouble}" for trouble in status["troubles"]]
    lines.append(
        f"{counted(counts['results'], 'bracket')} merged, {counts['waiting']} waiting, "
        f"{counts['failed']} failed; {counted(counts['single'], 'single frame')}"
        + (f"; {counted(counts['arriving'], 'file')} arriving" if counts["arriving"] else "")
    )
    for which, title in (*_LISTS.items(), ("unreadable", "Unreadable")):
        if not (entries := status[which]):
            continue
        lines += ["", f"{title}:"]
        for entry in entries:
            shown = next(iter(entry["results"]), None) if which == "doubtful" else None
            path = printable(shown or entry["path"])
            lines.append(f"  {path}: {entry['reason'].removeprefix(f'{path}: ')}")
        if counts[which] > len(entries):
            lines.append(f"  and {counts[which] - len(entries)} more; --all lists them")
    print("\n".join(map(printable, lines)))


def print_fates(fates: Sequence["Fate"], *, as_json: bool) -> None:
    if as_json:
        print_json({"version": JSON_VERSION, "files": [asdict(fate) for fate in fates]})
        return
    for fate in fates:
        print(printable(f"{fate.path}: {fate.state.replace('_', ' ')} ({fate.reason})"))
        for result in fate.results if len(fates) == 1 else ():
            print(printable(f"  -> {result}"))

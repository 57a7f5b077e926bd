"""What the page offers for a doubt: a remedy to try, and its row in the manual."""

import re
from functools import cache
from itertools import pairwise
from pathlib import Path

from markdown_it import MarkdownIt
from markupsafe import Markup
from starlette.requests import Request
from starlette.responses import Response

from bracketry.engine import Settings, value_of
from bracketry_daemon.ledger.choices.layers import Look
from bracketry_daemon.web.site import render

# In a checkout, and in a wheel.
_PAGES = Path(__file__).parents[3] / "docs/doubts.md", Path(__file__).with_name("doubts.md")
_MENDED = ("doubled or smeared", "motion hid")  # by taking the place from one frame
# Words of a doubt, then a button's words, and the value that it gives a control.
_REMEDIES: tuple[tuple[str, str, str, object], ...] = (
    ("doubled or smeared", "Try stronger ghost removal", "deghost.strength", 2),
    ("motion hid", "Try the darkest frame", "merge.reference", "darkest"),
    ("colours differ", "Try fusion", "tonemap.operator", "fusion"),
    ("nearly black", "Try fusion", "tonemap.operator", "fusion"),
    ("soft or grainy", "Try more noise reduction", "merge.denoise", 2),
    ("too little to be aligned", "Try without aligning", "align.method", "none"),
    ("alone was used", "Try merging anyway", "deghost.strength", 0),
)


def remedies(doubt: str, settings: Settings) -> dict[str, Look]:
    """By their words; but none that is in force already."""
    return {
        words: {key: value}
        for sign, words, key, value in _REMEDIES
        if sign in doubt and value_of(settings, key) != value
    }


def is_mended_by_hand(doubt: str) -> bool:
    return any(sign in doubt for sign in _MENDED)


def address(doubt: str) -> str:
    """Of the row that quotes most of it."""
    rows, phrases = _manual()[1], _phrases(doubt)
    best = max(rows, key=lambda row: len(phrases & _phrases(rows[row])))
    return f"/doubts#{best}" if phrases & _phrases(rows[best]) else "/doubts"


def _phrases(text: str) -> set[tuple[str, ...]]:
    words = re.findall(r"[\w']+", text)
    return set(zip(words, words[1:], words[2:], strict=False))


def manual(request: Request) -> Response:
    return render(request, "doubts.html", text=_manual()[0])


@cache
def _manual() -> tuple[Markup, dict[str, str]]:
    """The page, less its links to others; and by each row's id, its first cell."""
    markdown = MarkdownIt("js-default")
    tokens = markdown.parse(next(filter(Path.is_file, _PAGES)).read_text("utf-8"))
    rows = {}
    for number, (token, cell) in enumerate(pairwise(tokens)):
        if (token.type, cell.type) == ("tr_open", "td_open"):
            token.attrSet("id", f"row-{number}")
            rows[f"row-{number}"] = tokens[number + 2].content
        if token.children:
            token.children = [child for child in token.children if child.tag != "a"]
    return Markup(markdown.renderer.render(tokens, markdown.options, {})), rows

"""The review page as a browser without JavaScript would use it."""

import io
from html.parser import HTMLParser

import httpx
import numpy as np
from PIL import Image


class Elements(HTMLParser):
    """Every start tag of a page, as a dict of its attributes and `tag`; and its visible text."""

    def __init__(self, html):
        super().__init__()
        self.all, self.text = [], ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.all.append({"tag": tag, **dict(attributes)})

    def handle_data(self, data):
        self.text += data

    def find(self, **wanted):
        wanted = {name.rstrip("_"): value for name, value in wanted.items()}
        return [element for element in self.all if wanted.items() <= element.items()]


class Visitor(httpx.Client):
    def __init__(self, url):
        super().__init__(base_url=url, timeout=120, trust_env=False)
        self.origin = url.rstrip("/")

    def page(self, address):
        answer = self.get(address, headers={"Accept": "text/html"})
        assert answer.status_code == 200, answer.text
        return Elements(answer.text)

    def cards(self, address="/"):
        """The addresses of the listed brackets."""
        return [card["href"].partition("?")[0] for card in self.page(address).find(class_="card")]

    def submit(self, address, form=None):
        return self.post(address, data=form, headers={"Origin": self.origin})

    def act(self, address, form=None):
        """Submit a form that must be accepted; returns where it leads."""
        answer = self.submit(address, form)
        assert answer.status_code == 303, answer.text
        return answer.headers["location"]

    def pixels(self, address, query=None):
        answer = self.get(address, params=query)
        assert answer.status_code == 200, answer.text
        return pixels_of(io.BytesIO(answer.content))


def pixels_of(file):
    return np.asarray(Image.open(file)).astype(float)


def page_url(watcher):
    return watcher.wait_until(lambda: watcher.events("web"))[-1]["url"]


def look_form(page):
    """What a browser would send for the look's form of a bracket's page, as it is shown."""
    fields, menu = {}, None
    start = page.all.index(*page.find(id="look"))
    for element in page.all[start : page.all.index(*page.find(id="apply"))]:
        menu = element["name"] if element["tag"] == "select" else menu
        if element["tag"] == "option" and "selected" in element:
            fields[menu] = element.get("value", "")
        elif element["tag"] == "input" and (
            element["type"] not in ("radio", "checkbox") or "checked" in element
        ):
            fields[element["name"]] = element["value"]
    return fields

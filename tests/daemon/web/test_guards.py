import socket

import pytest
from hypothesis import given, strategies as st

from bracketry.errors import SettingsError
from bracketry.settings.sections.serving import Web
from bracketry_daemon.web import actions, selection
from bracketry_daemon.web.access.hosts import Hosts
from bracketry_daemon.web.access.password import (
    COOKIE,
    SESSION_SECONDS,
    Password,
    required_password,
)
from tests.support.review_page import Elements

SECRET = "correct horse é"
BEARER = {"Authorization": f"Bearer {SECRET}".encode()}
# Every address that changes something or starts work, from the tables that define them.
ACTIONS = [
    *(f"/brackets/1/{name}" for name in actions._ACTIONS),
    *(f"/selection/{name}" for name in (*selection._ACTIONS, *selection.KINDS, "download")),
    "/looks/forget",
]


@pytest.fixture
def locked(serve):
    return serve({"web.password": SECRET})


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:8437", 200),
        ("LOCALHOST", 200),
        ("[::1]:8437", 200),
        ("other.example", 400),
        ("localhost.other.example", 400),
        ("127.0.0.1.other.example:8437", 400),
        ("other.example@localhost", 400),
        ("localhost:80@other.example", 400),
        ("192.0.2.1", 400),
    ],
)
def test_only_known_host_headers_are_answered(site, host, status):
    for address in ("/", "/healthz", "/static/base.css"):
        assert site.get(address, headers={"Host": host}).status_code == status


def test_on_a_network_it_answers_to_addresses_its_own_name_and_listed_names():
    hosts = Hosts(Web(host="0.0.0.0", allowed_hosts=("Photos.example:443",)))
    for header in ("192.0.2.1:8437", "[2001:db8::1]", socket.gethostname(), "photos.example"):
        assert hosts.allow(header)
    assert not hosts.allow("other.example")
    assert not hosts.allow("")


@given(st.text(max_size=20), st.text(max_size=20))
def test_no_decoration_makes_another_name_acceptable(before, after):
    assert not Hosts(Web()).allow(f"{before}other.example{after}")


@pytest.mark.parametrize(
    "web", [{"host": "0.0.0.0"}, {"host": "::"}, {"host": "nas"}, {"allowed_hosts": ["a.example"]}]
)
def test_any_way_in_but_loopback_needs_a_password(web):
    with pytest.raises(SettingsError, match="needs a password"):
        required_password(Web(**web))
    assert required_password(Web(**web, password=SECRET)) == SECRET


def test_the_server_does_not_start_without_that_password(serve):
    with pytest.raises(SettingsError, match="needs a password"):
        serve({"web.allowed_hosts": ["photos.example"]})


def test_a_password_file_may_come_from_any_editor_but_not_be_empty_or_missing(tmp_path):
    web = Web(password_file=tmp_path / "secret")
    with pytest.raises(SettingsError, match="password_file"):
        required_password(web)
    web.password_file.write_text("\n")
    with pytest.raises(SettingsError, match="empty"):
        required_password(web)
    web.password_file.write_text(f"{SECRET}\r\n", encoding="utf-16")
    assert required_password(web) == SECRET


def test_a_taken_port_is_one_line(serve, site):
    with pytest.raises(SettingsError, match=r"in use; choose another web\.port"):
        serve({"web.port": site.base_url.port})


@pytest.mark.parametrize(
    "headers",
    [
        {},
        {"Origin": "null"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
    ],
)
def test_actions_from_other_sites_change_nothing(site, headers):
    before = site.review.revision()
    for action in ACTIONS:
        answer = site.post(action, data={"frame": 1, "brackets": "1 2"}, headers=headers)
        assert answer.status_code == 403
    assert site.review.revision() == before


def test_a_link_cannot_act(site):
    before = site.review.revision()
    assert {site.get(action).status_code for action in ACTIONS} == {405}
    assert site.review.revision() == before


def test_other_sites_may_link_but_not_embed(site):
    def status(destination):
        headers = {"Sec-Fetch-Site": "cross-site", "Sec-Fetch-Dest": destination}
        return site.get("/", headers=headers).status_code

    assert [status(kind) for kind in ("document", "image", "iframe")] == [200, 403, 403]
    assert "frame-ancestors 'none'" in site.get("/").headers["content-security-policy"]


def test_everything_but_health_needs_the_password(locked):
    bracket = locked.at["0011"]
    parts = ("", "/picture/full", "/preview", "/ghosts", "/frames/0", "/results/1")
    parts += ("/preview/thumb", "/frames/0/tags", "/frames/0/view/framed")
    for address in (
        "/",
        "/ids",
        "/shoots/1",
        "/latest",
        "/metrics",
        "/revision",
        *(bracket + part for part in parts),
    ):
        assert locked.get(address).status_code == 401
    assert {locked.submit(action).status_code for action in ACTIONS} == {401}
    assert locked.get("/healthz").status_code == 200
    assert locked.get("/metrics", headers=BEARER).status_code == 200
    assert locked.get("/metrics", headers={"Authorization": "Bearer no"}).status_code == 401


def test_signing_in_and_out(locked):
    bracket = locked.at["0011"]
    login = locked.get(bracket, headers={"Accept": "text/html"}).headers["location"]
    assert locked.submit(login, {"password": "wrong"}).status_code == 403
    answer = locked.submit(login, {"password": SECRET})
    assert answer.headers["location"] == bracket
    assert "httponly" in answer.headers["set-cookie"].lower()
    assert locked.get(bracket).status_code == 200
    locked.act("/logout")
    assert locked.get(bracket).status_code == 401
    assert locked.act("/login?next=//other.example", {"password": SECRET}) == "/"


def test_guessing_is_slowed_but_a_session_goes_on(locked):
    locked.act("/login", {"password": SECRET})
    session = locked.cookies[COOKIE]
    locked.cookies.clear()
    statuses = [locked.submit("/login", {"password": n}).status_code for n in range(11)]
    assert statuses == [403] * 10 + [429]
    assert locked.get("/", headers=BEARER).status_code == 429
    assert locked.get("/", headers={"Cookie": f"{COOKIE}={session}"}).status_code == 200


def test_a_session_outlives_a_restart_but_not_its_time_or_its_password():
    session = Password(SECRET).new_session(1000)
    password = Password(SECRET)
    assert password.is_session(session, 2000)
    assert not password.is_session(session, 1001 + SESSION_SECONDS)
    assert not Password("another").is_session(session, 2000)
    for altered in ("", ".", "é", "9" + session, session[:-1]):
        assert not password.is_session(altered, 2000)


def test_files_are_served_by_ledger_id_alone(site, shoot):
    ours, others = site.at["0011"], site.at["0021"]
    [theirs, _] = [a["href"] for a in site.page(others).all if "/results/" in a.get("href", "")]
    assert site.get(theirs).status_code == 200
    for address in (
        theirs.replace(others, ours),
        f"{ours}/results/IMG_0011.jpg",
        f"{ours}/frames/-1",
        f"{ours}/frames/3",
        f"{ours}/frames/..%2F..%2Flog",
        f"{ours}/picture/99999",
        "/static/..%2Fapp.py",
        "/brackets/" + "9" * 5000,
        "/brackets/\N{SUPERSCRIPT TWO}",
    ):
        assert site.get(address).status_code == 404, address


def test_names_and_exif_stay_text(site):
    odd = site.at["0021"]
    site.act(f"{odd}/save-look", {"name": '"><b>mine'})
    site.act(f"{odd}/copy-look")
    addresses = ("/", "/?show=failed", odd, f"{odd}/frames/0/tags", '/?name="><i>&camera=<u>')
    pages = [site.page(address) for address in addresses]
    for page in pages:
        assert not {"b", "i", "u"} & {element["tag"] for element in page.all}
        assert not page.find(src="x")
    assert '<img src=x>"{{7*7}}' in pages[0].text
    assert "<b>notes.jpg" in pages[1].text
    assert "<i>Camera</i>" in pages[2].text
    assert "<u>day" in pages[2].text
    assert "<i>Camera</i>" in pages[3].text
    assert '"><b>mine' in pages[0].text


def test_a_refusal_shows_what_was_typed_as_text(site):
    answer = site.submit(f"{site.at['0011']}/look", {"tonemap.operator": "<i>x"})
    assert answer.status_code == 409
    assert not Elements(answer.text).find(tag="i")


def test_a_form_sets_only_what_it_offers(serve):
    site = serve()
    form = {"tonemap.saturation": 0.5, "response.file": "curve.csv"}
    site.act(f"{site.at['0011']}/look", form | {"hook.command": "true"})
    looks = [entry.look for entry in site.review.page("waiting")]
    assert looks == [{"tonemap.saturation": 0.5}]
    assert site.submit(f"{site.at['0011']}/look", {"a": "x" * 2**22}).status_code == 413


def test_nothing_is_loaded_from_elsewhere(site):
    for address in ("/", site.at["0011"]):
        for element in site.page(address).all:
            for name in ("src", "href", "action"):
                target = element.get(name, "/")
                assert target.startswith("/")
                assert not target.startswith("//")
    assert "default-src 'none'" in site.get("/").headers["content-security-policy"]

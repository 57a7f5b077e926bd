"""What a user's scripts can rely on, observed from outside, as one line for each thing.

The releases' lines are stored, and today's must include them. So a line says only what must
stay true: a name and its kind, never wording or pixels.
"""

import inspect
import json
import re
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import reduce

import bracketry
from tests.compat import release
from tests.support import cli
from tests.support.daemon import Watcher, wait_until
from tests.support.review_page import Visitor, page_url

_NAMED_BY_DATA = ("seconds", "single_reasons")  # objects whose keys are stages or paths
_KINDS = {bool: "boolean", int: "number", float: "number", str: "string", dict: "object"}
_PASSWORD = "a password for the test"
_HOOK = """
import json, os, sys
told = {name: value for name, value in os.environ.items() if name.startswith("BRACKETRY_")}
with open(sys.argv[1], "a") as calls:
    print(json.dumps(told | dict(word.split("=", 1) for word in sys.argv[2:])), file=calls)
"""
_PLACEHOLDERS = ("event", "result", "frame", "reason")
_PAGES = (
    *("/", "/latest", "/revision", "/healthz", "/metrics", "/static/icon.svg"),
    *(f"/?show={which}" for which in ("all", "doubtful", "failed", "waiting", "single")),
    *("/?show=kept", "/?show=rejected", "/?shoot=1&camera=a&name=b&page=1", "/ids"),
    *("{bracket}/preview/thumb", "{bracket}/frames/0/tags", "{bracket}/frames/0/view/framed"),
    *("{bracket}", "{bracket}/preview", "{bracket}/ghosts", "{bracket}/results/{result}"),
    *(f"{{bracket}}/picture/{size}" for size in ("thumb", "view", "full")),
    *(f"{{bracket}}/frames/0{size}" for size in ("", "/thumb", "/view", "/full")),
)


def commands():
    """Each command and flag, and whether the flag takes a value."""
    lines, level = set(), [("gimp", "serve"), ()]  # the first is hidden: the plug-in runs it
    with ThreadPoolExecutor(2) as pool:
        while level:
            helps = pool.map(lambda words: cli.run(*words, "--help").stdout, level)
            described, level = list(zip(level, helps, strict=True)), []
            for words, text in described:
                name = " ".join(["bracketry", *words])
                lines |= {name} if text else set()
                options = re.findall(r"^  (-[\w-]+(?:, -[\w-]+)*)( \S)?", text, re.M)
                for flags, value in options:
                    lines |= {
                        f"{name} {flag}{' VALUE' * bool(value)}" for flag in flags.split(", ")
                    }
                listed = text.partition("\nCommands:\n")[2].partition("\n\n")[0]
                level += [(*words, word) for word in re.findall(r"^  (\S+)", listed, re.M)]
    return lines


def accepted_settings(candidates):
    """Those of the lines `key = JSON` that can be set, and read back from `Settings`."""
    lines = set()
    for line in candidates:
        key, _, text = line.partition(" = ")
        try:
            settings = bracketry.load_settings(overrides={key: json.loads(text)})
            value = reduce(getattr, key.split("."), settings)
        except (bracketry.BracketryError, AttributeError):
            continue
        if not isinstance(value, bool | int | float | str) or value == json.loads(text):
            lines.add(line)
    return lines


def python_api():
    lines = set(bracketry.__all__)
    image = bracketry.open_radiance(release.FIRST / "with-curve.exr")
    error = bracketry.BracketryError("cause", path="path", remedy="remedy")
    for owner, names in ((image, ("radiance", "report")), (error, ("cause", "path", "remedy"))):
        for name in names:
            kind = type(getattr(owner, name, None)).__name__
            lines.add(f"{type(owner).__name__}.{name}: {kind}")
    callables = ("merge", "open_radiance", "load_settings", "BracketryError")
    for name in (*callables, "HdrImage.tone_map", "HdrImage.save"):
        function = reduce(getattr, name.split("."), bracketry)
        parameters = inspect.signature(function).parameters.values()
        required = [p.name for p in parameters if p.default is p.empty]
        lines.add(f"{name} requires {', '.join(required) or 'nothing'}")
        for place, parameter in enumerate(parameters):
            default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
            if parameter.kind != parameter.POSITIONAL_ONLY:
                lines.add(f"{name}({parameter.name}{default})")
            if parameter.kind != parameter.KEYWORD_ONLY:
                lines.add(f"{name}({parameter.name}) at position {place}")
    return lines


def json_keys(value, path):
    """The path of every key, and its kind unless it is null."""
    lines = {path}
    if isinstance(value, list):
        texts = all(isinstance(item, str) for item in value)
        lines.add(f"{path}: list of strings" if texts else f"{path}: list")
        for item in value:
            lines |= json_keys(item, f"{path}[]") if isinstance(item, dict) else set()
    elif value is not None:
        lines.add(f"{path}: {_KINDS[type(value)]}")
    if isinstance(value, dict) and path.rpartition(".")[2] not in _NAMED_BY_DATA:
        for key, item in value.items():
            lines |= json_keys(item, f"{path}.{key}")
    return lines


def reports(folder):
    lines, report = set(), folder / "report.json"
    for name, source, output in (
        ("merge", release.FIRST / "in/plain", "merged.jpg"),
        ("tonemap", release.FIRST / "with-curve.exr", "mapped.jpg"),
        ("calibrate", release.FIRST / "in/plain", "calibrated.csv"),
    ):
        cli.run(name, source, "-o", folder / output, "--report", report, check=True)
        lines |= json_keys(json.loads(report.read_text()), name)
    grouped = cli.run("group", release.FIRST / "in", "--json", check=True)
    return lines | json_keys(json.loads(grouped.stdout), "group")


def daemon(home):
    """The status, log, hook, routes and metrics of one run with a result and a failure."""
    release.restore_library(home)
    (home / "in/broken.jpg").write_text("no picture")
    release.command(home, "reprocess", home / "in/look")
    release.command(home, "reprocess", home / "in/edited", "--set", "merge.reference=absent.jpg")
    seen = {"status": _status(home)}  # while brackets wait

    calls = home / "hook-calls"
    calls.touch()
    hook = [sys.executable, "-c", _HOOK, str(calls), *(f"{p}={{{p}}}" for p in _PLACEHOLDERS)]
    settings = {"web.port": 0, "web.password": _PASSWORD, "hook.command": json.dumps(hook)}
    watcher = Watcher(
        home, "--web", "--config", home / "config.toml", settings=settings, folders=False
    )
    with watcher, Visitor(page_url(watcher)) as site:
        watcher.wait_until(lambda: calls.read_text().count("\n") >= 2)
        watcher.wait_until(lambda: watcher.events("unreadable"))
        seen["hook"] = _hook(home, calls)
        seen["status"] |= _status(home)
        seen["routes"] = _routes(site, home)
        seen["metrics"] = set(re.findall(r"^# TYPE (.+)", site.get("/metrics").text, re.M))
        seen["routes"].add(_answer("POST /logout", site.submit("/logout")))
        watcher.process.send_signal(signal.SIGHUP)
        watcher.wait_until(lambda: watcher.events("reloaded"))
        watcher.stop()
    events = ("web", "watching", "merged", "failed", "unreadable", "reloaded", "stopped")
    seen["log"] = {line for e in watcher.events(*events) for line in json_keys(e, e["event"])}
    return seen


def _status(home):
    overview = json.loads(release.command(home, "status", "--json").stdout)
    files = json.loads(release.command(home, "status", "--json", home / "in/plain").stdout)
    return json_keys(overview, "status") | json_keys(files, "status PATH")


def _hook(home, calls):
    lines = set()
    for call in map(json.loads, calls.read_text().splitlines()):
        for name, value in call.items():
            shown = f"{{{name}}}" if name in _PLACEHOLDERS else name
            if name.lower().endswith("reason"):
                value = "TEXT" if value != shown and (value or call["event"] == "result") else ""
            value = value.replace(f"{home}/", "~/").replace("\n", " ")
            lines.add(f"on {call['event']}: {shown}={value}")
    return lines


def _routes(site, home):
    lines = {
        _answer("GET /login", site.get("/login")),
        _answer("POST /login", site.submit("/login", {"password": _PASSWORD})),
    }
    states = release.file_states(home)

    def bracket_of(folder, place=0):
        name = release.frames_of(f"in/{folder}")[place].name
        return states[str(home / "in" / folder / name)]["bracket"]

    plain = f"/brackets/{bracket_of('plain')}"
    result = re.findall(rf"{plain}/results/(\d+)", site.get(plain).text) or ["none"]
    for page in _PAGES:
        answer = site.get(page.format(bracket=plain, result=min(result)))
        lines.add(_answer(f"GET {page}", answer, typed="{result}" not in page))

    def act(address, action, form):
        answer = site.submit(f"{address}/{action}", form)
        lines.add(_answer(f"POST {{bracket}}/{action} {' '.join(form)}".strip(), answer))
        return answer.headers.get("location", address)

    whole = act(f"/brackets/{bracket_of('split')}", "join", {"other": bracket_of("split", -1)})
    act(whole, "look", {"tonemap.saturation": 0.5})
    act(whole, "reset-look", {})
    act(whole, "leave-out", {"frame": 0})
    act(whole, "put-back", {"frame": 0})
    act(act(whole, "split", {"frame": 2}), "ungroup", {})
    for action in ("copy-look", "shoot-look", "undo-look", "keep"):
        act(plain, action, {"tonemap.contrast": 0.1} if action != "undo-look" else {})
    act(plain, "save-look", {"name": "Mine"})
    for action in ("reject", "unmark", "dismiss", "reopen"):
        act(plain, action, {})

    def act_on_list(address, form, shown=""):
        answer = site.submit(address, form)
        lines.add(_answer(f"POST {address} {' '.join(form)} {shown}".strip(), answer))

    both = {"brackets": f"{bracket_of('plain')} {bracket_of('look')}"}
    for look in ("copied", "preset:vivid", "saved:Mine", "config:listing", "folder"):
        act_on_list("/selection/look", both | {"look": look}, look)
    for action in ("undo", "reject", "keep", "unmark"):
        act_on_list(f"/selection/{action}", both)
    for action in ("match", "lock"):
        act_on_list(f"/selection/{action}", both)
        wait_until(lambda: site.submit("/selection/download", both | {"ask": ""}).text == "")
    for size in ("full", "all", "64"):
        act_on_list("/selection/download", both | {"size": size}, size)
    act_on_list("/looks/forget", {"name": "Mine"})
    act_on_list("/looks/forget", {"shoot": 1})
    act(plain, "retry", {})
    return lines


def _answer(request, answer, *, typed=True):
    kind = answer.headers.get("content-type", "").partition(";")[0] if typed else ""
    return f"{request} -> {answer.status_code} {kind}".strip()


def gimp_procedure(gimp):
    """With positions, since Script-Fu can pass arguments by them."""
    return {
        f"{role} {place}: {name} {kind}"
        for role, specs in zip(("argument", "result"), gimp.signature(), strict=True)
        for place, (name, kind) in enumerate(specs)
    }


def pinned(part):
    """A later release stores only the lines that it added."""
    files = (stored / "surface" / f"{part}.txt" for stored in release.RELEASES)
    return {line for file in files if file.exists() for line in file.read_text().splitlines()}


def assert_kept(part, lines):
    missing = sorted(pinned(part) - lines)
    assert not missing, f"released, and now gone from {part}:\n" + "\n".join(missing)

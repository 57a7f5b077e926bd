"""The main job in an unpacked image, under the limits of a compose file. See check-container."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from http.client import HTTPConnection
from pathlib import Path

import yaml
from PIL import Image, ImageChops, ImageStat

PASSWORD = "a bracket of five"
STOP_SECONDS = 10  # after which an engine kills
OLD_PROCESSOR = "Nehalem"  # no AVX, like the Celerons in many a NAS


class Container:
    """Does with mounts and namespaces what an engine would."""

    def __init__(self, root, image, compose):
        self.root, self.image = root, image
        self.service = service = compose["services"]["bracketry"]
        self.uid, self.gid = map(int, service["user"].split(":"))
        self.outside = {volume["target"]: Path(volume["source"]) for volume in service["volumes"]}
        self.password = Path(compose["secrets"][service["secrets"][0]]["file"])
        self.password.touch(0o600)
        os.chown(self.password, self.uid, self.gid)
        secret = root / "run/secrets" / service["secrets"][0]
        secret.parent.mkdir(exist_ok=True)
        secret.touch()

        bind(root, root, read_only=service["read_only"])
        bind(self.password, secret, read_only=True)
        bind("/dev", root / "dev", read_only=False)
        for volume in service["volumes"]:
            os.mkdir(volume["source"])
            os.chown(volume["source"], self.uid, self.gid)
            bind(volume["source"], root / volume["target"][1:], volume.get("read_only"))
        for entry in service["tmpfs"]:
            target, options = entry.split(":")
            call("mount", "-t", "tmpfs", "-o", f"noexec,{options}", "tmpfs", root / target[1:])
        call("ip", "link", "set", "lo", "up")

    def start(self, *command, **options):
        variables = dict(entry.split("=", 1) for entry in self.image["Env"])
        enter = [shutil.which("unshare"), "--pid", "--fork", "--mount-proc", "-R", self.root]
        user = [f"--reuid={self.uid}", f"--regid={self.gid}", "--clear-groups"]
        return subprocess.Popen(
            [*enter, "setpriv", *user, "--bounding-set=-all", "--no-new-privs", *command],
            env=variables | self.service["environment"],
            text=True,
            **options,
        )

    def run(self, *command):
        process = self.start(*command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        said = process.communicate(timeout=900)[0]
        return process.returncode, said

    def output(self, *command):
        code, said = self.run(*command)
        assert code == 0, said
        return said

    @property
    def main_command(self):
        return [*self.image["Entrypoint"], *self.image["Cmd"]]

    def is_healthy(self):
        return self.run(*self.service["healthcheck"]["test"][1:])[0] == 0

    def compiled_since_the_build(self):
        used, shipped = (
            {(path.name, path.read_bytes()) for path in (self.root / folder).rglob("*.kernel")}
            for folder in ("tmp", "opt/bracketry/kernels")
        )
        assert used
        return {name for name, _ in used - shipped}


def call(*command):
    subprocess.run(command, check=True)


def bind(source, target, read_only):
    call("mount", "--rbind", source, target)
    if read_only:
        call("mount", "-o", "remount,bind,ro", target)


def wait_for(condition, daemon):
    deadline = time.monotonic() + 180
    while not condition():
        assert daemon.poll() is None and time.monotonic() < deadline
        time.sleep(0.5)


def fetch(path, password=None):
    connection = HTTPConnection("127.0.0.2", 8437, timeout=120)  # not the default of web.host
    headers = {"Authorization": f"Bearer {password}"} if password else {}
    connection.request("GET", path, headers=headers)
    answer = connection.getresponse()
    return answer.status, answer.read()


def stop(daemon):
    first = Path(f"/proc/{daemon.pid}/task/{daemon.pid}/children").read_text()
    os.kill(int(first), signal.SIGTERM)
    assert daemon.wait(STOP_SECONDS) == 0


def check_limits(container):
    for path in ("/var/tmp/file", "/cards/file"):
        assert "Read-only file system" in container.run("touch", path)[1]
    assert container.run("id", "--user", "--name")[0] != 0
    code, said = container.run(*container.main_command)
    assert code == 1 and "web-password: is empty" in said, said
    print("the root and the cards are read-only, the user has no account, a password is required")


def check_libraries(container):
    """A slim base may lack a system library that only a rare format needs."""
    modules = "OpenEXR, imagecodecs._jpegxl, lensfunpy, matplotlib._path, pi_heif, rawpy"
    container.output("/opt/bracketry/bin/python", "-c", f"import {modules}")
    container.output("bracketry", "demo", "/results/demo", "--width", "480")
    shutil.move(container.outside["/results"] / "demo", container.outside["/state"])
    shutil.rmtree(container.root / f"tmp/bracketry-{container.uid}")  # with the demo's own kernels
    print("the demo runs")


def check_main_job(container):
    assert container.service["healthcheck"]["test"] == container.image["Healthcheck"]["Test"]
    assert not container.is_healthy()
    container.password.write_text(f"{PASSWORD}\n")
    container.output("bracketry", "config", "init")
    config = container.outside["/state"] / "bracketry/config.toml"
    config.write_text('[watch]\noutputs = [{ format = "png" }, { format = "exr" }]\n')
    daemon = container.start(*container.main_command)
    wait_for(container.is_healthy, daemon)

    shutil.copytree(container.outside["/state"] / "demo/frames", container.outside["/cards"] / "a")
    wait_for(lambda: b"bracketry_brackets_merged 1" in fetch("/metrics", PASSWORD)[1], daemon)
    result = container.outside["/results"] / "a/IMG_0001.png"
    made = result.stat()
    assert (made.st_uid, made.st_gid) == (container.uid, container.gid)
    grey = ImageStat.Stat(Image.open(result).convert("L"))
    assert 40 < grey.mean[0] < 200 and grey.stddev[0] > 20
    assert json.loads(container.output("bracketry", "status", "--json"))["running"]
    assert not container.compiled_since_the_build(), container.compiled_since_the_build()
    print("healthy; a bracket was merged by the user's config, and nothing was compiled")

    assert fetch("/")[0] == fetch("/", "a guess")[0] == 401
    pages = fetch("/", PASSWORD)[1].decode()
    thumbnail = re.search(r'<img[^>]* src="(/(?!static)[^"]+)"', pages)[1].replace("&amp;", "&")
    assert fetch(thumbnail)[0] == 401
    assert fetch(thumbnail, PASSWORD)[1].startswith(b"\xff\xd8")
    print("the page and its pictures need the password")

    stop(daemon)
    assert not container.is_healthy()
    again = container.output("bracketry", "watch", "/cards", "--output", "/results", "--once")
    assert "Nothing new" in again and result.stat().st_mtime_ns == made.st_mtime_ns, again
    print("SIGTERM ends it with 0, and the next start merges nothing twice")


def check_old_processor(container):
    """The launcher's question to ld.so, and the command that it starts, go through an emulator."""
    state = container.outside["/state"]
    shutil.copy(shutil.which("qemu-x86_64-static"), state / "qemu")
    frames = sorted(
        f"/cards/a/{path.name}" for path in (container.outside["/cards"] / "a").iterdir()
    )
    merge = ["merge", *frames, "-o"]
    entry = container.image["Entrypoint"]
    container.output(*entry, *merge, "/state/native.png")

    emulated = ["/state/qemu", "-cpu", OLD_PROCESSOR]
    command = [*emulated, "/opt/bracketry/bin/python", "-m", "bracketry"]
    for stand_in, words in (
        (state / "ld.so", [*emulated, "/usr/bin/ld.so"]),
        (state / "command", command),
    ):
        stand_in.write_text(f'#!/bin/sh\nexec {" ".join(words)} "$@"\n')
        stand_in.chmod(0o755)
    bind(state / "command", container.root / "opt/bracketry/bin/bracketry", read_only=True)

    if "x86-64-v3 (supported" in container.output("ld.so", "--help"):
        code, said = container.run(*entry, *merge, "/state/wrong.png")
        assert code == 128 + signal.SIGILL, f"the emulator must refuse AVX2: {said}"
    path = "PATH=/state:/usr/local/bin:/usr/bin"
    container.output("env", path, *entry, *merge, "/state/emulated.png")
    assert not container.compiled_since_the_build(), container.compiled_since_the_build()
    pictures = (Image.open(state / name).convert("RGB") for name in ("native.png", "emulated.png"))
    difference = max(ImageStat.Stat(ImageChops.difference(*pictures)).mean)
    assert difference < 0.5, difference
    print(
        f"an emulated {OLD_PROCESSOR} compiles nothing, and is {difference:.3f} of 255 levels off"
    )


def main(root, image, compose):
    container = Container(
        Path(root),
        json.loads(Path(image).read_text())["Docker"]["config"],
        yaml.safe_load(Path(compose).read_text()),
    )
    for check in (check_limits, check_libraries, check_main_job, check_old_processor):
        check(container)


if __name__ == "__main__":
    main(*sys.argv[1:])

import subprocess

from bracketry_daemon.machine.child import launch

MODULE = """
import os, sys
print("chatter", flush=True)
AT_IMPORT = sys.stdin.read()

def serve(incoming, answers):
    answers.write(repr((AT_IMPORT, incoming.read())).encode())
    answers.flush()
"""


def test_what_a_child_loads_can_reach_neither_pipe(tmp_path):
    (tmp_path / "library.py").write_text(MODULE)
    child = subprocess.Popen(**launch("library", {"PYTHONPATH": str(tmp_path)}))
    assert child.communicate(b"order", 60)[0] == b"('', b'order')"

"""docs/doubts.md quotes each doubt in the code's own words."""

import ast
import re

import pytest

from tests.docs.manual import DOCS
from tests.support.needs import REPOSITORY

# Where doubts are worded: a file, and a pattern for the statements in it that do so.
SOURCES = {
    "shared/bracketry/pipeline/doubts.py": r"yield (?!f.(some|bands|the HDR|\{share))",
    "shared/bracketry/align/chain.py": r"motions\[frame\] = .*left_out=",
    "shared/bracketry/formats/raw/reading.py": r"doubts\.append|_DUAL_ISO =",
    "shared/bracketry/pipeline/frames/stand_ins.py": r"doubts = ",
    "shared/bracketry/cli/crowded.py": r"return .*takes them for one",
    "daemon/bracketry_daemon/work/outcomes.py": r"_FLAGS =|doubts = \[|doubts\.append",
}


def phrases(statement):
    """Its texts of three words or more, between the gaps that are filled in, less any remedy."""
    for node in ast.walk(statement):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            for part in re.split("; (upgrade|develop)|(?<=[}]);|; take|; shoot", node.value)[
                0
            ].split("{}"):
                if len(re.findall(r"[a-z]+ ", part + " ")) >= 3:
                    yield part.strip(" ;(),")


@pytest.mark.parametrize("source", SOURCES)
def test_every_doubt_is_explained(source):
    tree = ast.parse((REPOSITORY / source).read_text("utf-8"))
    worded = [
        phrase
        for node in ast.walk(tree)
        if isinstance(node, ast.stmt) and re.match(SOURCES[source], ast.unparse(node))
        for phrase in phrases(node)
    ]
    page = (DOCS / "doubts.md").read_text("utf-8")
    assert worded and [phrase for phrase in worded if phrase not in page] == []

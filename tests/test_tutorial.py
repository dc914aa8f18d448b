"""The tutorial works when its blocks are run in order, in an empty folder."""

import doctest
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

PAGE = Path(__file__).parent.parent / "docs" / "tutorial.md"


@pytest.mark.skipif(os.name != "posix", reason="its commands are for a POSIX shell")
def test_the_tutorial_gives_what_it_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    names = {}
    printed = ""
    for language, code in re.findall(r"```(\w+)\n(.*?)```", PAGE.read_text(), re.DOTALL):
        if language == "toml":
            Path("nightly.toml").write_text(code)
        elif language == "sh":
            script = 'boats() { "$0" -m boats "$@"; }\n' + code
            done = subprocess.run(["sh", "-ec", script, sys.executable], capture_output=True)
            assert done.returncode == 0, done.stderr.decode()
            printed += done.stdout.decode()
        else:
            examples = doctest.DocTestParser().get_doctest(code, names, PAGE.name, None, 0)
            assert not runner.run(examples, clear_globs=False).failed
            names = examples.globs
    assert all(Path(name).stat().st_size for name in ("coffee.png", "evaluation.html"))
    for shown in ("Leading weights", "risk_hi", "9 times in 10", "for seasonal naive."):
        assert shown in printed

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="It forks.")


def test_a_failure_at_any_write_leaves_a_whole_run(tmp_path):
    line = [sys.executable, "-m", "tests.store.crashing", tmp_path]
    done = subprocess.run(line, capture_output=True, text=True, cwd=Path(__file__).parents[2])
    assert done.returncode == 0, done.stderr
    cases = json.loads(done.stdout)
    for case, runs in {"first": 0, "workflow": 2, "full disk": 2, "migration": 1}.items():
        outcomes = cases[case]
        assert len(outcomes) > 10
        assert {outcome["before"]["run"] for outcome in outcomes} == {runs, runs + 1}, case
        for outcome in outcomes:
            before, after = outcome["before"], outcome["after"]
            assert outcome["is_right"] and after["run"] == runs + 1, case
            assert not before["faults"] and not after["faults"], case
            if before["run"] == runs:  # the second try has cleared up after the first
                states = min(runs + 1, 2)
                assert after["folders"] == [3 if case == "workflow" else states, states], case

    # The release that writes format 1 reads only store.json, and deletes the runs that it lacks.
    migrated = [outcome["before"] for outcome in cases["migration"]]
    assert {(seen["format"], seen["run"]) for seen in migrated} == {(1, 1), (3, 1), (3, 2)}

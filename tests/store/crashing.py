"""Fail at each write of a commit in turn, in forks of one warm process: python crashing.py FOLDER

Prints JSON. For each case and failure, it has what the store then shows, and what it shows after
running again.
"""

import errno
import itertools
import json
import os
import shutil
import signal
import sys
from pathlib import Path

import pandas as pd

import boats
from boats.store import manifest, verification
from boats.store.folder import Folder
from boats.workflow import run, spec
from tests.samples import with_experts

VERSION_1 = Path(__file__).parent / "version-1"
# A failure just before a file is opened leaves what one after the write before it does.
WRITES = ("os.rename", "os.link", "os.remove", "os.rmdir")


def seen_in(home):
    folder = Folder(home / "store")
    stored = manifest.read(folder)
    if not stored or not stored["runs"]:
        return {"run": 0, "faults": {}}
    return {
        "run": int(stored["runs"][-1]["name"][:6]),
        "faults": verification.verify(folder).faults,
        "format": json.loads(folder.read("store.json"))["format"],
        "folders": [len(folder.names("runs")), len(folder.names("state"))],
    }


def fail_at(count, how):
    seen = itertools.count()

    def hook(event, arguments):
        is_write = event in WRITES
        if how == "full":
            is_write = event == "os.rename" or (event == "open" and arguments[1] == "w")
        if is_write and next(seen) == count:
            if how == "kill":
                os.kill(os.getpid(), signal.SIGKILL)
            raise OSError(errno.ENOSPC, "No space left on device")

    sys.addaudithook(hook)
    return seen


def at_each_write(source, how, go):
    def copy(name):
        return Path(shutil.copytree(source, f"{source}-{how}-{name}"))

    undisturbed = copy("whole")
    go(undisturbed)  # loads the kernels once, for every child
    expected = boats.load(undisturbed / "store").risk
    outcomes = []
    for count in itertools.count():
        home = copy(count)
        if not (child := os.fork()):
            try:
                seen = fail_at(count, how)
                go(home)
                os._exit(int(next(seen) > count))
            finally:
                os._exit(1)
        if not os.waitpid(child, 0)[1]:
            return outcomes
        before = seen_in(home)
        go(home)
        is_right = boats.load(home / "store").risk.equals(expected)
        outcomes.append({"before": before, "after": seen_in(home), "is_right": is_right})


def saving(result):
    return lambda home: result.save(home / "store", keep_runs=2)


def workflow(home):
    run.run(spec.read(home / "workflow.toml", str), str)


def main(top):
    frame = with_experts(1, 30)
    new, used, old = top / "new", top / "used", top / "old"
    new.mkdir()
    first = boats.combine(frame[:10])
    second = first.update(frame[:20])
    for result in (first, second):
        result.save(used / "store")
    frame.to_csv(used / "rows.csv", index=False)
    (used / "workflow.toml").write_text('job = "combine"\ninput = "*.csv"\nstore = "store"')
    shutil.copytree(VERSION_1 / "combine", old / "store")
    migrated = boats.load(old / "store").update(pd.read_csv(VERSION_1 / "new-rows.csv"))
    cases = {
        "first": at_each_write(new, "kill", saving(first)),
        "workflow": at_each_write(used, "kill", workflow),
        "full disk": at_each_write(used, "full", saving(second.update(frame))),
        "migration": at_each_write(old, "kill", saving(migrated)),
    }
    print(json.dumps(cases))


main(Path(sys.argv[1]))

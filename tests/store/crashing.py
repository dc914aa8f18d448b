"""Run a workflow again and again, failing at each write in turn: python crashing.py FOLDER HOW

Prints, for each failure, the count of scored rows that the store then shows, and the count
after running again.
"""

import errno
import itertools
import os
import shutil
import signal
import sys
from pathlib import Path

import boats
from boats.workflow import run, spec

WRITES = ("os.mkdir", "os.rename", "os.remove", "os.rmdir")


def go(folder):
    run.run(spec.read(folder / "workflow.toml", str), str)


def scored(folder):
    try:
        return boats.load(folder / "store").risk["n"].sum()
    except boats.StoreError as error:
        return 0 if "no store with a finished run" in str(error) else error


def fail_at(count, how):
    seen = itertools.count()

    def hook(event, arguments):
        writing = event in WRITES or (event == "open" and arguments[1] == "w")
        if writing and next(seen) == count:
            if how == "kill":
                os.kill(os.getpid(), signal.SIGKILL)
            raise OSError(errno.ENOSPC, "No space left on device")

    sys.addaudithook(hook)
    return seen


source, how = Path(sys.argv[1]), sys.argv[2]
for count in itertools.count(-1):
    folder = Path(shutil.copytree(source, f"{source}-{count}"))
    if count < 0:
        go(folder)  # loads the kernels once, for every child
        continue
    if not (child := os.fork()):
        try:
            seen = fail_at(count, how)
            go(folder)
            os._exit(int(next(seen) > count))
        finally:
            os._exit(1)
    if not os.waitpid(child, 0)[1]:
        break
    before = scored(folder)
    go(folder)
    print(before, scored(folder), len(list(folder.glob("store/runs/*"))))

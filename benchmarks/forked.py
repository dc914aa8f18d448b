"""Run the `boats` command in a fork of this process, and kill it if asked. It needs POSIX."""

import contextlib
import gc
import io
import os
import select
import signal
import sys
import tempfile
import time
import traceback
from typing import NamedTuple

from boats.cli import main

_CHANGES = ("os.mkdir", "os.rename", "os.link", "os.remove", "os.rmdir")


class Ended(NamedTuple):
    code: int  # negative after a signal
    output: str
    seconds: float
    changes: int  # how many times it began to create, rename or delete a file or a folder

    @property
    def was_killed(self) -> bool:
        return self.code == -signal.SIGKILL


def _be_boats(arguments: list[str], output: int, pipe: int) -> None:
    """The child. It sends a byte down the pipe before each change to the disk."""

    def announce(event: str, details: tuple) -> None:
        if event in _CHANGES or (event == "open" and details[2] & os.O_CREAT):
            os.write(pipe, b".")

    code = 0
    try:
        os.dup2(output, sys.stdout.fileno())
        os.dup2(output, sys.stderr.fileno())
        sys.addaudithook(announce)
        sys.argv = ["boats", *arguments]
        main()
    except SystemExit as stop:
        code = int(stop.code or 0)
    except BaseException:
        traceback.print_exc()
        code = 70
    finally:
        sys.stdout.flush()
        os._exit(code)


def warm_up(*arguments: object) -> None:
    """Run a command in this process, so that forks need not import or load what it uses."""
    sys.argv = ["boats", *map(str, arguments)]
    said = io.StringIO()
    with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
        try:
            main()
        except SystemExit as stop:
            assert not stop.code, said.getvalue()
    gc.freeze()  # a fork's collector would otherwise copy every page


def boats(*arguments: object, seconds: float = 600, changes: int | None = None) -> Ended:
    """It gets SIGKILL after that many `seconds`, or when it has begun that many `changes`."""
    sys.stdout.flush()
    reading, writing = os.pipe()
    with tempfile.TemporaryFile() as output:
        began = time.monotonic()
        child = os.fork()
        if not child:
            _be_boats([*map(str, arguments)], output.fileno(), writing)
        os.close(writing)
        seen = 0
        while changes is None or seen < changes:
            left = max(began + seconds - time.monotonic(), 0)
            if not select.select([reading], [], [], left)[0] or not os.read(reading, 1):
                break
            seen += 1
        os.kill(child, signal.SIGKILL)  # does nothing to a child that has ended
        code = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        os.close(reading)
        output.seek(0)
        return Ended(code, output.read().decode(errors="replace"), time.monotonic() - began, seen)

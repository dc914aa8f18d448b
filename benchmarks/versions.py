"""Run one function under this checkout's boats, or under that of an earlier commit.

    with versions.released() as old:
        before = old.call(measure, frame)
    after = versions.CURRENT.call(measure, frame)

Each call gets a fresh process. The function is sent to it by cloudpickle, so it can be defined in
the running script, but it must reach boats as `boats.name`, and return nothing of boats' own
classes. To measure time, let the function warm up and time itself: starting the process, and
compiling on the first call, take far longer than most work.
"""

import argparse
import contextlib
import os
import pickle
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

import cloudpickle

ROOT = Path(__file__).resolve().parent.parent
RELEASED_COMMIT = "50cb776"

Returned = TypeVar("Returned")


@dataclass(frozen=True)
class Version:
    """A folder that holds a `boats` package."""

    folder: Path

    def call(self, function: Callable[..., Returned], *arguments: object) -> Returned:
        """What `function(*arguments)` returns when `import boats` finds this version."""
        with tempfile.TemporaryDirectory() as temporary:
            question = Path(temporary, "question.pickle")
            answer = Path(temporary, "answer.pickle")
            question.write_bytes(cloudpickle.dumps((function, arguments)))
            command = [sys.executable, __file__, self.folder, question, answer]
            subprocess.run(command, env=os.environ | {"PYTHONPATH": str(self.folder)}, check=True)
            return pickle.loads(answer.read_bytes())


CURRENT = Version(ROOT)


def add_arguments(parser: argparse.ArgumentParser, required: bool = False) -> None:
    """Add the flags `--commit` and `--released`, whose values `released` takes."""
    choice = parser.add_mutually_exclusive_group(required=required)
    choice.add_argument("--commit", default=RELEASED_COMMIT, help="the commit to compare with")
    choice.add_argument(
        "--released",
        type=Path,
        metavar="FOLDER",
        help="a checkout to compare with, which keeps its compiled kernels between runs",
    )


@contextlib.contextmanager
def released(commit: str = RELEASED_COMMIT, folder: Path | None = None) -> Iterator[Version]:
    """The version in `folder`, or else that of `commit`, unpacked into a temporary folder."""
    if folder is not None:
        yield Version(folder.resolve())
        return
    archive = subprocess.run(["git", "archive", commit, "boats"], cwd=ROOT, stdout=subprocess.PIPE)
    if archive.returncode != 0:
        sys.exit(f"This clone lacks the commit {commit}. Fetch it, or pass --released FOLDER.")
    with tempfile.TemporaryDirectory() as temporary:
        subprocess.run(["tar", "-x", "-C", temporary], input=archive.stdout, check=True)
        yield Version(Path(temporary).resolve())


def _answer(folder: Path, question: Path, answer: Path) -> None:
    import boats

    # Python would fall back on an installed boats, and a version would be compared with itself.
    found = Path(boats.__file__).resolve().parent
    if found != folder / "boats":
        sys.exit(f"{folder} holds no boats package: Python found {found}.")
    function, arguments = pickle.loads(question.read_bytes())
    answer.write_bytes(pickle.dumps(function(*arguments)))


if __name__ == "__main__":
    _answer(*map(Path, sys.argv[1:]))

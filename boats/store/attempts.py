"""`attempts/`: the scheduled runs that are under way, and those that failed.

A run leaves a claim there while it lasts, so one that is killed shows by a claim that has lapsed.
No commit depends on these files, and a fault in writing them never stops a run.
"""

import contextlib
import datetime
import json
import re
import threading
import uuid
from collections.abc import Iterator
from dataclasses import dataclass

from boats.errors import InputError, StoreBusyError
from boats.store import locks
from boats.store.disk import PARTIAL
from boats.store.folder import Folder

PLACE = "attempts"
KEPT_FAILURES = 100
_CLAIM = ".running"
_FAILURE = ".json"
_TIME_FORMAT = "%Y%m%dT%H%M%S%fZ"
_NAME = re.compile(r"(?P<attempt>\d{8}T\d{12}Z-[0-9a-f]{8})\.(running|json)")
_KILLED = (
    "The run ended without recording a cause. It was killed, as by a time limit, a lack of memory "
    "or a restart, or it could not write to the store."
)
_UNWRITABLE = (OSError, InputError)


@dataclass(frozen=True)
class Attempt:
    name: str
    cause: str | None  # None while it runs
    recovered: bool = False  # a later run has ended well

    @property
    def time(self) -> datetime.datetime:
        """When it started."""
        time = datetime.datetime.strptime(self.name.partition("-")[0], _TIME_FORMAT)
        return time.replace(tzinfo=datetime.UTC)


def _new_name() -> str:
    return f"{datetime.datetime.now(datetime.UTC):{_TIME_FORMAT}}-{uuid.uuid4().hex[:8]}"


def _attempt(folder: Folder, name: str) -> Attempt | None:
    """None if the run has ended well since its claim was listed."""
    claim = f"{PLACE}/{name}{_CLAIM}"
    is_live = locks.is_live(folder, claim)
    is_claimed = folder.exists(claim)  # asked first, since a claim goes after its cause is written
    try:
        found = json.loads(folder.read(f"{PLACE}/{name}{_FAILURE}"))
        return Attempt(name, found["cause"], found["recovered"])
    except FileNotFoundError:
        return Attempt(name, None if is_live else _KILLED) if is_claimed else None
    except (ValueError, KeyError, TypeError):
        return Attempt(name, "The run failed, and the record of its cause is damaged.")


def read(folder: Folder) -> list[Attempt]:
    """The oldest comes first."""
    matches = filter(None, map(_NAME.fullmatch, folder.names(PLACE)))
    found = (_attempt(folder, name) for name in sorted({match["attempt"] for match in matches}))
    return [attempt for attempt in found if attempt is not None]


def _write(folder: Folder, name: str, cause: str, recovered: bool) -> None:
    record = json.dumps({"cause": cause, "recovered": recovered})
    folder.write(f"{PLACE}/{name}{_FAILURE}", record.encode())
    folder.remove(f"{PLACE}/{name}{_CLAIM}")


def _tidy(folder: Folder, has_recovered: bool) -> None:
    failures = [(one, one.cause) for one in read(folder) if one.cause is not None]
    for attempt, _ in failures[:-KEPT_FAILURES]:
        folder.remove(f"{PLACE}/{attempt.name}{_CLAIM}")
        folder.remove(f"{PLACE}/{attempt.name}{_FAILURE}")
    if not has_recovered:
        return
    for attempt, cause in failures[-KEPT_FAILURES:]:
        if not attempt.recovered:
            _write(folder, attempt.name, cause, recovered=True)
    for name in filter(PARTIAL.fullmatch, folder.names(PLACE)):
        folder.remove(f"{PLACE}/{name}")


def record_failure(folder: Folder, error: BaseException, name: str | None = None) -> None:
    is_worded = isinstance(error, InputError | OSError)
    cause = str(error) if is_worded else f"{type(error).__name__}: {error}".removesuffix(": ")
    with contextlib.suppress(*_UNWRITABLE):
        _write(folder, name or _new_name(), cause, recovered=False)
        _tidy(folder, has_recovered=False)


@contextlib.contextmanager
def _claimed(folder: Folder, claim: str) -> Iterator[None]:
    done = threading.Event()

    def extend() -> None:
        with contextlib.suppress(*_UNWRITABLE):
            folder.write(claim, locks.claim(locks.LEASE_SECONDS))

    def renew() -> None:
        while not done.wait(locks.LEASE_SECONDS / 6):
            extend()

    extend()
    renewing = threading.Thread(target=renew, daemon=True)
    renewing.start()
    try:
        yield
    finally:
        done.set()
        renewing.join()


@contextlib.contextmanager
def recorded(folder: Folder) -> Iterator[None]:
    """Record how a run ends. One that ends well, or finds the store busy, leaves nothing."""
    name = _new_name()
    claim = f"{PLACE}/{name}{_CLAIM}"
    try:
        with _claimed(folder, claim):
            yield
    except StoreBusyError:
        with contextlib.suppress(*_UNWRITABLE):
            folder.remove(claim)
        raise
    except BaseException as error:
        record_failure(folder, error, name)
        raise
    with contextlib.suppress(*_UNWRITABLE):
        folder.remove(claim)
        _tidy(folder, has_recovered=True)

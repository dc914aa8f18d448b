"""Read and check a workflow file."""

import dataclasses
import inspect
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from boats import checks
from boats.api import verbs
from boats.errors import InputError
from boats.files.options import ReadOptions
from boats.jobs.options import listed
from boats.store import manifest
from boats.store.folder import Folder
from boats.workflow import custom

JOBS: dict[str, Callable[..., Any]] = {"forecast": verbs.forecast, "combine": verbs.combine}
_KEYS = ("job", "input", "store", "scheduler", "keep_states", "options", "read", "storage_options")


def defaults(job: str) -> dict[str, Any]:
    parameters = inspect.signature(JOBS[job]).parameters
    return {
        k: p.default for k, p in parameters.items() if k not in ("df", "partitioned", "scheduler")
    }


@dataclass
class Workflow:
    home: Path
    job: str
    inputs: list[str]
    store: Folder
    scheduler: str | None
    keep_states: int
    options: dict[str, Any]  # as written
    hints: ReadOptions

    def arguments(self) -> dict[str, Any]:
        """The options, with the custom code that they name."""
        options = dict(self.options)
        if self.job == "forecast" and "experts" in options:
            options["experts"] = [
                custom.named(item, self.home) for item in listed(options["experts"])
            ]
        if "loss" in options:
            options["loss"] = custom.named(options["loss"], self.home)
        return options


def _table(given: Any, place: str, valid: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise InputError(f"{place} must be a table.")
    for key in given:
        if valid is not None and key not in valid:
            raise checks.unknown(f"key in {place}:", key, valid)
    return dict(given)


def read(path: Path, say: Callable[[str], None]) -> Workflow:
    try:
        found = tomllib.loads(path.read_text("utf-8-sig"))
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the workflow {path}: {error}") from None
    found = _table(found, path.name, _KEYS)
    for key in ("job", "input", "store"):
        values = listed(found.get(key)) if key == "input" else [found.get(key)]
        if not values or not all(isinstance(value, str) and value for value in values):
            raise InputError(f'{path.name} needs a line like {key} = "...".')
    if found["job"] not in JOBS:
        raise checks.unknown("job", found["job"], JOBS)
    home, store = path.resolve().parent, found["store"]
    hints = [field.name for field in dataclasses.fields(ReadOptions) if field.name != "say"]
    storage = _table(found.get("storage_options", {}), "[storage_options]", None)
    return Workflow(
        home,
        found["job"],
        listed(found["input"]),
        Folder(store if "://" in store else str(home / Path(store).expanduser()), storage),
        found.get("scheduler"),
        checks.whole_number("keep_states", found.get("keep_states", manifest.KEEP_STATES)),
        _table(found.get("options", {}), "[options]", defaults(found["job"])),
        ReadOptions(**_table(found.get("read", {}), "[read]", hints), say=say),
    )

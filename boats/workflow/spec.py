"""Read and check a workflow file."""

import contextlib
import dataclasses
import json
import os
import re
import tomllib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from boats import checks
from boats.aliases import Data, Json
from boats.api.combine import combine
from boats.api.forecast import forecast
from boats.api.quantiles import combine_quantiles
from boats.api.result import Result
from boats.errors import InputError
from boats.files import decoding, limits
from boats.files.options import ReadOptions
from boats.jobs.combine.options import CombineOptions
from boats.jobs.options import listed
from boats.jobs.registry import JOBS
from boats.store import manifest
from boats.store.folder import Folder
from boats.store.retention import Retention
from boats.workflow import custom, output, value_types
from boats.workflow.holiday_file import with_holidays


def _combine(df: Data, **arguments: Any) -> Result:
    """The job "combine" is `combine_quantiles` where a column of quantiles is named."""
    if "quantile_col" not in arguments:
        return combine(df, **arguments)
    if arguments.get("loss") == CombineOptions.loss:  # a flag's default
        del arguments["loss"]
    return combine_quantiles(df, **arguments)


FUNCTIONS: dict[str, Callable[..., Result]] = {"forecast": forecast, "combine": _combine}
_KEYS = (
    "job",
    "input",
    "store",
    "output",
    "final_line_break",
    "scheduler",
    "keep_states",
    "keep_runs",
    "keep_days",
    "options",
    "read",
    "storage_options",
)


@dataclass
class Workflow:
    home: Path
    job: str
    inputs: list[str]
    store: Folder
    scheduler: str | None
    keep: Retention
    options: Json  # as written
    read_options: ReadOptions
    output: Path | None = None
    final_line_break: bool = True  # whether whole text files end with one

    def arguments(self) -> dict[str, Any]:
        """The options, with the custom code and the holidays that they name."""
        arguments = custom.with_code(self.options, JOBS[self.job].options_class, self.home)
        return with_holidays(arguments, self.home)


def _table(given: object, place: str, valid: Collection[str] | None) -> Json:
    if not isinstance(given, Mapping):
        raise InputError(f"{place} must be a table.")
    for key in given:
        if valid is not None and key not in valid:
            raise checks.unknown(f"key in {place}:", key, valid)
    return dict(given)


def _text(path: Path) -> str:
    """TOML is UTF-8, but Notepad and PowerShell also save with a byte order mark or in UTF-16."""
    data = limits.read_file(path)
    try:
        text = data.decode(decoding.encoding_of(data) or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"Line {line} is neither UTF-8 nor UTF-16. Save it as UTF-8.") from None
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _dates_as_text(options: Json) -> Json:
    """TOML has dates of its own, which a store's JSON has not."""
    return json.loads(json.dumps(options, default=str))


def _output_path(given: object, home: Path) -> Path | None:
    if given is None:
        return None
    if not isinstance(given, str) or "://" in given or not given.lower().endswith(output.SUFFIXES):
        raise InputError(f"output names a local .csv or .parquet file, not {given!r}.")
    return (home / os.path.expanduser(given)).resolve()


def _store(place: str, home: Path, storage_options: Json) -> Folder:
    url = place if "://" in place else str(home / os.path.expanduser(place))
    return Folder(url, storage_options)


def store_of(path: Path) -> Folder | None:
    """The store that a workflow file names, as far as that shows despite the file's faults."""
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError, RecursionError):
        text = _text(path)
        try:
            found = tomllib.loads(text)
        except (tomllib.TOMLDecodeError, RecursionError):
            if "storage_options" in text:  # without them, the store's name may mean another place
                return None
            found = tomllib.loads("\n".join(re.findall(r"(?m)^\s*store\s*=.*", text)))
        options = dict(found.get("storage_options", {}))
        value_types.check_any([found["store"], options], "store")
        if not isinstance(found["store"], str):
            return None
        return _store(found["store"], path.resolve().parent, options) if found["store"] else None
    return None


def read(path: Path, say: Callable[[str], None]) -> Workflow:
    try:
        found = tomllib.loads(_text(path))
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read the workflow {path}: {error}") from None
    except RecursionError:
        raise InputError(f"Cannot read the workflow {path}: it is nested too deeply.") from None
    value_types.check_any(found, path.name)
    found = _table(found, path.name, _KEYS)
    for key in ("job", "input", "store"):
        given = found.get(key)
        values = given if key == "input" and isinstance(given, list) else [given]
        if not values or not all(isinstance(value, str) and value for value in values):
            raise InputError(f'{path.name} needs a line like {key} = "...".')
    if found["job"] not in JOBS:
        raise checks.unknown("job", found["job"], JOBS)
    home = path.resolve().parent
    options_class = JOBS[found["job"]].options_class
    option_keys = [*options_class.declarations(), "progress"]
    options = _dates_as_text(_table(found.get("options", {}), "[options]", option_keys))
    value_types.check_options(options, options_class)
    checks.flag("progress", options.get("progress", False))
    read_keys = [field.name for field in dataclasses.fields(ReadOptions) if field.name != "say"]
    storage_options = _table(found.get("storage_options", {}), "[storage_options]", None)
    keep_states = found.get("keep_states", manifest.KEEP_STATES)
    return Workflow(
        home=home,
        job=found["job"],
        inputs=listed(found["input"]),
        store=_store(found["store"], home, storage_options),
        scheduler=checks.text("scheduler", found.get("scheduler")),
        keep=Retention(keep_states, found.get("keep_runs"), found.get("keep_days")),
        options=options,
        read_options=ReadOptions(**_table(found.get("read", {}), "[read]", read_keys), say=say),
        output=_output_path(found.get("output"), home),
        final_line_break=checks.flag("final_line_break", found.get("final_line_break", True)),
    )

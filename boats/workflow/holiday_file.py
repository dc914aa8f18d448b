"""A file of holidays that a user names on the command line or in a workflow file."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from boats.calendars import holidays
from boats.files import reading
from boats.jobs.forecast.job import ForecastJob
from boats.jobs.registry import AnyJob


def with_holidays(arguments: dict[str, Any], folder: Path) -> dict[str, Any]:
    """The arguments, with the table in place of its path, which is relative to `folder`."""
    given = arguments.get("holidays")
    if not isinstance(given, str):
        return arguments
    path = folder / os.path.expanduser(given)
    if path.suffix or "/" in given:
        return arguments | {"holidays": reading.read_holidays(path)}
    return arguments


def with_latest_dates(job: AnyJob, arguments: dict[str, Any]) -> AnyJob:
    """A stored job, with the dates that its workflow lists now. Next year's get added in time."""
    if not isinstance(job, ForecastJob) or arguments.get("holidays") is None:
        return job
    latest = holidays.checked(arguments["holidays"])
    if isinstance(latest, tuple) and isinstance(job.options.holidays, tuple):
        return replace(job, options=replace(job.options, holidays=latest))
    return job

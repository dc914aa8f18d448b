"""One scheduled run: read what is new, update, and commit."""

import json
import re
import time
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from boats.api import loading, saving
from boats.api.result import Result
from boats.engine import schedulers
from boats.errors import InputError, NotesWarning, StoreError
from boats.files import reading
from boats.files.reading import Table
from boats.files.roles import Wanted
from boats.jobs import options
from boats.jobs.job import Job
from boats.rules import resolve_rule
from boats.store import manifest, settings
from boats.store.saved import Saved
from boats.workflow import inputs, spec
from boats.workflow.spec import Workflow

_LAZY_BYTES = 2 * 2**30  # a larger store is never held in memory whole
_SETTINGS = {"level": "levels", "season_length": "seasons"}
_FLAG = re.compile(r"--([a-z]+(?:-[a-z]+)?)(?: (dmy|mdy|excel|integer|cp\d+|%\S*\w|[.,](?= |$)))?")


def _as_key(flag: re.Match[str]) -> str:
    """The reader's messages name flags, which a workflow file has as keys."""
    table = "options" if flag[1].endswith("-col") else "read"
    value = f' = "{flag[2]}"' if flag[2] else ""
    return f"[{table}] {flag[1].replace('-', '_')}{value}"


def wanted_by(job: str, given: dict[str, Any]) -> Wanted:
    """What a first run needs of a file."""
    experts = options.listed(given.get("experts"))
    names = [name for name in experts if isinstance(name, str) and name not in ("fast", "standard")]
    return Wanted(
        job,
        None if given.get("id_col") is None else options.listed(given["id_col"]),
        given.get("time_col"),
        given.get("target_col"),
        [*options.listed(given.get("exog")), *names],
        find_experts=job == "combine" and not experts,
    )


def _check_options(
    workflow: Workflow, stored: dict[str, Any], job: Job, given: dict[str, Any]
) -> None:
    """Every option but the experts must be what the store learnt with."""
    layout, before = job.layout, stored["job"]
    if workflow.job != job.kind:
        raise StoreError(f"The store holds a {job.kind} job, but the workflow says {workflow.job}.")
    names = {"id_col": list(layout.ids), "time_col": layout.time, "target_col": layout.target}
    asked = {
        k: options.listed(given[k]) if k == "id_col" else given[k] for k in names if k in given
    }
    if asked.get("id_col") == ["unique_id"] and not layout.ids:
        del asked["id_col"]
    if not (differences := saving.conflicts(names, asked)):
        columns = [*layout.ids, layout.target, *job.columns, *options.listed(given.get("exog"))]
        blank = pd.DataFrame(columns=list(dict.fromkeys(columns)), dtype=float)
        blank[layout.time] = layout.clock.values(np.empty(0, np.int64))
        make = options.combine_job if job.kind == "combine" else options.forecast_job
        same_experts = list(job.names) if job.kind == "combine" else "naive"
        every = spec.defaults(job.kind) | given | names | {"experts": same_experts}
        fresh = make(blank, every | {"rule": "uniform"})
        now = settings.describe(fresh) | {"rule": settings.describe_rule(resolve_rule(every["rule"]))}
        written = stored.get("workflow") or {}
        # An option that reads as it did goes on with what it stood for then.
        keys = [k for k in {*given, *written} if workflow.options.get(k) != written.get(k)]
        keys = [_SETTINGS.get(key, key) for key in sorted(keys)]
        differences = saving.conflicts(before, {key: now[key] for key in keys if key in now})
    if differences:
        raise StoreError(
            f"The workflow's options conflict with the store's: {differences}. Put them back, or "
            "name a new store."
        )


def _resume(
    workflow: Workflow, stored: dict[str, Any], given: dict[str, Any], scheduler: Any
) -> Result:
    custom_loss = given.get("loss") if stored["job"]["loss"] == "custom" else None
    job = settings.rebuild(stored["job"], given.get("experts"), custom_loss)
    _check_options(workflow, stored, job, given)
    size = sum(size for part in stored["parts"] for size, _ in part["files"].values())
    lazy = schedulers.is_client(scheduler) or size > _LAZY_BYTES
    return loading.result_of(
        Saved(workflow.store, stored, job), lazy, scheduler, given.get("progress")
    )


def _read(
    workflow: Workflow, files: list[tuple[str, bytes]], wanted: Wanted, job: Job | None
) -> list[Table]:
    tables: list[Table] = []
    names: tuple[object, ...] | None = None
    if job is not None:
        names = list(job.layout.ids), job.layout.time, job.layout.target
        wanted = replace(wanted, numeric=[*wanted.numeric, *job.columns])
        wanted.find_experts &= not job.listed
    for name, data in files:
        try:
            if names is None:
                table = reading.parse(data, wanted, workflow.hints)
                names = table.ids, table.time, table.target
            else:
                table = _read_as(data, wanted, names, workflow)
        except InputError as error:
            raise InputError(f"{name}: {_FLAG.sub(_as_key, str(error))}") from None
        tables += [table] if len(table.frame) else []
    return tables


def _read_as(data: bytes, wanted: Wanted, names: Any, workflow: Workflow) -> Table:
    """A later file has the first one's columns, unless it is wide and gets them by melting."""
    ids, time_col, target = names
    exact = replace(wanted, ids=ids, time=time_col, target=target, update=True)
    try:
        return reading.parse(data, exact, workflow.hints)
    except InputError:
        if names[1:] != ("ds", "y") or wanted.job != "forecast":
            raise
        table = reading.parse(data, replace(wanted, update=True), workflow.hints)
        if (table.ids, table.time, table.target) != names:
            raise
        return table


def run(workflow: Workflow, say: Callable[[str], None]) -> None:
    began, given = time.monotonic(), workflow.arguments()
    with (
        manifest.opened(workflow.store) as session,
        schedulers.connected(workflow.scheduler) as scheduler,
    ):
        stored, ledger = session.manifest, dict(session.manifest["inputs"])
        result = _resume(workflow, stored, given, scheduler) if stored["runs"] else None
        files = list(inputs.changed(workflow, ledger))
        tables = _read(
            workflow, files, wanted_by(workflow.job, given), result._job if result else None
        )
        if not tables:
            say(
                "Nothing new."
                if ledger
                else f"Nothing new: no file matches {', '.join(workflow.inputs)}."
            )
            return
        experts = None
        if result is not None and workflow.options.get("experts") != (
            stored.get("workflow") or {}
        ).get("experts"):
            experts = given.get("experts", spec.defaults(workflow.job)["experts"])
        # Outcomes without a cutoff belong to every horizon, so they follow the forecasts.
        batches = [
            [t for t in tables if ("cutoff" in t.frame.columns) == kind] for kind in (True, False)
        ]
        batches = [batch for batch in batches if batch]
        runs = []
        for batch in batches:
            frame, notes = inputs.merge(batch, workflow.job)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", NotesWarning)
                if result is None:
                    frame = (
                        frame
                        if batch[0].target in frame
                        else frame.assign(**{str(batch[0].target): np.nan})
                    )
                    result = spec.JOBS[workflow.job](
                        frame, **given | batch[0].names, scheduler=scheduler
                    )
                else:
                    result = result.update(frame, experts=experts)
            # Until the last batch is in, the files count as unread: their rows are then ignored.
            entries = {"inputs": ledger if batch is batches[-1] else stored["inputs"]}
            entries["workflow"] = json.loads(json.dumps(workflow.options))
            runs.append(
                saving.commit(result, session, workflow.keep_states, notes=notes, entries=entries)
            )
    kinds = sum((Counter(entry["kinds"]) for entry in runs), Counter[str]())
    listed = f" ({', '.join(f'{n:,} {kind}' for kind, n in kinds.most_common())})" * bool(kinds)
    last, rows = runs[-1], sum(len(table.frame) for table in tables)
    say(
        f"Run {last['name']}: read {rows:,} rows from {len(files):,} file(s), wrote "
        f"{sum(r['rows'] for r in runs):,} rows; {last['series']:,} series, "
        f"{sum(r['notes'] for r in runs):,} notes{listed}, "
        f"{last['flagged']:,} flagged for rising risk; "
        f"{time.monotonic() - began:.1f} s."
    )

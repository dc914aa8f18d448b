"""One scheduled run: read what is new, update, and commit."""

import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from boats.aliases import Json
from boats.api import loading, saving
from boats.api.result import Result
from boats.engine import schedulers
from boats.engine.schedulers import Execution
from boats.errors import InputError, NotesWarning
from boats.files.reading import Table
from boats.frames import ids as series_ids
from boats.jobs.combine.job import CombineJob
from boats.jobs.forecast.job import ForecastJob
from boats.jobs.forecast.options import ForecastOptions
from boats.jobs.registry import JOBS, AnyJob
from boats.store import attempts, manifest, settings
from boats.store.manifest import Session
from boats.store.saved import Saved
from boats.store.shards import stored_size
from boats.workflow import conflicts, holiday_file, inputs, merging, output, spec, tables, unread
from boats.workflow.held_rows import HeldRows
from boats.workflow.spec import Workflow
from boats.workflow.tables import Faults

_LAZY_BYTES = 2 * 2**30  # a larger store is never held in memory whole
_MOST_FAULTS_SHOWN = 10


def read(path: Path, say: Callable[[str], None]) -> Workflow:
    """A workflow that is about to run. A fault in its file counts as a failed run."""
    try:
        return spec.read(path, say)
    except InputError as error:
        store = spec.store_of(path)
        if store is not None:
            attempts.record_failure(store, error)
        raise


def run(workflow: Workflow, say: Callable[[str], None]) -> None:
    """A file that cannot be read is an error, which is raised once the others have been learnt."""
    with attempts.recorded(workflow.store):
        faults: Faults = {}
        _run(workflow, say, faults)
        if faults:
            raise _unread(faults, "Any other files were learnt.")


def _unread(faults: Faults, outcome: str) -> InputError:
    causes = list(faults.values())[:_MOST_FAULTS_SHOWN]
    if len(faults) > len(causes):
        causes.append(f"{len(faults) - len(causes):,} more file(s) cannot be read either.")
    return InputError(" ".join([*causes, outcome, "Each run tries again."]))


def _run(workflow: Workflow, say: Callable[[str], None], faults: Faults) -> None:
    began = time.monotonic()
    arguments = workflow.arguments()
    with (
        manifest.opened(workflow.store) as session,
        schedulers.connected(workflow.scheduler) as scheduler,
    ):
        execution = Execution(scheduler, arguments.pop("progress", None))
        result, changes = _resume(workflow, session.manifest, arguments, execution)
        ledger = inputs.remembered(workflow, session.manifest)
        files = list(inputs.changed(workflow, ledger, faults))
        wanted = tables.wanted_by(workflow.job, arguments)
        job = None if result is None else result._contents.job
        new = tables.read(
            files, wanted, workflow.read_options, job, faults, inputs.outcome_files(workflow)
        )
        checksums = {name: ledger.get(name, {}).get("sha256", "") for name in faults}
        sound = [name for name, _ in files if name not in faults]
        inputs.leave_unread(ledger, session.manifest, faults)
        entries = {"inputs": ledger, "workflow": settings.as_json(workflow.options)}
        if result is not None:
            result, entries[unread.KEY] = _knowing_unread(result, session, checksums, sound)
        elif faults and _implies_zeros(arguments):
            raise _unread(faults, "A first run that implies zeros needs every file.")
        held = HeldRows(workflow, say)
        new = held.sort_out(new, dict(files), ledger)
        if result is not None:
            stored_ids = result._contents.output.state.ids
            new = [tables.spelt_as_stored(table, stored_ids) for table in new]
        if not new and not changes:
            patterns = ", ".join(workflow.inputs)
            held.finish()
            if not faults:
                say("Nothing new." if ledger else f"Nothing new: no file matches {patterns}.")
            _write_output(workflow, session, job)  # a run may have died before it wrote the file
            return
        entry = _learn(workflow, session, result, new, entries, arguments, changes, execution)
        held.finish()
    rows = sum(len(table.frame) for table in new)
    say(_log_line(entry, rows, len(sound), time.monotonic() - began))


def _implies_zeros(arguments: dict[str, Any]) -> bool:
    given = {name: arguments[name] for name in ("missing", "resample") if name in arguments}
    return ForecastOptions.checked(**given).implies_zeros


def _knowing_unread(
    result: Result, session: Session, faulty: dict[str, str], sound: list[str]
) -> tuple[Result, Json]:
    """The result, whose next update implies no zero where a file's rows are missing."""
    job = result._contents.job
    if not isinstance(job, ForecastJob) or not job.options.implies_zeros:
        return result, {}
    spans, entries = unread.follow(Saved(session.folder, session.manifest, job), faulty, sound)
    return Result(replace(result._contents, job=replace(job, unread=spans))), entries


def _resume(
    workflow: Workflow, stored: Json, arguments: dict[str, Any], execution: Execution
) -> tuple[Result | None, Json]:
    """The store's latest run, and the options that are to change."""
    if not stored["runs"]:
        return None, {}
    custom_loss = arguments.get("loss") if stored["job"]["loss"] == "custom" else None
    job = settings.rebuild(stored["job"], arguments.get("experts"), custom_loss)
    job = holiday_file.with_latest_dates(job, arguments)
    changes = conflicts.changes(workflow, stored, job, arguments)
    is_large = sum(map(stored_size, stored["parts"])) > _LAZY_BYTES
    lazy = is_large or schedulers.is_client(execution.scheduler)
    return loading.result_of(Saved(workflow.store, stored, job), lazy, execution), changes


def _if_edited(name: str, workflow: Workflow, stored: Json, arguments: dict[str, Any]) -> Any:
    """An option to pass to an update, which is None unless the workflow's has been edited."""
    written = stored.get("workflow") or {}
    if not stored["runs"] or settings.as_json(workflow.options).get(name) == written.get(name):
        return None
    return arguments.get(name, getattr(JOBS[workflow.job].options_class(), name, None))


def _forecasts_and_outcomes(
    new: list[Table], job: str, result: Result | None, arguments: dict[str, Any]
) -> tuple[list[Table], list[Table]]:
    """The outcomes of a `combine` go apart if they belong to several rows, or were named so."""
    if job != "combine":
        return new, []
    stored = None if result is None else result._contents.job
    are_apart = "outcomes" in arguments or "model_col" in arguments
    are_apart |= any(arguments.get("cutoff_col", "cutoff") in table.frame for table in new)

    def holds_outcomes(table: Table) -> bool:
        if isinstance(stored, CombineJob) and stored.holds_outcomes_alone(table.frame):
            return True
        return are_apart and tables.has_only_outcomes(table, arguments.get("as_of_col"))

    return (
        [table for table in new if not holds_outcomes(table)],
        [table for table in new if holds_outcomes(table)],
    )


def _no_rows(result: Result) -> pd.DataFrame:
    layout = result._contents.job.layout
    return result._contents.output.forecasts[[*layout.keys, layout.target]][:0]


def _with_target(frame: pd.DataFrame, like: Table) -> pd.DataFrame:
    return frame if like.target in frame else frame.assign(**{str(like.target): np.nan})


def _first_run(
    job: str, frame: pd.DataFrame, like: Table, arguments: dict[str, Any], execution: Execution
) -> Result:
    if "outcomes" not in arguments and "as_of_col" not in arguments:
        frame = _with_target(frame, like)
    return spec.FUNCTIONS[job](
        frame, **arguments | like.names, scheduler=execution.scheduler, progress=execution.progress
    )


def _learn(
    workflow: Workflow,
    session: Session,
    result: Result | None,
    new: list[Table],
    entries: Json,
    arguments: dict[str, Any],
    changes: Json,
    execution: Execution,
) -> Json:
    """Commit one run, and return it. `entries` go into the manifest."""
    experts = _if_edited("experts", workflow, session.manifest, arguments)
    until = _if_edited("until", workflow, session.manifest, arguments)
    of_rows, of_outcomes = _forecasts_and_outcomes(new, workflow.job, result, arguments)
    are_events = bool(arguments.get("resample"))
    frame, row_notes = merging.merge(of_rows, workflow.job, are_events) if of_rows else (None, None)
    apart: dict[str, Any] = {}
    outcome_notes = None
    if of_outcomes:
        apart["outcomes"], outcome_notes = merging.merge(of_outcomes, workflow.job, False)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", NotesWarning)
        if result is not None:
            if not new:  # changed options need no new rows
                frame = _no_rows(result)
            elif frame is not None and "outcomes" in arguments:
                frame = _with_target(frame, of_rows[0])
            result = result.update(frame, experts=experts, until=until, **apart, **changes)
        elif frame is None:
            raise InputError("The files hold only outcomes so far. A first run needs forecasts.")
        else:
            given = {name: value for name, value in arguments.items() if name != "outcomes"}
            result = _first_run(workflow.job, frame, of_rows[0], given | apart, execution)
    found = [notes for notes in (row_notes, outcome_notes) if notes is not None]
    notes = series_ids.stack(found) if found else None
    run = saving.commit(result._contents, session, workflow.keep, notes=notes, entries=entries)
    _write_output(workflow, session, result._contents.job)
    return run


def _write_output(workflow: Workflow, session: Session, job: AnyJob | None) -> None:
    if workflow.output is not None and job is not None:
        output.refresh(workflow.output, Saved(workflow.store, session.manifest, job))


def _log_line(last: Json, rows_read: int, files: int, seconds: float) -> str:
    notes = f"{last['notes']:,} notes"
    kinds = manifest.count_kinds([last]).most_common()
    if kinds:
        notes += f" ({', '.join(f'{count:,} {kind}' for kind, count in kinds)})"
    return (
        f"Run {last['name']}: read {rows_read:,} rows from {files:,} file(s), wrote "
        f"{last['rows']:,} rows; {last['series']:,} series, {notes}, "
        f"{last['flagged']:,} flagged for rising risk; {seconds:.1f} s."
    )

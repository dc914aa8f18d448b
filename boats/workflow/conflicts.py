"""Compare a workflow's options with those that its store learnt with."""

from dataclasses import replace
from typing import Any

from boats.aliases import Json
from boats.errors import StoreError
from boats.files import times_of_day
from boats.jobs.base import resolve_freq
from boats.jobs.options import listed
from boats.jobs.registry import AnyJob
from boats.losses import loss_name, resolve_loss
from boats.rules import resolve_rule
from boats.store import settings
from boats.workflow.spec import Workflow


def _column_conflicts(job: AnyJob, arguments: dict[str, Any]) -> str:
    layout = job.layout
    stored = {"id_col": list(layout.ids), "time_col": layout.time, "target_col": layout.target}
    stored["cutoff_col"] = layout.cutoff_col
    asked = {key: arguments[key] for key in stored if key in arguments}
    if "id_col" in asked:
        asked["id_col"] = listed(asked["id_col"])
        if asked["id_col"] == ["unique_id"] and not layout.ids:
            del asked["id_col"]
    if "time_col" in asked and times_of_day.is_joined(str(layout.time), asked["time_col"]):
        del asked["time_col"]
    return settings.conflicts(stored, asked)


def _as_settings(job: AnyJob, arguments: dict[str, Any]) -> Json:
    """The arguments as a first run would save them."""
    declared = job.options_class.declarations()
    options = job.options_class.checked(**{k: v for k, v in arguments.items() if k in declared})
    options = replace(options, freq=resolve_freq(options.freq, job.layout.clock))
    resolved = {
        "rule": settings.describe_rule(resolve_rule(options.rule)),
        "loss": loss_name(resolve_loss(options.loss)),
    }
    return settings.as_json(options.to_settings() | resolved)


def _edited(workflow: Workflow, manifest: Json, job: AnyJob, arguments: dict[str, Any]) -> Json:
    """The settings that an edit of the workflow has made differ from the store's."""
    written = manifest.get("workflow") or {}
    # An option that reads as it did goes on with what it stood for then.
    now = settings.as_json(workflow.options)
    edited = {key for key in (*now, *written) if now.get(key) != written.get(key)}
    asked = _as_settings(job, arguments)
    stored = settings.describe(job)
    return {key: asked[key] for key in sorted(edited & set(asked)) if asked[key] != stored.get(key)}


def changes(workflow: Workflow, manifest: Json, job: AnyJob, arguments: dict[str, Any]) -> Json:
    """The edited options for `update`. Refuses an edit that the store cannot follow."""
    if workflow.job != job.kind:
        raise StoreError(f"The store holds a {job.kind} job, but the workflow says {workflow.job}.")
    edited = _edited(workflow, manifest, job, arguments)
    fixed = {key: value for key, value in edited.items() if key not in job.changeable}
    differences = _column_conflicts(job, arguments)
    differences = differences or settings.conflicts(settings.describe(job), fixed)
    if differences:
        raise StoreError(
            f"The workflow's options conflict with the store's: {differences}. Put them back, or "
            "name a new store."
        )
    return edited

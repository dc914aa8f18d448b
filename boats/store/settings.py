"""A job as JSON. Reading it back builds boats' own classes and imports nothing that it names."""

import dataclasses
import datetime
import json

from boats.aliases import Json
from boats.calendars.clock import Clock
from boats.errors import InputError, StoreError
from boats.experts.protocol import ExpertsLike
from boats.frames.reading import FrameLayout
from boats.jobs.registry import JOBS, AnyJob
from boats.losses import AnyLoss, Loss, LossLike, loss_name, resolve_loss
from boats.rules import RULES, Rule, resolve_rule

_SHOWN_AS = {"pool": "experts", "kind": "job"}
_LONGEST_SHOWN = 60


def _date_as_text(value: object) -> str:
    """A workflow file may hold dates, which JSON lacks."""
    if not isinstance(value, datetime.date):
        raise TypeError(f"{value!r} cannot be saved")
    return value.isoformat()


def as_json(values: Json) -> Json:
    """The values as they will be read back, with lists in place of tuples."""
    return json.loads(json.dumps(values, default=_date_as_text))


def describe_rule(rule: Rule) -> Json:
    if type(rule) not in RULES.values():
        raise StoreError(f"Only boats' own rules can be saved, not {type(rule).__name__}.")
    return as_json({"name": rule.name, **dataclasses.asdict(rule)})


def describe(job: AnyJob) -> Json:
    for name in (*job.names, *job.columns, *job.layout.keys, job.layout.target):
        if not isinstance(name, str):
            raise StoreError(f"To be saved, columns need text for names. Rename {name!r}.")
    settings = {
        "kind": job.kind,
        "layout": dataclasses.asdict(job.layout),
        "names": job.names,
        "columns": job.columns,
        "spare_columns": job.spare_columns,
        "symmetric_intervals": job.symmetric_intervals,
        "rule": describe_rule(job.rule),
        "loss": loss_name(job.loss),
    }
    return as_json(settings | job.options.to_settings() | job.own_settings())


def _absent_loss(forecast: float, y: float) -> float:
    raise InputError("a store holds no code, so pass it again: boats.load(store, loss=...)")


def _rebuild_loss(saved: str, given: LossLike | None) -> AnyLoss:
    if given is None:
        return Loss(_absent_loss, _absent_loss) if saved == "custom" else resolve_loss(saved)
    loss = resolve_loss(given)
    if loss_name(loss) != saved:
        raise StoreError(f"The store was run with loss={saved!r}, not {loss_name(loss)!r}.")
    return loss


def rebuild(
    saved: Json, experts: ExpertsLike | None = None, loss: LossLike | None = None
) -> AnyJob:
    """`experts` and `loss` supply the custom code that the job was run with."""
    kind = JOBS[saved["kind"]]
    layout = saved["layout"]
    layout = layout | {"ids": tuple(layout["ids"]), "clock": Clock(**layout["clock"])}
    return kind(
        options=kind.options_class.from_settings(saved),  # type: ignore[arg-type]
        layout=FrameLayout(**layout),
        names=tuple(saved["names"]),
        columns=tuple(saved["columns"]),
        spare_columns=tuple(saved["spare_columns"]),
        symmetric_intervals=saved["symmetric_intervals"],
        rule=resolve_rule(saved["rule"]),
        loss=_rebuild_loss(saved["loss"], loss),
        **kind.own_fields(saved, experts),
    )


def _short(value: object) -> str:
    text = repr(value)
    return text if len(text) < _LONGEST_SHOWN else text[: _LONGEST_SHOWN - 3] + "..."


def conflicts(stored: Json, given: Json) -> str:
    """The settings in `given` that differ from the stored ones, as text."""
    return "; ".join(
        f"{_SHOWN_AS.get(key, key)} is {_short(stored.get(key))} in the store "
        f"and {_short(value)} here"
        for key, value in given.items()
        if stored.get(key) != value
    )

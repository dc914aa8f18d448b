"""A job as JSON. Reading it back builds boats' own classes and imports nothing that it names."""

import dataclasses
import json
from typing import Any

from boats.errors import InputError, StoreError
from boats.experts import pool
from boats.jobs.job import Job
from boats.panel.clock import Clock
from boats.panel.panel import Layout
from boats.rules import RULES, Rule, resolve_rule
from boats.losses import Loss, loss_name, resolve_loss


def describe_rule(rule: Rule) -> dict[str, Any]:
    if type(rule) not in RULES.values():
        raise StoreError(f"Only boats' own rules can be saved, not {type(rule).__name__}.")
    return json.loads(json.dumps({"name": rule.name, **dataclasses.asdict(rule)}))


def describe(job: Job) -> dict[str, Any]:
    settings = {field.name: getattr(job, field.name) for field in dataclasses.fields(job)}
    settings |= {
        "layout": dataclasses.asdict(job.layout),
        "rule": describe_rule(job.rule),
        "loss": loss_name(job.loss),
        "pool": [pool.describe(expert) for expert in job.pool],
        "bounds": job.bounds and [b if abs(b) < float("inf") else None for b in job.bounds],
    }
    for name in (*job.names, *job.columns, *job.layout.keys, job.layout.target):
        if not isinstance(name, str):
            raise StoreError(f"To be saved, columns need text for names. Rename {name!r}.")
    return json.loads(json.dumps(settings))


def _absent_loss(forecast: float, y: float) -> float:
    raise InputError("a store holds no code, so pass it again: boats.load(store, loss=...)")


def rebuild(saved: dict[str, Any], experts: Any = None, loss: Any = None) -> Job:
    """`experts` and `loss` supply the custom code that the job was run with."""
    custom = {}
    if experts is not None and saved["kind"] == "forecast":
        items = experts if isinstance(experts, list | tuple) else [experts]
        if own := [item for item in items if not isinstance(item, str)]:
            custom = {expert.name: expert for expert in pool.resolve(own, exog=True)}
    if loss is None:
        loss = Loss(_absent_loss, _absent_loss) if saved["loss"] == "custom" else saved["loss"]
    if (name := loss_name(resolve_loss(loss))) != saved["loss"]:
        raise StoreError(f"The store was run with loss={saved['loss']!r}, not {name!r}.")
    settings: dict[str, Any] = {k: tuple(v) if isinstance(v, list) else v for k, v in saved.items()}
    layout, bounds = saved["layout"], saved["bounds"]
    sides = (-float("inf"), float("inf"))
    settings |= {
        "layout": Layout(
            **layout | {"ids": tuple(layout["ids"]), "clock": Clock(**layout["clock"])}
        ),
        "rule": resolve_rule(saved["rule"]),
        "loss": resolve_loss(loss),
        "pool": tuple(pool.rebuild(expert, custom) for expert in saved["pool"]),
        "bounds": bounds
        and tuple(s if b is None else b for b, s in zip(bounds, sides, strict=True)),
    }
    return Job(**settings)

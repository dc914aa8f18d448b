"""`compare`."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from boats.api.verbs import combine
from boats.errors import InputError
from boats.jobs.output import merge_frames

_RULES = ("auto", "boa", "boa-paper", "mlpol", "mlprod", "ewa", "fixed-share", "uniform")


def compare(df: Any, rules: Any = _RULES, **options: Any) -> pd.DataFrame:
    """The risk of each rule's mixture, in a row per series, horizon and rule.

    `rules` is a list, or a dict from labels to rules. `options` go to `combine`.
    """
    if not isinstance(rules, Mapping):
        given = rules if isinstance(rules, list | tuple) else [rules]
        rules = {rule if isinstance(rule, str) else repr(rule): rule for rule in given}
    if not rules or "rule" in options:
        raise InputError("List the rules to compare in rules=[...].")
    tables = []
    for label, rule in rules.items():
        result = combine(df, rule=rule, **options)
        own = result.risk[result.risk["model"] == "forecast"]
        own = own if isinstance(own, pd.DataFrame) else own.compute()
        own = own.drop(columns=["excess", "excess_lo", "excess_hi"])
        tables.append(own.rename(columns={"model": "rule"}).assign(rule=label))
    table = pd.concat(tables, ignore_index=True).sort_values("horizon", kind="stable")
    return merge_frames(result._job, [table, table[:0]])

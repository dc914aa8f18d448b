"""`compare`."""

from collections.abc import Mapping, Sequence
from typing import Any, Unpack

import pandas as pd

from boats.aliases import Data
from boats.api.combine import combine
from boats.api.keywords import CombineKeywords
from boats.errors import InputError
from boats.frames import ids as series_ids
from boats.rules import RuleLike
from boats.state.packed import sorting_order

_RULES = ("auto", "boa", "boa-paper", "mlpol", "mlprod", "ewa", "fixed-share", "uniform")


def _by_label(rules: RuleLike | Sequence[RuleLike] | Mapping[str, RuleLike]) -> Mapping[str, Any]:
    if isinstance(rules, Mapping):
        return rules
    given = rules if isinstance(rules, list | tuple) else [rules]
    return {rule if isinstance(rule, str) else repr(rule): rule for rule in given}


def compare(
    df: Data,
    rules: RuleLike | Sequence[RuleLike] | Mapping[str, RuleLike] = _RULES,
    **options: Unpack[CombineKeywords],
) -> pd.DataFrame:
    """Combine the same forecasts under several rules, and compare their risk.

    Parameters
    ----------
    df : pandas.DataFrame or dask.dataframe.DataFrame
        The outcomes and forecasts, as for `combine`.
    rules : list or dict, optional
        The rules, or a dict from labels to rules. By default, eight of the convex ones.
    **options
        Passed to `combine`.

    Returns
    -------
    pandas.DataFrame
        The risk of each rule's mixture, in a row per series, horizon and rule.

    Examples
    --------
    >>> import boats
    >>> import pandas as pd
    >>> df = pd.DataFrame({"ds": [1, 2, 3], "y": 1.0, "good": 1.0, "bad": 3.0})
    >>> boats.compare(df, ["boa", "uniform"])[["rule", "risk"]].round(2)
          rule  risk
    0      boa  0.47
    1  uniform  1.00
    """
    labelled = _by_label(rules)
    if not labelled or "rule" in options:
        raise InputError("List the rules to compare in rules=[...].")
    tables = []
    for label, rule in labelled.items():
        options["rule"] = rule
        result = combine(df, **options)
        mixture = result.risk[result.risk["model"] == "forecast"]
        if not isinstance(mixture, pd.DataFrame):
            mixture = mixture.compute()
        mixture = mixture.drop(columns=["excess", "excess_lo", "excess_hi"])
        tables.append(mixture.rename(columns={"model": "rule"}).assign(rule=label))
    table = pd.concat(tables).sort_values("horizon", kind="stable", ignore_index=True)
    order = sorting_order(table[list(result._contents.job.layout.ids)])
    return table if order is None else series_ids.take(table, order)

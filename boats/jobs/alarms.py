"""Series whose risk has risen."""

import pandas as pd

from boats.jobs.output import RISK_COLUMNS
from boats.risk.bounds import has_risen, past_risk


def shortest_horizon(risk: pd.DataFrame) -> pd.DataFrame:
    """The mixture's first row for each series of a risk frame."""
    mixture = risk[(risk["model"] == "forecast").to_numpy(bool)]
    ids = [name for name in risk.columns if name not in RISK_COLUMNS]
    return mixture.drop_duplicates(ids) if ids else mixture[:1]


def risen(risk: pd.DataFrame) -> pd.DataFrame:
    """The series whose recent risk, at their shortest horizon, is well above the past."""
    mixture = shortest_horizon(risk)
    is_flagged = has_risen(mixture["n"], mixture["risk"], mixture["recent_risk"])
    return mixture[is_flagged].reset_index(drop=True)


def with_ratios(flagged: pd.DataFrame) -> pd.DataFrame:
    """Add the past risk, and the ratio to it that was tested."""
    past = past_risk(flagged["n"], flagged["risk"], flagged["recent_risk"])
    return flagged.assign(past_risk=past, ratio=flagged["recent_risk"] / past)

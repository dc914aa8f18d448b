"""Series whose risk has risen."""

import pandas as pd

from boats.jobs.job import RISK_COLUMNS
from boats.risk.bounds import has_risen


def shortest_horizon(risk: pd.DataFrame) -> pd.DataFrame:
    """The mixture's first row for each series of a risk frame."""
    own = risk[(risk["model"] == "forecast").to_numpy(bool)]
    ids = [name for name in risk.columns if name not in RISK_COLUMNS]
    return own.drop_duplicates(ids) if ids else own[:1]


def risen(risk: pd.DataFrame) -> pd.DataFrame:
    """The series whose recent risk, at their shortest horizon, is well above the past."""
    own = shortest_horizon(risk)
    return own[has_risen(own["n"], own["risk"], own["recent_risk"])].reset_index(drop=True)

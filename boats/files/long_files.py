"""What the files of a forecast hub need: a row per model and quantile, and outcomes apart."""

import pandas as pd

from boats import checks
from boats.errors import InputError
from boats.files.options import ReadOptions
from boats.files.roles import Wanted
from boats.frames.levels import OUTPUT_TYPE, quantiles_of


def as_found(cells: pd.DataFrame, wanted: Wanted) -> Wanted:
    """A file of outcomes may lie among those of forecasts."""
    lacks_forecasts = wanted.value is not None and wanted.value not in cells.columns
    has_target = (wanted.target or "y") in cells.columns
    if has_target and (lacks_forecasts or wanted.as_of in cells.columns):
        return wanted.of_outcomes()
    return wanted


def prepared(cells: pd.DataFrame, wanted: Wanted, options: ReadOptions) -> pd.DataFrame:
    """The cells of a long table, with a model on every row and with numbers for the quantiles.

    A row that is not a quantile stays, so that the run can note it. It gets no value, and its
    neighbour's times, since its own need not be numbers or dates.
    """
    if wanted.model is None:
        return cells
    if wanted.model not in cells.columns and wanted.folder:
        options.say(f"Took each file's {wanted.model!r} from the name of its folder.")
        cells = cells.copy(deep=False)
        cells.insert(0, wanted.model, wanted.folder)
    for role in ("model", "value", "quantile"):
        name = getattr(wanted, role)
        if name is not None and name not in cells.columns:
            unknown = checks.unknown("column", name, cells.columns)
            raise InputError(f"{unknown} Name the {role} with --{role}-col.")
    if wanted.quantile is None:
        return cells
    quantiles = pd.Series(quantiles_of(cells, wanted.quantile), cells.index)
    is_quantile = quantiles.notna()
    if not is_quantile.any():
        also = f" and 'quantile' in {OUTPUT_TYPE!r}" if OUTPUT_TYPE in cells.columns else ""
        raise InputError(f"No row has a quantile between 0 and 1 in {wanted.quantile!r}{also}.")
    changes = {wanted.quantile: quantiles}
    if not is_quantile.all():
        changes[str(wanted.value)] = cells[wanted.value].where(is_quantile)
        nearest = pd.Series(range(len(cells))).where(is_quantile.to_numpy()).ffill().bfill()
        for name in {wanted.time or "ds", wanted.cutoff} & set(cells.columns):
            changes[name] = cells[name].iloc[nearest.astype(int)].set_axis(cells.index)
    return cells.assign(**changes)


def labels(cells: pd.DataFrame, wanted: Wanted, models: pd.Series) -> dict[str, pd.Series]:
    """The columns that say what each row is. A hub also wants its horizons back."""
    found = {str(wanted.model): models.astype(object).mask(models.isin([""]))}
    if wanted.quantile is not None:
        found[wanted.quantile] = cells[wanted.quantile]
    for name in {OUTPUT_TYPE, "horizon"} & set(cells.columns) - set(found):
        found[name] = cells[name].astype(str)
    return found

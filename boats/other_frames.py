"""Frames of other libraries, such as Polars and Arrow, as pandas'."""

from typing import TYPE_CHECKING, Any

import pandas as pd
import pyarrow as pa

if TYPE_CHECKING:
    import narwhals.stable.v1 as nw


def as_pandas(data: object) -> object:
    """A lazy frame is collected. Whatever narwhals does not know comes back as it is."""
    if isinstance(data, pd.DataFrame | pd.Series):
        return data
    import narwhals.stable.v1 as nw

    if isinstance(data, pa.RecordBatch):
        data = pa.Table.from_batches([data])
    frame = nw.from_native(data, pass_through=True, allow_series=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, nw.Series):
        return _converted(frame.to_frame())[frame.name]
    return _converted(frame) if isinstance(frame, nw.DataFrame) else data


def _converted(frame: "nw.DataFrame[Any]") -> pd.DataFrame:
    """Arrow, through which a frame is converted, has no integers of 128 bits."""
    import narwhals.stable.v1 as nw

    wide = [name for name, dtype in frame.schema.items() if dtype in (nw.Int128, nw.UInt128)]
    converted = frame.with_columns(nw.col(wide).cast(nw.String)) if wide else frame
    table = converted.to_pandas()
    for name in wide:
        numbers = pd.Series(frame[name].to_list(), dtype=object)
        fits = numbers.dropna().between(-(2**63), 2**63 - 1).all()
        table[name] = numbers.astype("Int64" if numbers.hasnans else "int64") if fits else numbers
    return table

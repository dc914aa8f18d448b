"""Frames of other libraries, such as Polars and Arrow, as pandas'."""

import pandas as pd
import pyarrow as pa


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
    return frame.to_pandas() if isinstance(frame, nw.DataFrame | nw.Series) else data

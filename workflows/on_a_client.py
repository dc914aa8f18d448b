"""A nightly run on an existing Dask cluster: python on_a_client.py ADDRESS NEW_ROWS.csv STORE

STORE is a folder that the workers share, or a URL such as s3://bucket/store. For S3, the client and
the workers each take their credentials from their environment.
"""

import sys

import pandas as pd
from distributed import Client

import boats

address, new_rows, store = sys.argv[1:]
rows = pd.read_csv(new_rows, dtype={"unique_id": str}, parse_dates=["ds"])

with Client(address):
    try:
        stored = boats.load(store, lazy=True)
    except boats.StoreError as error:
        if "no store with a finished run" not in str(error):
            raise
        result = boats.forecast(rows, h=4, experts="fast", level=[80, 95])
    else:
        result = stored.update(rows)  # the workers read the state
    result.save(store)
    print(boats.load(store, lazy=True).flagged().compute())

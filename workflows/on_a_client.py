"""A nightly run on an existing Dask cluster: python on_a_client.py ADDRESS NEW_ROWS.csv STORE"""

import json
import sys
from pathlib import Path

import pandas as pd
from distributed import Client

import boats

address, new_rows, store = sys.argv[1:]
rows = pd.read_csv(new_rows, dtype={"unique_id": str}, parse_dates=["ds"])

with Client(address):
    manifest = Path(store, "store.json")
    if manifest.exists() and json.loads(manifest.read_text())["runs"]:
        result = boats.load(store, lazy=True).update(rows)  # the workers read the state
    else:
        result = boats.forecast(rows, h=4, experts="fast", level=[80, 95])
    result.save(store)
    print(boats.load(store, lazy=True).flagged().compute())

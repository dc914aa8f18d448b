"""The file in which a workflow keeps every series' newest forecasts."""

import os
from pathlib import Path

import pandas as pd

from boats.errors import naming
from boats.files.writing import exact_csv
from boats.jobs.output import merge_frames
from boats.store.saved import Saved

SUFFIXES = (".csv", ".parquet")


def latest_of(saved: Saved) -> pd.DataFrame:
    """The state is read shard by shard, so a large store is never held whole."""
    shards = [shard for shard in saved.manifest["parts"] if "state" in shard["files"]]
    frames = [saved.job.latest(saved.reader.state([shard])) for shard in shards]
    return merge_frames(saved.job.layout.ids, frames)


def _contents(frame: pd.DataFrame, suffix: str) -> bytes:
    if suffix == ".parquet":
        return frame.to_parquet(index=False)
    return exact_csv(frame).encode()


def refresh(path: Path, saved: Saved) -> None:
    """Replace the file in one step, unless it is up to date."""
    contents = _contents(latest_of(saved), path.suffix.lower())
    if path.is_file() and path.read_bytes() == contents:
        return
    # The store's lock keeps other writers out, and a killed run's draft is written over.
    draft = path.with_name(f".{path.name}.part")
    with naming("write", path):
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft.open("wb") as file:
            file.write(contents)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)

"""`load`."""

import os

from boats.aliases import Place, Scheduler, StorageOptions
from boats.api import quantiles
from boats.api.contents import Contents
from boats.api.result import Result
from boats.engine.schedulers import Execution
from boats.experts.protocol import ExpertsLike
from boats.losses import LossLike
from boats.store import manifest, settings
from boats.store.folder import Folder
from boats.store.readers import Pin
from boats.store.saved import Saved


def load(
    store: Place,
    experts: ExpertsLike | None = None,
    *,
    loss: LossLike | None = None,
    lazy: bool = False,
    scheduler: "Scheduler | None" = None,
    storage_options: StorageOptions | None = None,
) -> Result:
    """Open a store's latest run.

    Parameters
    ----------
    store : str or path
        The store's folder, or a URL such as `s3://bucket/store`.
    experts : list, optional
        The run's custom experts. A store holds no code, so an update needs them again.
    loss : Loss, optional
        The run's custom loss, for the same reason.
    lazy : bool, default False
        Whether the workers read the store, shard by shard, when the result is computed or saved.
        The store keeps this run's files while the result is in use, for up to a week.
    scheduler : str or distributed.Client, optional
        Where later work on the result runs.
    storage_options : dict, optional
        Passed to fsspec, for credentials and the like.

    Returns
    -------
    Result
        The run as it was saved, ready for `update`. That of `combine_quantiles` is a
        `QuantileResult`.

    Raises
    ------
    StoreError
        If the store is missing, damaged, or was written by a newer boats.

    Examples
    --------
    >>> import boats, tempfile
    >>> import pandas as pd
    >>> df = pd.DataFrame({"ds": [1, 2, 3], "y": 1.0, "good": 1.0, "bad": 3.0})
    >>> with tempfile.TemporaryDirectory() as store:
    ...     boats.combine(df).save(store)
    ...     boats.load(store).experts
    ['good', 'bad']
    """
    folder = Folder(os.fspath(store), storage_options or {})
    stored = manifest.latest(folder)
    pin = Pin(folder, stored["runs"][-1]["name"]) if lazy else None
    saved = Saved(folder, stored, settings.rebuild(stored["job"], experts, loss), pin)
    return result_of(saved, lazy, Execution(scheduler))


def result_of(saved: Saved, lazy: bool, execution: Execution) -> Result:
    saved.check_files()
    lineage = (saved.manifest["token"],)
    if lazy:
        return quantiles.result_of(Contents(saved.job, saved.empty, saved, execution, lineage))
    return quantiles.result_of(Contents(saved.job, saved.output(), None, execution, lineage))

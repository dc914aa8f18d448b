"""`load`."""

import os
from typing import Any

from boats.api.result import Place, Result
from boats.store import manifest, settings
from boats.store.folder import Folder
from boats.store.saved import Saved


def load(
    store: Place,
    experts: Any = None,
    *,
    loss: Any = None,
    lazy: bool = False,
    scheduler: Any = None,
    storage_options: dict[str, Any] | None = None,
) -> Result:
    """The store's latest run. With `lazy`, the workers read it, part by part.

    A store holds no code. To update a run with custom `experts` or a custom `loss`, pass them.
    """
    folder = Folder(os.fspath(store), storage_options or {})
    stored = manifest.latest(folder)
    saved = Saved(folder, stored, settings.rebuild(stored["job"], experts, loss))
    return result_of(saved, lazy, scheduler)


def result_of(saved: Saved, lazy: bool, scheduler: Any, progress: bool | None = None) -> Result:
    saved.check_files()
    output, source = (saved.empty, saved) if lazy else (saved.output(), None)
    return Result(saved.job, output, source, scheduler, progress, (saved.manifest["token"],))

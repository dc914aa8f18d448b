"""`boats status`."""

from pathlib import Path

import pandas as pd

from boats.cli import terminal
from boats.jobs.alarms import risen
from boats.panel import ids as series_ids
from boats.store import manifest, settings
from boats.store.folder import Folder
from boats.store.saved import Saved
from boats.workflow import spec

_MOST_SHOWN = 50


def show(store: str, runs: int) -> None:
    folder = (
        spec.read(Path(store), terminal.say).store if store.endswith(".toml") else Folder(store)
    )
    stored = manifest.latest(folder)
    job = settings.rebuild(stored["job"])
    saved = Saved(folder, stored, job)
    saved.check_files()
    title = f"{job.kind} store, format {stored['format']}: {len(stored['runs']):,} run(s)"
    terminal.show(
        title,
        pd.DataFrame(stored["runs"][-runs:]).drop(columns="kinds").rename(columns={"name": "run"}),
    )
    risks = (
        saved.reader.frame(part, "risk", saved.empty) for part in stored["parts"] if part["flagged"]
    )
    if not (found := [risen(risk) for risk in risks]):
        print("\nNo series' recent risk is well above its past risk.")
        return
    flagged, ids = series_ids.stack(found), list(job.layout.ids)
    flagged = flagged.assign(ratio=flagged["recent_risk"] / flagged["risk"]).sort_values(
        "ratio", ascending=False
    )
    columns = [*ids, "horizon", "n", "risk", "recent_risk", "ratio"]
    terminal.show(
        f"{len(flagged):,} series whose recent risk has risen, worst first",
        flagged[columns][:_MOST_SHOWN],
    )

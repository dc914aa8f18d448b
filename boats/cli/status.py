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


def _folder(store: str) -> Folder:
    if store.endswith(".toml"):
        return spec.read(Path(store), terminal.say).store
    return Folder(store)


def show(store: str, runs: int) -> None:
    folder = _folder(store)
    stored = manifest.latest(folder)
    saved = Saved(folder, stored, settings.rebuild(stored["job"]))
    saved.check_files()
    title = f"{saved.job.kind} store, format {stored['format']}: {len(stored['runs']):,} run(s)"
    last_runs = pd.DataFrame(stored["runs"][-runs:])
    terminal.show(title, last_runs.drop(columns="kinds").rename(columns={"name": "run"}))
    _show_flagged(saved)


def _show_flagged(saved: Saved) -> None:
    parts = [part for part in saved.manifest["parts"] if part["flagged"]]
    if not parts:
        print("\nNo series' recent risk is well above its past risk.")
        return
    risks = (saved.reader.frame(part, "risk", saved.empty) for part in parts)
    flagged = series_ids.stack([risen(risk) for risk in risks])
    flagged = flagged.assign(ratio=flagged["recent_risk"] / flagged["risk"])
    worst = flagged.sort_values("ratio", ascending=False)[:_MOST_SHOWN]
    columns = [*saved.job.layout.ids, "horizon", "n", "risk", "recent_risk", "ratio"]
    terminal.show(
        f"{len(flagged):,} series whose recent risk has risen, worst first", worst[columns]
    )

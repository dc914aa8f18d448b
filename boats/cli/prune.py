"""`boats prune`."""

from pathlib import Path

from boats.aliases import Json
from boats.cli import terminal
from boats.store import inventory, manifest, retention, settings
from boats.store.folder import Folder
from boats.store.retention import Retention
from boats.store.saved import Saved
from boats.workflow import spec


def _count_states(folder: Folder, stored: Json) -> int:
    listed = {run["name"] for run in stored["runs"]}
    found = listed.intersection(inventory.runs_in(folder, "state"))
    return sum(retention.keeps_state(stored, run) for run in found)


def _check_latest(folder: Folder, stored: Json) -> None:
    """If the latest run is damaged, the earlier ones are all that there is to roll back to."""
    saved = Saved(folder, stored, settings.rebuild(stored["job"]))
    for _ in saved.reader.outputs(stored["parts"], saved.empty, with_state=True):
        pass


def run(
    store: str, states: int | None, runs: int | None, days: float | None, dry_run: bool
) -> None:
    if store.endswith(".toml"):
        workflow = spec.read(Path(store), terminal.say)
        folder = workflow.store
        states = workflow.keep.states if states is None else states
        runs = workflow.keep.runs if runs is None else runs
        days = workflow.keep.days if days is None else days
    else:
        folder = Folder(store)
    manifest.latest(folder)  # taking the lock would make a folder where there is no store
    with manifest.opened(folder) as session:
        before = session.manifest
        _check_latest(folder, before)
        states_before = _count_states(folder, before)
        keep = Retention(states_before if states is None else states, runs, days)
        after = keep.applied(before)
        states_after = _count_states(folder, after)
        if not dry_run:
            session.prune(keep)
    print(
        f"{'Would prune' if dry_run else 'Pruned'} {len(before['runs']) - len(after['runs']):,} "
        f"run(s) and {states_before - states_after:,} state(s), leaving {len(after['runs']):,} "
        f"run(s) and {states_after:,} state(s)."
    )

"""`boats verify`."""

from pathlib import Path

from boats.cli import terminal
from boats.errors import StoreError
from boats.store import log, verification
from boats.store.folder import Folder
from boats.store.verification import Findings
from boats.workflow import spec


def _remedy(findings: Findings) -> str:
    if findings.loads:
        return (
            "The latest run is whole, so there is no need to roll back. Restore the files, or let "
            "`boats prune` delete their runs once they are old."
        )
    run = findings.whole_run
    if run is None:
        return "No run is whole. Restore the store from a backup, or start a new one."
    return (
        f"Restore the files, or roll back to run {run}: copy state/{run}/{log.NAME} over "
        f"{log.NAME}, and give the store any later rows again."
    )


def run(store: str) -> None:
    is_workflow = store.endswith(".toml")
    folder = spec.read(Path(store), terminal.say).store if is_workflow else Folder(store)
    findings = verification.verify(folder)
    for name, fault in findings.faults.items():
        print(f"{name} {fault}.")
    if findings.faults:
        raise StoreError(f"The store has {len(findings.faults):,} bad file(s). {_remedy(findings)}")
    print(f"The store is whole: {len(findings.checked):,} files of {findings.runs:,} run(s).")

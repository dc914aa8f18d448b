"""`boats export`."""

from pathlib import Path

from boats import checks
from boats.cli import output, terminal
from boats.errors import InputError
from boats.store import manifest, settings
from boats.store.folder import Folder
from boats.store.saved import Saved
from boats.workflow import spec
from boats.workflow.output import latest_of


def _saved(store: str) -> Saved:
    """A workflow file also supplies a custom loss."""
    workflow = spec.read(Path(store), terminal.say) if store.endswith(".toml") else None
    folder = Folder(store) if workflow is None else workflow.store
    stored = manifest.latest(folder)
    loss = None
    if workflow is not None and stored["job"]["loss"] == "custom":
        loss = workflow.arguments().get("loss")
    return Saved(folder, stored, settings.rebuild(stored["job"], loss=loss))


def _target(out: Path, out_format: str | None) -> Path:
    """`out` names the file if it ends like one, and otherwise its folder."""
    named = out.suffix.lower().removeprefix(".")
    if named not in output.FORMATS or out.is_dir():
        return out / f"forecasts.{out_format or 'csv'}"
    if out_format not in (None, named):
        raise InputError(f"--format {out_format} does not suit the name {out.name}.")
    return out


def run(store: str, out: Path | None, out_format: str | None) -> None:
    if out_format not in (None, *output.FORMATS):
        raise checks.unknown("format", out_format, output.FORMATS)
    target = None if out is None else _target(out, out_format)
    if target is None:
        output.check(None, out_format, store)
    frame = latest_of(_saved(store))
    if target is None:
        output.print_csv(frame)
        return
    output.write_file({"forecasts": frame}, target)
    terminal.say(f"Wrote {len(frame):,} rows to {target}.")

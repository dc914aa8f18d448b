"""Where a run's files lie, and `files.json`, which lists them with their sizes and checksums."""

import re

from boats.aliases import Json
from boats.errors import StoreError
from boats.jobs.output import FRAMES
from boats.state import formats
from boats.store import documents
from boats.store.folder import Folder

Files = dict[str, list[int]]  # the size and the CRC-32 of each path in the store
KINDS = (*FRAMES, "state")
_RUN = re.compile(r"\d{6,}-[0-9a-f]{8}")


def number(run: str) -> int:
    return int(run.partition("-")[0])


def last_number(manifest: Json) -> int:
    """How many runs the store has had, with those that were pruned."""
    return number(manifest["runs"][-1]["name"]) if manifest["runs"] else 0


def runs_in(folder: Folder, *places: str) -> list[str]:
    """The runs that have a folder under `runs` or `state`, committed or not."""
    return sorted({name for top in places for name in folder.names(top) if _RUN.fullmatch(name)})


def place(run: str, kind: str) -> str:
    """The folder of a frame's files, or of the state's."""
    return f"state/{run}" if kind == "state" else f"runs/{run}/{kind}"


def name_of(run: str) -> str:
    return f"runs/{run}/files.json"


def is_closed(folder: Folder, run: str) -> bool:
    return folder.exists(name_of(run))


def check_arrived(folder: Folder, files: Files) -> None:
    """Raise unless this process sees each file at its full size."""
    places = {path.rpartition("/")[0] for path in files}
    seen = {f"{at}/{name}": size for at in places for name, size in folder.sizes(at).items()}
    for path, (size, _) in files.items():
        if seen.get(path) != size:
            fault = "is cut short" if path in seen else "cannot be seen from here"
            raise StoreError(
                f"{path} was written to {folder.url}, but {fault}, so the result was not saved. "
                "Workers must reach the same folder or bucket as the client."
            )


def strays(folder: Folder, run: str, files: Files) -> list[str]:
    """The shards that a second try of a task has left."""
    places = [place(run, kind) for kind in KINDS]
    shards = [f"{at}/{name}" for at in places for name in folder.names(at) if name[:5] == "part-"]
    return [path for path in shards if path not in files]


def close(folder: Folder, run: str, files: Files) -> None:
    """List the run's files and delete any others. A task that ends later deletes its own."""
    folder.write(name_of(run), documents.encode({"format": formats.CURRENT, "files": files}))
    for path in strays(folder, run, files):
        folder.remove(path)

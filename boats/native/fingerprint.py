"""A digest of every source file that a kernel's code or constants can come from.

Numba watches only a kernel's own file, so its cache would miss a change in one that it imports.
"""

import functools
import hashlib
import re
from collections.abc import Iterable
from pathlib import Path

_ROOT = Path(__file__).parent.parent.parent
# A kernel sees only its module's globals, so imports inside a function or a block do not count.
_FROM_IMPORT = re.compile(r"^from (boats[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_PLAIN_IMPORT = re.compile(r"^import (boats[\w.]*)", re.MULTILINE)


def fingerprint(files: Iterable[Path]) -> str:
    """Digest these files, and all of boats that they import, directly or not."""
    digests = sorted(_digest(file) for file in source_files(files))
    return hashlib.sha256(b"".join(digests)).hexdigest()


def source_files(files: Iterable[Path]) -> set[Path]:
    found: set[Path] = set()
    waiting = [file for file in files if file.is_file()]
    while waiting:
        file = waiting.pop()
        if file not in found:
            found.add(file)
            waiting.extend(_imported_by(file))
    return found


@functools.cache
def _digest(file: Path) -> bytes:
    return hashlib.sha256(file.read_bytes()).digest()


@functools.cache
def _imported_by(file: Path) -> list[Path]:
    source = file.read_text(encoding="utf-8", errors="replace")
    files = [_file_of(module) for module in _PLAIN_IMPORT.findall(source)]
    for module, names in _FROM_IMPORT.findall(source):
        for name in re.findall(r"\w+", names):
            # A name is either a submodule, or something that the module defines.
            files.append(_file_of(f"{module}.{name}") or _file_of(module))
    return [file for file in files if file is not None]


@functools.cache
def _file_of(module: str) -> Path | None:
    package, _, name = module.rpartition(".")
    return _modules_in(package).get(name)


@functools.cache
def _modules_in(package: str) -> dict[str, Path]:
    """Listing the folder keeps `BOA` apart from boa.py where file names ignore case."""
    folder = _ROOT.joinpath(*package.split("."))
    if not package:
        return {"boats": folder / "boats" / "__init__.py"}
    modules = {file.stem: file for file in folder.glob("*.py")}
    packages = {file.parent.name: file for file in folder.glob("*/__init__.py")}
    return modules | packages

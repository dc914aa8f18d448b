"""Where compiled code is kept."""

import functools
import logging
import os
import stat
import sys
import tempfile
from pathlib import Path

import numba

log = logging.getLogger("boats.compile")


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _user_cache_folder() -> Path:
    home = Path(os.path.expanduser("~"))  # unlike Path.home(), it does not fail without a home
    if sys.platform == "win32":
        return Path(os.environ.get("LOCALAPPDATA") or home / "AppData/Local", "boats", "Cache")
    if sys.platform == "darwin":
        return home / "Library/Caches/boats"
    return Path(os.environ.get("XDG_CACHE_HOME") or home / ".cache", "boats")


def _private_temporary_folder() -> Path | None:
    """Cached code gets run, so a folder that another user could fill is not used."""
    try:
        if os.name != "posix":  # each user has a temporary folder of their own
            return Path(tempfile.gettempdir(), "boats-kernels")
        folder = Path(tempfile.gettempdir(), f"boats-kernels-{os.geteuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    is_own = stat.S_ISDIR(status.st_mode) and status.st_uid == os.geteuid()
    return folder if is_own and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH) else None


@functools.cache
def cache_folders(sources: Path) -> list[Path]:
    """The folders to read for the kernels in `sources`. The last is the one to write to.

    Those before it are read-only, and may have been filled when boats was installed.
    """
    usual = [sources / "__pycache__", _user_cache_folder()]
    chosen = getattr(numba.config, "CACHE_DIR", "")
    folders = [Path(chosen, "boats").absolute(), *usual] if chosen else usual
    for count, folder in enumerate(folders, start=1):
        if _is_writable(folder):
            return folders[:count]
    temporary = _private_temporary_folder()
    if temporary is None:
        log.warning("No folder can hold compiled code. Set NUMBA_CACHE_DIR to a writable one.")
        return folders
    return [*folders, temporary]

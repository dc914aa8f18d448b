"""Custom code that a user names on the command line or in a workflow file."""

import importlib
import importlib.util
import sys
import zlib
from pathlib import Path
from typing import Any

from boats.errors import InputError


def _module(source: str, folder: Path) -> Any:
    import cloudpickle

    path = folder / (source if source.endswith(".py") else source.replace(".", "/") + ".py")
    if not source.endswith(".py") and not path.exists():
        return importlib.import_module(source)
    name = f"boats_custom_{zlib.crc32(bytes(path.resolve()) + path.read_bytes()):08x}"
    if name not in sys.modules:
        spec = importlib.util.spec_from_file_location(name, path)
        assert spec is not None and spec.loader is not None
        sys.modules[name] = importlib.util.module_from_spec(spec)
        try:
            spec.loader.exec_module(sys.modules[name])
        except BaseException:
            del sys.modules[name]
            raise
        cloudpickle.register_pickle_by_value(sys.modules[name])  # workers lack the file
    return sys.modules[name]


def named(item: Any, folder: Path) -> Any:
    """The object behind "file.py:name" or "module:name". Anything else comes back as it is."""
    if not isinstance(item, str) or ":" not in item:
        return item
    source, _, name = item.rpartition(":")
    if not name.isidentifier():
        return item
    try:
        found = getattr(_module(source, folder), name)
        return found() if isinstance(found, type) else found
    except Exception as error:
        raise InputError(f"Cannot load {item}: {type(error).__name__}: {error}") from None

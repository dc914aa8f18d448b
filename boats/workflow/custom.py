"""Custom code that a user names on the command line or in a workflow file."""

import importlib
import importlib.util
import sys
import zlib
from pathlib import Path
from types import ModuleType
from typing import Any

from boats.errors import InputError
from boats.jobs.options import Options, listed


def _module(source: str, folder: Path) -> ModuleType:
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


def named(item: object, folder: Path) -> object:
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


def with_code(
    arguments: dict[str, Any], options_class: type[Options], folder: Path
) -> dict[str, Any]:
    """The arguments, with the custom code that they name. Paths are relative to `folder`."""
    loaded = dict(arguments)
    for name, declared in options_class.declarations().items():
        if name not in arguments or not declared.names_code:
            continue
        if declared.flag.is_list:
            loaded[name] = [named(item, folder) for item in listed(arguments[name])]
        else:
            loaded[name] = named(arguments[name], folder)
    return loaded

"""A store's JSON files. Each names its format, and carries a checksum of the rest."""

import json
import zlib

from boats.aliases import Json
from boats.errors import StoreError
from boats.state import formats
from boats.store.folder import Folder


class DamagedError(StoreError):
    """A file is not what was written."""


def _checksum(content: Json) -> int:
    return zlib.crc32(json.dumps(content, sort_keys=True).encode())


def encode(content: Json) -> bytes:
    return json.dumps(content | {"checksum": _checksum(content)}, separators=(",", ":")).encode()


def read(folder: Folder, name: str, remedy: str = "Restore it.") -> Json:
    damaged = DamagedError(f"{name} in the store {folder.url} is damaged. {remedy}")
    data = folder.read(name)
    try:
        content = json.loads(data)
        version = int(content["format"])
    except (ValueError, KeyError, TypeError):
        raise damaged from None
    if version > formats.CURRENT:
        raise StoreError(
            f"The store {folder.url} has format version {version}, which is newer than this boats "
            f"reads ({formats.CURRENT}). Upgrade boats."
        )
    if content.pop("checksum", None) != _checksum(content):
        raise damaged
    return content

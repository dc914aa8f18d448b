"""A disk and an S3 bucket on which a chosen call fails, before or after it has taken effect."""

import errno
import os
import shutil
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import ClassVar

from botocore.exceptions import ClientError


@dataclass
class Outage:
    failing: range = range(0)  # the calls' numbers
    has_effect: bool = False
    calls: list = field(default_factory=list)  # each is "read", "write" or "create"

    def around(self, kind, call, error, refusal):
        """A create that has had its effect gets the `refusal` that its own repeat would."""
        fails = len(self.calls) in self.failing
        self.calls.append(kind)
        if not fails:
            return call()
        if self.has_effect and kind != "read":
            call()
            raise refusal if kind == "create" else error
        raise error


class Disk:
    KINDS: ClassVar = {"link": "create", "scandir": "read"} | dict.fromkeys(
        ["rename", "replace", "fsync", "remove", "unlink", "rmdir"], "write"
    )

    def __init__(self, folder, monkeypatch):
        self.outage = Outage()
        self._path = folder.path()
        for name, kind in self.KINDS.items():
            monkeypatch.setattr(os, name, self._failing(kind, getattr(os, name)))
        monkeypatch.setattr(folder.fs, "cat_file", self._failing("read", folder.fs.cat_file))

    def _failing(self, kind, call):
        errors = [OSError(code, os.strerror(code)) for code in (errno.EIO, errno.EEXIST)]
        return lambda *given, **named: self.outage.around(
            kind, lambda: call(*given, **named), *errors
        )

    def remember(self):
        shutil.copytree(self._path, f"{self._path}-before")

    def restore(self):
        shutil.rmtree(self._path)
        shutil.copytree(f"{self._path}-before", self._path)


def refusal(code, status):
    error = {"Code": code, "Message": code, "Condition": "If-None-Match"}
    return ClientError({"Error": error, "ResponseMetadata": {"HTTPStatusCode": status}}, "")


class Bucket:
    """Answers s3fs's requests from memory. A server would take minutes over so many runs."""

    def __init__(self, folder, monkeypatch):
        self.outage = Outage()
        self._objects = {}
        monkeypatch.setattr(folder.fs.s3, "_make_api_call", self._request)

    async def _request(self, operation, given):
        kind = "write" if operation in ("PutObject", "DeleteObject") else "read"
        return self.outage.around(
            "create" if "IfNoneMatch" in given else kind,
            lambda: self._answer(operation, given),
            refusal("InternalError", 500),
            refusal("PreconditionFailed", 412),
        )

    def _answer(self, operation, given):
        key = given.get("Key")
        if operation == "ListObjectsV2":
            return self._listing(given["Prefix"], given.get("Delimiter"))
        if operation == "PutObject":
            if "IfNoneMatch" in given and key in self._objects:
                raise refusal("PreconditionFailed", 412)
            self._objects[key] = given["Body"]
            return {}
        if operation == "DeleteObject":
            self._objects.pop(key, None)
            return {}
        if key not in self._objects:
            raise refusal("NoSuchKey", 404)

        async def read():
            return self._objects[key]

        body = SimpleNamespace(read=read, close=lambda: None)
        return {"ContentLength": len(self._objects[key]), "Body": body}

    def _listing(self, prefix, delimiter):
        files, folders = [], set()
        for key, data in sorted(self._objects.items()):
            if not key.startswith(prefix):
                continue
            inner, slash, _ = key.removeprefix(prefix).partition("/")
            if slash and delimiter:
                folders.add(f"{prefix}{inner}/")
            else:
                files.append({"Key": key, "Size": len(data)})
        return {"Contents": files, "CommonPrefixes": [{"Prefix": one} for one in sorted(folders)]}

    def remember(self):
        self._before = dict(self._objects)

    def restore(self):
        self._objects = dict(self._before)

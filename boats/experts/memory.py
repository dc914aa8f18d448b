"""Work that several experts want done on the same values is done once for a block."""

import contextlib
import functools
from collections.abc import Callable, Hashable, Iterator
from contextvars import ContextVar
from typing import ParamSpec, TypeVar, cast

Arguments = ParamSpec("Arguments")
Found = TypeVar("Found")

_results: ContextVar[dict[Hashable, object] | None] = ContextVar("results", default=None)


@contextlib.contextmanager
def sharing_work() -> Iterator[None]:
    token = _results.set({})
    try:
        yield
    finally:
        _results.reset(token)


def shared(function: Callable[Arguments, Found]) -> Callable[Arguments, Found]:
    """Within `sharing_work`, call the function once for the same arguments."""

    @functools.wraps(function)
    def remembering(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Found:
        results = _results.get()
        if results is None:
            return function(*arguments, **keywords)
        key = (function, arguments, *keywords.items())
        if key not in results:
            results[key] = function(*arguments, **keywords)
        return cast(Found, results[key])

    return remembering

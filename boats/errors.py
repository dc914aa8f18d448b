"""What boats raises and warns."""

import contextlib
from collections.abc import Iterator


class InputError(ValueError):
    """The data or an option is wrong. The message names the cause and the remedy."""


class StoreError(InputError):
    """A store is missing, damaged, too new, or holds another job."""


class StoreBusyError(StoreError):
    """Another run is writing to the store."""


class NotesWarning(UserWarning):
    """A run left rows in `result.notes`."""


def cause_of(error: OSError) -> str:
    """What the system said, without its number or a full stop."""
    cause = error.strerror or str(error) or type(error).__name__
    return f"{cause}: {error.filename}" if error.filename else cause.rstrip(".")


def reworded(error: OSError, message: str) -> OSError:
    """An error of the same built-in kind and number."""
    kind = next(kind for kind in type(error).__mro__ if kind.__module__ == "builtins")
    return kind(message) if error.errno is None else kind(error.errno, message)


@contextlib.contextmanager
def naming(action: str, place: object) -> Iterator[None]:
    """Say what failed, since the system's "File too large" names no file."""
    try:
        yield
    except OSError as error:
        cause = (error.strerror or cause_of(error)).rstrip(".")
        raise reworded(error, f"Cannot {action} {place}: {cause}.") from error

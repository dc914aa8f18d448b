"""What boats raises and warns."""


class InputError(ValueError):
    """The data or an option is wrong. The message names the cause and the remedy."""


class StoreError(InputError):
    """A store is missing, damaged, too new, or holds another job."""


class StoreBusyError(StoreError):
    """Another run is writing to the store."""


class NotesWarning(UserWarning):
    """A run left rows in `result.notes`."""

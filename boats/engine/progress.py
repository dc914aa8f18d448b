"""A progress bar on standard error."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

_PATIENCE = 2.0  # seconds before a bar appears unasked


@contextlib.contextmanager
def bar(total: int, wanted: bool | None) -> Iterator[Callable[[], None]]:
    """Yields the function that counts a finished block. None shows long work to a person."""
    in_notebook = "ipykernel" in sys.modules
    watched = in_notebook or (sys.stderr is not None and sys.stderr.isatty())
    if wanted is False or (wanted is None and not watched):
        yield lambda: None
        return
    from rich.console import Console
    from rich.progress import Progress

    began = time.monotonic()
    # A notebook redraws a line like a terminal, but needs a widget for Rich's own display.
    console = Console(stderr=True, force_jupyter=False, force_terminal=in_notebook or None)
    display = Progress(console=console, redirect_stdout=False, redirect_stderr=False)
    task = display.add_task("boats", total=total)

    def advance() -> None:
        display.advance(task)
        if time.monotonic() - began > _PATIENCE:
            display.start()

    if wanted:
        display.start()
    try:
        yield advance
    finally:
        if display.live.is_started:
            display.stop()

"""Make a job's flags from its options class, and its arguments from those flags."""

import dataclasses
import inspect
from collections.abc import Callable, Collection
from typing import Annotated, Any

import typer

from boats.errors import InputError
from boats.jobs.options import Flag, Options

Command = Callable[..., None]


def _parameter(name: str, flag: Flag, default: object) -> inspect.Parameter:
    name = flag.name or name
    spelling = "--" + name.replace("_", "-")
    kind: Any = list[str] if flag.repeats else flag.type
    if flag.required:
        default = inspect.Parameter.empty
    elif not flag.shows_default and flag.type is not bool:
        default = None
        kind = kind | None
    described = typer.Option(spelling, help=flag.help, show_default=flag.shows_default)
    return inspect.Parameter(
        name,
        inspect.Parameter.KEYWORD_ONLY,
        default=default,
        annotation=Annotated[kind, described],
    )


def with_job_flags(
    options_class: type[Options], shared: Command, without: Collection[str] = ()
) -> Callable[[Command], Command]:
    """Give a command `(file, *, ..., **flags)` the job's flags, and the keywords of `shared`."""

    def decorate(command: Command) -> Command:
        file, *own, _ = inspect.signature(command).parameters.values()
        declarations = options_class.declarations()
        inherited = Options.declarations()
        # The job's own options come first in its help.
        fields = sorted(dataclasses.fields(options_class), key=lambda one: one.name in inherited)
        job_flags = [
            _parameter(one.name, declarations[one.name].flag, one.default)
            for one in fields
            if one.name not in without
        ]
        parameters = [file, *job_flags, *own, *inspect.signature(shared).parameters.values()]
        command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        command.__annotations__ = {one.name: one.annotation for one in parameters}
        return command

    return decorate


def _parse(name: str, flag: Flag, given: Any) -> object:
    if flag.type is not str:
        return given
    text = ",".join(given) if flag.repeats else given
    try:
        if flag.is_list:
            return [flag.parse(item.strip()) for item in text.split(",")]
        return flag.parse(text)
    except ValueError:
        raise InputError(f"--{name.replace('_', '-')} takes numbers, not {text!r}.") from None


def job_arguments(options_class: type[Options], flags: dict[str, Any]) -> dict[str, Any]:
    """The arguments of the job's public function, for the flags that were given."""
    arguments = {}
    for name, declared in options_class.declarations().items():
        flag_name = declared.flag.name or name
        given = flags[flag_name]
        if given is not None and given != []:
            arguments[name] = _parse(flag_name, declared.flag, given)
    return arguments

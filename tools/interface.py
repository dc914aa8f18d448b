"""Describe the public interface as a stub, and find what breaks between two descriptions.

The stub is written from the running package, so it does not say which private module holds a
name, and a default appears as its value. griffe then compares two stubs.

After a release, record its interface with `python -m tools.interface > tools/released.txt`.
"""

import ast
import inspect
import keyword
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any

import griffe
import typer

from tools import public

RELEASED = Path(__file__).with_name("released.txt")
HEADER = "# Written by tools/interface.py. A module, or the command line, appears as a class."

# Defaults that were changed to correct a wrong result. Empty this when released.txt is rewritten.
CORRECTIONS = {
    f"boats.rules.AutoBOA.__init__({name}): Parameter default was changed"  # to learn rare events
    for name in ("tunings", "forget", "sharpness")
}


def describe() -> str:
    """The interface of the `boats` that Python finds."""
    from boats.cli.commands import app

    blocks = [HEADER]
    for module_name in public.MODULES:
        lines = [describe_export(*export) for export in public.exports(module_name).items()]
        if module_name == "boats":
            blocks.extend(lines)
        else:
            blocks.append(_class(module_name.removeprefix("boats."), lines))
    blocks.append(describe_commands(app))
    return "\n".join(blocks) + "\n"


def describe_export(name: str, value: Any) -> str:
    """A function's signature, or a class's bases, constructor, methods and attributes."""
    if not inspect.isclass(value):
        return _function(name, value)
    lines = [f"{attribute}: ..." for attribute in public.attributes(value)]
    if public.has_public_constructor(value):
        lines.append(_function("__init__", value.__init__))
    lines.extend(_function(*method) for method in public.methods(value).items())
    if issubclass(value, Exception):
        # What an `except` clause catches is part of the interface.
        lines.extend(f"is_a_{base.__name__}: ..." for base in value.__mro__[1:-3])
    return _class(name, lines)


def describe_commands(app: typer.Typer) -> str:
    """Each command as a function: its arguments by position, and its flags by keyword."""
    group: Any = typer.main.get_command(app)
    commands = {"boats": group, **group.commands}
    return _class("command_line", [_command(*command) for command in commands.items()])


def breaks(old: str, new: str) -> list[str]:
    """What a program written against the `old` description would trip over in the `new`."""
    found = griffe.find_breaking_changes(_module(old), _module(new))
    return [text for text in map(_explain, found) if text not in CORRECTIONS]


def _module(description: str) -> griffe.Module:
    return griffe.visit("boats", RELEASED, description)


def _explain(breakage: griffe.Breakage) -> str:
    place = breakage.obj.path
    for value in (breakage.old_value, breakage.new_value):
        if isinstance(value, griffe.Parameter):
            return f"{place}({value.name}): {breakage.kind.value}"
    return f"{place}: {breakage.kind.value}"


def _class(name: str, lines: list[str]) -> str:
    return f"class {name}:\n" + textwrap.indent("\n".join(lines or ["..."]), "    ")


def _function(name: str, function: Callable[..., object]) -> str:
    parameters = [
        parameter.replace(annotation=parameter.empty, default=_literal(parameter.default))
        for parameter in inspect.signature(function).parameters.values()
    ]
    return f"def {name}{inspect.Signature(parameters)}: ..."


def _literal(default: object) -> object:
    """The default itself if its `repr` is a Python literal, and otherwise that text."""
    if default is inspect.Parameter.empty:
        return default
    try:
        ast.literal_eval(repr(default))
    except (SyntaxError, ValueError):
        return repr(default)
    return default


def _command(name: str, command: Any) -> str:
    arguments: list[str] = []
    flags = []
    for parameter in command.params:
        default = "" if parameter.required else f"={_literal(parameter.default)!r}"
        if parameter.param_type_name == "argument":
            # A user never types an argument's name, so it is free to change.
            arguments.append(f"argument_{len(arguments) + 1}{default}")
            continue
        for spelling in [*parameter.opts, *parameter.secondary_opts]:
            flags.append(_identifier(spelling) + default)
    if arguments:
        arguments.append("/")
    if flags:
        arguments.extend(["*", *sorted(flags)])
    return f"def {_identifier(name)}({', '.join(arguments)}): ..."


def _identifier(spelling: str) -> str:
    """`--id-col` as `id_col`. A flag that is spelt `--id_col` is another flag: `id__col`."""
    name = spelling.removeprefix("--").replace("_", "__").replace("-", "_")
    return f"{name}_" if keyword.iskeyword(name) else name


if __name__ == "__main__":
    print(describe(), end="")

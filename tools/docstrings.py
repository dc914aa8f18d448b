"""What is wrong with a public object's docstring or annotations."""

import inspect
import re
import sys
import typing
from collections.abc import Mapping
from typing import Any

from numpydoc.docscrape import NumpyDocString
from numpydoc.validate import validate

from tools import public

# numpydoc's checks of content. Those of layout and punctuation are left out.
CHECKS = {
    "GL06",  # a section is unknown
    "GL07",  # the sections are out of order
    "GL08",  # there is no docstring
    "SS01",  # there is no summary
    "PR01",  # a parameter is not described
    "PR02",  # a described parameter does not exist
    "PR07",  # a parameter's description is empty
    "PR10",  # there is no space before a parameter's colon
    "RT01",  # what comes back is not described
    "RT03",  # its description is empty
    "YD01",  # what is yielded is not described
}

# An expert's `forward` takes whatever its `fit` returned.
MAY_BE_ANYTHING = {"parameters"}


def docstring_faults(name: str, value: Any) -> list[str]:
    """numpydoc's complaints about the object with this dotted name."""
    checks = CHECKS
    if inspect.isclass(value) and not public.has_public_constructor(value):
        checks = CHECKS - {"PR01"}
    faults = {code: message for code, message in validate(name)["errors"] if code in checks}
    # numpydoc looks for a `return` statement, which a protocol's methods lack.
    if inspect.isfunction(value) and value.__annotations__.get("return") not in (None, "None"):
        sections = NumpyDocString(inspect.getdoc(value) or "")
        if not sections["Returns"] and not sections["Yields"]:
            faults["RT01"] = "No Returns section found"
    return [f"{code}: {message}" for code, message in faults.items()]


def untyped_parameters(value: Any) -> list[str]:
    """The parameters that have no annotation, or one with `Any` in it."""
    if not callable(value) or (inspect.isclass(value) and not public.has_public_constructor(value)):
        return []
    namespace = vars(sys.modules[value.__module__])
    return [
        name
        for name, parameter in inspect.signature(value).parameters.items()
        if name != "self"
        and name not in MAY_BE_ANYTHING
        and _admits_anything(parameter.annotation, namespace)
    ]


def _admits_anything(annotation: object, namespace: Mapping[str, object]) -> bool:
    if annotation is Any or annotation is inspect.Parameter.empty:
        return True
    if isinstance(annotation, typing.ForwardRef):
        annotation = annotation.__forward_arg__
    if isinstance(annotation, str):
        # A quoted annotation cannot be evaluated: some of its names exist only for mypy.
        words = set(re.findall(r"\w+", annotation))
        others = {name: value for name, value in namespace.items() if name not in words}
        aliases = [namespace[word] for word in words if word in namespace]
        return "Any" in words or any(_admits_anything(alias, others) for alias in aliases)
    if isinstance(annotation, list):  # the arguments of a Callable
        return any(_admits_anything(part, namespace) for part in annotation)
    origin = typing.get_origin(annotation)
    if origin is typing.Literal or getattr(origin, "__module__", "").startswith("numpy"):
        return False  # NumPy's own aliases use Any for an array's shape
    if typing.is_typeddict(annotation):
        parts = tuple(annotation.__annotations__.values())
    else:
        parts = typing.get_args(annotation)
    return any(_admits_anything(part, namespace) for part in parts)

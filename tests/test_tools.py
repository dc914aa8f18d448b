"""The checks of the public interface catch what they are meant to, and let the rest pass."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal

import pytest
import typer
from numpy.typing import ArrayLike, NDArray

from tools import docstrings, interface

RELEASED = interface.RELEASED.read_text()
Loose = int | Sequence[Any]


def breaks(old, new):
    return interface.breaks(*(interface.describe_export("f", value) for value in (old, new)))


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        (lambda df, h=12: 0, "(level): Parameter was removed"),
        (lambda df, horizon=12, *, level=None: 0, "(h): Parameter was removed"),
        (lambda df, h=6, *, level=None: 0, "(h): Parameter default was changed"),
        (lambda df, level=None, h=12: 0, "(h): Positional parameter was moved"),
        (lambda df, *, h=12, level=None: 0, "(h): Parameter kind was changed"),
        (lambda df, h, *, level=None: 0, "(h): Parameter is now required"),
        (lambda df, h=12, *, level=None, freq: 0, "(freq): Parameter was added as required"),
    ],
)
def test_a_changed_signature_is_a_break(new, expected):
    assert f"boats.f{expected}" in breaks(lambda df, h=12, *, level=None: 0, new)


def test_a_new_option_is_no_break():
    assert breaks(lambda df, *, level=None: 0, lambda df, *, freq=None, level=None: 0) == []


def test_a_class_may_move_and_inherit_but_not_reorder_its_fields_or_lose_a_method():
    @dataclass
    class Old:
        trend: bool = True
        damped: bool = True

        def fit(self, y): ...

    class Moved(Old):
        __module__ = "elsewhere"

    @dataclass
    class Changed:
        damped: bool = True
        trend: bool = True

    assert breaks(Old, Moved) == []
    assert "boats.f.__init__(trend): Positional parameter was moved" in breaks(Old, Changed)
    assert "boats.f.fit: Public object was removed" in breaks(Old, Changed)


@pytest.mark.parametrize("name", ["boats.compare", "boats.rules.MLpol", "boats.Result.notes"])
def test_a_removed_name_is_a_break(name):
    last = name.rpartition(".")[2]
    without = RELEASED.replace(f" {last}(", " other(").replace(f" {last}:", " other:")
    assert interface.breaks(RELEASED, without) == [f"{name}: Public object was removed"]


def test_a_removed_flag_is_a_break():
    def commands(forecast):
        app = typer.Typer()
        app.command("forecast")(forecast)
        app.command("demo")(lambda: None)
        return interface.describe_commands(app)

    def old(file: str, id_col: str = "id", progress: bool = False): ...

    def new(path: str, progress: Annotated[bool, typer.Option("--progress")] = False): ...

    assert interface.breaks(commands(old), commands(new)) == [
        "boats.command_line.forecast(id_col): Parameter was removed",
        "boats.command_line.forecast(no_progress): Parameter was removed",
    ]


def test_any_is_found_wherever_it_hides():
    def function(
        bare: Any,
        missing,
        nested: dict[str, Any] | None,
        quoted: "Loose | None",
        called: Callable[[Any], int],
        array: NDArray,
        like: ArrayLike,
        word: Literal["Any"],
    ): ...

    expected = ["bare", "missing", "nested", "quoted", "called"]
    assert docstrings.untyped_parameters(function) == expected


def half_documented(y: int, h: int) -> int:
    """Add.

    Parameters
    ----------
    y : int
        A number.
    """
    return y + h


def test_an_undescribed_parameter_and_result_are_found():
    faults = docstrings.docstring_faults(f"{__name__}.half_documented", half_documented)
    assert [fault[:4] for fault in faults] == ["PR01", "RT01"]

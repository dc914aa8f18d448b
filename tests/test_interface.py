"""The public interface is documented, typed, shipped whole, and keeps what was released."""

import doctest
import inspect
import zipfile
from pathlib import Path

import pytest
from hatchling.builders.wheel import WheelBuilder

from tools import docstrings, interface, public

ROOT = Path(__file__).parent.parent
PUBLIC = dict(public.everything())
WITH_EXAMPLES = [
    "boats.Mixture",
    "boats.Result.update",
    "boats.aggregate",
    "boats.combine",
    "boats.combine_quantiles",
    "boats.compare",
    "boats.evaluate",
    "boats.forecast",
    "boats.load",
]


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_describes_each_parameter_and_what_comes_back(name):
    assert docstrings.docstring_faults(name, PUBLIC[name]) == []


@pytest.mark.parametrize("name", [name for name in PUBLIC if callable(PUBLIC[name])])
def test_each_parameter_has_a_real_type(name):
    assert docstrings.untyped_parameters(PUBLIC[name]) == []


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_a_main_function_has_an_example_that_shows_its_output(name):
    examples = doctest.DocTestParser().get_examples(inspect.getdoc(PUBLIC[name]))
    assert any(example.want and not example.options.get(doctest.SKIP) for example in examples)


def test_programs_written_against_the_last_release_keep_working():
    assert interface.breaks(interface.RELEASED.read_text(), interface.describe()) == []


def test_the_wheel_holds_the_type_marker_and_the_pages_template(tmp_path):
    (wheel,) = WheelBuilder(str(ROOT)).build(directory=str(tmp_path), versions=["standard"])
    with zipfile.ZipFile(wheel) as archive:
        shipped = set(archive.namelist())
    templates = {path.relative_to(ROOT).as_posix() for path in ROOT.glob("boats/**/*.html")}
    assert templates
    assert {"boats/py.typed", *templates} <= shipped

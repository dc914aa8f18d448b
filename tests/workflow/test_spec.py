"""Whatever a workflow file holds, it runs or gets an error that names the cause."""

import dataclasses
import random
import shutil

import pytest

import boats
from boats.files.options import ReadOptions
from boats.jobs.registry import JOBS
from boats.workflow import run, spec
from tests.samples import with_experts

# None is an address, or a path that leads out of the test's folder.
VALUES = [
    *("0", "-1", "2", "1252", "0.5", "nan", "inf", "true", "9" * 18, "9" * 400),
    *('""', '"x"', '"\\n"', '"é"', '"a\\u0000b"', '"~no one"', "2024-01-01", "12:00:00"),
    *("[]", "[1]", '["ds"]', "[[1]]", '[["a"], 1]', "[true, 0.5]", "[{}]", "[[], []]"),
    *("{}", "{ a = 1 }", "{ name = [1] }", '{ name = "boa", forget = [] }'),
]


def every_key():
    for job, kind in JOBS.items():
        yield from ((job, "options", key) for key in kind.options_class.declarations())
    yield "forecast", "options", "progress"
    yield from (("forecast", "read", field.name) for field in dataclasses.fields(ReadOptions))
    yield from (("forecast", "", key) for key in spec._KEYS)


def go(home, job, table, key, value):
    tables = {
        "": {"job": f'"{job}"', "input": '"*.csv"', "store": '"store"'},
        "options": {"experts": '"naive"', "h": "1"} if job == "forecast" else {},
        "read": {},
    }
    tables[table][key] = value
    lines = [
        f"{name}{'.' * bool(name)}{key} = {value}"
        for name, keys in tables.items()
        if name not in tables[""]
        for key, value in keys.items()
    ]
    (home / "workflow.toml").write_text("\n".join(lines), encoding="utf-8")
    shutil.rmtree(home / "store", ignore_errors=True)
    run.run(run.read(home / "workflow.toml", str), str)


@pytest.fixture
def home(tmp_path):
    with_experts(1, 12).to_csv(tmp_path / "rows.csv", index=False)
    return tmp_path


@pytest.mark.parametrize(
    ("table", "key", "value", "message"),
    [
        ("read", "encoding", "1252", "encoding must be text"),
        ("read", "date_format", "-1", "date_format must be text"),
        ("options", "time_col", '["ds"]', "time_col must be text"),
        ("options", "exog", "[[1]]", "exog must be text"),
        ("", "store", '"a\\u0000b"', "store holds a NUL"),
        ("options", "level", "[" * 5000 + "]" * 5000, "nested too deeply"),
        ("options", "rule" + ".a" * 500, "1", "nested too deeply"),
    ],
    ids=range(7),
)
def test_a_value_of_the_wrong_type_is_named(table, key, value, message, home):
    with pytest.raises(boats.InputError, match=message):
        go(home, "forecast", table, key, value)


def test_random_values_give_no_traceback(home):
    cases = [(*key, value) for key in every_key() for value in VALUES]
    refused = 0
    for case in random.Random(0).sample(cases, 250):
        try:
            go(home, *case)
        except boats.InputError:
            refused += 1
        except Exception as error:
            pytest.fail(f"{case} gave {error!r}")
    assert 200 < refused < 250

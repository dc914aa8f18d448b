"""An option is declared once, and its flag, workflow key and saved setting follow."""

import dataclasses
import inspect

import pytest
import typer

import boats
from boats.cli.commands import app
from boats.jobs.registry import JOBS
from boats.workflow import spec
from tests.samples import history, with_experts

EXECUTION = {"df", "partitioned", "progress", "scheduler"}
OF_COMBINE_QUANTILES = {"quantile_col"}
UNUSUAL = {"level": [50, 80], "confidence": 0.9, "bounds": (0, None), "freq": "D"}


@pytest.mark.parametrize("job", JOBS)
def test_a_function_and_its_options_class_agree(job):
    options_class = JOBS[job].options_class
    parameters = inspect.signature(getattr(boats, job)).parameters
    defaults = {name: parameters[name].default for name in parameters.keys() - EXECUTION}
    assert (
        set(defaults)
        == {field.name for field in dataclasses.fields(options_class)} - OF_COMBINE_QUANTILES
    )
    assert options_class.checked(**defaults) == options_class()


@pytest.mark.parametrize("job", JOBS)
def test_a_function_hands_on_every_option(job, monkeypatch):
    options_class = JOBS[job].options_class
    given = {name: object() for name in options_class.declarations().keys() - OF_COMBINE_QUANTILES}

    def stop(**received):
        raise LookupError(received)

    monkeypatch.setattr(options_class, "checked", stop)
    with pytest.raises(LookupError) as raised:
        getattr(boats, job)(None, **given)
    assert raised.value.args[0] == given


@pytest.mark.parametrize("job", JOBS)
def test_every_option_is_a_flag_and_a_workflow_key(job, tmp_path):
    declarations = JOBS[job].options_class.declarations()
    flags = {parameter.name for parameter in typer.main.get_command(app).commands[job].params}
    assert {declared.flag.name or name for name, declared in declarations.items()} <= flags
    lines = [f'job = "{job}"', 'input = "a"', 'store = "b"', "[options]"]
    (tmp_path / "w.toml").write_text("\n".join(lines + [f'{name} = "1"' for name in declarations]))
    assert set(spec.read(tmp_path / "w.toml", print).options) == set(declarations)


def test_options_survive_a_store(tmp_path):
    days = history(1, 30, "D", 7)
    results = {
        "forecast": boats.forecast(days, 3, "naive", season_length=5, refit_every=4, **UNUSUAL),
        "combine": boats.combine(with_experts(), delay=2, **UNUSUAL),
    }
    for name, result in results.items():
        result.save(tmp_path / name)
        settings = boats.load(tmp_path / name)._contents.job.options.to_settings()
        assert settings == result._contents.job.options.to_settings()
        assert settings["level"] == (50, 80) and settings["bounds"] == (0, None)

"""benchmarks/released.py runs the version that it is asked to, and sees a difference."""

import importlib
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

OLD = pd.DataFrame({"unique_id": ["a", "b", "c"], "forecast": [1e9, 2.0, np.nan]})


@pytest.fixture
def released(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent.parent / "benchmarks")
    return importlib.import_module("released")


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        (OLD.assign(added=1.0), 0.0),
        (OLD.assign(forecast=[1e9, 2.002, np.nan]), 1e-3),
        (OLD.assign(forecast=[1e9, 2.0, 0.0]), np.inf),
        (OLD.assign(unique_id=["a", "c", "b"]), np.inf),
        (OLD.drop(columns="forecast"), np.inf),
        (OLD[:2], np.inf),
    ],
)
def test_the_difference_between_frames(released, new, expected):
    assert released.frame_difference(OLD, new) == pytest.approx(expected)


def test_a_call_gets_the_boats_of_its_folder_and_no_other(released, tmp_path):
    def version_number():
        import boats

        return boats.__version__

    version = released.versions.Version(tmp_path.resolve())
    with pytest.raises(subprocess.CalledProcessError):
        version.call(version_number)
    (tmp_path / "boats").mkdir()
    (tmp_path / "boats/__init__.py").write_text("__version__ = 'earlier'")
    assert version.call(version_number) == "earlier"

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def no_outside_lookups(monkeypatch):
    monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")


def pytest_collection_modifyitems(items):
    # The longest files start first, so that no test process is left to finish one alone.
    longest = {"test_replay.py", "test_shared_checks.py", "test_dask.py", "test_crashes.py"}
    items.sort(key=lambda item: item.path.name not in longest)

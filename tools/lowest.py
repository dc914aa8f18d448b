"""Print the lowest versions that pyproject.toml allows, as constraints for pip."""

import tomllib
from pathlib import Path

PROJECT = Path(__file__).parent.parent / "pyproject.toml"


def pin(requirement: str) -> str:
    """From `dask[dataframe]>=2025.4` to `dask==2025.4`. A constraint may name no extras."""
    name, has_floor, floor = requirement.partition(">=")
    if not has_floor:
        raise ValueError(f"Give {requirement} a lowest version in pyproject.toml.")
    return f"{name.partition('[')[0]}=={floor}"


def constraints() -> list[str]:
    """A pin for each package that a user's install needs."""
    project = tomllib.loads(PROJECT.read_text(encoding="utf-8"))["project"]
    return [pin(one) for one in (*project["dependencies"], *project["optional-dependencies"]["s3"])]


if __name__ == "__main__":
    print("\n".join(constraints()))

"""Kill `boats run` at 50 random times. The store must load whole, and a rerun must finish."""

import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from common import expert_arrays, expert_frame, side_by_side

import boats

KILLS = 50
WORKFLOW = 'job = "combine"\ninput = "*.parquet"\nstore = "store"'


def start(home: Path) -> subprocess.Popen:
    command = [sys.executable, "-m", "boats", "run", home / "workflow.toml"]
    return subprocess.Popen(command, stderr=subprocess.DEVNULL)


def finish(home: Path) -> None:
    exit_code = start(home).wait()
    assert exit_code == 0


def stored_risk(home: Path) -> pd.DataFrame:
    return boats.load(home / "store").risk


def stage_reached(home: Path, before: pd.DataFrame, after: pd.DataFrame) -> str:
    """How far a killed run got. Its store must hold the run before it, or all of its own."""
    risk = stored_risk(home)
    if risk.equals(after):
        return "committed"
    assert risk.equals(before)
    runs = list(home.glob("store/runs/*"))
    return "writing" if len(runs) > 1 else "not yet writing"


def main(folder: Path) -> None:
    frame = expert_frame(*expert_arrays(4000, 60))
    source = folder / "source"
    source.mkdir()
    (source / "workflow.toml").write_text(WORKFLOW)
    frame[frame["ds"] < 50].to_parquet(source / "a.parquet")
    finish(source)
    frame[frame["ds"] >= 50].to_parquet(source / "b.parquet")
    before = stored_risk(source)
    after = boats.combine(frame).risk

    home = folder / "copy"
    shutil.copytree(source, home)
    (seconds,) = side_by_side(lambda: finish(home), repeats=1)

    random = np.random.default_rng(0)
    stages = Counter()
    while stages.total() < KILLS:
        shutil.rmtree(home)
        shutil.copytree(source, home)
        process = start(home)
        time.sleep(random.uniform(0.4, 1) * seconds)  # the start is only imports
        process.kill()
        if process.wait() == 0:
            continue  # it finished first
        stages[stage_reached(home, before, after)] += 1
        finish(home)
        assert stored_risk(home).equals(after)
    print(f"Every store loaded whole, and every rerun finished. Killed while: {dict(stages)}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))

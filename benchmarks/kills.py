"""Kill `boats run` at 50 random times. The store must load whole, and a rerun must finish."""

import shutil
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
from common import expert_arrays, expert_frame

import boats


def start(home: Path) -> subprocess.Popen:
    line = [sys.executable, "-m", "boats", "run", home / "workflow.toml"]
    return subprocess.Popen(line, stderr=subprocess.DEVNULL)


def main(folder: Path) -> None:
    frame, source = expert_frame(*expert_arrays(4000, 60)), folder / "source"
    source.mkdir()
    (source / "workflow.toml").write_text('job = "combine"\ninput = "*.parquet"\nstore = "store"')
    frame[frame["ds"] < 50].to_parquet(source / "a.parquet")
    assert start(source).wait() == 0
    frame[frame["ds"] >= 50].to_parquet(source / "b.parquet")
    before, after = boats.load(source / "store").risk, boats.combine(frame).risk
    random, outcomes, seconds = np.random.default_rng(0), Counter(), None
    while outcomes.total() < 50:
        home = Path(shutil.copytree(source, folder / "copy"))
        began, process = time.perf_counter(), start(home)
        if seconds is None:
            process.wait()
            seconds = time.perf_counter() - began
        else:
            time.sleep(random.uniform(0.4, 1) * seconds)  # the start is only imports
            process.kill()
        if process.wait() != 0:
            risk = boats.load(home / "store").risk
            assert risk.equals(before) or risk.equals(after)
            begun = len(list(home.glob("store/runs/*"))) > 1
            outcomes[
                "committed" if risk.equals(after) else "writing" if begun else "not yet writing"
            ] += 1
            assert start(home).wait() == 0 and boats.load(home / "store").risk.equals(after)
        shutil.rmtree(home)
    print(f"Every store loaded whole, and every rerun finished. Killed while: {dict(outcomes)}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))

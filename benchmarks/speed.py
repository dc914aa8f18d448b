"""One thread's speed, as ratios measured side by side."""

import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from common import expert_arrays, expert_frame, history, report, side_by_side

import boats

SYNC = {"scheduler": "sync", "progress": False}


def numpy_boa(y: np.ndarray, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`"boa"`, vectorised across series."""
    regret, variance = np.zeros((2, len(y), x.shape[2]))
    extent, rate = np.zeros((len(y), 1)), np.ones_like(regret)
    forecast, weights = np.empty_like(y), np.empty_like(x)
    for t in range(y.shape[1]):
        scores = rate * regret
        w = rate * np.exp(scores - scores.max(axis=1, keepdims=True))
        weights[:, t] = w = w / w.sum(axis=1, keepdims=True)
        forecast[:, t] = made = (w * x[:, t]).sum(axis=1)
        r = 2 * (made - y[:, t])[:, None] * (made[:, None] - x[:, t])
        top = (r * r).max(axis=1, keepdims=True)
        if t >= 3:
            r *= np.sqrt(np.minimum(4 * extent / top, 1))
            top = np.minimum(top, 4 * extent)
        extent, variance = np.maximum(extent, top), variance + r * r
        rate = 1 / np.sqrt(2 * (variance + extent))
        regret += r - rate * r * r
    return forecast, weights


def kernels() -> None:
    y, x = expert_arrays(2048, 1000)
    np.testing.assert_allclose(numpy_boa(y, x)[1], boats.aggregate(y, x, "boa").weights, atol=1e-12)
    calls = (
        lambda: numpy_boa(y, x),
        lambda: boats.aggregate(y, x, "boa"),
        lambda: boats.aggregate(y, x),
    )
    baseline, boa, auto = side_by_side(*calls, repeats=7)
    report("NumPy over boa", baseline, boa, "at least 5")
    report("auto over boa", auto, boa, "at most 5")
    print(f"boa: {boa / x.size * 1e9:.1f} ns per expert and step")


def frames() -> None:
    y, x = expert_arrays(10_000, 1000)
    frame = expert_frame(y, x)
    for rule in ("auto", "boa"):
        calls = (
            lambda r=rule: boats.combine(frame, rule=r, **SYNC),
            lambda r=rule: boats.aggregate(y, x, r),
        )
        report(f"combine over aggregate, {rule}", *side_by_side(*calls, repeats=3), "at most 2")


def growth() -> None:
    def forecast(frame: object) -> None:
        boats.forecast(frame, 12, "fast", season_length=12, **SYNC)

    jobs = {
        "combine": (
            lambda f: boats.combine(f, **SYNC),
            lambda *size: expert_frame(*expert_arrays(*size)),
            1000,
        ),
        "forecast": (forecast, history, 300),
    }
    for name, (job, make, size) in jobs.items():
        data = [make(size, size), make(10 * size, size), make(size, 10 * size)]
        base, more, longer = side_by_side(*(lambda f=f, j=job: j(f) for f in data), repeats=3)
        report(f"{name}, ten times the series", more, base, "at most 12")
        report(f"{name}, ten times the length", longer, base, "at most 12")
    long = history(1, 100_000)
    (seconds,) = side_by_side(lambda: boats.forecast(long, 48, season_length=[24, 168]), repeats=1)
    print(f"one series of 100,000 points, horizon 48, standard: {seconds:.1f} s")


def commands() -> None:
    with tempfile.TemporaryDirectory() as folder:
        expert_frame(*expert_arrays(3, 50)).to_csv(file := Path(folder, "small.csv"), index=False)
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}

        def run(*arguments: object) -> None:
            line = [Path(sys.executable).with_name("boats"), *arguments]
            subprocess.run(line, env=environment, check=True, capture_output=True)

        (cold,) = side_by_side(lambda: run("combine", file), repeats=1)
        helped, warm = side_by_side(lambda: run("--help"), lambda: run("combine", file))
        print(
            f"--help {helped:.2f} s (0.5); combine {warm:.2f} s (3), first ever {cold:.1f} s (30)"
        )


def assembly() -> None:
    """A cached kernel hides its assembly, so this compiles one afresh."""
    code = "import boats; boats.aggregate([1], [[1]], 'boa')\n"
    code += "print(*boats.rules.BOA.kernel.inspect_asm().values())"
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"NUMBA_CACHE_DIR": folder}
        text = subprocess.check_output([sys.executable, "-c", code], env=environment, text=True)
    packed, scalar = (
        len(re.findall(rf"v?(?:sqrt|div|mul|fn?madd\d+){kind}\b", text)) for kind in ("pd", "sd")
    )
    print(f"x86 arithmetic instructions in boa's kernel: {packed} vector, {scalar} scalar")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (kernels, frames, growth, commands, assembly)}
    for name in sys.argv[1:] or parts:
        parts[name]()

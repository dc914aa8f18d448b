import json
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import boats
from boats import StoreError
from boats.store import locks, shards
from boats.store.folder import Folder
from tests.samples import command, history, same, with_cutoffs, with_experts

HERE = Path(__file__).parent


def halves(frame):
    early = frame["ds"] <= frame["ds"].median()
    return frame[early], frame[~early]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("job", "frame"),
    [
        (
            lambda f: boats.combine(f, level=80, bounds=(0, None), loss="pinball:0.3"),
            with_cutoffs(),
        ),
        (
            lambda f: boats.combine(f, rule=boats.rules.FixedBOA({"a": 0.1, "b": 0.2, "c": 0.1})),
            with_experts(1).drop(columns="unique_id"),
        ),
        (lambda f: boats.forecast(f, 3, level=80, backtest=True), history().drop(index=7)),
        (
            lambda f: boats.forecast(f, 3, "fast"),
            history().assign(
                ds=lambda f: (
                    f["ds"].dt.to_period("M").dt.to_timestamp().dt.tz_localize("Asia/Tokyo")
                )
            ),
        ),
    ],
)
def test_a_loaded_run_goes_on_exactly(job, frame, tmp_path, monkeypatch):
    monkeypatch.setattr(shards, "SHARD_BYTES", 20_000)
    early, late = halves(frame)
    first = job(early)
    first.save(tmp_path)
    same(boats.load(tmp_path), first)
    boats.load(tmp_path).update(late).save(tmp_path)
    same(boats.load(tmp_path), first.update(late))
    assert {path.suffix for path in contents(tmp_path)} <= {".parquet", ".json", ""}
    issued = [pd.read_parquet(path) for path in sorted(tmp_path.glob("runs/*/forecasts"))]
    assert issued[0]["forecast"].tolist() == first.forecasts["forecast"].tolist()


def test_custom_code_is_passed_again(tmp_path):
    class Opaque:
        name = "opaque"

        def fit(self, y, seasons):
            return {"mean": y.mean()}

        def forward(self, parameters, y, start, h):
            return np.full((len(y) - start + 1, h), parameters["mean"])

    early, late = halves(history())
    loss = boats.Loss(lambda f, y: abs(f - y), lambda f, y: np.sign(f - y))
    first = boats.forecast(early, 2, ["naive", Opaque()], loss=loss)
    first.save(tmp_path)
    with pytest.raises(boats.InputError, match="custom expert 'opaque'"):
        boats.load(tmp_path).update(late)
    with pytest.raises(boats.InputError, match="loss="):
        boats.load(tmp_path, [Opaque()]).update(late)
    same(boats.load(tmp_path, [Opaque()], loss=loss).update(late), first.update(late))


def test_old_state_is_pruned_and_a_stale_result_is_refused(tmp_path):
    frame = with_experts(1)
    results = [boats.combine(frame[:10])]
    for start in (10, 20, 30):
        results.append(results[-1].update(frame[start : start + 10]))
    for result in (*results, results[-1]):
        result.save(tmp_path, keep_states=2)
    assert [len(list(tmp_path.glob(f"{name}/*"))) for name in ("runs", "state")] == [4, 2]
    before = contents(tmp_path)
    with pytest.raises(StoreError, match="does not continue"):
        results[1].update(frame).save(tmp_path)
    with pytest.raises(StoreError, match="loss is 'square' in the store"):
        boats.combine(frame, loss="absolute").save(tmp_path)
    assert contents(tmp_path) == before
    results[0].save(tmp_path, overwrite=True)
    same(boats.load(tmp_path), results[0])


def test_each_damaged_or_missing_file_is_named(tmp_path):
    boats.forecast(history().drop(index=9), 2, "fast").save(tmp_path)
    for path in [tmp_path / "store.json", *tmp_path.rglob("part-*")]:
        data = path.read_bytes()
        path.write_bytes(data.replace(b"e", b"d", 1))
        with pytest.raises(StoreError, match=f"{path.name}.*damaged"):
            boats.load(tmp_path)
        path.unlink()
        with pytest.raises(StoreError, match=f"missing.*{path.name}"):
            boats.load(tmp_path)
        path.write_bytes(data)
    manifest = json.loads((tmp_path / "store.json").read_text())
    (tmp_path / "store.json").write_text(json.dumps(manifest | {"format": manifest["format"] + 1}))
    with pytest.raises(StoreError, match="newer"):
        boats.load(tmp_path)


@pytest.mark.parametrize("job", ["combine", "forecast"])
def test_a_version_1_store_opens_and_goes_on(job, tmp_path):
    stored = Path(shutil.copytree(HERE / "version-1" / job, tmp_path / job))
    later = boats.load(stored).update(pd.read_csv(HERE / "version-1/new-rows.csv"))
    later.save(stored)
    expected = pd.read_csv(HERE / f"version-1/{job}-risk.csv")
    risk = boats.load(stored).risk
    assert risk["n"].tolist() == expected["n"].tolist()
    # A forecast's new rows have today's experts and initial weights.
    np.testing.assert_allclose(risk["risk"], expected["risk"], 1e-8 if job == "combine" else 0.05)
    # The files hold the bounds of the release that wrote them, which were wider.
    scored = risk.assign(released_hi=expected["risk_hi"]).query("n > 0")
    assert scored.eval("0 < risk_lo < risk < risk_hi").all()
    assert scored.eval("risk_hi / released_hi").median() < 0.8


def test_a_version_1_store_gets_the_bounds_of_a_fresh_run():
    stored = boats.load(HERE / "version-1/combine")
    new_rows = pd.read_csv(HERE / "version-1/new-rows.csv", parse_dates=["ds"])
    rows = pd.concat([stored.forecasts[new_rows.columns], new_rows])
    tunings = [(0, 1, 2, True), (0.01, 16, 1, True), (0.05, 2, 1, True), (0.4, 16, 1, False)]
    rule = boats.rules.AutoBOA(tunings, 0.05, 2, robust=False)  # what "auto" stood for
    rows = rows.drop_duplicates(["unique_id", "ds"], keep="last")
    fresh = boats.combine(rows, rule=rule, delay=2)
    pd.testing.assert_frame_equal(stored.update(new_rows).risk, fresh.risk)


HOLD = """
import json, sys, time
from boats.store import folder, locks
with locks.locked(folder.Folder(sys.argv[1], json.loads(sys.argv[2]))):
    print("held", flush=True)
    time.sleep(100)
"""


def test_a_live_run_blocks_and_a_dead_one_does_not(folder, tmp_path):
    url, options, remote = folder.url, folder.options, not folder.local
    early, late = halves(with_experts())
    first = boats.combine(early)
    with subprocess.Popen(
        [sys.executable, "-c", HOLD, url, json.dumps(options)], stdout=subprocess.PIPE
    ) as other:
        try:
            assert other.stdout.readline() == b"held\n"
            with pytest.raises(boats.StoreBusyError):
                first.save(url, storage_options=options)
            if not remote:
                (tmp_path / "w.toml").write_text(
                    'job = "combine"\ninput = "*.csv"\nstore = "store"'
                )
                done = command("run", tmp_path / "w.toml")
                assert done.returncode == 3 and "Another run" in done.stderr
        finally:
            other.kill()
    first.save(url, storage_options=options)
    later = boats.load(url, lazy=True, storage_options=options).update(late)
    later.save(url, keep_states=1, storage_options=options)
    same(boats.load(url, storage_options=options), first.update(late))
    assert len(Folder(url, options).names("state")) == 1
    if remote:  # a writer whose lease ran out must not commit
        with locks.locked(Folder(url, options)) as confirm:
            Folder(url, options).write("leases/999999999999", b"{}")
            with pytest.raises(boats.StoreBusyError):
                confirm()

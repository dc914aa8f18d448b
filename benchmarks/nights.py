"""A year of `boats run` on a shop's unreliable files, with runs that are killed at random.

python benchmarks/nights.py PASTA_SHOP.csv.gz

The file has the columns unique_id, ds, y and promo. The checks read the store and the output with
Arrow and pandas, and compare them with the shop's record of what it has sent.
"""

import argparse
import json
import os
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
from forked import Ended, boats, warm_up
from shop import HISTORY_DAYS, Shop

H = 3
WEEK = 7
KEPT_STATES = 2
BYTES_PER_DAY = 16  # of one series' history: y and promo
WORKFLOW = f"""job = "forecast"
input = "incoming/*.csv"
store = "store"
output = "latest.csv"
scheduler = "sync"  # a fork cannot use its parent's worker processes
{{retention}}
[options]
h = {H}
experts = ["fast", "witness.py:witness"]
exog = ["promo"]
level = [80]
"""
# Its column in the output shows which values and which plan a forecast was made from.
WITNESS = f"""def witness(y, h, exog):
    return y[-{WEEK}:].mean() + exog[len(y) :, 0]


witness.prior = 1e-6
"""


def size_of(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())


def last_days(shop: Shop) -> dict[str, int]:
    """The day of the last value of each series that has had one."""
    known = zip(shop.ids, ~np.isnan(shop.sent_y), strict=True)
    return {name: np.flatnonzero(days)[-1] for name, days in known if days.any()}


def check_history(store: Path, shop: Shop) -> None:
    """docs/store.md gives the format."""
    name = json.loads((store / "store.json").read_text())["runs"][-1]["name"]
    found = []
    for shard in store.glob(f"state/{name}/*.parquet"):
        for state in pq.ParquetFile(shard).read(use_threads=False).to_pylist():
            found.append(state["id:unique_id"])
            series = list(shop.ids).index(found[-1])
            days = np.flatnonzero(~np.isnan(shop.sent_y[series]))
            first, last = days[0], days[-1]
            assert np.datetime64(state["anchor"], "us") == shop.days[first], found[-1]
            y = np.frombuffer(state["y"], "<f8")
            np.testing.assert_array_equal(y, shop.sent_y[series, first : last + 1], found[-1])
            promo = np.frombuffer(state["x"], "<f8")[: len(y)]
            sent = shop.sent_promo[series, first : last + 1]
            np.testing.assert_array_equal(promo[~np.isnan(y)], sent[~np.isnan(y)], found[-1])
    assert sorted(found) == list(last_days(shop))


def read_output(home: Path) -> pd.DataFrame:
    """At any moment, it has a forecast and an interval for every horizon of its series."""
    rows = pd.read_csv(home / "latest.csv", parse_dates=["ds"])
    assert rows["horizon"].tolist() == [*range(1, H + 1)] * rows["unique_id"].nunique()
    assert np.isfinite(rows[["forecast", "forecast-lo-80", "forecast-hi-80"]]).all(axis=None)
    return rows


def check_output(rows: pd.DataFrame, shop: Shop) -> Counter[str]:
    ends = last_days(shop)
    assert rows["unique_id"][::H].tolist() == list(ends)
    times = rows["ds"].to_numpy().reshape(-1, H)
    witnessed = rows["witness"].to_numpy().reshape(-1, H)
    counts: Counter[str] = Counter()
    for (name, last), own_times, witness in zip(ends.items(), times, witnessed, strict=True):
        series = list(shop.ids).index(name)
        ahead = slice(last + 1, last + 1 + H)
        assert (own_times == shop.days[ahead]).all(), name
        week = shop.sent_y[series, last + 1 - WEEK : last + 1]
        expected = week.mean() + shop.sent_promo[series, ahead]
        # boats fills gaps in its own way, and gives 0 for a weekday that it takes to be shut.
        is_plain = np.isfinite(expected) & (witness != 0)
        np.testing.assert_allclose(witness[is_plain], expected[is_plain], err_msg=name)
        counts["forecasts traced to the right values and plan"] += is_plain.sum()
        counts["forecasts after a week with a gap"] += np.isnan(expected).sum()
        counts["forecasts of 0 for a weekday taken as shut"] += (
            (witness == 0) & (expected > 0)
        ).sum()
    return counts


class Year:
    def __init__(self, home: Path, shop: Shop, seed: int) -> None:
        self.home = home
        self.store = home / "store"
        self.workflow = home / "workflow.toml"
        self.shop = shop
        self.counts: Counter[str] = Counter()
        self.kills: Counter[str] = Counter()
        self.sizes: dict[int, int] = {}  # of the store, on the nights when a run ended well
        self._random = np.random.default_rng(seed)
        self._usual = Ended(0, "", seconds=1.0, changes=50)  # the last run that committed

    def _committed(self) -> str:
        newest = max(self.store.glob("log/*.json"))
        return json.loads(newest.read_text())["runs"][-1]["name"]

    def status(self, is_well: bool | None) -> dict:
        ended = boats("status", self.workflow, "--json")
        report = json.loads(ended.output)
        assert ended.code == (0 if report["ok"] else 4), ended.output
        assert is_well in (None, report["ok"]), report["problems"]
        assert report["runs"][-1]["name"] == self._committed()
        assert report["running_since"] is None
        self.counts["checks of status"] += 1
        return report

    def verify(self) -> None:
        ended = boats("verify", self.store)
        assert ended.code == 0, ended.output
        self.counts["checks by verify"] += 1

    def _run_and_kill(self) -> Ended:
        if self._random.random() < 0.3:
            moment = {"seconds": self._random.uniform(0, self._usual.seconds)}
        else:
            moment = {"changes": self._random.integers(1, self._usual.changes)}
        before = self._committed()
        folders = set(self.store.glob("runs/*"))
        ended = boats("run", self.workflow, **moment)
        if not ended.was_killed:
            return ended
        is_writing = bool(set(self.store.glob("runs/*")) - folders)
        if self._committed() != before:
            self.kills["after the commit, while tidying or writing the output"] += 1
        elif is_writing:
            self.kills["while writing the run"] += 1
            assert "killed" in self.status(is_well=False)["problems"][0]
        else:
            self.kills["before writing the run"] += 1
        self.verify()
        read_output(self.home)
        return ended

    def night(self, night: int, kills_by_now: float) -> None:
        """A killed run is started again at once, or else left to the next night."""
        self.shop.export(night)
        while self.kills.total() < kills_by_now:
            ended = self._run_and_kill()
            if not ended.was_killed:
                break
            if self._random.random() < 0.5:
                self.counts["nights that ended in a kill"] += 1
                return
        else:
            ended = boats("run", self.workflow)
        self._judge(ended)
        if ended is self._usual:
            self.sizes[night] = size_of(self.store)

    def _judge(self, ended: Ended) -> None:
        if ended.code:
            assert ended.code == 2, ended.output
            cause = self.status(is_well=False)["problems"][0]
            assert any(name in cause for name in self.shop.broken), cause
            self.counts["nights on which a broken file was refused"] += 1
            return
        if "Nothing new" not in ended.output:
            self._usual = ended
        if self.shop.broken:
            self.counts["nights that went on with part of a broken file"] += 1
            return
        check_history(self.store, self.shop)
        self.counts += check_output(read_output(self.home), self.shop)
        self.counts["nights with the history and the output checked"] += 1

    def check_end(self) -> None:
        shop = self.shop
        ended = boats("run", self.workflow)
        assert ended.code == 0 and not shop.broken, ended.output
        self._judge(ended)
        self.verify()
        ends = last_days(shop)
        today = max(ends.values())
        np.testing.assert_array_equal(shop.sent_y[:, : today + 1], shop.true_y[:, : today + 1])
        report = self.status(is_well=True)
        silent = {row["unique_id"]: pd.Timestamp(row["silent_since"]) for row in report["silent"]}
        assert silent == {name: shop.days[last] for name, last in ends.items() if last < today}
        assert report["failures"] and all(failure["recovered"] for failure in report["failures"])
        assert not report["held"]
        manifest = json.loads((self.store / "store.json").read_text())
        self.counts["files that the store still remembers"] = len(manifest["inputs"])
        kept = [run["name"] for run in manifest["runs"]]
        assert sorted(path.name for path in self.store.glob("runs/*")) == kept
        assert sorted(path.name for path in self.store.glob("state/*")) == kept[-KEPT_STATES:]
        assert not [*self.home.rglob(".*")], "half-written files are left"


def prepare(home: Path, data: pd.DataFrame, settings: argparse.Namespace) -> Year:
    """Runs the first two nights in this process, so that the forks find the kernels loaded."""
    (home / "incoming").mkdir(parents=True)
    retention = f"keep_runs = {settings.keep_runs}" if settings.keep_runs else ""
    (home / "workflow.toml").write_text(WORKFLOW.format(retention=retention))
    (home / "witness.py").write_text(WITNESS)
    shop = Shop(data, settings.nights, home / "incoming", settings.seed)
    year = Year(home, shop, settings.seed)
    for night in (0, 1):
        shop.export(night)
        warm_up("run", year.workflow)
    warm_up("status", year.workflow, "--json")
    warm_up("verify", year.store)
    return year


def report_growth(sizes: dict[int, int], series: int, is_limited: bool) -> None:
    """Over the second half of the nights, when the limit on runs has long been reached."""
    nights = list(sizes)[len(sizes) // 2 :]
    growth = np.polyfit(nights, [sizes[night] for night in nights], 1)[0]
    history = KEPT_STATES * series * BYTES_PER_DAY
    print(f"The store ends at {sizes[nights[-1]] / 1e6:.2f} MB, and grows by {growth:,.0f} bytes")
    print(f"a night. The history in its {KEPT_STATES} states grows by {history:,}, uncompressed.")
    assert growth <= history or not is_limited


def main(home: Path, settings: argparse.Namespace) -> None:
    data = pd.read_csv(settings.data, parse_dates=["ds"])[["unique_id", "ds", "y", "promo"]]
    ids = data["unique_id"].unique()[:: settings.every]
    year = prepare(home, data[data["unique_id"].isin(ids)], settings)
    for night in range(2, settings.nights + 1):
        year.night(night, min(night / (settings.nights - WEEK), 1) * settings.kills)
        if night % 30 == 0:
            print(f"Night {night}: {year.kills.total()} kills, {size_of(year.store) / 1e6:.2f} MB")
    year.check_end()
    assert year.kills.total() == settings.kills
    print(f"{len(ids)} series, {HISTORY_DAYS} days of history and {settings.nights} nights.")
    for title, counts in ("Sent", year.shop.events), ("Killed", year.kills), ("Had", year.counts):
        print(f"{title}:", *(f"  {count:6,} {what}" for what, count in counts.items()), sep="\n")
    report_growth(year.sizes, len(ids), is_limited=bool(settings.keep_runs))
    print(f"Every check passed, in {sum(os.times()[:4]):.0f} s of CPU time.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument(
        "--nights", type=int, default=365, help="a few dozen hide the growth in noise"
    )
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--every", type=int, default=1, help="take every nth series")
    parser.add_argument("--keep-runs", type=int, default=14, help="0 keeps every run")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--home", type=Path, help="an empty folder to work in, which is kept")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        main(arguments.home or Path(temporary), arguments)

"""A shop that exports its sales every night, unreliably, and knows what it has sent."""

import gzip
from collections import Counter, defaultdict
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

HISTORY_DAYS = 365  # before the first night
PLAN_DAYS = 14  # how far ahead the weekly plan of promotions reaches
LONGEST_DELAY = 3  # in nights, of a late file or the repair of a broken one
KEPT_NIGHTS = 10  # after which a file is deleted
# The chance of each thing that can happen to a file.
FATES = {"whole": 0.7, "late": 0.1, "repeated": 0.08, "cut off": 0.08, "garbled": 0.04}
CORRECTIONS_PER_NIGHT = 0.2

Export = Callable[[], pd.DataFrame]


class Shop:
    """The arrays are [series, days]. An export shows the books as they are when it is sent."""

    def __init__(self, data: pd.DataFrame, nights: int, folder: Path, seed: int) -> None:
        self.days = pd.date_range(end=data["ds"].max(), periods=HISTORY_DAYS + nights + PLAN_DAYS)
        table = data.pivot(index="unique_id", columns="ds")
        self.ids = table.index.to_numpy()
        self.true_y = table["y"].reindex(columns=self.days).to_numpy(float, copy=True)
        self.true_promo = table["promo"].reindex(columns=self.days, fill_value=0).to_numpy(float)
        self.true_y[0, : HISTORY_DAYS + nights // 4] = np.nan  # a launch
        self.true_y[1, HISTORY_DAYS + nights // 3 : HISTORY_DAYS + nights // 2] = np.nan  # a pause
        self.true_y[2, HISTORY_DAYS + nights // 2 :] = np.nan  # a product that is withdrawn
        self.sent_y = np.full(self.true_y.shape, np.nan)  # what whole files have said
        self.sent_promo = self.sent_y.copy()
        self.events: Counter[str] = Counter()
        self.broken: set[str] = set()
        self.folder = folder
        self._y = self.true_y.copy()
        self._promo = self.true_promo.copy()
        self._random = np.random.default_rng(seed)
        self._due: defaultdict[int, list[Callable[[], None]]] = defaultdict(list)
        self._night = 0
        self._last_unruly_night = nights - PLAN_DAYS // 2  # by the end, all has been put right

    def export(self, night: int) -> None:
        """Night 0 brings the history."""
        self._night = night
        today = HISTORY_DAYS + night - 1
        for old in self.folder.glob(f"{night - KEPT_NIGHTS:03d}-*"):
            old.unlink()
        for action in self._due.pop(night, []):
            action()
        if self._is_unruly():
            self._make_mistakes(today)
        sales = partial(self._rows, slice(None), slice(today if night else 0, today + 1))
        if len(sales()):  # a shut day has no file
            self._send("sales", sales)
        if night % 7 == 0:
            self._send("plan", partial(self._plan, slice(None), today + 1, PLAN_DAYS))

    def _is_unruly(self) -> bool:
        return 1 < self._night <= self._last_unruly_night

    def _later(self, action: Callable[[], None]) -> None:
        self._due[self._night + self._random.integers(1, LONGEST_DELAY + 1)].append(action)

    def _frame(self, series: slice, days: slice) -> pd.DataFrame:
        keys = pd.MultiIndex.from_product([self.ids[series], self.days[days]])
        frame = keys.to_frame(index=False, name=["unique_id", "ds"])
        return frame.assign(
            promo=self._promo[series, days].ravel(), y=self._y[series, days].ravel()
        )

    def _rows(self, series: slice, days: slice) -> pd.DataFrame:
        return self._frame(series, days).dropna()

    def _plan(self, series: slice, first_day: int, days: int) -> pd.DataFrame:
        return self._frame(series, slice(first_day, first_day + days)).drop(columns="y")

    def _make_mistakes(self, today: int) -> None:
        """A wrong value in today's sales, or a promotion that is announced and then called off."""
        series = self._random.integers(len(self.ids))
        one = slice(series, series + 1)
        if self._random.random() < CORRECTIONS_PER_NIGHT and self._y[series, today] >= 0:
            is_wild = self._random.random() < 0.5
            self._y[series, today] += 900 if is_wild else 1
            self.events["wild typo" if is_wild else "small typo"] += 1
            self._later(partial(self._correct, one, today))
        elif self._random.random() < CORRECTIONS_PER_NIGHT / 2:
            day = today + LONGEST_DELAY
            self._promo[series, day] = 1 - self.true_promo[series, day]
            self.events["revised plan"] += 1
            self._deliver(self._name("revision"), partial(self._plan, one, day, 1))
            self._later(partial(self._call_off, one, day))

    def _correct(self, one: slice, day: int) -> None:
        self._y[one, day] = self.true_y[one, day]
        self._send("correction", partial(self._rows, one, slice(day, day + 1)))

    def _call_off(self, one: slice, day: int) -> None:
        self._promo[one, day] = self.true_promo[one, day]
        self._send("revision", partial(self._plan, one, day, 1))

    def _name(self, kind: str) -> str:
        """Names sort in the order in which they were first used."""
        self.events["files"] += 1
        return f"{self._night:03d}-{self.events['files']:04d}-{kind}.csv"

    def _send(self, kind: str, export: Export) -> None:
        fate = "whole"
        if self._is_unruly():
            fate = str(self._random.choice(list(FATES), p=list(FATES.values())))
        self.events[fate] += 1
        if fate == "late":
            self._later(lambda: self._deliver(self._name(kind), export))
            return
        name = self._name(kind)
        if fate in ("whole", "repeated"):
            self._deliver(name, export)
        else:
            spoil = self._cut if fate == "cut off" else self._garbled
            (self.folder / name).write_bytes(spoil(_text(export())))
            self.broken.add(name)
        if fate != "whole":
            self._later(partial(self._send_again, name, kind, export))

    def _send_again(self, name: str, kind: str, export: Export) -> None:
        """Over the first copy, or under another name."""
        is_renamed = self._random.random() < 0.5
        if is_renamed and name in self.broken:
            (self.folder / name).unlink()
        self._deliver(self._name(kind) if is_renamed else name, export)
        self.broken.discard(name)

    def _deliver(self, name: str, export: Export) -> None:
        frame = export()
        (self.folder / name).write_bytes(_text(frame))
        cells = pd.Index(self.ids).get_indexer(frame["unique_id"]), self.days.get_indexer(frame.ds)
        self.sent_promo[cells] = frame["promo"]
        if "y" in frame:
            self.sent_y[cells] = frame["y"]

    def _cut(self, text: bytes) -> bytes:
        """Anywhere, or where it is hardest to see: in the last cell of a row, best a long one."""
        if self._random.random() < 0.4:
            return text[: self._random.integers(len(text))]
        ends = [at for at, byte in enumerate(text) if byte == ord("\n")][1:]
        in_numbers = [at for at in ends if text[at - 2 : at].isdigit()]
        return text[: self._random.choice(in_numbers or ends) - 1]

    def _garbled(self, text: bytes) -> bytes:
        start = self._random.integers(len(text) - 8)
        forms = [
            text[:start] + self._random.bytes(16) + text[start + 16 :],
            text[:start] + bytes(len(text) - start),  # a crash of the sender's disk
            gzip.compress(text, mtime=0)[:-10],
            b"<html><body>502 Bad Gateway</body></html>\n",
        ]
        return forms[self._random.integers(len(forms))]


def _text(frame: pd.DataFrame) -> bytes:
    return frame.to_csv(index=False, float_format="%.0f", lineterminator="\n").encode()

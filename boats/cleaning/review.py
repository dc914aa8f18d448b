"""What one fit makes of a series, and the view of it that the experts get at each origin."""

from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from boats.cleaning import cycles, episodes, fill, norm, zeros
from boats.cleaning.cycles import Seasons
from boats.native.compile import Booleans, Floats

_FEWEST_FOR_A_LEVEL = 3
_ORDINARY_SHARE = 0.7  # of the steps


class Finding(NamedTuple):
    """Something about the steps from `start` up to `stop` that the user should be told."""

    kind: Literal["launch", "drop", "spike", "doubtful", "level", "zeros"]
    start: int
    stop: int
    share: float = 1.0  # a new level over the old one


@dataclass
class View:
    """A series as the built-in experts see it, from one revision of its past to the next."""

    y: Floats  # NaN is left only where no profile is known
    hidden: Booleans | None = None  # the steps whose real values are not shown
    one_offs: Booleans | None = None  # those of them that are not expected to come again
    factor: float = 1.0  # from the level of `y` to the present one
    levels: Floats | float = 1.0  # the same, to the level that each step had
    is_paused: bool = False  # the series is at 0, and may or may not come back
    findings: list[Finding] = field(default_factory=list)


def _estimate_norm(y: Floats, seasons: Seasons, exog: Floats | None) -> norm.Norm:
    """Occasional promotions must not pass for noise, or they would hide a one-off."""
    found = norm.estimate(y, seasons)
    if exog is None or not len(y):
        return found
    rows = exog[: len(y)]
    is_usual = rows == np.median(rows, axis=0)
    is_occasional = is_usual.mean(axis=0) >= _ORDINARY_SHARE
    # A run of zeros that is cut by gaps would count as many pauses.
    is_ordinary = is_usual[:, is_occasional].all(axis=1) | (y == 0)
    if not _ORDINARY_SHARE <= is_ordinary.mean() < 1:
        return found
    noise = norm.estimate(np.where(is_ordinary, y, np.nan), seasons).noise
    return found._replace(noise=np.where(noise < found.noise, noise, found.noise))


class Review:
    """Has hindsight over the first `fitted` values of `y`, and judges later ones as they come."""

    def __init__(
        self, y: Floats, seasons: Seasons, fitted: int, shut: Booleans | None, exog: Floats | None
    ) -> None:
        self._seasons = seasons
        self._shut = shut
        self.y = y if shut is None else np.where(shut, np.nan, y)
        self.launch: int = zeros.launch(self.y[:fitted])
        sold = self.y[self.launch :]
        if exog is not None:
            exog = exog[self.launch :]
        self._norm = _estimate_norm(sold[: fitted - self.launch], seasons, exog)
        self._episodes = episodes.find(sold, self._norm, seasons, fitted - self.launch, exog)

    def revisions(self) -> list[int]:
        """The origins at which later values change the view of earlier ones, in order."""
        origins = {self.launch + origin for one in self._episodes for origin in one.revisions()}
        return sorted(origin for origin in origins if origin <= len(self.y))

    def one_offs(self, origin: int) -> list[Finding]:
        """The stretches that are hidden at `origin`, other than shut steps."""
        if not self._episodes:
            return []
        findings = self.view(origin, origin).findings
        return [one for one in findings if one.kind not in ("launch", "level")]

    def view(self, origin: int, length: int) -> View:
        """The first `length` values, as judged from `origin` until the next revision."""
        launch = self.launch
        view = View(self.y[:length])
        if launch:
            view.findings.append(Finding("launch", 0, launch))
        if self._shut is not None or self._episodes:
            view.y = view.y.copy()
            view.hidden = (
                np.zeros(length, bool) if self._shut is None else self._shut[:length].copy()
            )
            view.one_offs = np.zeros(length, bool)
            for episode in self._episodes:
                self._apply(episode, origin - launch, view)
            view.y[view.hidden] = np.nan
        if np.isnan(view.y.sum()):
            view.y = np.r_[view.y[:launch], self._filled(view, origin)]
        return view

    def _apply(self, episode: episodes.Episode, origin: int, view: View) -> None:
        """`origin` counts from the launch, as the episode does."""
        assert view.hidden is not None and view.one_offs is not None
        start = self.launch + episode.start
        stop = min(self.launch + episode.stop, len(view.y))
        is_over = episode.is_over(origin)
        if start >= len(view.y) or not (is_over or episode.was_doubted):
            return
        is_inside_another = view.hidden[start]
        if is_over or episode.accepted > origin:
            view.hidden[start:stop] = True
            view.one_offs[start:stop] = True
            if stop == len(view.y):
                finding = Finding("doubtful", start, stop)
            else:
                finding = Finding("drop" if episode.is_drop else "spike", start, stop)
        elif episode.share > 0:
            view.y[start:] /= episode.share
            view.factor *= episode.share
            view.levels = view.levels * np.where(np.arange(len(view.y)) < start, 1, episode.share)
            finding = Finding("level", start, stop, episode.share)
        elif episode.share == 0 and episode.expired > origin:
            view.hidden[start:] = True
            view.is_paused = True
            finding = Finding("zeros", start, stop)
        else:
            return
        if not is_inside_another:
            view.findings.append(finding)

    def _filled(self, view: View, origin: int) -> Floats:
        """The values from the launch on."""
        y = view.y[self.launch :]
        seasons = self._seasons
        profile = np.nan_to_num(self._norm.profile, nan=1.0)
        reach = _FEWEST_FOR_A_LEVEL if cycles.has_long_steps(seasons) else cycles.short(seasons)
        if len(profile) < cycles.short(seasons):
            if view.hidden is None:
                return y
            if not len(profile):  # a slow seller's level needs many values
                reach *= 4
            profile = np.ones(1)
        shut = np.zeros(len(y), bool) if self._shut is None else self._shut[self.launch :]
        year = seasons[-1] if seasons and seasons[-1] > 7 * len(profile) else 0
        offset = self._norm.offset
        return fill.filled(y + offset, shut, profile, origin - self.launch, reach, year) - offset

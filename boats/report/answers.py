"""The plain answers that the page opens on."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from boats.frames import ids as series_ids
from boats.losses import Loss, Pinball
from boats.report import fan
from boats.report.digest import BEHIND_MARGIN, ReportDigest
from boats.report.scores import Scores, ratio
from boats.report.style import short
from boats.report.timeline import labels
from boats.report.wording import NOTHING, change, counted, name, percent

_MEANINGS = {
    "WAPE": "WAPE is the sum of the absolute errors, over the sum of the actual values.",
    "RMSE": "RMSE is the root mean square error, which gives large misses more weight. It is "
    "given as a share of the average actual value.",
    "MAE": "MAE is the mean absolute error. It is given as a share of the average actual value.",
    "MAPE": "MAPE is the mean of each absolute error as a share of its actual value.",
    "pinball loss": "The pinball loss prices a forecast that is too low and one that is too high "
    "differently. It is given as a share of the average actual value.",
    "loss": "The loss is the one that this run was given.",
}
_BASELINE_MEANINGS = {
    "seasonal naive": "Seasonal naive repeats the value from one season before, such as the same "
    "day of the week before.",
    "naive": "Naive carries the latest level forward.",
}
_NAMED_FIRST = 2  # of the series that need attention
_CLOSE = 0.02  # errors that differ by a smaller share get no colour


class Card(NamedTuple):
    question: str
    figure: str
    lines: list[str]
    tone: str = ""  # "good" or "bad"


class ModelRow(NamedTuple):
    name: str
    error: str
    wins: str
    weight: str


class Answers(NamedTuple):
    title: str
    scope: str
    verdict: str
    cards: list[Card]
    method: list[str]
    models: list[ModelRow]


def answers_of(digest: ReportDigest) -> Answers:
    scores = digest.scores
    cards = [_accuracy(digest), _comparison(scores), _coverage(digest), _attention(digest)]
    return Answers(
        title=_title(digest),
        scope=_scope(digest),
        verdict=_verdict(digest),
        cards=[card for card in cards if card is not None],
        method=_method(digest),
        models=_models(digest),
    )


def _title(digest: ReportDigest) -> str:
    subject = "Forecast" if digest.drawn.is_ahead.any() else "Forecast accuracy"
    target = digest.view.target_col
    return f"{subject} report" if target == "y" else f"{subject}: {name(target)}"


def _scope(digest: ReportDigest) -> str:
    view = digest.view
    drawn = digest.drawn
    facts = [f"{len(view.series):,} series"]
    ticks = drawn.ticks[drawn.is_ahead]
    if not len(ticks):
        ticks = view.clock.ticks(view.forecasts[view.time_col])
    if len(ticks):
        first, last = labels(view.clock, np.array([ticks.min(), ticks.max()]))
        span = first if first == last else f"{first} to {last}"
        facts.append(f"forecasts for {'step ' * (view.clock.kind == 'integer')}{span}")
    if view.clock.zone:
        facts.append(f"times in {view.clock.zone}")
    if view.cumulative:
        facts.append("each forecast is a running total")
    return " · ".join(facts)


def _figure(scores: Scores, error: float) -> str:
    return percent(error) if scores.is_share or np.isnan(error) else f"{error:.3g}"


def _panel_ratio(scores: Scores, model: int) -> float:
    return float(ratio(scores.paired_error[:, model].sum(), scores.model_error[:, model].sum()))


def _verdict(digest: ReportDigest) -> str:
    scores = digest.scores
    sentences = []
    if not scores.count.sum():
        sentences.append("No forecast has met its outcome yet, so the accuracy is unknown.")
    elif np.isnan(scores.overall):
        sentences.append("The actual values were all 0, so the error is no share of them.")
    elif scores.measure in ("RMSE", "pinball loss"):
        share = percent(scores.overall)
        sentences.append(
            f"The {scores.measure} of past forecasts was {share} of the average value."
        )
    elif scores.is_share:
        sentences.append(f"Past forecasts missed by {percent(scores.overall)} on average.")
    else:
        sentences.append(f"The mean loss was {_figure(scores, scores.overall)}.")
    if scores.baseline is not None:
        difference = change(_panel_ratio(scores, scores.baseline))
        link = "than" if difference.endswith(("less", "more")) else "as"
        amount = difference.replace("times", "times as much")
        if difference != NOTHING:
            sentences.append(f"That is {amount} error {link} {scores.baseline_name} had.")
    troubled = np.count_nonzero(digest.urgency)
    verb = "need" if troubled > 1 else "needs"
    sentences.append(f"{f'{troubled:,}' if troubled else 'No'} series {verb} attention.")
    return " ".join(sentences)


def _accuracy(digest: ReportDigest) -> Card:
    scores = digest.scores
    if not scores.count.sum():
        return Card("How accurate?", "Not yet known", ["No forecast has been scored."])
    if np.isnan(scores.overall):
        return Card("How accurate?", "No percentage", ["The actual values were all 0."])
    lines = [f"This is the {scores.measure} of {counted(scores.count.sum(), 'past forecast')}."]
    is_part = ~digest.view.is_total
    if not is_part.all() and scores.size[is_part].sum() > 0:
        of_parts = scores.error[is_part].sum() / scores.size[is_part].sum()
        lines.append(f"That includes the totals. Without them it is {_figure(scores, of_parts)}.")
    each = scores.relative[~np.isnan(scores.relative)]
    if len(each) > 2:
        lines.append(f"For the median series it is {_figure(scores, np.median(each))}.")
    if scores.rows is not None:
        surplus = (scores.rows["forecast"] - scores.rows[digest.view.target_col]).sum()
        bias = surplus / scores.size.sum()
        if abs(bias) < 0.0005:
            lines.append("In total they ran neither high nor low.")
        else:
            lines.append(f"In total they ran {percent(abs(bias))} {'high' if bias > 0 else 'low'}.")
    noun = "error" if scores.is_share else "loss"
    return Card("How accurate?", f"{_figure(scores, scores.overall)} {noun}", lines)


def _comparison(scores: Scores) -> Card | None:
    model = scores.baseline
    if model is None:
        return None
    overall = _panel_ratio(scores, model)
    lines = []
    if not scores.naive_name:
        lines.append(f"In hindsight, that was “{name(scores.models[model])}”.")
    if scores.model_count[:, model].sum() < scores.count.sum():
        shared = counted(scores.model_count[:, model].sum(), "forecast")
        lines.append(f"This compares the {shared} that both made.")
    elif not np.isnan(scores.overall):
        theirs = scores.model_error[:, model].sum() / scores.size.sum()
        lines.append(f"Its {scores.measure} was {_figure(scores, theirs)}.")
    compared = np.count_nonzero(scores.model_count[:, model])
    if compared > 1:
        wins = scores.ahead(model).sum()
        lines.append(f"The forecast did better in {wins:,} of {compared:,} series.")
    tone = "good" if overall < 1 - _CLOSE else "bad" if overall > 1 + _CLOSE else ""
    figure = "No ratio" if np.isnan(overall) else f"{change(overall).capitalize()} error"
    figure = figure.replace("times", "times the")
    return Card(f"Against {scores.baseline_name}?", figure, lines, tone)


def _coverage(digest: ReportDigest) -> Card | None:
    rows = digest.scores.rows
    if rows is None:
        return None
    y = rows[digest.view.target_col]
    held = {}
    for band in fan.bands_of(digest.view):
        is_given = rows[band.lower].notna() & rows[band.upper].notna()
        if is_given.any():
            held[band.label] = y.between(rows[band.lower], rows[band.upper])[is_given].mean()
    if not held:
        return None
    lines = [f"The {label} held {percent(share)} of outcomes." for label, share in held.items()]
    return Card("Did the ranges hold?", f"{percent(next(iter(held.values())))} inside", lines)


def _attention(digest: ReportDigest) -> Card:
    troubled = np.count_nonzero(digest.urgency)
    if not troubled:
        line = "No forecast is missing, and no series' errors have risen sharply."
        return Card("What needs attention?", "Nothing", [line])
    counts = {reason: applies.sum() for reason, applies in digest.reasons.items()}
    lines = [f"{reason}: {count:,}" for reason, count in counts.items() if count]
    worst = np.lexsort((-np.abs(digest.level), -digest.urgency))[: min(troubled, _NAMED_FIRST)]
    if len(digest.level) > 1:
        names = series_ids.as_text(series_ids.take(digest.view.series, worst))
        lines.append(f"Start with {' and '.join(f'“{short(one, 60)}”' for one in names)}.")
    figure = f"{troubled:,} of {len(digest.view.series):,} series"
    return Card("What needs attention?", figure, lines, "bad")


def _method(digest: ReportDigest) -> list[str]:
    scores = digest.scores
    lines = [
        f"The forecast is a weighted mix of {counted(len(digest.view.experts), 'model')}. Each "
        "past forecast was weighted before its outcome was known, and then compared with it. "
        "All horizons count, and the future may differ from the past.",
        _MEANINGS[scores.measure],
    ]
    if len(scores.count) > 1 and scores.measure != "MAPE":
        lines[-1] += " Larger series count for more in the overall figures."
    if digest.view.is_evaluation:
        lines.append("Each cutoff of this evaluation had a run of its own, with no later outcome.")
    if scores.rows is not None and isinstance(digest.view.loss, Pinball | Loss):
        lines.append("The forecasts aim at another loss than WAPE, and may lean one way by design.")
    if digest.view.is_total.any() and scores.rows is None:
        lines.append("The errors are those of the forecasts before they were made to add up.")
    if scores.naive_name:
        lines.append(_BASELINE_MEANINGS[scores.naive_name])
    lines.append(
        "A series needs attention if its forecast is missing, if its recent errors are far above "
        f"its earlier ones, if it had over {BEHIND_MARGIN:.0%} more error than "
        f"{scores.baseline_name}, or if a note casts doubt on its data."
    )
    return lines


def _models(digest: ReportDigest) -> list[ModelRow]:
    """The models that were ever scored, the best first."""
    scores = digest.scores
    weights = pd.DataFrame(digest.weights, columns=list(digest.view.experts)).mean()
    errors = ratio(scores.model_error.sum(axis=0), scores.paired_error.sum(axis=0))
    compared = np.count_nonzero(scores.model_count, axis=0)
    return [
        ModelRow(
            name=name(scores.models[model]),
            error=change(errors[model]),
            wins=f"{scores.behind(model).sum():,} of {compared[model]:,}",
            weight=percent(weights.get(scores.models[model], np.nan)),
        )
        for model in np.argsort(errors, kind="stable").tolist()
        if compared[model]
    ]

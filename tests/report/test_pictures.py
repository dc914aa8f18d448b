import io

import numpy as np
import pandas as pd
import pytest

import boats
from boats.report import style
from tests.samples import history, with_cutoffs, with_experts

ODD = r"<script>$\bad{$"


def drawn_text(figure):
    figure.savefig(io.BytesIO())
    return [text.get_text() for legend in figure.legends for text in legend.texts]


def test_65_experts_get_a_short_legend():
    frame = with_experts(1)[["ds", "y"]]
    many = pd.DataFrame(np.random.default_rng(0).normal(100, 9, (40, 65))).add_prefix("_e")
    result = boats.combine(pd.concat([frame, many], axis=1))
    for figure in (result.plot_weights(), result.plot_losses()):
        assert "57 others" in drawn_text(figure) and len(drawn_text(figure)) <= 10
    assert len(result.plot_risk().axes[0].get_yticks()) == 16


def test_the_history_plot_shows_the_values():
    frame = history(2).assign(ds=lambda f: f["ds"].dt.to_period("M"))
    result = boats.forecast(frame, 3, "fast", level=80)
    past, future = result.plot("s01").axes[0].lines
    assert past.get_ydata().tolist() == frame["y"][48:].tolist()
    assert future.get_ydata().tolist() == result.forecasts["forecast"][3:].tolist()
    with pytest.raises(boats.InputError, match="no series 's9'"):
        result.plot("s9")


def test_ids_and_names_stay_text_in_plots_and_notebooks():
    result = boats.combine(
        with_cutoffs(1).assign(unique_id=ODD).rename(columns={"a": ODD}), rule="ridge", level=80
    )
    for draw in (result.plot, result.plot_risk, result.plot_overview):
        drawn_text(draw())  # a formula would fail to parse
    assert ODD.replace("$", r"\$") in drawn_text(result.plot_weights())
    assert "<script" not in result._repr_html_()
    assert (
        repr(result) == "<boats combine: 3 experts, rule ridge, 1 series, 120 rows. Notes: none.>"
    )


def test_only_a_flagged_series_gets_a_red_bar():
    frame = with_experts(4, 80)
    frame.loc[frame.index[-6:], "y"] += 50
    bars = boats.combine(frame).plot_overview().axes[1].patches
    assert [bar.get_facecolor() == style.RED for bar in bars] == [True, False, False, False]


def test_the_fan_pairs_quantiles_from_the_outside_in():
    quantiles = [0.05, 0.1, 0.5, 0.9, 0.99]
    result = boats.forecast(history(1), 3, "naive", level=80, quantiles=quantiles)
    figure = result.plot()
    assert drawn_text(figure)[2:] == ["50% quantile", "80% interval", "5% to 99% quantile"]
    widest = figure.axes[0].collections[0].get_paths()[0].vertices[:, 1]
    ends = result.forecasts[["forecast-q5", "forecast-q99"]].to_numpy()
    assert set(widest) == set(ends.ravel())


def test_totals_are_drawn_apart_from_the_steps_and_from_the_latest_origin():
    frame = history(1)
    result = boats.forecast(frame, 3, "naive", cumulative=True, backtest=True)
    steps, totals = result.plot().axes
    assert [line.get_ydata().tolist() for line in steps.lines] == [frame["y"].tolist()]
    latest = result.forecasts.query("cutoff == cutoff.max()")
    assert totals.lines[0].get_ydata().tolist() == latest["forecast"].tolist()


def test_totals_are_drawn_without_a_backtest():
    result = boats.forecast(history(1), 3, "naive", cumulative=True)
    totals = result.plot().axes[1].lines[0]
    assert totals.get_ydata().tolist() == result.forecasts["forecast"].tolist()


def test_no_forecast_is_drawn_between_the_windows_of_an_evaluation():
    result = boats.evaluate(history(1), 2, windows=2, step=5, experts="naive", level=80)
    line = result.plot().axes[0].lines[1]
    assert np.isnan(line.get_ydata()).tolist() == [False] * 2 + [True] * 3 + [False] * 2


def test_quantiles_that_would_hide_an_interval_are_lines():
    result = boats.forecast(history(1), 3, "naive", level=80, quantiles=[0.25, 0.99])
    assert drawn_text(result.plot())[2:] == ["99% quantile", "25% quantile", "80% interval"]

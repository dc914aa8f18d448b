import pandas as pd
from typer.testing import CliRunner

import boats
from boats.cli.commands import app
from tests.samples import command, same, with_experts


def test_30_days_of_files_through_the_command_equal_the_batch(tmp_path):
    frame, workflow = with_experts(3, 80), tmp_path / "workflow.toml"
    workflow.write_text(
        'job = "combine"\ninput = "*.csv"\nstore = "store"\n[options]\nlevel = [80]'
    )
    days = frame["ds"].unique()
    frame.loc[(frame["unique_id"] == "s01") & (frame["ds"] > days[69]), "y"] += 40
    frame.loc[frame["ds"] == days[-1], "y"] = float("nan")
    for day, before in zip(days[50:], [days[:50], *days[50:-1, None]], strict=True):
        # Each day brings today's forecasts, and yesterday's outcomes in a file of their own.
        frame[frame["ds"] == day].drop(columns="y").to_csv(
            tmp_path / f"{day.date()}-b.csv", index=False
        )
        outcomes = frame[frame["ds"].isin(before)]
        outcomes.iloc[:, : 6 if day == days[50] else 3].to_csv(
            tmp_path / f"{day.date()}-a.csv", index=False
        )
        # Starting a process costs most of a run. Two fresh ones show that the store holds all.
        if day in (days[60], days[75]):
            done = command("run", workflow)
            code = done.returncode
        else:
            done = CliRunner().invoke(app, ["run", str(workflow)])
            code = done.exit_code
        assert code == 0 and "3 series, 0 notes" in done.stderr, done.stderr
    batch = boats.combine(frame, level=80)
    same(boats.load(tmp_path / "store"), batch, ["risk"])
    issued = pd.concat(map(pd.read_parquet, sorted(tmp_path.glob("store/runs/*/forecasts"))))
    issued = issued.drop_duplicates(["unique_id", "ds"]).sort_values(["unique_id", "ds"])
    assert issued["forecast"].tolist() == batch.forecasts["forecast"].tolist()
    status = CliRunner().invoke(app, ["status", str(tmp_path / "store")]).stdout
    assert "30 run(s)" in status and "s01" in status and "s00" not in status

"""The shipped models on 2017, scored again from `swxd hindcast` and the data files alone."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from swxd.cli import swxd


@pytest.fixture(scope="module")
def files(shared):
    return shared / "data/omni2/omni2_2017.dat", shared / "data/electrons/goes15-hourly.csv"


def both_commands(files, product, lead):
    def run(command, *options):
        words = [command, *map(str, files), "--product", product, "--lead", str(lead), *options]
        result = CliRunner().invoke(swxd, [*words, "--start", "2017-08-01", "--end", "2017-11-01"])
        assert result.exit_code == 0, result.output
        return result.stdout

    rows = pd.read_csv(io.StringIO(run("hindcast"))).dropna(subset="value")
    for column in ("issued", "start", "end"):
        rows[column] = pd.to_datetime(rows[column])
    return rows, json.loads(run("verify", "--format", "json"))["products"][0]["leads"][0]


def kp_thirds(files):
    """OMNI2's 39th word is Kp times ten: 47 is 5−."""
    tenths = np.loadtxt(files[0], usecols=38)
    hours = pd.date_range("2017-01-01", periods=len(tenths), freq="h", tz="UTC")
    return pd.Series(np.rint(0.3 * tenths), hours)


def test_kp_scores_match_an_independent_calculation(files):
    rows, lead = both_commands(files, "kp", 3)
    kp = kp_thirds(files) / 3
    observed = kp[rows["start"]].to_numpy()
    before = kp[rows["start"] - pd.Timedelta("3h")].to_numpy()
    held = (rows["q05"] - 1e-4 <= observed) & (observed <= rows["q95"] + 1e-4)
    model, persistence = lead["scores"]["model"], lead["scores"]["persistence"]
    assert lead["cases"] == len(rows)
    assert model["rmse"]["value"] == pytest.approx(
        ((rows["value"] - observed) ** 2).mean() ** 0.5, 1e-3
    )
    assert model["coverage_90"]["value"] == pytest.approx(held.mean())
    assert persistence["rmse"]["value"] == pytest.approx(np.mean((before - observed) ** 2) ** 0.5)


def test_a_storm_level_counts_from_its_lowest_third(files):
    rows, lead = both_commands(files, "kp.g1", 3)
    thirds = kp_thirds(files)[rows["start"]].to_numpy()
    assert (thirds == 14).any()
    assert lead["events"] == (thirds >= 14).sum()
    brier = ((rows["value"] - (thirds >= 14)) ** 2).mean()
    assert lead["scores"]["model"]["brier"]["value"] == pytest.approx(brier, 1e-3)


def test_flux_scores_match_an_independent_calculation(files):
    rows, lead = both_commands(files, "e2mev.daily", 24)
    flux = pd.read_csv(files[1], index_col="time", parse_dates=True)["e2mev"].asfreq("h")
    day_before = np.log10(flux.rolling(24, min_periods=18).mean().shift(1))
    cases = pd.DataFrame(
        {
            "forecast": np.log10(rows["value"].to_numpy()),
            "observed": day_before[rows["end"]].to_numpy(),
            "persistence": day_before[rows["issued"]].to_numpy(),
        }
    ).dropna()
    assert lead["cases"] == pytest.approx(len(cases), rel=0.02)
    for who, column in (("model", "forecast"), ("persistence", "persistence")):
        efficiency = 1 - ((cases[column] - cases["observed"]) ** 2).mean() / cases["observed"].var(
            ddof=0
        )
        found = lead["scores"][who]["prediction_efficiency"]["value"]
        assert found == pytest.approx(efficiency, abs=0.005)

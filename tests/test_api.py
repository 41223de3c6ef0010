import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

import swxd
from swxd.cli import COMMANDS
from swxd.cli import swxd as command
from swxd.simulation import simulated_history

COLUMNS = "issued,product,variant,status,start,end,value,q05,q25,q75,q95"


@pytest.fixture(scope="module")
def frame():
    """Five simulated days from 2025-03-01, with only what every station has."""
    wind = [one for one in simulated_history(5) if one.variable in ("speed", "density", "by", "bz")]
    time = pd.to_datetime(wind[0].time, unit="s", utc=True)
    return pd.DataFrame({"time": time, "location": "earth"} | {s.variable: s.value for s in wind})


@pytest.fixture
def table(frame, tmp_path):
    frame.to_csv(tmp_path / "wind.csv", index=False)
    return tmp_path / "wind.csv"


def run(*words):
    return CliRunner().invoke(command, [str(word) for word in words])


def test_wind_alone_yields_every_product_as_of_the_end_of_the_data(table):
    result = run("forecast", table, "--format", "csv")
    assert result.stdout.splitlines()[0] == COLUMNS
    rows = pd.read_csv(io.StringIO(result.stdout))
    assert set(rows["issued"]) == {"2025-03-06T00:00:00Z"}
    assert rows["value"].notna().all()
    assert {"kp", "kp.g5", "ca", "e40kev.daily", "e2mev.above10000"} <= set(rows["product"])


def test_a_file_a_dataframe_and_the_command_give_the_same_numbers(frame, table):
    expected = pd.read_csv(io.StringIO(run("forecast", table, "--format", "csv").stdout))
    in_tokyo = frame.set_index("time").tz_convert("Asia/Tokyo").rename_axis(None)
    halves = [frame[["time", "location", "by", "bz"]], frame.drop(columns=["by", "bz"])]
    for data in (table, str(table), frame, in_tokyo, halves):
        found = swxd.forecast(data)
        assert list(found["product"]) == list(expected["product"])
        np.testing.assert_allclose(found["value"], expected["value"], rtol=1e-5)
    assert found["issued"][0] == pd.Timestamp("2025-03-06", tz="UTC")


def test_a_hindcast_is_the_forecasts_of_the_data_cut_off_at_each_issue_time(frame):
    past = swxd.hindcast(frame, start="2025-03-05", end="2025-03-05T06:00", every="2h")
    assert past["issued"].nunique() == 4
    for issued, rows in past.groupby("issued"):
        alone = swxd.forecast(frame[frame["time"] < issued])
        pd.testing.assert_frame_equal(rows.reset_index(drop=True), alone, rtol=1e-4, atol=1e-5)


def test_hindcast_keeps_the_leads_asked_for(table):
    leads = ["--lead", 3, "--lead", 27]
    result = run("hindcast", table, "--start", "2025-03-05", "--product", "kp", *leads)
    rows = pd.read_csv(io.StringIO(result.stdout), parse_dates=["issued", "end"])
    assert list((rows["end"] - rows["issued"]).dt.total_seconds() / 3600) == [3, 27] * 9


def test_an_unavailable_product_is_one_empty_row_with_its_reason_and_exit_status_0(table, caplog):
    result = run(
        "forecast", table, "--at", "2025-03-01T05:00", "--product", "kp", "--format", "csv"
    )
    assert result.exit_code == 0
    assert result.stdout.splitlines()[1:] == ["2025-03-01T05:00:00Z,kp,,unavailable,,,,,,,"]
    assert "24 h are needed" in caplog.text


def test_json_holds_the_wires_messages(table):
    (message,) = json.loads(run("forecast", table, "--product", "kp", "--format", "json").stdout)
    assert (message["type"], message["variant"], len(message["values"])) == ("forecast", "wind", 9)


def test_a_bad_row_is_named_and_a_row_far_in_the_future_does_not_move_the_forecast(table):
    with table.open("a") as file:
        file.write("2025-03-05 23:00:00+00:00,earth,fast,,,\n2075-03-06T00:00Z,earth,400,5,1,1\n")
    found = swxd.forecast(table, products="kp")
    assert found["issued"][0] == pd.Timestamp("2025-03-06", tz="UTC")
    assert found["status"][0] == "ok"
    assert any("wind.csv line 122" in one and "fast" in one for one in found.attrs["problems"])


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["forecast", "--at", "noon"], "is not a time"),
        (["forecast", "--product", "kpp"], "did you mean kp"),
        (["forecast", "--variant", "gale"], "no variant"),
        (["hindcast", "--every", "0h"], "is not a duration"),
        (["hindcast", "--start", "2025-03-05", "--end", "2025-03-04"], "before the start"),
        (["train", "kpp"], "neither a file nor a model"),
    ],
)
def test_a_wrong_call_exits_with_2(table, words, message):
    result = run(*words, table)
    assert result.exit_code == 2
    assert message in result.stderr


def test_a_file_with_no_measurements_exits_with_1(tmp_path):
    (tmp_path / "notes.txt").write_text("nothing here\n")
    result = run("forecast", tmp_path / "notes.txt")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "no measurements" in result.stderr


def test_models_lists_variants_and_names_a_damaged_export(tmp_path):
    assert "wind+kp+xray" in run("models").stdout
    assert "persistence" in run("models", "kp.g1", "--card").stdout
    (tmp_path / "kp").mkdir()
    result = run("models", "--models", tmp_path)
    assert result.exit_code == 1
    assert "manifest.json cannot be read" in result.stderr


@pytest.mark.parametrize("name", COMMANDS)
def test_every_commands_help_has_an_example(name):
    assert f"swxd {name}" in run(name, "--help").stdout.partition("Example")[2]


def test_bash_completes_commands():
    script = """
        eval "$(swxd completion bash)"
        COMP_WORDS=(swxd hin) COMP_CWORD=1
        _swxd_completion swxd
        echo "${COMPREPLY[@]}"
    """
    path = f'PATH="{sys.prefix}/bin:$PATH"'
    done = subprocess.run(["bash", "-c", path + script], capture_output=True, text=True)
    assert done.stdout.split() == ["hindcast"]


def test_forecasting_imports_no_heavy_library(table):
    script = (
        "import sys; from swxd.cli import swxd;"
        f"swxd(['forecast', {str(table)!r}], standalone_mode=False);"
        "print({'torch', 'sklearn', 'pandas', 'scipy', 'matplotlib', 'numpy.ma'} & {*sys.modules})"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.splitlines()[-1] == "set()"

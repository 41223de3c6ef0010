import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from swxd.cli import swxd
from swxd.times import parse_time
from swxd.train.contract import TrainedModel
from swxd.train.writing import write_export


@pytest.fixture(scope="session")
def measured():
    """A hundred made-up days of hourly Dst, with one storm, and of flux, with gaps."""
    random = np.random.default_rng(0)
    time = pd.date_range("2020-01-01", periods=2400, freq="h", tz="UTC")
    wander = pd.DataFrame(random.normal(size=(len(time), 2))).ewm(alpha=0.12, adjust=False).mean()
    table = pd.DataFrame(
        {"dst": (-12 + 50 * wander[0]).round(), "e2mev": (10 ** (2.5 + 2 * wander[1])).round(2)}
    ).set_index(time.rename("time"))
    table.loc["2020-02-10 06:00":"2020-02-10 09:00", "dst"] = [-80, -150, -120, -90]
    table.loc["2020-03-01":"2020-03-02", "dst"] = np.nan
    table.loc["2020-01-20":"2020-01-22", "e2mev"] = np.nan
    return table


@pytest.fixture(scope="session")
def export_folder(tmp_path_factory):
    def write(gain, trained=("2010-01-01", "2011-01-01")):
        folder = tmp_path_factory.mktemp("models")
        spans = [tuple(map(parse_time, trained))]
        write_export(folder, "echo", TrainedModel({}, ["dst"], spans, {"gain": gain}), "all", 0)
        return folder

    return write


@pytest.fixture(scope="session")
def data_file(tmp_path_factory, measured):
    path = tmp_path_factory.mktemp("data") / "station.csv"
    measured.to_csv(path, date_format="%Y-%m-%dT%H:%M:%SZ")
    return path


@pytest.fixture(scope="session")
def verify(tmp_path_factory, data_file, export_folder):
    """Runs the command, with the echo plugin installed through an entry point for that long."""
    site = tmp_path_factory.mktemp("site")
    shutil.copy(Path(__file__).with_name("echo_plugin.py"), site)
    record = site / "echo-1.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: echo\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[swxd]\necho = echo_plugin\n")
    usual_models = export_folder(0.9)

    def run(*options, models=usual_models, products=("echo*",)):
        chosen = [word for product in products for word in ("--product", product)]
        words = ["verify", data_file, "--models", models, *chosen, *options]
        with pytest.MonkeyPatch.context() as patch:
            patch.syspath_prepend(site)
            return CliRunner().invoke(swxd, list(map(str, words)), catch_exceptions=False)

    return run


@pytest.fixture(scope="session")
def verify_json(verify):
    def refuse(constant):
        raise AssertionError(f"{constant} is not JSON")

    def run(*options, **choices):
        result = verify("--format", "json", *options, **choices)
        assert result.exit_code == 0, result.output
        document = json.loads(result.stdout, parse_constant=refuse)
        document["products"] = {one["product"]: one for one in document["products"]}
        return document

    return run

import csv

import numpy as np

from swxd.forecasting.findings import Findings
from swxd.forecasting.rows import as_csv, flatten
from swxd.times import HOUR

ISSUED = np.array([0, 3 * HOUR])
START = ISSUED[:, None] + np.array([0, HOUR])
VALUE = np.array([[1.5, 2.5], [1234567.0, 4.0]])


def test_rows_come_in_order_of_issue_and_an_unavailable_forecast_is_one_empty_row():
    sound, failed = Findings(ISSUED), Findings(ISSUED)
    failed.withhold(np.array([True, False]), "no wind")
    forecasts = [
        failed.forecast("a", "wind", START, START + HOUR, VALUE, VALUE[..., None] + np.arange(4)),
        sound.forecast("b", "wind", START, START + HOUR, VALUE),
    ]
    assert as_csv(flatten(forecasts, lead_hours=[2])).replace("1970-01-01T", "").splitlines() == [
        "00:00:00Z,a,,unavailable,,,,,,,",
        "00:00:00Z,b,wind,ok,01:00:00Z,02:00:00Z,2.5,,,,",
        "03:00:00Z,a,wind,ok,04:00:00Z,05:00:00Z,4,4,5,6,7",
        "03:00:00Z,b,wind,ok,04:00:00Z,05:00:00Z,4,,,,",
    ]


def test_names_stay_text_in_csv():
    name = 'at.Sat "1", 50%s\nB'
    forecast = Findings(ISSUED).forecast(name, "=1+1", START, START + HOUR, VALUE)
    rows = list(csv.reader(as_csv(flatten([forecast])).splitlines(keepends=True)))
    assert [row[1:3] for row in rows] == [[name, "'=1+1"]] * 4

import pytest

from swxd.times import DAY, HOUR, format_time, parse_time

START = parse_time("2025-01-01")


def lengths(reading, variable="bz"):
    its = [one for one in reading.series if one.variable == variable]
    return [length for one in its for length in (one.end - one.time).tolist()]


def table(seconds):
    return "time,bz\n" + "".join(f"{format_time(START + second)},1\n" for second in seconds)


@pytest.mark.parametrize(
    ("seconds", "expected"),
    [
        ([0, 60, 180, 240, 300, 9000, 9060], 60),
        ([0, 60, 180, 300, 420, 480], 60),
        ([0, HOUR, 2 * HOUR, 9 * HOUR, 400 * DAY], HOUR),
        ([0, 2 * HOUR], HOUR),
        ([0, 420], 60),
        ([2, 61, 123, 180, 242], 60),
        ([1800, 5400, 9000], HOUR),
        ([0, 16, 32, 48], 16),
        ([0, DAY, 2 * DAY, 5 * DAY], DAY),
        ([0], 60),
    ],
)
def test_gaps_and_jitter_do_not_change_how_long_a_row_lasts(seconds, expected, read):
    assert set(lengths(read(table(seconds)))) == {expected}


@pytest.mark.parametrize(("hours", "minutes"), [(72, 600), (500, 20)])
def test_hourly_history_may_be_followed_by_minutes(hours, minutes, read):
    seconds = [*range(0, hours * HOUR, HOUR), *range(hours * HOUR, hours * HOUR + minutes * 60, 60)]
    del seconds[hours + 10], seconds[10]
    assert lengths(read(table(seconds))) == [HOUR] * (hours - 1) + [60] * (minutes - 1)


def test_each_column_keeps_its_own_cadence(read):
    rows = [
        f"{format_time(START + minute * 60)},1,{'' if minute % 5 else 100},"
        f"{'' if minute % 1440 else 7},{4 if minute in (3, 700, 2000) else ''}"
        for minute in range(2880)
    ]
    reading = read("\n".join(["time,bz,e2mev,e40kev,density", *rows]))
    found = {name: set(lengths(reading, name)) for name in ("bz", "e2mev", "e40kev", "density")}
    assert found == {"bz": {60}, "e2mev": {300}, "e40kev": {DAY}, "density": {60}}


def test_the_option_and_an_end_column_overrule_the_spacing(read):
    assert lengths(read(table([0]), spacing_seconds=HOUR)) == [HOUR]
    reading = read(
        "time,end,bz\n"
        "2025-01-01T00:00Z,2025-01-01T00:05Z,1\n"
        "2025-01-01T01:00Z,2025-01-01T01:59:59Z,1\n"
        "2025-01-01T02:00Z,,1\n"
        "2025-01-01T03:00Z,2025-01-01T02:00Z,1\n"
        "2025-01-01T04:00Z,2052-01-01T05:00Z,1\n"
    )
    assert lengths(reading) == [300, HOUR, HOUR]
    assert [problem.line for problem in reading.problems] == [5, 6]


def test_rows_that_arrive_one_by_one_come_to_the_hours_of_the_whole_table(intake):
    read_frame = intake.row_follower("socket")
    frames = [f'{{"time": "{format_time(START + hour * HOUR)}", "bz": 1}}' for hour in (0, 1, 2, 5)]
    found = [lengths(read_frame(frame.encode())) for frame in frames]
    assert found == [[60], [HOUR, HOUR], [HOUR], [HOUR]]

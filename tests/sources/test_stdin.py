import gzip
import os

import pytest

from swxd.readers.intake import Intake
from swxd.readers.plugin import built_in_readers
from swxd.registry import Registry
from swxd.sources.contract import SourceContext
from swxd.sources.settings import SourceSettings
from swxd.sources.stdin import StdinSource


@pytest.fixture
def pipe():
    reading_end, writing_end = os.pipe()
    with os.fdopen(writing_end, "wb", buffering=0) as writer:
        yield writer, StdinSource(Intake(built_in_readers()), reading_end)
    os.close(reading_end)


def polled(source):
    return [value for one in source.poll() for series in one.series for value in series.value]


def test_rows_count_as_their_lines_end_and_the_last_when_the_pipe_does(pipe):
    writer, source = pipe
    assert polled(source) == []
    writer.write(b"time,bz\n2025-01-01T00:00Z,1\n2025-01-01T00:01Z,-1")
    assert polled(source) == [1]
    writer.write(b"5\n2025-01-01T00:02Z,3")
    assert (polled(source), source.is_finished) == ([-15], False)
    writer.close()
    assert (polled(source), source.is_finished, source.fileno()) == ([3], True, None)


def test_json_lines_survive_a_bad_first_line(pipe):
    writer, source = pipe
    writer.write(b'decoder starting\n{"time": "2025-01-01T00:00Z", "bz": 4}\n')
    (reading,) = source.poll()
    assert reading.series[0].value.tolist() == [4]
    assert str(reading.problems[0]).startswith('stdin line 1: "decoder starting"')


def test_one_json_body_after_another_is_read_as_it_comes(pipe):
    writer, source = pipe
    for dst in (-5, -9):
        writer.write(b'[["time_tag","dst"],["2026-06-20 00:00:00","%d"]' % dst)
        assert polled(source) == []
        writer.write(b"]\n")
        assert polled(source) == [dst]


def test_compressed_input_is_read_at_its_end(pipe):
    writer, source = pipe
    writer.write(gzip.compress(b"time,bz\n2025-01-01T00:00Z,1\n"))
    writer.close()
    assert polled(source) == [1]


def test_rows_without_a_header_are_trouble_until_one_comes(pipe):
    writer, source = pipe
    writer.write(b"2025-01-01T00:00Z,1\n" * 3)
    assert polled(source) == []
    assert "no header" in source.trouble()
    writer.write(b"time,bz\n2025-01-01T00:00Z,2\n")
    assert (polled(source), source.trouble()) == ([2], None)


def test_the_settings_choose_the_sources(tmp_path):
    def names(**settings):
        context = SourceContext(SourceSettings(**settings), Intake([]))
        return [source.name for source in Registry().sources(context)]

    assert names() == []
    assert names(watch=(str(tmp_path),) * 2, stdin=True) == [f"folder:{tmp_path}", "stdin"]

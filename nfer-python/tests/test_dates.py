"""Dates go in as their owners mean them, and come back as they were."""

from datetime import UTC, date, datetime, time, timedelta
from zoneinfo import ZoneInfo

import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import nfer_decide as nfer

PARIS = ZoneInfo("Europe/Paris")
QUICK = "QUICK :- A before B within 2h"


def pair(times, **more):
    return pa.table({"name": ["A", "B"], "time": times, **more})


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
@pytest.mark.parametrize("zone", [None, "UTC", "Europe/Paris", "-03:30"])
def test_a_timestamp_comes_back_in_its_type(unit, zone):
    times = pa.array([1_700_000_000, 1_700_000_060], pa.timestamp("s", zone)).cast(pa.timestamp(unit, zone))
    result = nfer.evaluate(QUICK, pair(times))
    table = pa.table(result)
    assert (table["start"][0], table["end"][0], table["start"].type) == (*times, times.type)
    assert [str(result[0].start), str(result[0].end)] == list(map(str, times.to_pylist()))
    assert result[0].ticks == (1_700_000_000_000, 1_700_000_060_000)
    assert result.to_pandas()["end"][0] == result.to_polars()["end"][0] == times[1].as_py()


def test_a_zone_decides_how_far_apart_two_times_are():
    # The clocks went forward between these.
    local = [datetime(2024, 3, 31, 1), datetime(2024, 3, 31, 3, 30)]
    zoned = [each.replace(tzinfo=PARIS) for each in local]
    assert len(nfer.evaluate(QUICK, pair(local))) == 0
    for trace, options in [
        (pair(local), {"timezone": "Europe/Paris"}),
        (pair(local).to_pylist(), {"timezone": PARIS}),
        (pair(zoned), {}),
        (pair(zoned).to_pylist(), {}),
    ]:
        [found] = nfer.evaluate(QUICK, trace, **options)
        assert (found.start.isoformat(), found.end.isoformat()) == tuple(each.isoformat() for each in zoned)


def test_dates_with_and_without_a_zone_do_not_mix():
    rows = [{"name": "A", "time": datetime(2024, 1, 1)}, {"name": "B", "time": datetime(2024, 1, 1, tzinfo=UTC)}]
    with pytest.raises(nfer.TraceError, match="give `timezone`"):
        nfer.evaluate(QUICK, rows)


def test_no_nanosecond_is_lost():
    times = pd.to_datetime([1_700_000_000_000_000_001, 1_700_000_000_000_000_002])
    frame = pd.DataFrame({"name": ["A", "B"]}, index=times)
    for trace in frame, frame.reset_index(names="time").to_dict("records"):
        with pytest.warns(nfer.NferWarning, match='time_unit="ns"'):
            result = nfer.evaluate(QUICK, trace)
        assert result.to_pandas()[["start", "end"]].iloc[0].to_list() == list(times)
    with pytest.raises(nfer.TraceError, match='(?s)not a whole number of ticks.*time_unit="ns"'):
        nfer.evaluate(QUICK, frame, time_unit="ms")


def test_days_and_lengths_of_time_come_back_as_such():
    for times in [date(2024, 2, 28), date(2024, 3, 1)], [timedelta(seconds=1), timedelta(days=1)]:
        for trace in pair(times), pair(times).to_pylist():
            result = nfer.evaluate("C :- A before B within 2days", trace)
            assert list(result) == [nfer.Interval("C", *times)]
            assert result.to_polars().rows() == [("C", *times)]


def test_written_times_are_read_as_in_a_file():
    start, end = datetime(2024, 1, 1, 10, tzinfo=UTC), datetime(2024, 1, 1, 11, tzinfo=UTC)
    for trace in (
        pair(["2024-01-01T10:00:00Z", "2024-01-01T12:00:00+01:00"]),
        pair([time(10), time(11)], date=[date(2024, 1, 1)] * 2),
        b"A|2024-01-01T10:00:00Z\nB|2024-01-01T11:00:00Z\n",
    ):
        assert nfer.evaluate(QUICK, trace).to_polars().rows() == [("QUICK", start, end)]
    assert nfer.evaluate(QUICK, pair([0.5, 1.25]), time_unit="ms")[0].end == 1250


def test_a_key_that_copies_a_date_is_a_date():
    noon, due = datetime(2024, 1, 1, 12), date(1960, 5, 1)
    frame = pl.from_arrow(pair([noon, noon + timedelta(seconds=1)], due=[due, None], id=[1, 1]))
    rules = """
        C :- a:A before b:B map { due -> a.due, limit -> b.end + 1h, took -> b.end - a.end, id -> a.id }
        D :- c:C where c.due < c.begin map { was -> c.due }
    """
    result = nfer.evaluate(rules, frame)
    expected = {"due": due, "id": 1, "limit": noon + timedelta(seconds=3601), "took": 1000}
    assert [it.map for it in result] == [expected, {"was": due}]
    assert result.to_polars().row(0)[3:7] == tuple(expected.values())
    assert nfer.decide(rules, frame, "C").interval == result[0]
    assert nfer.evaluate(rules, frame, times="ticks")[0].start == 1_704_110_400_000


def test_a_date_before_1970_is_refused():
    with pytest.raises(nfer.TraceError, match="`time`.*1969-12-31.*before 1970"):
        nfer.evaluate(QUICK, pair([datetime(1969, 12, 31), datetime(2024, 1, 1)]))


def test_a_deadline_is_held_against_the_end_that_is_given():
    rules, noon = "LATE :- A unless before B within 1h", datetime(2024, 1, 1, 12)
    frame = pair([noon, noon - timedelta(hours=1)])
    with pytest.warns(nfer.NferWarning, match="pending"):
        assert len(nfer.evaluate(rules, frame)) == 0
    assert len(nfer.evaluate(rules, frame, trace_end=noon + timedelta(hours=1))) == 1


def test_a_fraction_of_a_second_survives_among_repeated_events():
    events = pa.table({"name": ["A", "A", "B"], "time": pa.array([1, 1, 10], pa.timestamp("s"))})
    table = pa.table(nfer.evaluate("X :- A begin A.begin end A.end + 500ms", events, with_events=True))
    assert table["name"].to_pylist() == ["A", "X", "B"]
    assert table["end"][1].as_py() == datetime(1970, 1, 1, 0, 0, 1, 500_000)

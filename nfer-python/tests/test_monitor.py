"""The monitor gives what `evaluate` does, as soon as it can."""

import random
from datetime import datetime, timedelta

import polars as pl
import pytest

import nfer_decide as nfer

LATE = "LATE :- a:ASK unless before r:REPLY within 30s where a.id = r.id map { id -> a.id }"
NOON = datetime(2024, 1, 1, 12)


def event(name, seconds, id=1):
    return {"name": name, "time": NOON + timedelta(seconds=seconds), "id": id}


@pytest.mark.filterwarnings("ignore:.*(pending|the same time)")
def test_any_cut_of_a_stream_gives_the_same_intervals():
    rng = random.Random(1)
    rows = [event(rng.choice(["ASK", "REPLY"]), 3 * at + rng.randrange(9), rng.randrange(9)) for at in range(500)]
    expected = list(nfer.evaluate(LATE, rows))
    assert len(expected) > 50
    for stream in rows, pl.DataFrame(rows).iter_slices(37), [[], rows, []]:
        found = nfer.Monitor(LATE, lateness=timedelta(seconds=9)).watch(stream)
        assert sorted(found, key=lambda it: (it.end, it.map["id"])) == expected


def test_time_alone_settles_a_deadline():
    monitor = nfer.Monitor(LATE)
    assert len(monitor.push(event("ASK", 0))) == len(monitor.advance(NOON + timedelta(seconds=29))) == 0
    assert monitor.pending == 1
    assert monitor.advance(NOON + timedelta(seconds=31)).to_polars().rows() == [("LATE", NOON, NOON, 1)]


def test_a_late_row_is_counted_and_warned_of():
    monitor = nfer.Monitor(LATE)
    monitor.push(event("ASK", 10))
    with pytest.warns(nfer.NferWarning, match="lateness="):
        monitor.push(event("REPLY", 5))
    assert monitor.late_rows == 1


def test_the_first_dates_fix_the_tick():
    monitor = nfer.Monitor(LATE)
    with pytest.warns(nfer.NferWarning, match="finer than milliseconds"):
        monitor.push(event("ASK", 0.000_001))
    assert [it.start for it in monitor.push(event("REPLY", 60))] == [NOON + timedelta(microseconds=1)]


def test_a_monitor_that_lost_events_goes_no_further():
    monitor = nfer.Monitor("B :- a:A map { x -> a.x }", bound=4)
    with pytest.raises(nfer.TraceError, match="outside the bound"):
        monitor.push({"name": "A", "time": 1, "x": 9})
    with pytest.raises(nfer.UsageError, match="earlier error"):
        monitor.finish()
    with pytest.raises(nfer.UsageError, match="sequence"):
        nfer.Monitor("B :- A", sequence=True)


def test_line_order_holds_across_batches_as_in_a_whole_frame():
    rows = [event("REPLY", 0, 1), event("ASK", 0, 1), event("ASK", 0, 2), event("REPLY", 0, 2), event("PING", 31)]
    expected = list(nfer.evaluate(LATE, rows, line_order=True))
    assert [late.map["id"] for late in expected] == [1]
    assert nfer.evaluate(LATE, pl.DataFrame(rows), line_order=True)[0].map == {"id": 1}
    assert list(nfer.Monitor(LATE, line_order=True).watch(rows)) == expected
    late = nfer.decide(LATE, rows, "LATE", line_order=True)
    assert nfer.verify(LATE, rows, late, strict=True, line_order=True).outcome == "accepted"

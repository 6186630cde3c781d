"""Expectations, tests and included files."""

from datetime import datetime
from xml.etree import ElementTree

import polars as pl
import pytest

import nfer_decide as nfer

SLOW = "SLOW :- all c:CALL per c.host every 5min having max(c.ms) > 800 map { host -> c.host }\n"
CALLS = pl.DataFrame(
    {"name": "CALL", "time": [datetime(2024, 3, 1, 9, minute) for minute in (1, 7)], "host": "<a>", "ms": [20, 900]}
)


def test_a_gate_has_its_findings_with_their_dates():
    suite = nfer.gate(SLOW + "expect 2 CALL expect no SLOW", CALLS)
    assert [(case.outcome, case.count) for case in suite.cases] == [("held", 2), ("failed", 1)]
    assert [(it.start, it.map) for it in suite.cases[1].findings] == [(datetime(2024, 3, 1, 9, 5), {"host": "<a>"})]
    assert "host=<a>" in ElementTree.fromstring(suite.junit).findtext(".//failure")
    with pytest.raises(TypeError, match="neither true nor false"):
        bool(suite)


def test_an_empty_frame_passes_no_gate():
    with pytest.raises(nfer.TraceError, match="empty"):
        nfer.gate(SLOW + "expect no SLOW", CALLS.clear())


def test_only_a_path_can_include(tmp_path):
    (tmp_path / "common.nfer").write_text("X :- A")
    rules = tmp_path / "rules.nfer"
    rules.write_text("include 'common.nfer' test 'one is too many' { trace = 'A|1' expect no X }")
    [test] = nfer.run_tests(rules).cases
    assert (test.outcome, test.expectations[0].findings) == ("failed", [nfer.Interval("X", 1, 1, {})])
    with pytest.raises(nfer.SpecificationError, match="can include nothing"):
        nfer.run_tests(rules.read_text())


def test_a_monitor_knows_where_the_trace_begins():
    monitor = nfer.Monitor("X :- a:A map { age -> a.begin - trace.begin }")
    monitor.push([])
    assert [it.map["age"] for it in monitor.watch([{"name": "A", "time": 5}, {"name": "A", "time": 8}])] == [0, 3]

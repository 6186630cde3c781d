"""Examples and comparisons, held against evaluation."""

import pytest

import nfer_decide as nfer

SLOW = 'SLOW :- a:ON before b:UP where b.begin - a.end > 30s & a.unit = "07" & b.load > 1.5'


def test_an_example_derives_its_target():
    found = nfer.example(SLOW, "SLOW", time_unit="s")
    assert (found.verdict, [event.name for event in found.events]) == ("found", ["ON", "UP"])
    assert found.events[0].map == {"unit": "07"}
    assert list(nfer.evaluate(SLOW, found.trace)) == [found.interval]
    assert list(nfer.evaluate(SLOW, found.events, time_format="s")) == [found.interval]


def test_never_is_told_from_unknown():
    never, short = nfer.example("NEVER :- ON overlap UP", "NEVER"), nfer.example(SLOW, "SLOW", events=1)
    assert (never.verdict, never.trace, short.verdict) == ("never", None, "unknown")
    assert never.reason and "‹" not in short.reason
    with pytest.raises(TypeError):
        bool(short)


def test_a_comparison_shows_what_each_side_derives():
    old, new = (f"C :- a:A before b:B where b.end - a.end {limit}" for limit in ("< 300", "<= 300"))
    comparison = nfer.compare(old, new, "C")
    assert (comparison.verdict, comparison.old) == ("different", [])
    assert comparison.new == list(nfer.evaluate(new, comparison.trace)) != []
    assert nfer.compare(old, new.replace("300", "299"), "C").verdict == "same"


def test_integers_allow_more_proofs():
    rules = "T :- A where A.x > 1 & A.x < 2"
    assert "`integers=True`" in nfer.example(rules, "T").reason
    assert nfer.example(rules, "T", integers=True).verdict == "never"


def test_a_pattern_is_repeated_unless_events_forbids_it():
    rules = "T :- A group after B having count(B) >= 100"
    with pytest.warns(nfer.NferWarning, match="fewer events"):
        assert len(nfer.example(rules, "T").events) == 101
    assert nfer.example(rules, "T", events=8).verdict == "unknown"

"""Frames of each library, and the types of their columns."""

import json
import random
import subprocess
import sys
from datetime import date, datetime
from decimal import Decimal

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import nfer_decide as nfer


def chunked(rows):
    return pa.Table.from_batches(pl.DataFrame(rows).to_arrow().to_batches(max_chunksize=777))


def sliced(rows):
    return pl.DataFrame(rows[:3] + rows).to_arrow().slice(3)


MAKERS = {
    "dicts": iter,
    "polars": pl.DataFrame,
    "lazy": pl.LazyFrame,
    "categorical": lambda rows: pl.DataFrame(rows).cast({pl.String: pl.Categorical}),
    "pandas": lambda rows: pd.DataFrame(rows).sample(frac=1, random_state=0),
    "chunked": chunked,
    "sliced": sliced,
    "duckdb": lambda rows: duckdb.from_arrow(chunked(rows)),
}


@pytest.mark.parametrize("make", MAKERS.values(), ids=MAKERS)
def test_a_frame_gives_what_the_program_makes_of_a_file(make, program, tmp_path):
    rng, rows = random.Random(1), []
    for number in range(20_000):
        start, kind = rng.randrange(10**6), rng.choice(["drive", "07", "a kind with a long name", "é", None])
        rows.append({"name": "START", "time": start, "id": number, "kind": kind})
        rows.append({"name": "STOP", "time": start + rng.randrange(9), "id": number, "kind": None})
    (tmp_path / "trace.jsonl").write_text("\n".join(map(json.dumps, rows)))
    rules = tmp_path / "rules.nfer"
    rules.write_text(
        "RUN :- s:START before e:STOP where s.id = e.id map { id -> s.id, kind -> s.kind }\n"
        "LONG :- r:RUN where r.end - r.begin > 1 map { half -> r.id / 2.0 }"
    )
    printed = program("nfer-decide", "eval", rules, tmp_path / "trace.jsonl", "--format", "jsonl").stdout
    expected = [nfer.Interval(**json.loads(line)) for line in printed.splitlines()]
    assert len(expected) > 2**15

    result = nfer.evaluate(rules, make(rows))
    assert list(result) == expected
    table = [(it.name, it.start, it.end, *map(it.map.get, ["half", "id", "kind"])) for it in expected]
    assert result.to_polars().rows() == pl.DataFrame(result).rows() == table
    assert duckdb.sql("select * from result").fetchall() == table


def events(column):
    return pa.table({"name": ["A"] * len(column), "time": range(len(column)), "x": column})


def values(result):
    return [(type(value), value) for value in (interval.map.get("x") for interval in result)]


@pytest.mark.parametrize(
    "column, expected",
    [
        (pa.array(["07", "true", "", " 1.5", None]), ["07", "true", "", " 1.5", None]),
        (pa.array(["e\u0301", "x" * 40], pa.string_view()), ["é", "x" * 40]),
        (pa.array(["b", None, "07", "b"]).dictionary_encode(), ["b", None, "07", "b"]),
        (pa.DictionaryArray.from_arrays([1, 0], pa.array([None, 5])), [5, None]),
        (pa.array([None, None], pa.string()).dictionary_encode(), [None, None]),
        (pa.nulls(2), [None, None]),
        (pa.array([True, None, False]), [True, None, False]),
        (pa.array([-128, 127], pa.int8()), [-128, 127]),
        (pa.array([-(2**63), 2**63 - 1]), [-(2**63), 2**63 - 1]),
        (pa.array([2**64 - 1, 0], pa.uint64()), [2**64 - 1, 0]),
        (pa.array([1.0, float("nan"), None, 1e300]), [1.0, None, None, 1e300]),
        (pa.array([0.1], pa.float32()), [0.1]),
        (pa.array([Decimal(-(10**37))], pa.decimal128(38, 0)), [-(10**37)]),
        (pa.array([Decimal(10**70)], pa.decimal256(76, 0)), [10**70]),
        (pa.array([Decimal("-0.10"), Decimal("2.00")]), [-0.1, 2.0]),
    ],
)
def test_a_column_keeps_its_type(column, expected):
    result = nfer.evaluate("B :- A", events(column), only="A", with_events=True)
    assert values(result) == [(type(value), value) for value in expected]


def test_dicts_keep_the_type_of_each_value(copy):
    given = ["07", 7, 7.0, True, 10**5000, np.int32(3), np.float32(0.1), np.bool_(False), Decimal("1.5")]
    given += [None, float("nan"), pd.NA, pd.NaT, np.datetime64("NaT")]
    expected = ["07", 7, 7.0, True, 10**5000, 3, 0.1, False, 1.5] + [None] * 5
    result = nfer.evaluate(copy, ({"name": "A", "time": time, "x": x} for time, x in enumerate(given)))
    assert values(result) == [(type(value), value) for value in expected]


@pytest.mark.parametrize("number", [2**63 - 1, 2**64 - 1, -(2**64), 10**38 - 1, 10**38, -(7**6000)], ids=range(6))
def test_integers_of_any_size_survive_each_frame(copy, number):
    rows = [{"name": "A", "time": 1, "x": number}, {"name": "A", "time": 2}]
    result = nfer.evaluate(copy, rows)
    for frame in result.to_polars(), result.to_pandas():
        assert int(frame["x"][0]) == number
        again = nfer.evaluate("BACK :- o:OUT map { x -> o.x }", frame)
        assert values(again) == [(int, number), (type(None), None)]
    assert nfer.decide(copy, rows[:1], "OUT").interval.map == {"x": number}


def test_arrow_gets_text_for_mixed_types_with_a_warning(copy):
    result = nfer.evaluate(copy, [{"name": "A", "time": 1, "x": 7}, {"name": "A", "time": 2, "x": "07"}])
    with pytest.warns(nfer.NferWarning, match="`x` is given as text"):
        assert pa.table(result)["x"].to_pylist() == ["7", "07"]
    assert result.to_polars()["x"].to_list() == result.to_pandas()["x"].to_list() == [7, "07"]


def test_integers_join_reals_only_if_they_stay_exact(copy):
    def column(number):
        rows = [{"name": "A", "time": 1, "x": number}, {"name": "A", "time": 2, "x": 0.5}]
        return nfer.evaluate(copy, rows).to_polars()["x"]

    assert column(3).dtype == pl.Float64
    assert column(2**53 + 1).to_list() == [2**53 + 1, 0.5]


@pytest.mark.parametrize(
    "trace",
    [
        events(pa.array([[1]])),
        events(pa.array([b"1"])),
        events(pa.array([b"\xff"]).view(pa.string())),
        events(pa.array([b"\xff"], pa.binary_view()).view(pa.string_view())),
        events(pa.DictionaryArray.from_arrays([5], ["a"], safe=False)),
        [{"name": "A", "time": 1, "x": "\ud800"}],
        pl.DataFrame({"name": ["A"], "time": [1], "x": [[1]]}),
        pd.DataFrame({"name": ["A"], "time": [1], "x": pd.period_range("2024", periods=1)}),
        pd.DataFrame({"name": ["A"], "time": [1], "x": [1j]}),
        [{"name": "A", "time": 1, "x": {1}}],
    ],
)
def test_a_value_that_cannot_be_taken_names_its_column(copy, trace):
    with pytest.raises(nfer.TraceError, match="the column `x`"):
        nfer.evaluate(copy, trace)


@pytest.mark.parametrize(
    "column, value, cause",
    [("time", None, "missing"), ("time", -1, "negative"), ("name", None, "missing"), ("name", "", "missing")],
)
def test_a_bad_row_is_refused_by_its_number(copy, column, value, cause):
    columns = {"name": ["A"] * 20_000, "time": list(range(20_000))}
    columns[column][17_000] = columns[column][19_000] = value
    with pytest.raises(nfer.TraceError, match=f"the column `{column}`.*{cause}") as caught:
        nfer.evaluate(copy, pl.DataFrame(columns))
    assert (caught.value.file, caught.value.line) == ("<frame>", 17_001)


def test_infinity_is_missing_with_a_warning(copy):
    with pytest.warns(nfer.NferWarning, match="`inf` was read as a missing value"):
        assert values(nfer.evaluate(copy, events([1.0, float("inf")]))) == [(float, 1.0), (type(None), None)]


def test_structs_and_inner_dicts_become_keys():
    rows = [
        {"name": "A", "time": 1, "map": {"x": 1}, "at": {"y": 2}},
        {"name": "A", "time": 2, "map": None, "at": None},
    ]
    for trace in rows[:1] + [{"name": "A", "time": 2}], pa.Table.from_pylist(rows), pa.array(rows):
        assert [it.map for it in nfer.evaluate("B :- A", trace, only="A", with_events=True)] == [
            {"at.y": 2, "x": 1},
            {},
        ]


def test_a_polars_column_of_nulls_is_taken():
    for x in None, {"y": None}:
        assert len(nfer.evaluate("B :- A", pl.DataFrame({"name": ["A"], "time": [1], "x": [x]}))) == 1


def test_the_arguments_for_reading_apply_to_frames(copy):
    frame = pl.DataFrame({"what": ["A", "A"], "from": [1, 5], "to": [3, 5], "x": [7, 8]})
    result = nfer.evaluate(copy, frame, name_column="what", time_column="from", end_column="to", text_keys=["x"])
    assert result.to_polars().rows() == [("OUT", 1, 3, "7"), ("OUT", 5, 5, "8")]
    assert [it.start for it in nfer.evaluate(copy, frame.select("x"), name="A", time_format="row")] == [1, 2]
    tied = pl.DataFrame({"name": ["B", "A"], "time": [5, 5]})
    assert list(nfer.evaluate("C :- B before A", tied, sequence=True)) == [nfer.Interval("C", 5, 6)]
    with pytest.raises(nfer.TraceError, match="`to`.*before it starts"):
        nfer.evaluate(copy, frame.with_columns(to=0), name="A", time_column="from", end_column="to")


def test_patterns_are_matched_against_a_column(break_in):
    lines = ["Failed password for ada from a"] * 3 + [None, "Accepted key for ada from a"]
    frame = pl.DataFrame({"time": range(5), "text": lines})
    [found] = nfer.evaluate(break_in, frame, message_column="text", time_format="s")
    assert found.map == {"address": "a", "tries": 3, "user": "ada"}
    with pytest.raises(nfer.TraceError, match="give `message_column`"):
        nfer.evaluate(break_in, frame)


def test_an_empty_result_has_its_columns(runs):
    result = nfer.evaluate(runs, [{"name": "STOP", "time": 1, "id": 1}, {"name": "START", "time": 2, "id": 1}])
    columns = ["name", "start", "end", "id"]
    assert result.columns == result.to_polars().columns == list(result.to_pandas().columns) == columns


def test_a_result_reads_back_whatever_its_keys_are_called():
    result = nfer.evaluate("B :- a:A map { name -> 1, start -> 2 }", [{"name": "A", "time": 2**64 - 1}])
    assert result.columns == ["name", "start", "end", "map.name", "map.start"]
    for trace in result, list(result), result.to_pandas():
        assert list(nfer.evaluate("C :- B", trace, only="B", with_events=True)) == list(result)


def test_pandas_works_without_pyarrow(runs):
    code = f"""
import sys
sys.modules["pyarrow"] = None
import pandas, nfer_decide
index = pandas.to_datetime(["2024-01-01", "2024-01-02"])
frame = pandas.DataFrame({{"name": ["START", "STOP"], "id": ["07", "07"]}}, index=index)
print(nfer_decide.evaluate({runs!r}, frame).to_pandas().to_csv(index=False))
"""
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.split() == ["name,start,end,id", "RUN,2024-01-01,2024-01-02,07"]


NANOSECONDS = 1_709_285_400_000_000_001


@pytest.mark.parametrize(
    "extra",
    [
        pl.Series(["GetObject"], dtype=pl.Enum(["GetObject"])),
        pl.Series([2**100], dtype=pl.Int128),
        pl.Series([7], dtype=pl.Object),
    ],
)
def test_no_type_beside_it_costs_a_time_its_nanoseconds(extra):
    time = pl.Series([NANOSECONDS]).cast(pl.Datetime("ns", "UTC"))
    frame = pl.DataFrame({"name": ["A"], "time": time, "k": extra})
    (found,) = nfer.evaluate("X :- A map { k -> A.k }", nfer.Trace(frame, time_unit="ns"))
    assert (found.ticks, found.map["k"]) == ((NANOSECONDS, NANOSECONDS), extra[0])


def test_a_named_range_is_a_key():
    frame = pd.DataFrame({"name": ["A", "A"], "time": [1, 2]}, index=pd.RangeIndex(5, 7, name="row"))
    assert [it.map["row"] for it in nfer.evaluate("X :- A map { row -> A.row }", frame)] == [5, 6]


def test_a_column_of_dates_and_datetimes_keeps_the_times_of_day():
    times = [date(2024, 3, 1), datetime(2024, 3, 1, 9, 30)]
    frame = pd.DataFrame({"name": ["A", "B"], "time": pd.Series(times, dtype=object)})
    (found,) = nfer.evaluate("X :- A before B", nfer.Trace(frame))
    assert found.ticks[1] - found.ticks[0] == 34_200_000


def test_a_zone_may_be_named_in_any_letter_case():
    noon = datetime(2024, 3, 1, 12)
    (given,) = nfer.evaluate("X :- A", [{"name": "A", "time": noon}], timezone="europe/paris")
    table = pa.table({"name": ["A"], "time": pa.array([noon], pa.timestamp("ms", "europe/paris"))})
    (own,) = nfer.evaluate("X :- A", nfer.Trace(table))
    assert (given.start.isoformat(), own.start.isoformat()) == (
        "2024-03-01T12:00:00+01:00",
        "2024-03-01T13:00:00+01:00",
    )


def test_a_row_that_is_null_as_a_whole_is_no_event():
    rows = pa.StructArray.from_arrays([["A", "A"], [1, 2]], ["name", "time"], mask=pa.array([False, True]))
    for column in rows, pa.chunked_array([rows]), pl.Series([{"name": "A", "time": 1}, None]):
        with pytest.raises(nfer.TraceError, match="null"):
            nfer.Trace(column)


def test_files_take_their_blocks_and_the_flags_for_reading(tmp_path):
    rules = """source 'teams.csv' { name = "TEAM"  time-format = "none" }
    X :- a:A also t:TEAM where a.host = t.host map { team -> t.team } begin a.begin end a.end"""
    (tmp_path / "teams.csv").write_text("host,team\nh,shop\n")
    (tmp_path / "app.events").write_text("A|1|host|h\nA|oops\nA|5|host|h\nA|9|host|h\n")
    with pytest.warns(nfer.NferWarning, match="1 malformed line"):
        found = nfer.evaluate(rules, sorted(tmp_path.iterdir()), since=2, until=5, skip_bad_lines=True)
    assert list(found) == [nfer.Interval("X", 5, 5, {"team": "shop"})]

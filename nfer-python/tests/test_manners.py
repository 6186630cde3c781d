"""Errors, warnings, threads and signals."""

import multiprocessing
import pickle
import re
import signal
import threading
import time

import pyarrow as pa
import pytest

import nfer_decide as nfer

ONE = [{"name": "A", "time": 1}]


def test_an_error_has_its_snippet_and_position():
    with pytest.raises(nfer.SpecificationError) as caught:
        nfer.evaluate("B :- A\nC :- A befor B", ONE)
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.file, error.line, error.column) == ("<rules>", 2, 8)
    assert "C :- A befor B" in str(error) and "^^^^^" in str(error)


def test_a_warning_points_at_the_caller():
    with pytest.warns(nfer.NferWarning, match="MISSING") as caught:
        nfer.evaluate("B :- A before MISSING", ONE)
    assert (caught[0].filename, caught[0].message.line) == (__file__, 1)


def test_advice_names_arguments_that_work():
    rules, trace = "C :- A before B within 5s", b"A|1\nB|3\n"
    with pytest.raises(nfer.Error) as caught:
        nfer.evaluate(rules, trace)
    assert not re.search("--[a-z]|‹", str(caught.value))
    name, value = re.search(r'`(\w+)="(\w+)"`', str(caught.value)).groups()
    assert len(nfer.evaluate(rules, trace, **{name: value})) == 1


def test_every_flag_for_reading_is_an_argument(program):
    flags = re.findall(r"^ +--([a-z-]+)", program("nfer-decide", "eval", "--help").stdout, re.MULTILINE)
    arguments = nfer.Options.__annotations__.keys() | nfer.evaluate.__kwdefaults__.keys()
    others = {flag.replace("-", "_") for flag in flags} - arguments
    assert len(flags) > 20 and others <= {"allow_pending", "count", "deny_warnings", "format", "full", "limit", "sort"}


@pytest.mark.parametrize(
    "arguments, error, text",
    [
        ({"time_colum": "t"}, TypeError, "did you mean `time_column`"),
        ({"full": True}, TypeError, "minimal=False"),
        ({"minimal": "no"}, TypeError, "`minimal`"),
        ({"bound": 0}, nfer.UsageError, "`bound`"),
        ({"bound": 1.5}, TypeError, "`bound`"),
        ({"time_unit": "fortnight"}, nfer.UsageError, "`time_unit`"),
        ({"time_column": "tim"}, nfer.TraceError, "`time_column`"),
        ({"timeout": float("nan")}, nfer.UsageError, "`timeout`"),
        ({"max_memory": "much"}, nfer.UsageError, "`max_memory`"),
        ({"threads": -1}, nfer.UsageError, "`threads`"),
        ({"engine": "fast"}, nfer.UsageError, "`engine`"),
        ({"fragment": "easy"}, nfer.UsageError, "`fragment`"),
        ({"target": None}, nfer.UsageError, "`target="),
        ({"target": "Z"}, nfer.UsageError, "no rule derives `Z`"),
        ({"rules": "rules.nfer"}, nfer.SpecificationError, "pathlib.Path"),
        ({"rules": None}, TypeError, "`rules`"),
        ({"trace": "A|1\n"}, nfer.UsageError, "encode"),
        ({"trace": "no such file"}, FileNotFoundError, "no such file"),
        ({"trace": 7}, TypeError, "a trace is"),
        ({"trace": [7]}, nfer.TraceError, "a dict"),
        ({"trace": [{}]}, nfer.TraceError, "no column for the name"),
        ({"trace": b"\xff\x00\x01"}, nfer.InputError, "<bytes>"),
        ({"trace": pa.chunked_array([[1]])}, nfer.TraceError, "as a table"),
        ({"trace": pa.table([["A"], [1], [1], [2]], names=["name", "time", "x", "x"])}, nfer.TraceError, "twice"),
    ],
)
def test_bad_input_is_explained(arguments, error, text):
    with pytest.raises(error, match=text):
        nfer.decide(**{"rules": "B :- A", "trace": ONE, "target": "B"} | arguments)


def test_a_stream_that_fails_gives_no_part_of_a_result():
    batch = pa.RecordBatch.from_pylist(ONE)

    def batches():
        yield batch
        raise OSError("the disk is gone")

    with pytest.raises(nfer.TraceError, match="the disk is gone"):
        nfer.evaluate("B :- A", pa.RecordBatchReader.from_batches(batch.schema, batches()))


def test_files_are_taken_by_path_and_open(tmp_path):
    (tmp_path / "a.csv").write_text("name,time\nA,1\n")
    (tmp_path / "b.events").write_text("B|2\n")
    assert len(nfer.evaluate("C :- A before B", [tmp_path / "a.csv", str(tmp_path / "b.events")])) == 1
    with open(tmp_path / "a.csv") as file:
        assert nfer.Trace(file).names == ["A"]


@pytest.mark.parametrize("work", [nfer.evaluate, lambda *inputs, **limit: nfer.decide(*inputs, "DONE", **limit)])
def test_long_work_lets_other_threads_run_and_obeys_ctrl_c(work, endless):
    def interrupt():
        # This needs the GIL, and threads of its own, while the long call runs.
        assert len(nfer.evaluate("B :- A", ONE)) == 1
        signal.raise_signal(signal.SIGINT)

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.3, interrupt).start()
    with pytest.raises(KeyboardInterrupt):
        work(*endless, timeout=60)
    signal.signal(signal.SIGINT, previous)

    def is_busy():
        before = time.process_time()
        time.sleep(0.2)
        return time.process_time() - before > 0.02

    assert not all(is_busy() for _ in range(50)), "the work goes on"


def count(times):
    return len(nfer.evaluate("B :- A", [{"name": "A", "time": time} for time in range(times)]))


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_process_has_threads_of_its_own():
    assert count(3) == 3
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(count, [5]).get(timeout=60) == 5

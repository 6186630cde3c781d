"""`nfer-decide eval` beside the C nfer, DuckDB and gringo, on the same files."""

import filecmp
import re
import statistics
import sys
from functools import partial
from pathlib import Path

from measure import BENCH, DECIDE, WORK, Result, cached, duration, measure, row, table
from workloads import generated

PEERS, SPECS = BENCH / "peers", BENCH / "specs"
OURS, THEIRS = WORK / "ours.out", WORK / "theirs.out"


def lines(path):
    return set(path.read_text().splitlines())


def require(equal, peer):
    if not equal:
        sys.exit(f"{peer} and nfer-decide disagree: compare {THEIRS} with {OURS}")


def time_inside(result):
    """The median of what the peer's driver reported as the time spent in the peer itself."""
    return statistics.median(float(run.stderr.split()[-1]) for run in result.timed)


def c_nfer(spec, trace, minimal, window, runs):
    command = [sys.executable, PEERS / "c_nfer.py", spec, trace, "minimal" if minimal else "full", window]
    result = measure(command, THEIRS, runs)
    ours, theirs = lines(OURS), lines(THEIRS)
    # A window may lose intervals, so only a run without one has to agree.
    require(window or ours == theirs, "the C nfer")
    name = f"C nfer, window {window}" if window else "C nfer"
    return name + (f" ({len(ours - theirs):,} lost)" if ours - theirs else ""), result, time_inside(result)


def duckdb(query, trace, runs):
    result = measure([sys.executable, PEERS / "duck.py", PEERS / query, trace, THEIRS], WORK / "log", runs)
    require(filecmp.cmp(OURS, THEIRS, shallow=False), "DuckDB")
    return "DuckDB", result, time_inside(result)


def polars(trace: Path, runs: int) -> tuple[str, Result, float]:
    result = measure([sys.executable, PEERS / "commands_polars.py", trace, THEIRS], WORK / "log", runs)
    require(filecmp.cmp(OURS, THEIRS, shallow=False), "Polars")
    return "Polars", result, time_inside(result)


def gringo(trace, runs):
    edges = (line.split("|")[3].replace(";", ",") for line in trace.read_text().splitlines())
    facts = cached(trace.name + ".lp", lambda: (f"edge({edge})." for edge in edges))
    result = measure(["gringo", "--text", PEERS / "reach.lp", facts], THEIRS, runs)
    paths = re.findall(r"path\((\d+),(\d+)\)", THEIRS.read_text())
    require({f"PATH|0|0|dst;src|{dst};{src}" for src, dst in paths} == lines(OURS), "gringo")
    return "gringo", result, None


def compare(workload, spec, trace, flags, peers, runs):
    ours = measure([DECIDE, "eval", spec, trace, *flags], OURS, 4 * runs + 1)
    floor = measure(["wc", "-l", trace], WORK / "log", 4 * runs + 1)
    for peer in peers:
        name, theirs, inside = peer()
        without_python = f"{inside / ours.seconds:.1f}" if inside else ""
        row(
            workload,
            duration(floor.seconds),
            ours,
            name,
            theirs,
            f"{theirs.seconds / ours.seconds:.1f}",
            without_python,
        )


def run(options):
    runs = options.runs
    table(
        "Beside other tools",
        "workload",
        "`wc -l`",
        "nfer-decide",
        "peer",
        "its time and memory",
        "ratio",
        "without Python",
    )
    for number in range(1, 5) if options.rover else ():
        spec, trace = (options.rover / f"property{number}{ending}" for ending in (".nfer", "-16000.csv"))
        minimal = number == 3
        flags = ["--compat"] if minimal else ["--compat", "--full"]
        compare(
            f"rover {number}, 16,000 events", spec, trace, flags, [partial(c_nfer, spec, trace, minimal, 0, runs)], runs
        )

    spec, trace = SPECS / "commands.nfer", generated("commands", 1_000_000)
    peers = [
        lambda: duckdb("commands.sql", trace, runs),
        lambda: polars(trace, runs),
        lambda: c_nfer(spec, trace, False, 300, 1),
    ]
    compare("commands, 1,000,000 events", spec, trace, [], peers, runs)
    trace = generated("commands", 10_000_000)
    compare("commands, 10,000,000 events", spec, trace, [], [lambda: duckdb("commands.sql", trace, 1)], 1)

    spec, trace = SPECS / "reboots.nfer", generated("reboots", 1_000_000)
    compare(
        "reboots, 1,000,000 events", spec, trace, ["--minimal"], [lambda: c_nfer(spec, trace, True, 2000, runs)], runs
    )

    spec, trace = SPECS / "reach.nfer", generated("reach", 2000)
    compare(
        "reach, 2,000 nodes",
        spec,
        trace,
        [],
        [lambda: duckdb("reach.sql", trace, runs), lambda: gringo(trace, 1)],
        runs,
    )
    trace = generated("sparse", 2000)
    compare("reach, 2,000 nodes with 12-digit ids", spec, trace, [], [lambda: duckdb("reach.sql", trace, runs)], runs)

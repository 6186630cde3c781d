"""Pairing by key, a sliding count, a lookup by range, percentiles and sessions, beside DuckDB, and how each grows."""

from argparse import Namespace

from measure import DECIDE, measure, row, table
from side_by_side import OURS, SPECS, duckdb
from workloads import generated

EVENTS = 1_000_000
# Each specification, its trace, and whether there is SQL for it.
QUESTIONS = [
    ("pairs", "pairs", True),
    ("logins", "logins", True),
    ("ranges", "ranges", True),
    ("percentiles", "calls", True),
    ("sessions", "visits", True),
    ("logins-nested", "logins", False),
]


def run(options: Namespace) -> None:
    table(
        f"Questions on {EVENTS:,} events",
        "workload",
        "nfer-decide",
        "DuckDB",
        "ratio",
        "without Python",
        "ten times the events",
    )
    for name, workload, has_sql in QUESTIONS:
        command = [DECIDE, "eval", SPECS / f"{name}.nfer"]
        trace = generated(workload, EVENTS)
        ours = measure([*command, trace], OURS, 4 * options.runs + 1)
        beside = ["", "", ""]
        if has_sql:
            _, theirs, inside = duckdb(f"{name}.sql", trace, options.runs)
            beside = [str(theirs), f"{theirs.seconds / ours.seconds:.1f}", f"{inside / ours.seconds:.1f}"]
        longer = measure([*command, generated(workload, 10 * EVENTS)], OURS, options.runs)
        row(name, ours, *beside, f"{longer.seconds / ours.seconds:.1f} times the time")

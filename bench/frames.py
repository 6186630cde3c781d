"""The Python package beside the same query in Polars, from a frame to a frame in one process.

Run by itself, it times the packages that are installed: frames.py [RUNS].
"""

import argparse
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from measure import BENCH, WORK, duration, row, table
from workloads import generated

if TYPE_CHECKING:
    import polars


def run(options: argparse.Namespace) -> None:
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", BENCH.parent], check=True)
    subprocess.run([sys.executable, "-B", __file__, str(options.runs)], check=True)


def commands(size: int) -> "polars.DataFrame":
    """The workload with a typed column for each key."""
    import polars as pl

    lines = pl.read_csv(
        generated("commands", size),
        separator="|",
        has_header=False,
        schema={"name": pl.String, "time": pl.Int64, "keys": pl.String, "values": pl.String},
    )
    values = pl.col("values").str.split_exact(";", 1)
    return lines.select("name", "time", id=values.struct[0].cast(pl.Int64), kind=values.struct[1]).rechunk()


def in_nfer(events: "polars.DataFrame") -> "polars.DataFrame":
    import nfer_decide

    return nfer_decide.evaluate(BENCH / "specs" / "commands.nfer", events).to_polars()


def in_polars(events: "polars.DataFrame") -> "polars.DataFrame":
    """specs/commands.nfer as one lazy query, with the same rows in the same order."""
    import polars as pl

    def named(name: str, time: str, *keys: str) -> pl.LazyFrame:
        return events.lazy().filter(pl.col("name") == name).select(pl.col("time").alias(time), *keys)

    def result(name: str, runs: pl.LazyFrame, *keys: str) -> pl.LazyFrame:
        return runs.select(pl.lit(name).alias("name"), "start", "end", *keys)

    pairs = named("START", "start", "id", "kind").join(named("STOP", "end", "id"), on="id")
    runs = pairs.filter(pl.col("start") < pl.col("end")).unique().cache()
    inside = runs.join(named("WARN", "at", "id"), on="id").filter(pl.col("at").is_between("start", "end"))
    warned = inside.drop("at").unique().cache()
    parts = [
        result("RUN", runs, "id", "kind"),
        result("RISKY", warned.filter(pl.col("kind") == "drive"), "id"),
        result("SILENT", runs.join(warned, on=["id", "start", "end"], how="anti"), "id"),
    ]
    return pl.concat(parts, how="diagonal").sort("end", "start", "name", "id", "kind").collect()


def seconds(query: Callable[[], object]) -> float:
    started = time.perf_counter()
    query()
    return time.perf_counter() - started


def main(runs: int) -> None:
    WORK.mkdir(parents=True, exist_ok=True)
    table("From frame to frame", "workload", "nfer_decide", "Polars", "ratio")
    # A turn is short and noisy, so there are many, however few runs are asked for.
    for size, least in (1_000_000, 31), (10_000_000, 7):
        events = commands(size)
        if not in_nfer(events).equals(in_polars(events)):
            sys.exit("Polars and nfer_decide disagree")
        # They take turns, so that both meet the same noise.
        queries = [partial(query, events) for query in (in_nfer, in_polars)]
        turns = [[seconds(query) for query in queries] for _ in range(max(runs, least))]
        ours, theirs = map(statistics.median, zip(*turns, strict=True))
        row(f"commands, {size:,} events", duration(ours), duration(theirs), f"{theirs / ours:.1f}")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 5)

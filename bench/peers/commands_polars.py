"""specs/commands.nfer in Polars, giving the same bytes: commands_polars.py TRACE OUTPUT.

Prints on standard error the seconds that the query took, without Python's start.
"""

import sys
import time

import polars as pl

trace, output = sys.argv[1:]
started = time.perf_counter()
schema = {"name": pl.String, "at": pl.Int64, "keys": pl.String, "data": pl.String}
values = pl.col("data").str.split_exact(";", 1)
events = (
    pl.scan_csv(trace, separator="|", has_header=False, schema=schema)
    .select("name", "at", id=values.struct[0].cast(pl.Int64), kind=values.struct[1])
    .collect()
    .lazy()
)


def named(name: str, time: str) -> pl.LazyFrame:
    return events.filter(pl.col("name") == name).select(pl.col("at").alias(time), "id", "kind")


def result(name: str, runs: pl.LazyFrame, *keys: str) -> pl.LazyFrame:
    data = pl.concat_str(keys, separator=";")
    return runs.select(pl.lit(name).alias("name"), "opens", "closes", keys=pl.lit(";".join(keys)), data=data, id="id")


pairs = named("START", "opens").join(named("STOP", "closes").drop("kind"), on="id")
runs = pairs.filter(pl.col("opens") < pl.col("closes")).unique().collect().lazy()
inside = runs.join(named("WARN", "warned").drop("kind"), on="id").filter(pl.col("warned").is_between("opens", "closes"))
warned = inside.drop("warned").unique()
results = pl.concat(
    [
        result("RUN", runs, "id", "kind"),
        result("RISKY", warned.filter(pl.col("kind") == "drive"), "id"),
        result("SILENT", runs.join(warned, on=["id", "opens", "closes"], how="anti"), "id"),
    ]
)
ordered = results.sort("closes", "opens", "name", "id").drop("id").collect()
ordered.write_csv(output, separator="|", include_header=False, quote_style="never")
print(time.perf_counter() - started, file=sys.stderr)

"""Runs a query in DuckDB: duck.py QUERY TRACE OUTPUT.

Prints on standard error the seconds that the query took, without Python's start.
"""

import sys
import time
from pathlib import Path

import duckdb

query, trace, output = sys.argv[1:]
text = Path(query).read_text()
for name, path in (("$trace", trace), ("$output", output)):
    text = text.replace(name, "'" + path.replace("'", "''") + "'")
started = time.perf_counter()
duckdb.connect().execute("SET enable_progress_bar = false;" + text)
print(time.perf_counter() - started, file=sys.stderr)

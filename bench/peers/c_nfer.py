"""Runs the C nfer through its Python module: c_nfer.py SPEC TRACE minimal|full WINDOW.

Prints the intervals in the pipe format, and on standard error the seconds spent inside the C
library, which leave out Python's start, reading and printing. A window of 0 is none.
"""

import sys
import time
from pathlib import Path

import _nfer


def events(path):
    with open(path) as lines:
        for line in lines:
            name, moment, *data = line.rstrip("\n").split("|")
            keys, values = (field.split(";") for field in data or ("", ""))
            entries = {
                key: int(value) if value.isdigit() else value for key, value in zip(keys, values, strict=True) if key
            }
            yield name, int(moment), int(moment), entries


def main(spec, trace, minimality, window):
    _nfer.minimal(minimality == "minimal")
    _nfer.window(int(window))
    _nfer.scan(Path(spec).read_text())
    inside = 0.0
    for event in events(trace):
        started = time.perf_counter()
        derived = _nfer.add(*event)
        inside += time.perf_counter() - started
        for name, start, end, entries in derived or ():
            keys = sorted(entries)
            data = f"|{';'.join(keys)}|{';'.join(str(entries[key]) for key in keys)}" if keys else ""
            sys.stdout.write(f"{name}|{start}|{end}{data}\n")
    print(inside, file=sys.stderr)


main(*sys.argv[1:])

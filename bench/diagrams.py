"""Instances whose fixed points are too large to list: formulas beside DepQBF, lamps and nets."""

import json
import math
import re
import sys
from argparse import Namespace
from collections.abc import Iterator
from itertools import count, islice, pairwise, product
from pathlib import Path

from measure import DECIDE, WORK, Result, cached, duration, measure, row, table
from searches import compiled
from workloads import generated

OUTPUT = WORK / "decision.json"
TIMEOUT = 60


def lamps(size: int) -> Iterator[str]:
    """A move flips two neighbours, so an even number of lamps stays lit."""
    yield f"//! bound: {2**size}"
    for (low, high), a, b in product(pairwise(2**place for place in range(size)), (0, 1), (0, 1)):
        test = f"S.v / {low} % 2 = {a} & S.v / {high} % 2 = {b}"
        yield f"S :- S where {test} map {{ v -> S.v {'+-'[a]} {low} {'+-'[b]} {high} }}"
    yield f"YES :- S where S.v = {2**size - 1}"
    yield f"NO :- S where S.v = {2**size - 2}"


def primes(size: int) -> list[int]:
    return list(islice((n for n in count(2) if all(n % d for d in range(2, n))), size))


def net(places: list[int], tokens: int) -> Iterator[str]:
    """A token moves to a free neighbouring place. A marking is the product of its places' primes."""
    yield f"//! bound: {math.prod(places) + 1}"
    for left, right in pairwise(places):
        for source, goal in ((left, right), (right, left)):
            test = f"S.v % {source} = 0 & S.v % {goal} > 0"
            yield f"S :- S where {test} map {{ v -> S.v / {source} * {goal} }}"
    yield f"YES :- S where S.v = {math.prod(places[-tokens:])}"
    yield f"NO :- S where S.v = {math.prod(places[-tokens - 1 :])}"


def decide(name: str, arguments: list[object], expected: str, runs: int) -> tuple[str, str, Result]:
    """The verdict, the engine that gave it, and what that cost."""
    command = [DECIDE, *arguments, "--json", "--max-memory", "1GiB", "--timeout", TIMEOUT]
    result = measure(command, OUTPUT, runs, statuses=(0, 1, 3))
    decision = json.loads(OUTPUT.read_text())
    if decision["verdict"] not in (expected, "unknown"):
        sys.exit(f"{name}: the verdict is {decision['verdict']}, but should be {expected}")
    return decision["verdict"], decision["engine"], result


def formula(path: Path, name: str, runs: int) -> None:
    body = re.sub(r"(?m)^\s*[cp].*", "", path.read_text(errors="replace"))
    variables = len(set(re.findall(r"[1-9]\d*", body)))
    if variables <= 20:
        return
    peer = measure(["depqbf", path], WORK / "log", runs, statuses=(10, 20))
    expected = "yes" if peer.status == 10 else "no"
    verdict, engine, ours = decide(name, [*compiled("tqbf", path)], expected, runs)
    ratio = "" if verdict == "unknown" else f"{ours.seconds / peer.seconds:,.1f}"
    row(name, variables, verdict, engine, ours, duration(peer.seconds), ratio)


def reachability(name: str, rules: Iterator[str], start: int, runs: int) -> None:
    stem = re.sub(r"\W+", "-", name)
    files = [cached(f"{stem}.nfer", lambda: rules), cached(f"{stem}.events", lambda: [f"S|0|v|{start}"])]
    for expected in ("yes", "no"):
        row(name, *decide(name, [*files, "--target", expected.upper()], expected, runs))


def run(options: Namespace) -> None:
    table("Formulas", "formula", "variables", "verdict", "engine", "time and memory", "DepQBF", "ratio")
    for size in (40, 1000):
        formula(generated("mirror", size), f"mirror {size}", options.runs)
    for folder in options.qdimacs or ():
        for path in sorted(folder.glob("*.qdimacs")):
            formula(path, path.stem, options.runs)

    table("Reachability", "instance", "verdict", "engine", "time and memory")
    reachability("64 lamps", lamps(64), 0, options.runs)
    places = primes(48)
    reachability("24 tokens on 48 places", net(places, 24), math.prod(places[:24]), options.runs)

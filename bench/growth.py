"""What ten times the events cost, for every operator and for traces of awkward shapes."""

import itertools
import random

from measure import DECIDE, WORK, cached, measure, row, table

SMALL, LARGE = 100_000, 1_000_000
INCLUSIVE = ["before", "meet", "during", "coincide", "start", "finish", "overlap", "slice"]
OPERATORS = INCLUSIVE + ["unless after", "unless follow", "unless contain"]
NESTED = [
    "a:A before b:B before c:A where a.id = b.id & b.id = c.id",
    "a:A before b:B before c:A where b.end - a.begin <= 40 & c.begin - b.begin <= 40",
    "a:A during (b:B overlap c:A) where b.id = c.id & a.kind = c.kind",
    "(a:A slice b:B) unless contain c:B where a.id = b.id & c.kind = a.kind",
    "(a:A unless follow b:B) meet (c:B unless after d:A) where c.id = d.id",
]


def even(number, size, rng):
    """Short intervals, evenly spread, with each key on four neighbours."""
    start = number // 4 * 20 + rng.randrange(4) * 3
    return start, start + rng.randrange(4) * 3, number // 4


def skewed(number, size, rng):
    """Half of all intervals have one key."""
    start, end, key = even(number, size, rng)
    return start, end, rng.choice([0, key])


def crowded(number, size, rng):
    """Everything starts and ends at one of a hundred timestamps."""
    start = number * 97 // size
    return start * 10, (start + rng.randrange(4)) * 10, number // 4


def long(number, size, rng):
    """Ten intervals last from where they start to the end, among short ones."""
    start, end, key = even(number, size, rng)
    return (start, size * 5 + number, key) if number % (size // 10) < 1 else (start, end, key)


def repeating(number, size, rng):
    """Intervals that all cross the middle, with one end in common: most pairs yield the same."""
    middle = size * 5
    ends = (middle - 10, middle + 1 + number) if number % 4 < 2 else (middle - 10, middle + 10)
    return *ends, rng.randrange(3)


SHAPES = [even, skewed, crowded, long, repeating]


def trace(shape, size):
    def lines():
        rng = random.Random(1)
        for number in range(size):
            start, end, key = shape(number, size, rng)
            yield f"{rng.choice('AB')}|{start}|{end}|id;kind|{key};{rng.randrange(3)}"

    return cached(f"{shape.__name__}-{size}", lines)


def bodies(operator):
    """The operator with and without a key equality and a bound on a time difference."""
    gap = "a.begin - b.end <= 40" if operator == "unless after" else "b.end - a.begin <= 40"
    for conjuncts in ([], ["a.id = b.id"], [gap], ["a.id = b.id", gap]):
        yield f"a:A {operator} b:B" + (" where " + " & ".join(conjuncts) if conjuncts else "")


def ratios(body, shape, minimal, runs):
    """The growth of time and of memory, or None if the output grows faster than the trace."""
    spec, output = WORK / "growth.nfer", WORK / "growth.out"
    spec.write_text(f"X :- {body} map {{ kind -> a.kind }}\n")
    results, counts = [], []
    for size in (SMALL, LARGE):
        command = [DECIDE, "eval", spec, trace(shape, size), "--max-intervals", 10 * size]
        command += ["--minimal"] if minimal else []
        # Noise only ever adds time, and among hundreds of ratios it would decide the greatest.
        results.append(measure(command, output, runs, statuses=(0, 3), summary=min))
        counts.append(output.read_bytes().count(b"\n"))
        if results[-1].status == 3 or counts[-1] > 12 * counts[0] + 100:
            return None
    small, large = results
    return large.seconds / small.seconds, large.megabytes / small.megabytes, large.seconds


def run(options):
    table(
        f"From {SMALL:,} to {LARGE:,} intervals",
        "operator",
        "linear cases",
        "median time ratio",
        "worst time ratio",
        "worst memory ratio",
        "slowest run",
    )
    with open(WORK / "growth.tsv", "w", buffering=1) as log:
        for name, group in [*((operator, list(bodies(operator))) for operator in OPERATORS), ("nested", NESTED)]:
            cases = list(itertools.product(group, SHAPES, (False, True)))
            linear = []
            for body, shape, minimal in cases:
                found = ratios(body, shape, minimal, (options.runs + 1) // 2)
                print(body, shape.__name__, minimal, *(f"{x:.2f}" for x in found or ()), sep="\t", file=log)
                linear += [found] if found else []
            times, memories, seconds = map(sorted, zip(*linear, strict=True))
            row(
                name,
                f"{len(linear)} of {len(cases)}",
                f"{times[len(times) // 2]:.1f}",
                f"{times[-1]:.1f}",
                f"{memories[-1]:.1f}",
                f"{seconds[-1]:.2f} s",
            )

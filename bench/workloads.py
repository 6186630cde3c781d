"""Seeded traces and formulas. As a script: workloads.py NAME SIZE, for a function below."""

import heapq
import random
import sys
from collections.abc import Iterator

from measure import cached


def commands(events, rng):
    """About EVENTS events: overlapping commands, a third of them with a warning."""
    due, now = [], 0
    for number in range(events * 3 // 7):
        now += rng.randint(1, 20)
        while due and due[0][0] <= now:
            yield heapq.heappop(due)[1]
        yield f"START|{now}|id;kind|{number};{rng.choice(['drive', 'drill', 'image'])}"
        stop = now + rng.randint(2, 200)
        heapq.heappush(due, (stop, f"STOP|{stop}|id|{number}"))
        if rng.random() < 1 / 3:
            warn = rng.randint(now, stop)
            heapq.heappush(due, (warn, f"WARN|{warn}|id|{number}"))
    yield from (line for _, line in sorted(due))


def reboots(events, rng):
    """EVENTS events, each at its own time."""
    now = 0
    for count in range(events):
        now += rng.randint(1, 60)
        name = rng.choice(["BOOT_S", "BOOT_E", "DOWNLINK"])
        yield f"{name}|{now}|count|{count}" if name == "BOOT_S" else f"{name}|{now}"


def reach(nodes, rng):
    """A random graph on NODES nodes with twice as many edges."""
    for _ in range(2 * nodes):
        yield f"EDGE|0|src;dst|{rng.randrange(nodes)};{rng.randrange(nodes)}"


def sparse(nodes, rng):
    """The graph of `reach`, with its nodes numbered at random below 10^12."""
    edges = [line.rsplit("|", 1) for line in reach(nodes, rng)]
    ids = rng.sample(range(10**12), nodes)
    for head, ends in edges:
        yield head + "|" + ";".join(str(ids[int(node)]) for node in ends.split(";"))


def mirror(variables, rng):
    """QDIMACS, true: forall x1 exists y1 forall x2 ..., where each y must equal or oppose its x."""
    yield f"p cnf {variables} {variables}"
    for variable in range(1, variables + 1):
        yield f"{'a' if variable % 2 else 'e'} {variable} 0"
    for x in range(1, variables, 2):
        y = rng.choice([x + 1, -x - 1])
        yield f"{x} {-y} 0\n{-x} {y} 0"


def pairs(events: int, rng: random.Random) -> Iterator[str]:
    """EVENTS starts and stops that reuse a hundred ids, with one in twenty repeated."""
    is_open = [False] * 100
    for now in range(events):
        key = rng.randrange(100)
        is_open[key] ^= rng.random() < 0.95
        yield f"{'START' if is_open[key] else 'STOP'}|{now}|id|{key}"


def logins(events: int, rng: random.Random) -> Iterator[str]:
    """EVENTS attempts a second apart, half of them from ten busy addresses; one in fifty succeeds."""
    for now in range(events):
        address = rng.randrange(10 if rng.random() < 0.5 else 5000)
        yield f"{'SIGNED_IN' if rng.random() < 0.02 else 'FAILED'}|{now}|address|{address}"


def ranges(events: int, rng: random.Random) -> Iterator[str]:
    """EVENTS/2 disjoint blocks of addresses, then as many hits."""
    for block in range(events // 2):
        yield f"BLOCK|0|low;high;owner|{block * 1000};{block * 1000 + rng.randrange(1000)};{block}"
    for now in range(1, events // 2 + 1):
        yield f"HIT|{now}|address|{rng.randrange(events * 500)}"


def calls(events: int, rng: random.Random) -> Iterator[str]:
    """EVENTS calls to fifty hosts, about a hundred a second, whose latencies have a long tail."""
    now = 0
    for _ in range(events):
        now += rng.randint(1, 19)
        yield f"CALL|{now}|host;ms|web{rng.randrange(50)};{int(rng.lognormvariate(4, 1))}"


def visits(events: int, rng: random.Random) -> Iterator[str]:
    """EVENTS page views by 20,000 users, of whom 200 are about at a time, for ten views on average."""
    present, now = [rng.randrange(20_000) for _ in range(200)], 0
    for _ in range(events):
        now += rng.randint(1, 19)
        seat = rng.randrange(200)
        if rng.random() < 0.1:
            present[seat] = rng.randrange(20_000)
        yield f"VIEW|{now}|user;page|{present[seat]};{rng.choice(['home', 'search', 'item', 'cart', 'pay'])}"


WORKLOADS = {
    make.__name__: make for make in (commands, reboots, reach, sparse, mirror, pairs, logins, ranges, calls, visits)
}


def generated(name, size):
    """The file that holds a workload of this size."""
    return cached(f"{name}-{size}", lambda: WORKLOADS[name](size, random.Random(1)))


if __name__ == "__main__":
    for line in WORKLOADS[sys.argv[1]](int(sys.argv[2]), random.Random(1)):
        print(line)

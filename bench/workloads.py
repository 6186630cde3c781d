"""Seeded traces and formulas. As a script: workloads.py commands|reboots|reach|sparse|mirror SIZE."""

import heapq
import random
import sys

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


WORKLOADS = {make.__name__: make for make in (commands, reboots, reach, sparse, mirror)}


def generated(name, size):
    """The file that holds a workload of this size."""
    return cached(f"{name}-{size}", lambda: WORKLOADS[name](size, random.Random(1)))


if __name__ == "__main__":
    for line in WORKLOADS[sys.argv[1]](int(sys.argv[2]), random.Random(1)):
        print(line)

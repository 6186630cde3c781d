"""`nfer-decide watch` as a service: beside SEC, with `--state`, and with a million keys open."""

import random
import statistics
import subprocess
import time
from argparse import Namespace
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path

from measure import BENCH, DECIDE, WORK, cached, duration, row, table
from side_by_side import SPECS, require

MILLION = 1_000_000
STATE, OUTPUT = WORK / "paging.state", WORK / "paging.out"

# Each rule keeps the million `OPEN` events, and `ECHO` tells when a line has been dealt with.
OPEN_KEYS = {
    "deadlines": "X :- a:OPEN unless before b:CLOSE within 100000000 where a.id = b.id",
    "`minimal per`": "X :- a:OPEN before b:CLOSE where a.id = b.id minimal per a.id",
    "`group`": "X :- b:CLOSE group after a:OPEN within 100000000 where a.id = b.id map { n -> count(a) }",
    "`unless during`, by key": "P :- a:OPEN before b:CLOSE where a.id = b.id map { id -> a.id } minimal per a.id\n"
    "X :- c:CLOSE unless during p:P where c.id = p.id",
}


def requests() -> Iterator[str]:
    """A raw log in which each request is answered within a second, but for one in a thousand."""
    rng, start = random.Random(1), datetime(2024, 3, 1)
    lines = []
    for number in range(MILLION // 2):
        lines.append((2 * number, f"lb1 proxy[412]: forwarded r{number} to web{number % 9}"))
        if rng.random() >= 0.001:
            lines.append((2 * number + rng.randint(1, 1000), f"lb1 proxy[412]: answered r{number} with 200"))
    for milliseconds, text in [*sorted(lines), (2 * MILLION, "the end")]:
        yield f"{(start + timedelta(milliseconds=milliseconds)).isoformat(timespec='milliseconds')} {text}"


def watched(log: Path, *flags: str | Path) -> tuple[float, set[str]]:
    """The seconds that `watch` takes, and the requests that it reports."""
    STATE.unlink(missing_ok=True)
    OUTPUT.unlink(missing_ok=True)
    started = time.perf_counter()
    subprocess.run([DECIDE, "watch", SPECS / "paging.nfer", log, "--output", OUTPUT, *flags], check=True)
    return time.perf_counter() - started, {line.split("|")[-1] for line in OUTPUT.read_text().splitlines()}


def correlated(log: Path, count: int) -> tuple[float, set[str]]:
    """The same for SEC. Its deadlines run by the machine's clock, and the wait for the last is not counted."""
    command = ["sec", f"--conf={BENCH / 'peers' / 'paging.sec'}", f"--input={log}", "--fromstart", "--debug=1"]
    started, seconds, lost = time.perf_counter(), 0.0, set()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as sec:
        assert sec.stdout
        for line in sec.stdout:
            if line.startswith("END"):
                seconds = time.perf_counter() - started
            else:
                lost.add(line.split()[1])
            if seconds and len(lost) >= count:
                break
        sec.terminate()
    return seconds, lost


def delays(rule: str, *flags: str | Path) -> tuple[list[float], float]:
    """The sorted times from a line to its answer with a million keys open, and the peak megabytes."""
    spec, rng = WORK / "open-keys.nfer", random.Random(1)
    spec.write_text(f"{rule}\nECHO :- CLOSE")
    STATE.unlink(missing_ok=True)
    pipe, taken = subprocess.PIPE, []
    with subprocess.Popen([DECIDE, "watch", spec, *flags], stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL) as watch:
        assert watch.stdin and watch.stdout
        watch.stdin.write(b"".join(b"OPEN|%d|id|request-%d\n" % (key, key) for key in range(MILLION)))
        for now, key in enumerate(rng.sample(range(MILLION), 10_001), MILLION):
            time.sleep(0.002)
            started = time.perf_counter()
            watch.stdin.write(b"OPEN|%d|id|request-%d\nCLOSE|%d|id|request-%d\n" % (now, now, now, key))
            watch.stdin.flush()
            while not watch.stdout.readline().startswith(b"ECHO"):
                pass
            taken.append(time.perf_counter() - started)
        status = Path(f"/proc/{watch.pid}/status").read_text()
        watch.kill()
    # The first answer waits for the million lines before it.
    return sorted(taken[1:]), int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6


def run(options: Namespace) -> None:
    log = cached("paging.log", requests)
    _, lost = watched(log)
    plain, stateful = [], []
    for _ in range(options.runs):
        plain.append(watched(log)[0])
        stateful.append(watched(log, "--state", STATE)[0])
    theirs, their_lost = correlated(log, len(lost))
    require(their_lost == lost == watched(log, "--state", STATE)[1], "SEC")
    table("Pairing with a deadline, beside SEC", "a million lines of a raw log", "time", "times as fast as SEC")
    for label, seconds in [("`watch`", statistics.median(plain)), ("`watch --state`", statistics.median(stateful))]:
        row(label, duration(seconds), f"{theirs / seconds:.0f}")
    row("SEC", duration(theirs), 1)

    table("From a line to its answer, with a million keys open", "rule", "median", "99%", "at most", "memory")
    runs: list[tuple[str, str, list[str]]] = [(label, rule, []) for label, rule in OPEN_KEYS.items()]
    for label, rule, flags in [*runs, ("deadlines, with `--state`", OPEN_KEYS["deadlines"], ["--state", str(STATE)])]:
        taken, megabytes = delays(rule, *flags)
        quantiles = [taken[len(taken) // 2], taken[len(taken) * 99 // 100], taken[-1]]
        row(label, *map(duration, quantiles), f"{megabytes:.0f} MB")
    print(f"\nThat state takes {STATE.stat().st_size / 1e6:.0f} MB.")

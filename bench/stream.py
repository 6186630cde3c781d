"""`nfer-decide watch` on a pipe: its rate beside `eval` and the C nfer, its memory, and its delay."""

import re
import statistics
import subprocess
import time
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from measure import DECIDE, WORK, cached, duration, measure, row, table
from side_by_side import OURS, SPECS, c_nfer, lines, require
from workloads import generated

MILLION = 1_000_000


def with_string_ids(trace: Path) -> Path:
    def renamed() -> Iterator[str]:
        return (re.sub(r"\|(\d+)(;\w+)?$", r"|request-\1\2", line) for line in trace.read_text().splitlines())

    return cached(trace.name + "-strings", renamed)


def piped(spec: Path, trace: Path, millions: int) -> tuple[float, float]:
    """The seconds and the peak megabytes of watching a trace that is played over and over.

    Each round has later times and new ids: they are the first round's, behind a growing prefix.
    """

    def widened(number: re.Match[bytes]) -> bytes:
        return b"%s@%08d" % (number[1], int(number[2]))

    template = re.sub(rb"([|-])(\d+)", widened, trace.read_bytes())
    if spec.stem == "pairs":
        # Its hundred ids are meant to be used again.
        template = re.sub(rb"id\|@0*(\d)", rb"id|\1", template)
    peak = WORK / "peak"
    started = time.perf_counter()
    command: list[str | Path] = ["time", "-q", "-f", "%M", "-o", peak, DECIDE, "watch", spec]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    ) as watch:
        assert watch.stdin
        for turn in range(millions):
            watch.stdin.write(template.replace(b"@", b"%d" % (turn + 100)))
    require(watch.returncode == 0, "watch")
    return time.perf_counter() - started, int(peak.read_text()) * 1024 / 1e6


def delay(rounds: int) -> tuple[float, float]:
    """The median and the greatest time from a line to the result that it settles."""
    delays = []
    command = [DECIDE, "watch", SPECS / "pairs.nfer"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as watch:
        assert watch.stdin and watch.stdout
        for number in range(rounds):
            time.sleep(0.02)
            started = time.perf_counter()
            watch.stdin.write(b"START|%d|id|1\nSTOP|%d|id|1\n" % (2 * number, 2 * number + 1))
            watch.stdout.readline()
            delays.append(time.perf_counter() - started)
    return statistics.median(delays), max(delays)


def run(options: Namespace) -> None:
    commands, watched = generated("commands", MILLION), WORK / "watched.out"
    table(
        "Watching a stream",
        "workload",
        "`eval`, a million events",
        "`watch`, the same",
        "its share of the rate",
        "memory on a million piped",
        f"on {options.millions} million piped",
    )
    for label, name, trace in [
        ("pairs", "pairs", generated("pairs", MILLION)),
        ("deadlines, ids ever new strings", "deadlines", with_string_ids(commands)),
        ("deadlines", "deadlines", commands),
        ("percentiles", "percentiles", generated("calls", MILLION)),
        ("sessions", "sessions", generated("visits", MILLION)),
    ]:
        spec = SPECS / f"{name}.nfer"
        whole = measure([DECIDE, "eval", spec, trace], OURS, options.runs)
        online = measure([DECIDE, "watch", spec, trace], watched, options.runs)
        require(lines(OURS) == lines(watched), "watch")
        (_, short), (seconds, long) = piped(spec, trace, 1), piped(spec, trace, options.millions)
        row(
            label,
            whole,
            online,
            f"{whole.seconds / online.seconds:.2f}",
            f"{short:.0f} MB",
            f"{duration(seconds)}, {long:.0f} MB",
        )

    table("Online, beside the C nfer", "workload", "`watch`", "peer", "its time and memory", "ratio")
    spec, trace = SPECS / "reboots.nfer", generated("reboots", MILLION)
    online = measure([DECIDE, "watch", spec, trace, "--minimal"], OURS, options.runs)
    peer, theirs, _ = c_nfer(spec, trace, True, 2000, 1)
    row("reboots, 1,000,000 events", online, peer, theirs, f"{theirs.seconds / online.seconds:.1f}")
    median, greatest = delay(100)
    print(f"\nFrom a line to its result: median {duration(median)}, at most {duration(greatest)}, over 100 lines.")

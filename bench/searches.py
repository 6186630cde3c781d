"""Decisions on hard instances with the default engine, and decisions that must stop early."""

import json
import subprocess
import sys

from measure import BENCH, DECIDE, REDUCE, WORK, measure, row, table
from workloads import generated

MACHINES = BENCH.parent / "fixtures" / "machines"
INSTANCE, OUTPUT = WORK / "instance", WORK / "decision.json"
TIMEOUT = 120


def decide(name, files, flags, expected, runs):
    command = [DECIDE, *files, "--json", "--max-memory", "512MB", "--timeout", TIMEOUT, *flags]
    result = measure(command, OUTPUT, runs, statuses=(0, 1, 3))
    decision = json.loads(OUTPUT.read_text())
    if decision["verdict"] not in (expected, "unknown"):
        sys.exit(f"{name}: the verdict is {decision['verdict']}, but should be {expected}")
    row(name, decision["verdict"], decision["engine"], f"{decision['stats']['goals']:,}", result)


def compiled(*arguments):
    subprocess.run([REDUCE, *map(str, arguments), "-o", INSTANCE], check=True, capture_output=True)
    return INSTANCE / "spec.nfer", INSTANCE / "trace.events"


def machine(name, expected, runs, *arguments):
    files, witness = compiled(*arguments), WORK / "witness.json"
    decide(name, files, ["--witness", witness], expected, runs)
    # A witness of Theorem 6 claims absences, and the checker cannot hold the fixed point behind them.
    if expected == "yes" and arguments[0] == "ntm":
        subprocess.run([DECIDE, "verify", *files, witness], check=True, capture_output=True)


def run(options):
    runs = options.runs
    table("Decisions", "instance", "verdict", "engine", "goals", "time and memory")
    for steps, expected in ((6, "no"), (7, "yes"), (12, "yes")):
        arguments = ("ntm", MACHINES / "beaver-4.tm", "--log-steps", steps)
        machine(f"4-state busy beaver, 2^{steps} steps", expected, runs, *arguments)
    for steps in (14, 20):
        arguments = ("ntm", MACHINES / "beaver-5.tm", "--log-steps", steps)
        machine(f"5-state busy beaver, 2^{steps} steps", "no", runs, *arguments)
    for word, expected in (("101101", "yes"), ("10o101", "no")):
        arguments = ("aexp", MACHINES / "lamps.json", "--input", word, "--log-steps", 4, "--alternations", 3)
        machine(f"lamps on {word}, 3 alternations, 2^4 steps", expected, runs, *arguments)

    early = [BENCH / "specs" / "early.nfer", generated("reboots", 1_000_000)]
    decide("a target behind a quadratic rule, 1,000,000 events", early, [], "yes", runs)

"""What it costs to check a verdict, beside what it costs to reach it."""

import argparse
import json
import math
import subprocess
from collections.abc import Sequence
from pathlib import Path

from diagrams import lamps, net, primes
from measure import BENCH, DECIDE, REDUCE, WORK, duration, measure, row, table
from searches import compiled
from workloads import generated

CERTIFICATE, OUTPUT = WORK / "certificate.json", WORK / "output"
BUDGET = ["--timeout", "60", "--max-memory", "2GB"]

# For each workload, a rule for a yes that rests on absence, and one for a no behind all the others.
QUESTIONS = {
    "commands": """YES :- LAST unless after r:SILENT where r.id = LAST.id
                   LAST :- s:START where s.id > 428000 map { id -> s.id }
                   NO :- s:SILENT coincide r:RISKY where s.id = r.id""",
    "pairs": "NO :- r:RUN where r.id < 0",
    "logins": "NO :- b:BREAK_IN where b.tries < 0",
    "ranges": "NO :- o:OWNED where o.owner < 0",
}


def certify(
    name: str,
    files: Sequence[Path],
    flags: list[str],
    runs: int,
    beside_eval: bool = False,
) -> None:
    CERTIFICATE.unlink(missing_ok=True)
    command = [DECIDE, *files, *flags, *BUDGET, "--json", "--certificate", CERTIFICATE]
    decided = measure(command, OUTPUT, 0, statuses=(0, 1, 3))
    verdict = json.loads(OUTPUT.read_text())["verdict"]
    if not CERTIFICATE.exists():
        row(name, verdict, "none", duration(decided.seconds), "", "", "")
        return
    evidence = json.loads(CERTIFICATE.read_text())["evidence"]
    verified = measure(
        [DECIDE, "verify", *files, CERTIFICATE, *flags, *BUDGET],
        OUTPUT,
        runs,
        statuses=(0, 3),
    )
    outcome = OUTPUT.read_text().split()[0]
    ratio = f"{verified.seconds / measure([DECIDE, 'eval', *files], OUTPUT, runs).seconds:.1f}" if beside_eval else ""
    row(name, verdict, evidence, duration(decided.seconds), outcome, verified, ratio)


def logs(runs: int) -> None:
    for workload, rules in QUESTIONS.items():
        spec = WORK / f"{workload}-questions.nfer"
        spec.write_text((BENCH / "specs" / f"{workload}.nfer").read_text() + rules + "\n")
        for target in ("YES", "NO") if "YES" in rules else ("NO",):
            files = spec, generated(workload, 1_000_000)
            certify(f"{workload}, 1,000,000 events", files, ["--target", target], runs, True)


def hard(runs: int, folders: list[Path] | None) -> None:
    places = primes(48)
    for name, rules, start in (
        ("64 lamps", lamps(64), 0),
        ("24 tokens", net(places, 24), math.prod(places[:24])),
    ):
        spec, trace = WORK / "reachability.nfer", WORK / "reachability.events"
        spec.write_text("\n".join(rules))
        trace.write_text(f"S|0|v|{start}\n")
        certify(name, (spec, trace), ["--target", "NO"], runs)
    certify("mirror 200", compiled("tqbf", generated("mirror", 200)), [], runs)
    for folder in folders or ():
        for path in sorted(folder.glob("*.qdimacs")):
            certify(path.stem, compiled("tqbf", path), [], 0)


def machines() -> None:
    folder = WORK / "aexp"
    for size in range(4):
        for seed in (0, 1):
            generate = [
                str(REDUCE),
                "generate",
                "aexp",
                "--size",
                str(size),
                "--seed",
                str(seed),
                "-o",
                str(folder),
            ]
            subprocess.run(generate, check=True, capture_output=True)
            certify(
                f"`aexp`, size {size}",
                (folder / "spec.nfer", folder / "trace.events"),
                [],
                0,
            )


def run(options: argparse.Namespace) -> None:
    columns = (
        "instance",
        "verdict",
        "evidence",
        "deciding",
        "`verify`",
        "its time and memory",
        "over `eval`",
    )
    table("Certificates", *columns)
    logs(options.runs)
    hard(options.runs, options.qdimacs)
    machines()

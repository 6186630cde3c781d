"""Our verdict and time on each net of a folder, beside those of Z3's Spacer."""

import subprocess
import sys
import time
from argparse import Namespace
from pathlib import Path

from horn import horn_clauses
from measure import REDUCE, WORK, duration, row, table
from solvers import SECONDS, ours

WORDS = {True: "yes", False: "no", None: "unknown"}


def spacer(clauses: Path) -> bool | None:
    """A model of the clauses is an invariant, so `sat` says that the target is not reached."""
    z3 = Path(sys.executable).with_name("z3")
    command = [str(z3), f"-T:{SECONDS}", "-memory:1024", "fp.engine=spacer", str(clauses)]
    said = subprocess.run(command, capture_output=True, text=True).stdout.strip()
    assert not said.startswith('(error "line'), f"Z3 cannot read {clauses}: {said}"
    return {"unsat": True, "sat": False}.get(said)


def run(options: Namespace) -> None:
    if not options.nets:
        return
    table("Nets", "net", "verdict", "time", "with `--check`", "Spacer", "its time")
    results = []
    for net in sorted(options.nets.glob("*.spec")):
        folder = WORK / "nets" / net.stem
        subprocess.run([REDUCE, "net", net, "-o", folder], check=True, capture_output=True)
        (folder / "clauses.smt2").write_text(horn_clauses(net.read_text(errors="replace")))
        started = time.perf_counter()
        verdict = ours(folder, None)[0]
        between = time.perf_counter()
        peer = spacer(folder / "clauses.smt2")
        times = between - started, time.perf_counter() - between
        assert {verdict, peer} != {True, False}, f"Spacer gives another verdict on {net}"
        is_certified = verdict is not None and ours(folder, None, "--check")[1]
        checked = "" if verdict is None else "certified" if is_certified else "not certified"
        row(net.stem, WORDS[verdict], duration(times[0]), checked, WORDS[peer], duration(times[1]))
        results.append((verdict is not None, times[0], is_certified, peer is not None, times[1]))
    decided, seconds, certified, settled, peer_seconds = (sum(each[at] for each in results) for at in range(5))
    own = f"{decided} decided", duration(seconds), f"{certified} certified"
    row(f"all {len(results)}", *own, f"{settled} decided", duration(peer_seconds))

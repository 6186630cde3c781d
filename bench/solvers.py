"""The largest size of each family that each engine decides and certifies, beside a specialist."""

import json
import math
import os
import random
import subprocess
import time
from argparse import Namespace
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from html import escape
from pathlib import Path

from families import FAMILIES
from measure import DECIDE, REDUCE, WORK, duration, row, table

SECONDS = 10
ENGINES = ["forward", "backward", "symbolic", "sat", "auto"]
COLOURS = ["#999999", "#e69f00", "#009e73", "#0072b2", "#cc79a7", "#000000"]


@dataclass
class Reach:
    """The seconds for each size that was decided, and the largest size that was certified."""

    seconds: dict[int, float] = field(default_factory=dict)
    certified: int = 0

    @property
    def decided(self) -> int:
        return max(self.seconds, default=0)


def written(family: str, size: int) -> tuple[Path, bool | None]:
    make = FAMILIES[family][0]
    problem, folder = make(size, random.Random(size)), WORK / "families" / f"{make.__name__}-{size}"
    folder.mkdir(parents=True, exist_ok=True)
    if problem.formula:
        (folder / "formula").write_text(problem.formula)
    if problem.rules:
        (folder / "spec.nfer").write_text("\n".join([f"//! bound: {problem.bound}", *problem.rules, ""]))
        (folder / "trace.events").write_text(problem.events)
    else:
        subprocess.run([REDUCE, "tqbf", folder / "formula", "-o", folder], check=True, capture_output=True)
    return folder, problem.answer


def specialist(folder: Path) -> bool | None:
    path = folder / "formula"
    if not path.exists():
        return None
    solver = ["depqbf"] if "\na " in path.read_text() else ["cadical", "-q"]
    status = subprocess.run(["timeout", str(SECONDS), *solver, path], capture_output=True).returncode
    return {10: True, 20: False}.get(status)


def ours(folder: Path, engine: str | None, *flags: str) -> tuple[bool | None, bool]:
    """The verdict, and whether it is certified. With no engine, the program chooses."""
    files, budget = [folder / "spec.nfer", folder / "trace.events"], [f"--timeout={SECONDS}", "--max-memory=1GiB"]
    command = [str(part) for part in (DECIDE, *files, "--target=T", "--json", *budget, *flags)]
    command += [f"--engine={engine}"] if engine else []
    answer = json.loads(subprocess.run(command, capture_output=True).stdout)
    outcome = answer.get("check", {}).get("outcome")
    assert outcome != "refused", f"the checker refuses the {engine or 'auto'} engine's verdict in {folder}"
    return {"yes": True, "no": False}.get(answer.get("verdict")), outcome == "certified"


def climb(instances: dict[int, Path], answers: dict[int, bool], solver: str) -> Reach:
    """Tries the sizes in turn, until one is not decided. Checking stops at the first that is not certified."""
    reach, checks = Reach(), solver in ENGINES
    for size, folder in instances.items():
        started = time.perf_counter()
        verdict = ours(folder, solver)[0] if solver in ENGINES else specialist(folder)
        if verdict is None:
            break
        reach.seconds[size] = time.perf_counter() - started
        assert answers.setdefault(size, verdict) == verdict, f"{solver} gives another verdict in {folder}"
        checks = checks and ours(folder, solver, "--check")[1]
        reach.certified = size if checks else reach.certified
    return reach


def compared(own: Reach, other: Reach) -> str:
    """The times at the largest size that both decide."""
    size = min(own.decided, other.decided)
    return f"{size}: {duration(own.seconds[size])} over {duration(other.seconds[size])}" if size else ""


def plot(results: dict[str, list[Reach]]) -> str:
    """A panel of bars for each family, whose solid parts are certified."""
    parts = []
    for at, (family, reaches) in enumerate(results.items()):
        left, top = 10 + at % 3 * 290, 20 + at // 3 * 125
        scale = 160 / max(1, *(reach.decided for reach in reaches))
        parts.append(f'<text x="{left}" y="{top}" font-weight="bold">{escape(family)}</text>')
        for line, (name, colour, reach) in enumerate(zip([*ENGINES, "specialist"], COLOURS, reaches, strict=True)):
            y, bar = top + 8 + 16 * line, f'<rect x="{left + 70}" height="12" fill="{colour}"'
            if name in ENGINES or reach.decided:
                parts.append(f'<text x="{left}" y="{y + 10}">{name}</text>')
                parts.append(f'{bar} y="{y}" width="{reach.decided * scale:.0f}" opacity="0.35"/>')
                parts.append(f'{bar} y="{y}" width="{reach.certified * scale:.0f}"/>')
                parts.append(f'<text x="{left + 75 + reach.decided * scale:.0f}" y="{y + 10}">{reach.decided}</text>')
    size = f'width="880" height="{10 + 125 * math.ceil(len(results) / 3)}"'
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12">'
    return "\n".join([opening, f'<rect {size} fill="white"/>', *parts, "</svg>", ""])


def run(_: Namespace) -> None:
    table("Hard families", "family", *ENGINES, "specialist", "auto over its best engine", "auto over the specialist")
    results = {}
    for family, (_make, sizes) in FAMILIES.items():
        made = {size: written(family, size) for size in sizes}
        instances = {size: folder for size, (folder, _answer) in made.items()}
        answers = {size: answer for size, (_folder, answer) in made.items() if answer is not None}
        # One engine mostly keeps to one core, so each core gets one. `auto` then has them all.
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            runs = [pool.submit(climb, instances, answers, solver) for solver in [*ENGINES[:-1], "specialist"]]
        *engines, peer = (each.result() for each in runs)
        auto = climb(instances, answers, "auto")
        best = min(engines, key=lambda reach: reach.seconds.get(auto.decided, math.inf))
        cells = [f"{reach.decided}, {reach.certified}" for reach in [*engines, auto]]
        row(family, *cells, peer.decided or "", compared(auto, best), compared(auto, peer))
        results[family] = [*engines, auto, peer]
    (WORK / "families.svg").write_text(plot(results))

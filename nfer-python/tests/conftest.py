import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture
def fixtures():
    return ROOT / "fixtures"


@pytest.fixture
def program():
    """Runs one of the programs that were installed with the package."""

    def run(name, *arguments):
        path = shutil.which(name, path=Path(sys.executable).parent)
        assert path, f"{name} is not installed beside {sys.executable}"
        return subprocess.run([path, *map(str, arguments)], capture_output=True, text=True)

    return run


@pytest.fixture
def runs():
    return "RUN :- s:START before e:STOP where s.id = e.id map { id -> s.id }"


@pytest.fixture
def copy():
    """Rules that give back each event's `x`."""
    return "OUT :- a:A map { x -> a.x }"


@pytest.fixture
def endless():
    """Rules, and a trace on which they have no fixed point."""
    rules = (
        "N :- n:N map { x -> n.x * 3 % 1000000007 + n.y, y -> n.y + 1 }\nDONE :- n:N where n.x * n.x = 2 * n.y * n.y"
    )
    return rules, [{"name": "N", "time": 0, "x": 1, "y": 1}]


@pytest.fixture
def break_in():
    return r"""
event FAILED    = 'Failed password for (?:invalid user )?(?<user>\S+) from (?<address>\S+)'
event SIGNED_IN = 'Accepted \w+ for (?<user>\S+) from (?<address>\S+)'

BREAK_IN :- s:SIGNED_IN group after f:FAILED within 1min
    where f.address = s.address
    having count(f) >= 3
    map { address -> s.address, user -> s.user, tries -> count(f) }
"""

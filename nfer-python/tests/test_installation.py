"""What any installation must do. These need no other library than Polars."""

import importlib.metadata
import subprocess
import sys
from pathlib import Path

import polars as pl

import nfer_decide as nfer


def test_the_first_example(runs, break_in, fixtures, tmp_path):
    pl.DataFrame({"name": ["START", "STOP"], "time": [1, 4], "id": [7, 7]}).write_parquet(tmp_path / "events.parquet")
    frame = nfer.evaluate(runs, pl.read_parquet(tmp_path / "events.parquet")).to_polars()
    assert frame.rows() == [("RUN", 1, 4, 7)]
    assert nfer.evaluate(runs, tmp_path / "events.parquet").to_polars().equals(frame)

    decision = nfer.decide(break_in, str(fixtures / "traces/auth.log"), target="BREAK_IN")
    assert decision.verdict == "yes"
    assert "Accepted password for backup" in decision.explain()


def test_the_programs_come_with_it(program, tmp_path):
    assert program("nfer-decide", "--version").stdout.split() == ["nfer-decide", nfer.__version__]
    assert program("nfer-reduce", "generate", "tqbf", "--size", 3, "--seed", 1, "-o", tmp_path).returncode == 0
    decided = program("nfer-decide", tmp_path / "spec.nfer", tmp_path / "trace.events")
    assert (decided.returncode, decided.stdout.split()[0]) == (1, "no")
    assert (tmp_path / "spec.nfer").read_text() == nfer.reductions.generate("tqbf", 3, seed=1).rules


def test_it_is_typed_and_needs_no_library_of_frames():
    folder = Path(nfer.__file__).parent
    assert (folder / "py.typed").exists() and (folder / "_native.pyi").exists()
    assert all("extra ==" in it or "win32" in it for it in importlib.metadata.requires("nfer-decide"))
    code = "import sys, nfer_decide; print({'pandas', 'polars', 'pyarrow', 'numpy'} & sys.modules.keys())"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_all_that_is_public_has_a_docstring():
    for module in nfer, nfer.reductions:
        for item in filter(callable, (getattr(module, name) for name in module.__all__)):
            members = [member for name, member in vars(item).items() if name[0] != "_"]
            for each in [item, *(it for it in members if callable(it) or isinstance(it, property))]:
                assert each.__doc__ or getattr(item, "__module__", "") == "typing", each

"""The build backend, apart from the builds themselves, which `.ci/python` runs."""

import importlib.util
import os
import sys
import types
import zipfile

import maturin
import pytest


@pytest.fixture
def backend(fixtures):
    found = importlib.util.spec_from_file_location("backend", fixtures.parent / "nfer-python/packaging/backend.py")
    module = importlib.util.module_from_spec(found)
    found.loader.exec_module(module)
    return module


def test_it_offers_every_hook_that_maturin_does(backend):
    hooks = {name for name in dir(maturin) if name.startswith(("build_", "get_requires_for_", "prepare_metadata_for_"))}
    assert hooks == set(backend.__all__)
    assert all(callable(getattr(backend, name)) for name in hooks)


def test_the_programs_are_built_with_the_rust_that_maturin_installs(backend, monkeypatch, tmp_path):
    (tmp_path / "program").write_text("built")
    cargo = tmp_path / "cargo"
    cargo.write_text(f"""#!/bin/sh\necho '{{"executable": "{tmp_path}/program"}}'\n""")
    cargo.chmod(0o755)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "pyproject.toml").touch()
    monkeypatch.setenv("PATH", os.devnull)
    monkeypatch.delenv("MATURIN_NO_INSTALL_RUST", raising=False)
    monkeypatch.setitem(sys.modules, "puccinialin", types.SimpleNamespace(setup_rust=lambda: {"PATH": str(tmp_path)}))
    with zipfile.ZipFile(tmp_path / "a.whl", "w") as wheel:
        wheel.writestr("a-1.dist-info/RECORD", "")
    monkeypatch.setattr(maturin, "build_wheel", lambda *_: "a.whl")

    with zipfile.ZipFile(tmp_path / backend.build_wheel(str(tmp_path))) as wheel:
        assert wheel.read("a-1.data/scripts/program") == b"built"

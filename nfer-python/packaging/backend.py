"""The build backend: maturin's, which makes the extension module, and then the two programs.

maturin puts either a module or programs into a wheel. The programs are added here as they are, so
that they start without Python.
"""

import argparse
import base64
import hashlib
import importlib
import json
import os
import subprocess
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import maturin
from maturin import (
    build_sdist,
    get_requires_for_build_editable,
    get_requires_for_build_sdist,
    get_requires_for_build_wheel,
    prepare_metadata_for_build_editable,
    prepare_metadata_for_build_wheel,
)

__all__ = [
    "build_editable",
    "build_sdist",
    "build_wheel",
    "get_requires_for_build_editable",
    "get_requires_for_build_sdist",
    "get_requires_for_build_wheel",
    "prepare_metadata_for_build_editable",
    "prepare_metadata_for_build_wheel",
]

Settings = Mapping[str, Any] | None


def build_wheel(wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None) -> str:
    return with_programs(maturin.build_wheel, wheel_directory, config_settings, metadata_directory)


def build_editable(
    wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None
) -> str:
    return with_programs(maturin.build_editable, wheel_directory, config_settings, metadata_directory)


def with_programs(build: Callable[..., str], folder: str, settings: Settings, metadata: str | None) -> str:
    """Runs one of maturin's hooks, and adds the programs to the wheel that it makes."""
    # With no Rust on the machine, maturin asks for this installer. The programs need the same toolchain as the module.
    if "puccinialin" in get_requires_for_build_wheel(settings):
        os.environ.update(importlib.import_module("puccinialin").setup_rust())
    name = build(folder, settings, metadata)
    add_scripts(Path(folder, name), build_programs(settings))
    return name


def build_programs(settings: Settings) -> list[Path]:
    """Builds them with the profile, the target and the limits on the network that maturin was given."""
    parser = argparse.ArgumentParser(allow_abbrev=False)
    parser.add_argument("--profile", default="release")
    parser.add_argument("--target")
    parser.add_argument("--target-dir")
    shared, others = parser.parse_known_args(maturin.get_maturin_pep517_args(settings))
    command = ["cargo", "build", "--bins", "--message-format=json-render-diagnostics"]
    command += [f"--{name.replace('_', '-')}={value}" for name, value in vars(shared).items() if value]
    command += [flag for flag in others if flag in ("--locked", "--frozen", "--offline")]
    # Naming the module's crate gives the libraries the features that they have just been built with.
    command += ["-p", "nfer-decide", "-p", "nfer-reductions", "-p", "nfer-python", "--features=nfer-python/extension"]
    messages = subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout.splitlines()
    return [Path(path) for message in messages if (path := json.loads(message).get("executable"))]


def add_scripts(wheel: Path, programs: list[Path]) -> None:
    with zipfile.ZipFile(wheel) as archive:
        entries = [(entry, archive.read(entry)) for entry in archive.infolist()]
    record, listing = next(pair for pair in entries if pair[0].filename.endswith(".dist-info/RECORD"))
    scripts = record.filename.removesuffix("dist-info/RECORD") + "data/scripts/"
    with zipfile.ZipFile(wheel, "w") as archive:
        for program in programs:
            entry, contents = zipfile.ZipInfo(scripts + program.name, record.date_time), program.read_bytes()
            entry.external_attr = 0o100755 << 16
            archive.writestr(entry, contents, zipfile.ZIP_DEFLATED)
            digest = base64.urlsafe_b64encode(hashlib.sha256(contents).digest()).rstrip(b"=").decode()
            listing = f"{entry.filename},sha256={digest},{len(contents)}\n".encode() + listing
        for entry, contents in entries:
            archive.writestr(entry, listing if entry is record else contents)

"""Builds the wheel and the source archive for pip (PEP 517).

The Makefile knows how to find PETSc and compile the library, so this only runs it and packs the result. It needs
nothing beyond Python's own library, and thus works without a network.
"""

import base64
import hashlib
import io
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import tempfile
import tomllib
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
PROJECT = tomllib.loads((ROOT / "python/pyproject.toml").read_text())["project"]
VERSION = ".".join(re.findall(r"#define MFNART_VERSION_\w+ +(\d+)", (ROOT / "include/mfnart.h").read_text()))
STEM = f"{PROJECT['name']}-{VERSION}"
TAG = "cp311-abi3-" + re.sub(r"[-.]", "_", sysconfig.get_platform())  # as Py_LIMITED_API in core/core.h

SOURCES = ("pyproject.toml", "LICENSE", "Makefile", "docs/python.md", "include", "mk", "python", "src")

Settings = dict[str, str] | None


def _metadata() -> bytes:
    fields = [("Metadata-Version", "2.2"), ("Name", PROJECT["name"]), ("Version", VERSION),
              ("Summary", PROJECT["description"]), ("License", PROJECT["license"]["text"]),
              ("Requires-Python", PROJECT["requires-python"]), ("Description-Content-Type", "text/markdown"),
              *(("Requires-Dist", dependency) for dependency in PROJECT["dependencies"])]
    return "".join(f"{name}: {value}\n" for name, value in fields).encode() + b"\n" + \
        (ROOT / "docs/python.md").read_bytes()


def _dist_info() -> dict[str, bytes]:
    wheel = f"Wheel-Version: 1.0\nGenerator: mfnart\nRoot-Is-Purelib: false\nTag: {TAG}\n"
    files = {"METADATA": _metadata(), "WHEEL": wheel.encode(), "LICENSE": (ROOT / "LICENSE").read_bytes()}
    return {f"{STEM}.dist-info/{name}": data for name, data in files.items()}


def _compile(scratch: Path, settings: Settings) -> dict[str, bytes]:
    """The files of the package. pip's --config-settings are variables for make."""
    variables = {"PYTHON": sys.executable, "PACKAGE": str(scratch / "mfnart"), **(settings or {})}
    environment = dict(os.environ)
    if Path(sys.base_prefix, "conda-meta").is_dir():  # its PETSc is the one to take, even if it is not active
        environment["CONDA_PREFIX"] = sys.base_prefix
    if not os.access(ROOT / "build" if (ROOT / "build").exists() else ROOT, os.W_OK):
        variables["BUILD"] = str(scratch / "build")
    make = shutil.which("make") or shutil.which("make", path=Path(sys.base_prefix, "bin"))
    if not make:
        sys.exit("mfnart is built with GNU make, which was not found: install it")
    if subprocess.run([make, "python",
                       *(f"{name}={value}" for name, value in variables.items())],
                      cwd=ROOT, env=environment).returncode:
        sys.exit("mfnart could not be built; the lines above say why, and docs/python.md what it needs")
    return {f"mfnart/{path.name}": path.read_bytes() for path in sorted((scratch / "mfnart").iterdir())}


def _record(files: dict[str, bytes], own_name: str) -> bytes:
    def digest(data: bytes) -> str:
        return base64.urlsafe_b64encode(hashlib.sha256(data).digest()).decode().rstrip("=")

    lines = [f"{name},sha256={digest(data)},{len(data)}" for name, data in files.items()]
    return "\n".join([*lines, f"{own_name},,", ""]).encode()


def prepare_metadata_for_build_wheel(metadata_directory: str, config_settings: Settings = None) -> str:
    """Without this, pip would compile just to learn the version."""
    for name, data in _dist_info().items():
        path = Path(metadata_directory, name)
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(data)
    return f"{STEM}.dist-info"


def build_wheel(wheel_directory: str, config_settings: Settings = None, metadata_directory: str | None = None) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        files = _compile(Path(scratch), config_settings) | _dist_info()
    record = f"{STEM}.dist-info/RECORD"
    files[record] = _record(files, record)
    path = Path(wheel_directory, f"{STEM}-{TAG}.whl")
    with zipfile.ZipFile(path, "w") as wheel:
        for name, data in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            wheel.writestr(entry, data, zipfile.ZIP_DEFLATED, compresslevel=1)
    return path.name


def build_sdist(sdist_directory: str, config_settings: Settings = None) -> str:
    def tidy(entry: tarfile.TarInfo) -> tarfile.TarInfo | None:
        entry.uid, entry.gid, entry.uname, entry.gname = 0, 0, "", ""
        return None if "__pycache__" in entry.name or entry.name.endswith("python/dist") else entry

    path = Path(sdist_directory, f"{STEM}.tar.gz")
    with tarfile.open(path, "w:gz", format=tarfile.PAX_FORMAT) as archive:
        for source in SOURCES:
            archive.add(ROOT / source, f"{STEM}/{source}", filter=tidy)
        metadata, entry = _metadata(), tarfile.TarInfo(f"{STEM}/PKG-INFO")
        entry.size = len(metadata)
        archive.addfile(entry, io.BytesIO(metadata))
    return path.name

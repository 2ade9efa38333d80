"""Checks that includes between the parts of src/ go one way, and that the library's clients stay out of src/.

Run it at the top of the tree; `make check-includes` does.
"""
import os
import re
import sys
from collections.abc import Iterator
from pathlib import Path

# A part of src/ may include itself and the parts after it.
LAYERS = ["register.c", "ts", "mfn", "driver", "balance", "method", "spectrum", "basis", "function",
          "projected", "operator", "linear", "vector", "packed", "kernels", "dense", "sys"]
CLIENTS = ["include", "tools", "examples", "runs"]
SEARCH_PATH = [Path("include"), Path("src"), Path("tools"), Path("examples"), Path("tests")]


def included_files(file: Path) -> Iterator[tuple[int, Path]]:
    """The line and the target of each include that names a file of this tree."""
    for number, line in enumerate(file.read_text().splitlines(), 1):
        if match := re.match(r'\s*#\s*include\s*(["<])([^">]+)', line):
            folders = [file.parent] + SEARCH_PATH if match[1] == '"' else SEARCH_PATH
            found = [folder / match[2] for folder in folders if (folder / match[2]).is_file()]
            if found:
                yield number, Path(os.path.normpath(found[0]))


def objection(file: Path, target: Path) -> str | None:
    if file.parts[0] != "src":
        return "a client may use only the public headers" if target.parts[0] == "src" else None
    if target.parts[0] != "src":
        return None if target.parts[0] == "include" else "the library may not depend on its clients"
    if target.parts[1] in LAYERS[:LAYERS.index(file.parts[1])]:
        return f"{target.parts[1]} lies above {file.parts[1]}"
    return None


def faults() -> Iterator[str]:
    for file in sorted(file for root in ["src"] + CLIENTS for file in Path(root).rglob("*.[ch]")):
        if file.parts[0] == "src" and file.parts[1] not in LAYERS:
            yield f"{file}: {file.parts[1]} has no place in LAYERS of mk/check_includes.py"
            continue
        for number, target in included_files(file):
            if reason := objection(file, target):
                yield f"{file}:{number}: includes {target}, but {reason}"


if __name__ == "__main__":
    sys.exit("\n".join(faults()) or None)

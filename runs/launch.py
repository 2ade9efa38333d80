"""Runs the measuring program, one solve to a process, and keeps its reference solutions on disk."""

import argparse
import json
import os
import re
import shlex
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
Result = dict[str, Any]

ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",
    "OMP_NUM_THREADS": "1",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
}


@dataclass(frozen=True)
class Problem:
    """The options of the measuring program that decide the exact solution."""

    options: str
    is_complex: bool = False
    is_stiff: bool = False
    generator: str = ""  # the function of matrices.py that makes A and b


def execute(command: list[str], limit: float | None = None) -> str | None:
    """Returns what the command prints, or None if it has to be stopped after `limit` seconds."""
    with subprocess.Popen(command, env=ENVIRONMENT | dict(os.environ), text=True, stdin=subprocess.DEVNULL,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            output, errors = process.communicate(timeout=limit)
        except subprocess.TimeoutExpired:
            process.terminate()  # mpiexec passes this signal on to its ranks; it cannot pass on a kill
            process.communicate()
            return None
    if process.returncode:
        sys.exit(f"{output}{errors}\nFailed with status {process.returncode}: {shlex.join(command)}")
    return output


def parse(output: str | None) -> Result:
    """Collects the lines 'result name=value ...'."""
    result: Result = {}
    for line in re.findall(r"^result (.*)", output or "", re.MULTILINE):
        for name, text in (pair.split("=") for pair in line.split()):
            try:
                result[name] = float(text)
            except ValueError:
                result[name] = text
    return result


class Launcher:
    """Knows where the programs and the cache are."""

    @staticmethod
    def add_arguments(parser: argparse.ArgumentParser) -> None:
        parser.add_argument("--program", type=Path, help="the measuring program, built with real scalars")
        parser.add_argument("--complex-program", type=Path, help="the same with complex scalars")
        parser.add_argument("--cache", type=Path, default=ROOT / "build/runs", help="folder for references and results")
        parser.add_argument("--mpiexec", default="mpiexec")
        parser.add_argument("--verbose", action="store_true", help="print each command")

    def __init__(self, arguments: argparse.Namespace) -> None:
        self.programs: dict[bool, Path | None] = {False: arguments.program, True: arguments.complex_program}
        self.cache: Path = arguments.cache
        self.mpiexec: list[str] = shlex.split(arguments.mpiexec)
        self.verbose: bool = arguments.verbose
        self.cache.mkdir(parents=True, exist_ok=True)

    def can_run(self, problem: Problem) -> bool:
        return self.programs[problem.is_complex] is not None

    def generated_files(self, problem: Problem) -> str:
        """The options that name the files of a generated problem, which are made on first use."""
        if not problem.generator:
            return ""
        folder = self.cache / problem.generator
        if not folder.exists():
            print(f"Making the matrix {problem.generator}", flush=True)
            partial = folder.with_suffix(".partial")
            partial.mkdir(exist_ok=True)
            execute([sys.executable, "-B", str(ROOT / "runs/matrices.py"), problem.generator, str(partial)])
            partial.replace(folder)
        return f"-matrix {quote(folder / 'matrix')} -vector {quote(folder / 'vector')}"

    def run(self, problem: Problem, options: str, ranks: int = 1, limit: float | None = None) -> str | None:
        command = self.mpiexec + ["-n", str(ranks), str(self.programs[problem.is_complex])]
        command += shlex.split(f"{problem.options} {self.generated_files(problem)} {options}")
        if self.verbose:
            print(shlex.join(command), flush=True)
        return execute(command, limit)

    def reference(self, problem: Problem) -> Path:
        """The file with the problem's tight solution, which is made on first use."""
        name = f"{problem.generator} {problem.options}".strip()
        path = self.cache / (re.sub(r"[^\w.]+", "_", name).strip("_")[-200:] + ".reference")
        if not path.exists():
            print(f"Making the reference solution for {name}", flush=True)
            partial = path.with_suffix(".partial")
            self.run(problem, f"-save_reference {quote(partial)} -reference_inverted {int(problem.is_stiff)}")
            partial.replace(path)
        return path

    def measure(self, problem: Problem, options: str, ranks: int = 1, limit: float | None = None) -> Result:
        output = self.run(problem, f"{options} -reference {quote(self.reference(problem))}", ranks, limit)
        return parse(output) if output is not None else {"stopped_after": limit}


def quote(path: Path) -> str:
    return shlex.quote(str(path))


def load(path: Path) -> dict[str, Any]:
    return dict(json.loads(path.read_text())) if path.exists() else {}


def save(path: Path, results: dict[str, Any]) -> None:
    """One entry to a line. An interruption leaves the old file whole."""
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in results.items())
    partial = path.with_suffix(".partial")
    partial.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    partial.replace(path)

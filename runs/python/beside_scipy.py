"""Times the Python package beside SciPy, for the tables of docs/python.md. `make bench-python` runs it."""

import argparse
import json
import re
import statistics
import sys
import timeit
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy
from scipy import sparse
from scipy.linalg import expm
from scipy.sparse import linalg

import matrices
import mfnart
from bench_cases import FIELD, Case
from peers import Krylov, timed, timed_within
from petsc_binary import read_matrix, read_vector, write_matrix, write_vector
from publish import DOCS, scientific, table, three_digits, update_page

RECORDS = Path(__file__).with_name("recorded.json")
LOOSE = 1e-6
LENGTHS = (4, 8, 12, 20, 30, 60, 130)
REPEATS = 3

Record = dict[str, Any]


def machine() -> str:
    name = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{name[1] if name else 'an unknown processor'}, SciPy {scipy.__version__}"


def load(case: Case, cache: Path) -> tuple[Any, complex, Any]:
    """A, t and b. The files are those of `make bench`."""
    folder, options = cache / case.name, case.problem.options.split()
    if not (folder / "vector").exists():
        folder.mkdir(parents=True, exist_ok=True)
        A, b = matrices.GENERATORS[case.name]()
        write_matrix(folder / "matrix", A)
        write_vector(folder / "vector", b)
    t = float(options[options.index("-t") + 1])
    return read_matrix(folder / "matrix"), -1j * t if "-imaginary" in options else t, read_vector(folder / "vector")


def measure(case: Case, earlier: Record, arguments: argparse.Namespace) -> Record:
    A, t, b = load(case, arguments.cache)
    peer = Krylov(A, t, b, LOOSE, arguments.cache / f"{case.name}.npy")
    tA, exact, known = (t * A).tocsr(), peer.exact, earlier.get("krylov", {})
    if arguments.quick and earlier.get("machine") != machine():
        sys.exit(f"The recorded time of SciPy for {case.name} is not of this machine: leave out QUICK=1")
    record = {"machine": machine(),
              "expm_multiply": earlier["expm_multiply"] if arguments.quick
              else timed_within(arguments.limit, partial(linalg.expm_multiply, tA, b), exact),
              "krylov": peer.run(known["length"], known["cycles"]) if "length" in known and not arguments.search
              else peer.search(LENGTHS, known.get("length", 20))}
    for name, tol in ("default", None), ("loose", LOOSE):
        runs = [timed(partial(mfnart.expm_multiply, tA, b, tol=tol), exact) for _ in range(REPEATS)]
        record[name] = sorted(runs, key=lambda run: run["seconds"])[REPEATS // 2]
    return record


def field_table(records: dict[str, Record], ours: str, peer: str, title: str) -> str:
    """The time of a peer that was stopped gives only a lower bound."""
    rows, ratios = [], []
    for name, record in records.items():
        mine, theirs = record[ours], record[peer]
        ratios.append(theirs["seconds"] / mine["seconds"])
        over = "" if "error" in theirs else "> "
        rows.append([name, three_digits(mine["seconds"]), scientific(mine["error"]),
                     over + three_digits(theirs["seconds"]), "" if over else scientific(theirs["error"]),
                     f"{over}{ratios[-1]:.1f}"])
    if rows:
        over = "> " if any(row[-1].startswith(">") for row in rows) else ""
        rows.append(["Geometric mean", "", "", "", "", f"{over}{statistics.geometric_mean(ratios):.1f}"])
    return table(["Case", "mfnart, s", "Error", f"{title}, s", "Error", "Ratio"], rows)


def small_matrices() -> Iterator[tuple[str, Any]]:
    chain = sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], (100, 100), format="csr")
    entries = np.random.default_rng(1).normal(size=(100, 100))
    yield "Chain, t = 0.01", chain / 100
    yield "Chain, t = 1", chain
    yield "Chain, t = 100", 100 * chain
    yield "Chain, t = i", 1j * chain
    yield "Chain as an operator, t = 1", linalg.aslinearoperator(chain)
    yield "Random, 5% filled", sparse.csr_matrix(entries * (abs(matrices.rough(10_000)) < 0.08).reshape(100, 100))
    yield "Random dense array, t = 0.1", entries / 10
    yield "Random dense array, t = 1", entries


def small_table() -> str:
    rows, b = [], matrices.rough(100)
    for title, A in small_matrices():
        calls = [partial(f, A, b) for f in (mfnart.expm_multiply, linalg.expm_multiply)]
        exact = expm(A @ np.eye(100)) @ b
        seconds = np.median([[timeit.timeit(call, number=1) for call in calls] for _ in range(51)], axis=0)
        rows.append([title, *(cell for call, time in zip(calls, seconds)
                              for cell in (three_digits(1000 * time), scientific(timed(call, exact)["error"]))),
                     f"{seconds[1] / seconds[0]:.1f}"])
    return table(["Matrix", "mfnart, ms", "Error", "SciPy, ms", "Error", "Ratio"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help="small, and names from the field set; by default all")
    parser.add_argument("--cache", type=Path, required=True, help="the folder for matrices and references")
    parser.add_argument("--record", action="store_true", help="rewrite these cases in the manual")
    parser.add_argument("--limit", type=float, default=40, help="the seconds after which expm_multiply is stopped")
    parser.add_argument("--search", action="store_true", help="seek the peer's best restart length anew")
    parser.add_argument("--quick", action="store_true", help="keep the recorded times of SciPy's expm_multiply")
    arguments = parser.parse_args()
    known = ["small", *(case.name for case in FIELD)]
    names = arguments.cases or known
    if set(names) - set(known):
        sys.exit(f"The cases are: {' '.join(known)}")
    if set(names) != {"small"} and not hasattr(linalg, "funm_multiply_krylov"):
        sys.exit("The field set needs SciPy 1.17 or newer, as in the conda environment; CASES=small does not")
    warnings.filterwarnings("ignore", "Trace of LinearOperator")
    mfnart.expm_multiply([[1]], [1])  # starts PETSc

    recorded, fresh = json.loads(RECORDS.read_text()) if RECORDS.exists() else {}, {}
    sections = {"small": small_table()} if "small" in names else {}
    for case in FIELD:
        if case.name in names:
            recorded[case.name] = fresh[case.name] = measure(case, recorded.get(case.name, {}), arguments)
            print(case.name, fresh[case.name], flush=True)
            if arguments.record:
                RECORDS.write_text(json.dumps(recorded, indent=1) + "\n")
    shown = {name: recorded[name] for name in known if name in (recorded if arguments.record else fresh)}
    sections["defaults"] = field_table(shown, "default", "expm_multiply", "expm_multiply")
    sections["krylov"] = field_table(shown, "loose", "krylov", "funm_multiply_krylov")
    sections["machine"] = "; ".join(sorted({record["machine"] for record in shown.values()}))
    print(*filter(None, sections.values()), sep="\n\n")
    if arguments.record:
        update_page(DOCS / "python.md", sections)


if __name__ == "__main__":
    main()

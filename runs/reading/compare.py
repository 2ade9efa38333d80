"""Time expmv's Matrix Market reader, from the file to compressed rows, beside itself with strtod and beside SciPy.

    make reading [ARGS='--entries 10000000 --folder DIR ORDER ...']

The files are in the page cache. Each time is the best of a few runs, taken in turn.
"""
import argparse
import re
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
import scipy
import scipy.io

ORDERS = ["rows", "columns", "random", "one-row"]
ENTRIES_PER_ROW = 10
LINES_PER_WRITE = 100_000


def write_matrix(path: Path, order: str, entries: int) -> None:
    """Values have 17 digits. "one-row" puts all entries, shuffled, in one dense row; the others have 10 to a row."""
    generator = np.random.default_rng(1)
    if order == "one-row":
        size = entries
        rows, columns = np.ones(entries, dtype=int), generator.permutation(entries) + 1
    else:
        size = entries // ENTRIES_PER_ROW
        rows, columns = generator.integers(1, size + 1, (2, entries))
        if order != "random":
            rows, columns = np.divmod(np.sort(rows * (size + 1) + columns), size + 1)
        if order == "columns":
            rows, columns = columns, rows
    values = generator.standard_normal(entries)
    with path.open("w") as file:
        file.write(f"%%MatrixMarket matrix coordinate real general\n{size} {size} {entries}\n")
        for first in range(0, entries, LINES_PER_WRITE):
            parts = [array[first:first + LINES_PER_WRITE].tolist() for array in (rows, columns, values)]
            file.writelines("%d %d %.16e\n" % line for line in zip(*parts))


def time_expmv(program: str, path: Path) -> tuple[float, int]:
    report = subprocess.run([program, "-matrix", str(path), "-t", "0", "-mfn_type", "krylov"],
                            check=True, stdout=subprocess.PIPE, text=True).stdout
    nonzeros, seconds = re.findall(r"nonzeros (\d+), read in (\S+) s", report)[0]
    return float(seconds), int(nonzeros)


def time_scipy(path: Path) -> tuple[float, int]:
    start = time.perf_counter()
    matrix = scipy.io.mmread(path).tocsr()
    return time.perf_counter() - start, matrix.nnz


def compare(programs: list[str], path: Path, repeats: int) -> str:
    best = np.full(len(programs) + 1, np.inf)
    for _ in range(repeats):
        seconds, nonzeros = zip(*(time_expmv(program, path) for program in programs), time_scipy(path))
        if len(set(nonzeros)) > 1:
            raise SystemExit(f"{path}: the readers disagree on the number of nonzeros: {nonzeros}")
        best = np.minimum(best, seconds)
    return " | ".join(f"{value:.2f}" for value in best)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("orders", nargs="*", default=ORDERS, metavar="ORDER", help=", ".join(ORDERS))
    parser.add_argument("--entries", type=int, default=10_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--expmv", required=True, help="the program to time")
    parser.add_argument("--strtod", required=True, help="the same, linked with strtod.c")
    parser.add_argument("--folder", type=Path, help="keep the files here, and use those that are here already")
    arguments = parser.parse_args()
    if not set(arguments.orders) <= set(ORDERS):
        parser.error(f"the orders are {', '.join(ORDERS)}")

    print(f"{arguments.entries} entries, SciPy {scipy.__version__}, seconds\n")
    print("| Order | expmv | expmv with strtod | mmread and tocsr |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for order in arguments.orders:
            path = (arguments.folder or Path(scratch)) / f"{order}-{arguments.entries}.mtx"
            if not path.exists():
                write_matrix(path, order, arguments.entries)
            print(f"| {order} | {compare([arguments.expmv, arguments.strtod], path, arguments.repeats)} |", flush=True)


if __name__ == "__main__":
    main()

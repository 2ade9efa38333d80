"""Times one of SciPy's ways to exp(tA) b, and prints a line like the measuring program's."""

import argparse
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import scipy
from numpy.linalg import norm
from scipy.linalg import expm
from scipy.sparse import linalg

from petsc_binary import read_matrix, read_vector

MOST_STEPS = 4000  # funm_multiply_krylov allocates a dense matrix of this order
SMALLEST_ERROR = 1e-10  # well above that of the reference


def timed(solve: Callable[[], Any], b: Any, reference: Any) -> tuple[float, float]:
    """Seconds and the error."""
    start = time.perf_counter()
    x = solve()
    return time.perf_counter() - start, float(norm(x - reference) / max(norm(b), norm(reference)))


def time_krylov(matrix: Any, b: Any, reference: Any, length: int, wanted_error: float) -> tuple[float, float]:
    """The run of the fewest cycles that reaches the wanted error. Its own test, on the last update, stops later."""
    structure = "hermitian" if (matrix != matrix.conj().T).nnz == 0 else "general"
    cycles = 0

    def counted_expm(projection: Any) -> Any:
        nonlocal cycles
        cycles += 1
        return expm(projection)

    def run(most_cycles: int) -> tuple[float, float]:
        return timed(lambda: linalg.funm_multiply_krylov(counted_expm, matrix, b, assume_a=structure, rtol=wanted_error,
                                                         restart_every_m=length, max_restarts=most_cycles),
                     b, reference)

    best = run(MOST_STEPS // length)
    for fewer in range(cycles - 1, 0, -1):
        shorter = run(fewer)
        if not shorter[1] <= wanted_error:
            break
        best = shorter
    return best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="holds tA and b as the PETSc binary files 'matrix' and 'vector'")
    parser.add_argument("reference", type=Path, help="the answer")
    parser.add_argument("--length", type=int, help="use funm_multiply_krylov with this restart, not expm_multiply")
    parser.add_argument("--error", type=float, default=0, help="the error to reach; expm_multiply has no tolerance")
    arguments = parser.parse_args()
    matrix, b = read_matrix(arguments.folder / "matrix"), read_vector(arguments.folder / "vector")
    reference = read_vector(arguments.reference)
    if arguments.length:
        seconds, error = time_krylov(matrix, b, reference, arguments.length, max(arguments.error, SMALLEST_ERROR))
    else:
        seconds, error = timed(lambda: linalg.expm_multiply(matrix, b), b, reference)
    print(f"result reason=1 seconds={seconds:.4e} error={error:.3e} scipy={scipy.__version__}")


if __name__ == "__main__":
    main()
